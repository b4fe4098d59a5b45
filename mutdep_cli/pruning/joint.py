"""The counts of some pairs, with no level pooled, added up over chunks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mutdep_cli.encode.profile import count_values
from mutdep_cli.encode.values import Chunk, View, both
from mutdep_cli.engine.rows.budget import in_blocks
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.engine.rows.workers import Pool
from mutdep_cli.pruning.columns import Compared
from mutdep_cli.pruning.survey import SAMPLED_VALUES, add_up
from mutdep_cli.stats.arrays import Array

Pair = tuple[Compared, Compared]

MAX_ENTRIES = SAMPLED_VALUES**2  # derived: the most that two columns have if both are cut into cells
_ENTRY_BYTES = 64  # derived: two keys and a count, twice over while chunks wait to be merged, and an index


@dataclass(frozen=True)
class JointCounts:
    """The combinations of keys that occur in the rows where both columns are filled, sorted, and their counts."""

    x: Array
    y: Array
    counts: Array


def count_pairs(rows: Rows, pairs: Sequence[Pair]) -> Iterator[tuple[Pair, JointCounts | None]]:
    """As many pairs in each pass as there is room for. None for a pair with more than `MAX_ENTRIES`."""
    sizes = [_ENTRY_BYTES * min(x.present, y.present, x.sample.distinct * y.sample.distinct) for x, y in pairs]
    for some in in_blocks(pairs, [min(size, _ENTRY_BYTES * MAX_ENTRIES) for size in sizes], rows.budget.for_summaries):
        total = add_up(rows, _PairCounts(some))
        yield from zip(some, (table.finish() for table in total.tables), strict=True)


class _GrowingTable:
    def __init__(self) -> None:
        self.parts: list[JointCounts] = []
        self.too_large = False

    def add(self, parts: list[JointCounts]) -> None:
        if not self.too_large:
            self.parts += [part for part in parts if len(part.counts)]
        # Merging only when the entries have doubled keeps its whole cost in proportion to the rows.
        if self.parts and sum(len(part.counts) for part in self.parts) > 2 * len(self.parts[0].counts):
            self._merge()

    def finish(self) -> JointCounts | None:
        self._merge()
        nothing = np.empty(0, np.int64)
        return None if self.too_large else self.parts[0] if self.parts else JointCounts(nothing, nothing, nothing)

    def _merge(self) -> None:
        if len(self.parts) > 1:
            x, y, counts = (np.concatenate([vars(part)[name] for part in self.parts]) for name in ("x", "y", "counts"))
            order = np.lexsort((y, x))
            x, y = x[order], y[order]
            starts = np.flatnonzero(np.append(True, (x[1:] != x[:-1]) | (y[1:] != y[:-1])))
            self.parts = [JointCounts(x[starts], y[starts], np.add.reduceat(counts[order], starts))]
        if self.too_large or (self.parts and len(self.parts[0].counts) > MAX_ENTRIES):
            self.parts, self.too_large = [], True


class _PairCounts:
    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.pairs = pairs
        self.columns = list(dict.fromkeys(column for pair in pairs for column in pair))
        self.tables = [_GrowingTable() for _ in pairs]
        self.rows = 0

    @property
    def views(self) -> list[View]:
        return [column.view for column in self.columns]

    def add(self, chunk: Chunk, pool: Pool) -> None:
        def number(column: Compared) -> tuple[Array, Array]:
            keys, codes = np.unique(column.keys(chunk[column.view]), return_inverse=True)
            return keys, codes.astype(np.min_scalar_type(len(keys)))

        numbered = dict(zip(self.columns, pool.map(number, self.columns), strict=True))

        def count(pair: Pair) -> JointCounts:
            (x_keys, x), (y_keys, y) = (numbered[column] for column in pair)
            entry = x.astype(np.int64) * len(y_keys) + y.astype(np.int64)
            shared = both(*(chunk[column.view].present for column in pair))
            entry, counts = count_values(entry if shared is None else entry[shared])
            return JointCounts(x_keys[entry // len(y_keys)], y_keys[entry % len(y_keys)], counts)

        for table, part in zip(self.tables, pool.imap(count, self.pairs), strict=True):
            table.add([part])
        self.rows += chunk.rows

    def merge(self, other: _PairCounts) -> None:
        for mine, theirs in zip(self.tables, other.tables, strict=True):
            mine.too_large |= theirs.too_large
            mine.add(theirs.parts)
        self.rows += other.rows
