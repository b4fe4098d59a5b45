"""Where --write goes, and which writer serves it."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from mutdep_cli.atomic import Writer, check_writable, write_files
from mutdep_cli.errors import MutdepError
from mutdep_cli.pruning.write import converted, delimited, parquet
from mutdep_cli.read import open_source
from mutdep_cli.read.formats.parquet import ParquetPart
from mutdep_cli.read.source import Source
from mutdep_cli.read.text.rows import DelimitedPart
from mutdep_cli.read.typed import TypedSource
from mutdep_cli.read.version import WatchedPart

_PARQUET = (".parquet", ".parq", ".pq")
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t", ".psv": "|", ".txt": None, ".dat": None, ".data": None}
_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")


@dataclass(frozen=True)
class Destination:
    path: Path
    extension: str
    compression: str | None
    source: TypedSource

    @classmethod
    def plan(cls, write: Any, data: Any, source: Source) -> Destination:
        """Fail now, before the long work, if the table could not be written."""
        assert isinstance(source, TypedSource)
        if not isinstance(write, str | os.PathLike):
            raise MutdepError(f"--write must be a path, not {write!r}.")
        path = Path(os.path.expanduser(os.fsdecode(write)))
        given = [name for name in (data if isinstance(data, list | tuple) else [data]) if _is_path(name)]
        for folder in (Path(name).expanduser() for name in given):
            if folder.is_dir() and folder.resolve() in path.resolve().parents:
                raise MutdepError(f"{path} would become part of the input {folder}. Give --write a path outside it.")
        with _naming_write():
            # The shell may have opened standard input from the very file.
            check_writable(path, [*source.paths, *(Path("/dev/stdin") for name in given if name == "-")])
        destination = cls(path, *_extensions(path), source)
        if not (destination._text_to_copy or destination._parquet_to_copy):
            destination._require_convertible()
        return destination

    def write(self, kept: Sequence[str], categorical: Collection[str]) -> list[str]:
        """Returns the warnings."""
        warnings: list[str] = []
        if not kept:
            raise MutdepError(f"Every column is empty or constant, so {self.path} is not written. Name one in --keep.")
        with _naming_write():
            write_files({self.path: partial(self._write_to, self._writer(kept, categorical, warnings))})
        return warnings + self._read_back(kept)

    def _read_back(self, kept: Sequence[str]) -> list[str]:
        """The reader guesses at a dialect and a header, and fewer columns give it fewer clues."""
        if not self._text_to_copy or not self.path.is_file() or self.source.options.no_header:
            return []
        try:
            with open_source(self.path, self.source.options) as written:
                if list(written.names) == list(kept):
                    return []
                outcome = f"with the columns {', '.join(map(repr, written.names[:5]))}"
        except MutdepError:
            outcome = "not at all"
        return [
            f"{self.path} has the kept cells unchanged, but mutdep reads it back {outcome}. Give --delimiter or "
            "--header-rows when you read it, or write Parquet."
        ]

    def _write_to(self, writer: Writer, file: BinaryIO) -> None:
        with _compressing(file, self.compression) as packed:
            writer(packed)
        self.source.check_unchanged()

    def _writer(self, kept: Sequence[str], categorical: Collection[str], warnings: list[str]) -> Writer:
        raw = self.source.raw
        if text := self._text_to_copy:
            return partial(delimited.copy_columns, text, self.source.options, kept, warnings)
        if stored := self._parquet_to_copy:
            return partial(parquet.copy_columns, stored.path, stored.schema.positions(kept))
        if self.extension in _PARQUET:
            return partial(converted.write_parquet, raw, kept, categorical)
        return partial(converted.write_text, raw, kept, _DELIMITERS[self.extension] or ",")

    @property
    def _single_file(self) -> object:
        """The reader's first part. Those of several files, or of a partitioned one, are of a type of their own."""
        part = next(iter(self.source.raw.parts), None)
        return part.part if isinstance(part, WatchedPart) else None

    @property
    def _parquet_to_copy(self) -> ParquetPart | None:
        part = self._single_file
        return part if isinstance(part, ParquetPart) and self.extension in _PARQUET else None

    @property
    def _text_to_copy(self) -> DelimitedPart | None:
        """The dialect stays, unless the new name asks for another. Any dialect goes by the name .csv."""
        part = self._single_file
        if not isinstance(part, DelimitedPart):
            return None
        old = _extensions(self.source.paths[0])[0] if self.source.paths else None
        if self.extension == old and old not in _PARQUET:
            return part
        if self.extension not in _DELIMITERS:
            return None
        wanted = _DELIMITERS[self.extension]
        if wanted == "," and _DELIMITERS.get(old or "") is None:
            return part
        return part if wanted in (None, part.dialect.delimiter) else None

    def _require_convertible(self) -> None:
        if self.extension not in (*_DELIMITERS, *_PARQUET):
            raise MutdepError(
                f"Cannot tell what to write as {str(self.path)!r}. Give --write a name that ends in .csv, .tsv or "
                f".parquet, or in one of those and {', '.join(_COMPRESSIONS)}."
            )
        converted.require_writable(self.source.raw, as_text=self.extension not in _PARQUET)


def _is_path(name: object) -> bool:
    return isinstance(name, str | os.PathLike)


def _extensions(path: Path) -> tuple[str, str | None]:
    """That of the format, and that of the compression."""
    last = path.suffix.lower()
    return (Path(path.stem).suffix.lower(), last) if last in _COMPRESSIONS else (last, None)


def _compressing(file: BinaryIO, compression: str | None) -> AbstractContextManager[Any]:
    """Closing the result leaves `file` open."""
    import bz2
    import gzip
    import lzma

    match compression:
        case ".gz":
            return gzip.GzipFile("", "wb", 6, file, mtime=0)  # with no name and no time, equal tables give equal files
        case ".bz2":
            return bz2.open(file, "wb")
        case ".xz":
            return lzma.open(file, "wb")
        case ".zst":
            return pa.CompressedOutputStream(open(file.fileno(), "wb", closefd=False), "zstd")
    return nullcontext(file)


@contextmanager
def _naming_write() -> Iterator[None]:
    """The remedies of `atomic.py` speak of -o."""
    try:
        yield
    except MutdepError as error:
        raise MutdepError(re.sub(r"(?<=[Gg]ive )-o\b", "--write", str(error))) from error
