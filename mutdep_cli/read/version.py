"""Make sure that all rows come from one version of a file, however often and for however long it is read."""

from __future__ import annotations

import os
import platform
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from mutdep_cli.errors import ReadFailure
from mutdep_cli.read.chunk_size import ChunkSize
from mutdep_cli.read.raw import RawChunk, RawPart


def changed(label: str, gone: bool) -> ReadFailure:
    what = "is gone" if gone else "was written to or replaced"
    return ReadFailure(f"{label} changed while it was read: it {what}. Run again, or on a copy.")


class Version(ABC):
    """A file as it was when it was first seen."""

    @abstractmethod
    def check(self) -> None:
        """Raise if it has changed since."""

    @contextmanager
    def held(self) -> Iterator[None]:
        """Check after the block, also if it failed: a file that changes looks damaged, and the change is the cause."""
        try:
            yield
        except Exception:
            self.check()
            raise
        self.check()


@dataclass(frozen=True)
class LocalVersion(Version):
    """Any write, cut or replacement changes its `stamp`."""

    label: str
    path: str
    host: str
    stamp: tuple[int, ...] | None  # None if it could not be seen, which opening it explains better

    @classmethod
    def of(cls, label: str, path: str) -> LocalVersion:
        return cls(label, path, platform.node(), _stamp(path))

    def check(self) -> None:
        """A worker on another host may have a copy of the file, of which only the size must agree."""
        now = _stamp(self.path)
        if now == self.stamp or self.stamp is None:
            return
        if platform.node() == self.host or (now is not None and now[0] != self.stamp[0]):
            raise changed(self.label, gone=now is None)


@dataclass(frozen=True)
class WatchedPart(RawPart):
    """A part that hands on a chunk only if its file was unchanged after the chunk was read."""

    part: RawPart
    version: Version

    def chunks(self, names: Sequence[str], size: ChunkSize) -> Iterator[RawChunk]:
        chunks = self.part.chunks(names, size)
        while True:
            with self.version.held():
                chunk = next(chunks, None)
            if chunk is None:
                return
            yield chunk
            del chunk  # before the next is read, so that two are never held at once

    def locate(self, name: str, value: str) -> str | None:
        with self.version.held():
            return self.part.locate(name, value)


def _stamp(path: str) -> tuple[int, ...] | None:
    try:
        found = os.stat(path)
    except OSError:
        return None
    # Tools such as rsync set the time of modification back, but none can set the time of change.
    return found.st_size, found.st_ino, found.st_mtime_ns, found.st_ctime_ns
