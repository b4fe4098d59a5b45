"""From the reader's Arrow tables to chunks of numpy columns that fit the memory budget."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from mutdep_cli.encode.values import Chunk, Values, View, from_arrow
from mutdep_cli.engine.rows.budget import MemoryBudget
from mutdep_cli.engine.rows.workers import Pool
from mutdep_cli.read.source import Part


def read_chunks(parts: Sequence[Part], views: Sequence[View], budget: MemoryBudget, pool: Pool) -> Iterator[Chunk]:
    names = list(dict.fromkeys(name for view in views for name in (view.name, *view.also)))
    rows = budget.chunk_rows(max(len(names), len(views)))
    waiting: list[pa.Table] = []
    for part in parts:
        for table in part.chunks(names, rows):
            # Small files and row groups go together: a chunk costs a whole table for each pair, however short it is.
            waiting.append(table)
            if sum(map(len, waiting)) >= rows // 2:
                yield _joined(waiting, pool)
    if sum(map(len, waiting)):
        yield _joined(waiting, pool)


def _joined(tables: list[pa.Table], pool: Pool) -> Chunk:
    chunk = to_chunk(tables, pool, sum(map(len, tables)))
    tables.clear()
    return chunk


def to_chunk(tables: Sequence[pa.Table], pool: Pool, rows: int) -> Chunk:
    def column(index: int) -> Values:
        return from_arrow([piece for table in tables for piece in table.column(index).chunks])

    names = tables[0].column_names
    return Chunk(dict(zip(names, pool.map(column, range(len(names))), strict=True)), rows)
