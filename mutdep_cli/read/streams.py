"""The bytes behind a file, unpacked if they are compressed. The content tells the format, never the name."""

from __future__ import annotations

import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, TYPE_CHECKING, Any, cast

import pyarrow as pa

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.raw import first_line, listing

if TYPE_CHECKING:
    from mutdep_cli.read.remote.file import RemoteFile

_SIGNATURES = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\xfd7zXZ\x00": "xz", b"PK\x03\x04": "zip"}
_SIGNATURES |= {b"BZh%d1AY&SY" % level: "bzip2" for level in range(1, 10)}
_SIGNATURES |= {bytes([first, 0x2A, 0x4D, 0x18]): "zstd" for first in range(0x50, 0x60)}  # a skippable frame
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_SIZE_SAMPLE = 4 * 2**20


@dataclass(frozen=True)
class Stream:
    """Where some bytes are: in a file with an absolute path, in memory, or in a store."""

    label: str
    location: str | bytes | RemoteFile
    compression: str | None = None
    member: str | None = None  # of a zip

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self._reading(), self._stored() as stored, self._unpack(stored) as file:
            yield file

    def open_stored(self) -> Any:
        """For a reader of Arrow's, which jumps about in a file that is not compressed."""
        if isinstance(self.location, str):
            return pa.OSFile(os.fsencode(self.location))
        assert not isinstance(self.location, bytes)  # only text is held in memory
        return self.location.open()

    @property
    def path(self) -> str:
        assert isinstance(self.location, str)
        return self.location

    @property
    def remote(self) -> bool:
        return not isinstance(self.location, str | bytes)

    def head(self, size: int) -> bytes:
        with self.open() as file:
            return file.read(size)

    def size(self) -> int:
        """The unpacked size. For a long compressed file it is estimated from the start."""
        with self._reading(), self._stored() as stored:
            stored_size = stored.seek(0, os.SEEK_END)
        if self.compression is None:
            return stored_size
        # Decompressors read ahead, so enough must be unpacked to make that a small share.
        unpacked, sample = 0, _SIZE_SAMPLE * (8 if self.compression == "zstd" else 1)
        with self._reading(), self._stored() as stored, self._unpack(stored) as file:
            while unpacked < sample and (block := file.read(2**20)):
                unpacked += len(block)
            return unpacked if unpacked < sample else unpacked * stored_size // stored.tell()

    def unpacked(self) -> Stream:
        """This stream with its compression found out. A workbook, though a zip, is left as it is."""
        head = self.head(10)
        compression = next((name for magic, name in _SIGNATURES.items() if head.startswith(magic)), None)
        if compression != "zip":
            return replace(self, compression=compression)
        import zipfile

        with replace(self, compression="zip")._reading(), self._stored() as stored, zipfile.ZipFile(stored) as archive:
            names = archive.namelist()
        if _WORKBOOK_MEMBERS & set(names):
            return self
        members = [n for n in names if not n.endswith("/") and not os.path.basename(n).startswith(".")]
        if len(members) != 1:
            found = f"{len(members)} files ({listing(members)})" if members else "no file"
            raise MutdepError(f"{self.label} is a zip of {found}. Unpack it, and name the table or its folder.")
        return replace(self, compression="zip", member=members[0])

    def _stored(self) -> IO[bytes]:
        if isinstance(self.location, str):
            return open(self.location, "rb")
        if isinstance(self.location, bytes):
            return io.BytesIO(self.location)
        return cast(IO[bytes], self.location.open_in_order())

    def _unpack(self, stored: IO[bytes]) -> Any:
        match self.compression:
            case "gzip":
                import gzip

                return gzip.open(stored)
            case "bzip2":
                import bz2

                return bz2.open(stored)
            case "xz":
                import lzma

                return lzma.open(stored)
            case "zstd":
                return pa.CompressedInputStream(stored, "zstd")
            case "zip":
                import zipfile

                try:
                    return zipfile.ZipFile(stored).open(self.member or "")  # the archive holds nothing but `stored`
                except RuntimeError as error:  # a password, or a method that Python lacks
                    raise MutdepError(f"{self.label} cannot be unpacked here. Unpack it first.") from error
        return stored

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            unpacking = type(error).__name__ in ("LZMAError", "BadZipFile")  # named, so that neither is imported
            if not (unpacking or isinstance(error, OSError | EOFError | zlib.error | NotImplementedError)):
                raise
            if self.compression and not getattr(error, "errno", None):
                problem = f"is a damaged or incomplete {self.compression} file ({first_line(error)}). Copy it again."
                raise MutdepError(f"{self.label} {problem}") from error
            raise MutdepError(f"Cannot read {self.label}: {first_line(error)}.") from error
