"""A tile of pairs, each as one cumulative table of counts.

Any coarser table of a pair is then a look-up of corners, at a cost that does not depend on its rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, distinct, stack


@dataclass(frozen=True)
class CellLayout:
    """What the statistics know of a column's cells.

    Rows are counted in fine cells, in order, with missing values in one more cell at the end.
    Runs of fine cells form the rank cells, on which d and p depend. The two differ only where R, which depends on
    the values and not just on their ranks, needs a rank cell to be split.
    """

    size: int  # fine cells, without the missing one
    edges: Array  # rank cells as edges among the fine cells; they take in the missing cell if it is a value
    category: Array  # per rank cell: it has no place in an order
    tied: Array  # per rank cell: all its rows hold one value
    spacings: Array | None = None  # between the means of neighbouring fine cells; None for a categorical column
    spreads: Array | None = None  # per fine cell, from its lowest value to its highest

    @property
    def ordered(self) -> bool:
        return self.spacings is not None


@dataclass(frozen=True)
class Margins:
    """The distinct margins on one side of a tile. Work on a margin is done once, however many pairs share it."""

    counts: Array  # (margins, rank cells)
    category: Array
    tied: Array
    which: Array  # (pairs,): each pair's margin
    edges: Array  # (pairs, rank cells + 1): each pair's rank cells among its fine cells

    @classmethod
    def collect(cls, layouts: Sequence[CellLayout], edges: Array, counts: Array) -> Margins:
        first, which = distinct(
            (count.tobytes(), layout.category.tobytes(), layout.tied.tobytes())
            for layout, count in zip(layouts, counts, strict=True)
        )
        return cls(
            counts[first].astype(np.int64),
            stack([layouts[i].category for i in first]),
            stack([layouts[i].tied for i in first]),
            which,
            edges,
        )

    def used_by(self, pairs: Array) -> tuple[Array, Array]:
        """The margins of these pairs, and each pair's place among them."""
        return np.unique(self.which[pairs], return_inverse=True)


class CountTables:
    """At `cumulative[pair, i, j]`, the pair's rows in the first i fine cells of x and the first j of y."""

    def __init__(
        self, layouts: Sequence[tuple[CellLayout, CellLayout]], counts: Iterable[Array], most_rows: int
    ) -> None:
        """`counts` gives each pair's table of fine cells, the missing row and column included."""
        self.layouts = layouts
        x_layouts, y_layouts = zip(*layouts, strict=True)
        height, width = (max(layout.size for layout in side) + 2 for side in (x_layouts, y_layouts))
        cumulative: Array = np.zeros((len(layouts), height, width), np.int32 if most_rows < 2**31 else np.int64)
        self.cumulative = cumulative
        for target, table in zip(cumulative, counts, strict=True):
            target[1 : table.shape[0] + 1, 1 : table.shape[1] + 1] = table
        np.add.accumulate(cumulative, axis=2, out=cumulative)
        for row in range(1, height):  # whole rows at a time: several times faster than accumulating down columns
            cumulative[:, row] += cumulative[:, row - 1]
        x_edges, y_edges = (
            stack([layout.edges for layout in side], repeat_last=True) for side in (x_layouts, y_layouts)
        )
        pairs = np.arange(len(layouts))[:, None]
        self.x = Margins.collect(x_layouts, x_edges, np.diff(cumulative[pairs, x_edges, y_edges[:, -1:]]))
        self.y = Margins.collect(y_layouts, y_edges, np.diff(cumulative[pairs, x_edges[:, -1:], y_edges]))
        self.n = self.x.counts.sum(axis=1)[self.x.which]

    def __len__(self) -> int:
        return len(self.layouts)

    def rank_counts(self, pairs: Array) -> Array:
        """The stacked counts of these pairs in their rank cells."""
        return self.merged(pairs, *(np.arange(side.edges.shape[1])[None] for side in (self.x, self.y)))

    def merged(self, pairs: Array, x_edges: Array, y_edges: Array) -> Array:
        """The stacked counts of these pairs in runs of rank cells."""
        _, height, width = self.cumulative.shape
        rows = (self.x.edges[pairs[:, None], x_edges] + height * pairs[:, None]) * width
        corners = self.cumulative.take(rows[:, :, None] + self.y.edges[pairs[:, None], y_edges][:, None, :])
        strips = corners[:, 1:] - corners[:, :-1]
        return (strips[:, :, 1:] - strips[:, :, :-1]).astype(np.float64)
