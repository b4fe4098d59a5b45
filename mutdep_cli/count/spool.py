"""Text that must be streamed is parsed once, into a temporary file that every pass reads instead."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

import pyarrow as pa

from ..read.source import Scan

TEXT_FORMATS = ("csv", "json")
_RESERVE = 2**30  # of the disk, left free for others


class Spool:
    """A `Part` that holds each column of each chunk apart, so that a pass reads only the columns it needs."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._chunks: list[dict[str, tuple[int, int]]] = []

    def append(self, table: pa.Table) -> None:
        places = {}
        for name in table.column_names:
            column, start = table.select([name]), self._file.tell()
            with pa.ipc.new_stream(self._file, column.schema) as writer:
                writer.write_table(column.combine_chunks())
            places[name] = start, self._file.tell() - start
        self._chunks.append(places)

    def chunks(self, names: Sequence[str], rows: int) -> Iterator[pa.Table]:
        for places in self._chunks:
            yield pa.Table.from_arrays([self._read(*places[name]) for name in names], names=list(names))

    def _read(self, start: int, size: int) -> pa.ChunkedArray:
        self._file.seek(start)
        return pa.ipc.open_stream(self._file.read(size)).read_all().column(0)


@contextmanager
def spooled(scan: Scan, chunk_rows: int, done: Callable[[int], None]) -> Iterator[Scan]:
    """The same rows from a spool; or `scan` itself if no disk has room, and then each pass parses the text again.

    The file has no name, so not even a killed process leaves it behind.
    """
    names, folder = [field.name for field in scan.fields if field.skip_reason is None], _disk_folder()
    if folder is not None and names:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            spool, rows = Spool(file), 0
            for table in (table for part in scan.parts for table in part.chunks(names, chunk_rows)):
                if shutil.disk_usage(folder).free < _RESERVE + table.nbytes:
                    break
                spool.append(table)
                done(rows := rows + len(table))
            else:
                yield replace(scan, parts=(spool,))
                return
    yield scan


def _disk_folder() -> str | None:
    """A temporary folder that is not itself held in memory."""
    try:
        mounts = {Path(words[1]): words[2] for words in map(str.split, Path("/proc/mounts").read_text().splitlines())}
    except OSError:
        mounts = {}
    for folder in (tempfile.gettempdir(), "/var/tmp"):
        path = Path(folder).resolve()
        system = next((mounts[above] for above in (path, *path.parents) if above in mounts), "")
        if system not in ("tmpfs", "ramfs") and os.access(folder, os.W_OK):
            return folder
    return None
