"""A copy of a streamed table in a temporary file, which every pass reads instead.

Text is copied so that it is parsed only once. A wide Parquet file is copied a band of columns at a time, because
its reader holds a page and a dictionary for every open column.
"""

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

from mutdep_cli.engine.rows.budget import MemoryBudget
from mutdep_cli.read.source import Scan

_OPEN_COLUMN_BYTES = 3 * 2**20
_RESERVE = 2**30  # of the disk, left free for others


class Spool:
    """A `Part` that holds each column of each chunk apart, so that a pass reads only the columns it needs."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._chunks: list[dict[str, tuple[int, int]]] = []

    def store(self, number: int, table: pa.Table) -> None:
        """Some or all of the columns of this chunk."""
        if number == len(self._chunks):
            self._chunks.append({})
        for name in table.column_names:
            column, start = table.select([name]), self._file.tell()
            with pa.ipc.new_stream(self._file, column.schema) as writer:
                writer.write_table(column.combine_chunks())
            self._chunks[number][name] = start, self._file.tell() - start

    def chunks(self, names: Sequence[str], rows: int) -> Iterator[pa.Table]:
        for places in self._chunks:
            yield pa.Table.from_arrays([self._read(*places[name]) for name in names], names=list(names))

    def _read(self, start: int, size: int) -> pa.ChunkedArray:
        self._file.seek(start)
        return pa.ipc.open_stream(self._file.read(size)).read_all().column(0)


@contextmanager
def spooled(
    scan: Scan, form: str, budget: MemoryBudget, progress: Callable[[str, int, int | None], None]
) -> Iterator[Scan]:
    """The same rows from a spool; or `scan` itself, if it needs none or no disk has room.

    The file has no name, so not even a killed process leaves it behind.
    """
    names = [field.name for field in scan.fields if field.skip_reason is None]
    width = max(budget.for_summaries // _OPEN_COLUMN_BYTES, 32) if form == "parquet" else len(names)
    needed = form in ("csv", "json lines") or width < len(names)
    if needed and names and (folder := _disk_folder()) is not None:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            spool, cells = Spool(file), 0
            for number, table in _bands(scan, names, width, budget.chunk_rows(len(names))):
                if shutil.disk_usage(folder).free < _RESERVE + table.nbytes:
                    break
                spool.store(number, table)
                progress("Reading", cells := cells + table.num_rows * table.num_columns, None)
            else:
                del table
                yield replace(scan, parts=(spool,))
                return
    yield scan


def _bands(scan: Scan, names: Sequence[str], width: int, rows: int) -> Iterator[tuple[int, pa.Table]]:
    for start in range(0, len(names), width):
        yield from enumerate(table for part in scan.parts for table in part.chunks(names[start : start + width], rows))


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
