"""A coarse table of each pair, for pictures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.ranks import centred_ranks, merge_runs
from mutdep_cli.stats.tables import CountTables

EVERY_CELL = 2**15  # derived: as a number of groups: more than any column has cells


@dataclass(frozen=True)
class CoarseTable:
    """Counts in groups, none of them empty, and the rank cells from which to which each group runs."""

    counts: Array
    x_runs: Array  # (groups, 2)
    y_runs: Array

    def transposed(self) -> CoarseTable:
        return CoarseTable(self.counts.T, self.y_runs, self.x_runs)

    def coarsened(self, x_category: Array, y_category: Array, groups: int) -> CoarseTable:
        """Fewer groups. The category marks are those of the rank cells."""
        counts, runs = self.counts.astype(np.int64), []
        for axis, (old, category) in enumerate(((self.x_runs, x_category), (self.y_runs, y_category))):
            edges = _edges(counts.sum(axis=1 - axis)[None], category[None, old[:, 0]], groups)[0]
            counts = np.add.reduceat(counts, edges[:-1], axis=axis)
            runs.append(np.column_stack([old[edges[:-1], 0], old[edges[1:] - 1, 1]]))
        return CoarseTable(counts, *runs)


def coarse_tables(tables: CountTables, groups: int) -> list[CoarseTable]:
    """About `groups` equally filled groups a side. Levels beyond that many share the last."""
    x, y = tables.x, tables.y
    x_edges, y_edges = _edges(x.counts, x.category, groups), _edges(y.counts, y.category, groups)
    x_runs, y_runs = list(map(_runs, x.counts, x_edges)), list(map(_runs, y.counts, y_edges))
    merged = tables.merged(np.arange(len(tables)), x_edges[x.which], y_edges[y.which])
    merged = merged.astype(np.min_scalar_type(int(merged.max())))
    return [
        CoarseTable(counts[: len(x_runs[i]), : len(y_runs[j])], x_runs[i], y_runs[j])
        for counts, i, j in zip(merged, x.which, y.which, strict=True)
    ]


def _edges(counts: Array, category: Array, groups: int) -> Array:
    filled = np.cumsum(counts > 0, axis=1)
    n = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    by_rank = (centred_ranks(counts) + n) * groups // (2 * n)
    unordered = category[:, :1]
    keys = np.where((filled[:, -1:] <= groups) | unordered, np.minimum(filled, groups), by_rank)
    return merge_runs(keys, counts, category & ~unordered)


def _runs(counts: Array, edges: Array) -> Array:
    """Each group from its first filled cell to just past its last."""
    filled = np.flatnonzero(counts)
    starts = edges[edges < len(counts)]
    return np.column_stack([starts, filled[np.searchsorted(filled, edges[1 : len(starts) + 1]) - 1] + 1])
