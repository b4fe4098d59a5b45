"""From the reader's Arrow tables to chunks of numpy columns that fit the memory budget."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.types import is_dictionary

from mutdep_cli.encode.values import Chunk, Values, Variable, from_arrow
from mutdep_cli.engine.resources.budget import MemoryBudget
from mutdep_cli.engine.resources.workers import Pool
from mutdep_cli.read import arrays
from mutdep_cli.read.parts import label_bytes, label_room
from mutdep_cli.read.source import Part

# Free choices.
_LABEL_BYTES = 256
_KEPT_BYTES = 60  # of a longer label


def read_chunks(
    parts: Sequence[Part], variables: Sequence[Variable], budget: MemoryBudget, pool: Pool
) -> Iterator[Chunk]:
    names = list(dict.fromkeys(name for variable in variables for name in (variable.name, *variable.also)))
    rows = budget.chunk_rows(max(len(names), len(variables)))
    waiting: list[pa.Table] = []
    held = 0
    for part in parts:
        for table in part.chunks(names, rows):
            # Small files and row groups go together: a chunk costs a whole table for each pair, however short it is.
            waiting.append(with_short_labels(table))
            del table
            held += label_bytes(waiting[-1])
            if sum(map(len, waiting)) >= rows // 2 or held >= label_room(rows, len(names)):
                yield _joined(waiting, pool)
                held = 0
    if sum(map(len, waiting)):
        yield _joined(waiting, pool)


def _joined(tables: list[pa.Table], pool: Pool) -> Chunk:
    chunk = to_chunk(tables, pool, sum(map(len, tables)))
    tables.clear()
    return chunk


def to_chunk(tables: Sequence[pa.Table], pool: Pool, rows: int) -> Chunk:
    def column(index: int) -> Values:
        stored = [array for table in tables for array in table.column(index).chunks]
        return from_arrow([_shortened(array) if is_dictionary(array.type) else array for array in stored])

    names = tables[0].column_names
    return Chunk(dict(zip(names, pool.map(column, range(len(names))), strict=True)), rows)


def with_short_labels(table: pa.Table) -> pa.Table:
    """Labels are counted and stored for the whole run, so a long one gives way to its start and a hash of it all."""
    if not any(map(is_dictionary, table.schema.types)):
        return table
    columns = [pa.chunked_array(map(_shortened, c.chunks)) if is_dictionary(c.type) else c for c in table.columns]
    return pa.Table.from_arrays(columns, names=table.column_names)


def _shortened(array: pa.DictionaryArray) -> pa.DictionaryArray:
    if (pc.max(pc.binary_length(array.dictionary)).as_py() or 0) <= _LABEL_BYTES:
        return array
    labels = arrays.strings(_short(label.as_py()) for label in array.dictionary.cast(pa.large_binary()))
    return pa.DictionaryArray.from_arrays(array.indices, labels, safe=False)


def _short(label: bytes) -> str:
    if len(label) <= _LABEL_BYTES:
        return label.decode()
    # Two of a billion labels share a hash of 128 bits with a chance of 1e-21.
    return f"{label[:_KEPT_BYTES].decode(errors='ignore')}… {hashlib.sha256(label).hexdigest()[:32]}"
