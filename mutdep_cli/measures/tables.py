"""A batch of pairs, each as one cumulative table of counts.

Any coarser table of a pair is then a look-up of corners, at a cost that does not depend on its rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array, distinct, stack


@dataclass(frozen=True)
class Layout:
    """What the measures know of a column's cells.

    Rows are counted in fine cells, in order, with missing values in one more cell at the end.
    Runs of fine cells form the rank cells, on which d and p depend.
    """

    size: int  # fine cells, without the missing one
    edges: Array  # rank cells as edges among the fine cells; they take in the missing cell if it is a value
    category: Array  # per rank cell: it has no place in an order
    tied: Array  # per rank cell: all its rows hold one value
    gaps: Array | None = None  # between the means of neighbouring fine cells; None for a categorical column
    spreads: Array | None = None  # per fine cell, from its lowest value to its highest


@dataclass(frozen=True)
class Margins:
    """The distinct margins on one side of a batch. Work on a margin is done once, however many pairs share it."""

    counts: Array  # (margins, rank cells)
    category: Array
    tied: Array
    which: Array  # (pairs,): each pair's margin
    edges: Array  # (pairs, rank cells + 1): each pair's rank cells among its fine cells

    @classmethod
    def collect(cls, layouts: Sequence[Layout], counts: Sequence[Array]) -> Margins:
        first, which = distinct(
            (count.tobytes(), layout.category.tobytes(), layout.tied.tobytes())
            for layout, count in zip(layouts, counts, strict=True)
        )
        return cls(
            stack([counts[i] for i in first]).astype(np.int64),
            stack([layouts[i].category for i in first]),
            stack([layouts[i].tied for i in first]),
            which,
            stack([layout.edges for layout in layouts], repeat_last=True),
        )

    def used_by(self, pairs: Array) -> tuple[Array, Array]:
        """The margins of these pairs, and each pair's place among them."""
        return np.unique(self.which[pairs], return_inverse=True)


class Tables:
    """Cumulative counts of a batch of pairs, in one flat array."""

    def __init__(self, layouts: Sequence[tuple[Layout, Layout]], counts: Iterable[Array], most_rows: int) -> None:
        """`counts` gives each pair's table of fine cells, the missing row and column included."""
        self.layouts = layouts
        self._width = np.array([y.size + 2 for _, y in layouts])
        sizes = self._width * np.array([x.size + 2 for x, _ in layouts])
        self._start = np.concatenate([[0], np.cumsum(sizes)])
        self._flat = np.empty(self._start[-1], np.int32 if most_rows < 2**31 else np.int64)
        x_counts, y_counts = [], []
        for pair, ((x, y), table) in enumerate(zip(layouts, counts, strict=True)):
            cumulative = self.cumulative(pair)
            cumulative[0] = 0
            cumulative[1:, 0] = 0
            cumulative[1:, 1:] = table
            np.add.accumulate(cumulative, axis=1, out=cumulative)
            np.add.accumulate(cumulative, axis=0, out=cumulative)
            down, across = cumulative[x.edges, y.edges[-1]], cumulative[x.edges[-1], y.edges]
            x_counts.append(down[1:] - down[:-1])
            y_counts.append(across[1:] - across[:-1])
        self.x = Margins.collect([x for x, _ in layouts], x_counts)
        self.y = Margins.collect([y for _, y in layouts], y_counts)
        self.n = self.x.counts.sum(axis=1)[self.x.which]

    def __len__(self) -> int:
        return len(self.layouts)

    def cumulative(self, pair: int) -> Array:
        """At [i, j], the rows in the first i fine cells of x and the first j of y."""
        return self._flat[self._start[pair] : self._start[pair + 1]].reshape(-1, self._width[pair])

    def merged(self, pairs: Array, x_edges: Array, y_edges: Array) -> Array:
        """The stacked counts of these pairs in runs of rank cells."""
        rows = self.x.edges[pairs[:, None], x_edges] * self._width[pairs, None] + self._start[pairs, None]
        corners = self._flat.take(rows[:, :, None] + self.y.edges[pairs[:, None], y_edges][:, None, :])
        strips = corners[:, 1:] - corners[:, :-1]
        return (strips[:, :, 1:] - strips[:, :, :-1]).astype(np.float64)
