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

from mutdep_cli.atomic import check_writable, write_files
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
    original: DelimitedPart | ParquetPart | None  # to copy from as it is stored; None if the table is converted

    @classmethod
    def plan(cls, write: Any, data: Any, source: Source) -> Destination:
        """Fail now, before the long work, if the table could not be written."""
        assert isinstance(source, TypedSource)
        if not isinstance(write, str | os.PathLike):
            raise MutdepError(f"--write must be a path, not {write!r}.")
        path = Path(os.path.expanduser(os.fsdecode(write)))
        inputs = data if isinstance(data, list | tuple) else [data]
        given = [name for name in inputs if isinstance(name, str | os.PathLike)]
        for folder in (Path(name).expanduser() for name in given):
            if folder.is_dir() and folder.resolve() in path.resolve().parents:
                raise MutdepError(f"{path} would become part of the input {folder}. Give --write a path outside it.")
        with _naming_write():
            # The shell may have opened standard input from the very file.
            check_writable(path, [*source.paths, *(Path("/dev/stdin") for name in given if name == "-")])
        extension, compression = _extensions(path)
        original = _part_to_copy(source, extension)
        if original is None:
            if extension not in (*_DELIMITERS, *_PARQUET):
                raise MutdepError(
                    f"Cannot tell what to write as {str(path)!r}. Give --write a name that ends in .csv, .tsv or "
                    f".parquet, or in one of those and {', '.join(_COMPRESSIONS)}."
                )
            converted.require_writable(source.raw, as_text=extension not in _PARQUET)
        return cls(path, extension, compression, source, original)

    def write(self, kept: Sequence[str], categorical: Collection[str]) -> list[str]:
        """Returns the warnings."""
        warnings: list[str] = []
        if not kept:
            raise MutdepError(f"Every column is empty or constant, so {self.path} is not written. Name one in --keep.")
        with _naming_write():
            write_files({self.path: partial(self._write_to, kept, categorical, warnings)})
        return warnings + self._read_back(kept)

    def _read_back(self, kept: Sequence[str]) -> list[str]:
        """The reader guesses at a dialect and a header, and fewer columns give it fewer clues."""
        if not isinstance(self.original, DelimitedPart) or not self.path.is_file() or self.source.options.no_header:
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

    def _write_to(self, kept: Sequence[str], categorical: Collection[str], warnings: list[str], file: BinaryIO) -> None:
        with _compressing(file, self.compression) as packed:
            if isinstance(self.original, DelimitedPart):
                delimited.copy_columns(self.original, self.source.options, kept, warnings, packed)
            elif isinstance(self.original, ParquetPart):
                parquet.copy_columns(self.original.path, self.original.schema.positions(kept), packed)
            elif self.extension in _PARQUET:
                converted.write_parquet(self.source.raw, kept, categorical, packed)
            else:
                converted.write_text(self.source.raw, kept, _DELIMITERS[self.extension] or ",", packed)
        self.source.check_unchanged()


def _part_to_copy(source: TypedSource, extension: str) -> DelimitedPart | ParquetPart | None:
    """The reader's first part, if the input is a single file whose format suits the new name."""
    # The parts of several files, or of a partitioned one, are of another type.
    first = next(iter(source.raw.parts), None)
    part = first.part if isinstance(first, WatchedPart) else None
    if isinstance(part, ParquetPart) and extension in _PARQUET:
        return part
    if isinstance(part, DelimitedPart) and extension not in _PARQUET:
        old = _extensions(source.paths[0])[0] if source.paths else None
        return part if _keeps_dialect(part.dialect.delimiter, old, extension) else None
    return None


def _keeps_dialect(delimiter: str, old_extension: str | None, extension: str) -> bool:
    """The dialect stays, unless the new name asks for another. Any dialect goes by the name .csv."""
    if extension == old_extension or (extension == ".csv" and _DELIMITERS.get(old_extension or "") is None):
        return True
    return extension in _DELIMITERS and _DELIMITERS[extension] in (None, delimiter)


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
