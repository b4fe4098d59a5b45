"""A tile of pairs, each as one cumulative table of counts.

Any coarser table of a pair is then a look-up of corners, at a cost that does not depend on its rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mutdep_cli.stats.arrays import Array, distinct_rows, stack
from mutdep_cli.stats.compiled import OVERRUN, Struct, indices, library
from mutdep_cli.stats.counting import accumulate, count_cumulative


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
    layouts: Sequence[CellLayout]  # of the columns on this side
    column: Array  # (pairs,): each pair's column
    edges: Array  # (columns, rank cells + 1): the rank cells among the fine cells, padded with the last edge

    @classmethod
    def collect(cls, layouts: Sequence[CellLayout], column: Array, edges: Array, counts: Array) -> Margins:
        category, tied = stack([layout.category for layout in layouts]), stack([layout.tied for layout in layouts])
        kinds = distinct_rows(np.hstack([category, tied]))[1]
        first, which = distinct_rows(np.column_stack([kinds[column].astype(counts.dtype), counts]))
        return cls(indices(counts[first]), category[column[first]], tied[column[first]], which, layouts, column, edges)

    def used_by(self, pairs: Array) -> tuple[Array, Array]:
        """The margins of these pairs, and each pair's place among them."""
        return np.unique(self.which[pairs], return_inverse=True)

    @cached_property
    def sizes(self) -> Array:
        """The fine cells of each column."""
        return indices([layout.size for layout in self.layouts])

    @cached_property
    def struct(self) -> Struct:
        per_pair = indices(self.which), indices(self.column)
        return Struct(self.counts, self.category, self.tied, *per_pair, self.edges, self.sizes, *self.counts.shape)


def count_type(rows: int) -> np.dtype[Any]:
    """The narrowest that holds so many rows."""
    return np.dtype(np.uint16 if rows < 2**16 else np.int32 if rows < 2**31 else np.int64)


class CumulativeCounts:
    """Room for the tables of a tile, one after another. Each has a row and a column of zeros, and one for the gaps."""

    def __init__(self, layouts: Sequence[CellLayout], pairs: Array, most_rows: int, room: Array | None = None) -> None:
        """`pairs` indexes `layouts`. `room` is memory to use again, if it is large enough."""
        self.layouts, self.pairs = layouts, pairs
        self.height, self.width = (np.array([layout.size for layout in layouts])[pairs] + 2).T
        ends = np.cumsum(self.height * self.width)
        self.offset, kind = indices(ends - self.height * self.width), count_type(most_rows)
        fits = room is not None and room.dtype == kind and len(room) >= ends[-1] + OVERRUN
        self.values: Array = room if fits and room is not None else np.empty(ends[-1] + OVERRUN, kind)

    def table(self, pair: int) -> Array:
        """At [i, j], the pair's rows in the first i fine cells of x and the first j of y."""
        height, width = self.height[pair], self.width[pair]
        return self.values[self.offset[pair] : self.offset[pair] + height * width].reshape(height, width)

    def enter(self, pair: int, counts: Array) -> None:
        """From the pair's counts in fine cells, the missing row and column included."""
        accumulate(counts, self.table(pair))

    def count(self, pairs: Array, codes: Sequence[Array]) -> None:
        """From the fine cell of each row, for each of the layouts."""
        places = np.column_stack([self.offset, self.height, self.width])
        count_cumulative(codes, self.pairs[pairs], places[pairs], self.values)

    def at(self, pairs: Array, x_edges: Array, y_edges: Array) -> Array:
        """(pairs, edges of x, edges of y): the cumulative counts at these edges of fine cells."""
        rows = self.offset[pairs, None] + x_edges * self.width[pairs, None]
        return self.values.take(rows[:, :, None] + y_edges[:, None, :])


class CountTables:
    """The filled tables of a tile, and their margins."""

    def __init__(self, cumulative: CumulativeCounts) -> None:
        self.cumulative, every = cumulative, np.arange(len(cumulative.pairs))
        (x_layouts, i, x_edges), (y_layouts, j, y_edges) = (
            _side(cumulative.layouts, side) for side in cumulative.pairs.T
        )
        self.x = Margins.collect(
            x_layouts, i, x_edges, np.diff(cumulative.at(every, x_edges[i], y_edges[j, -1:])[:, :, 0])
        )
        self.y = Margins.collect(
            y_layouts, j, y_edges, np.diff(cumulative.at(every, x_edges[i, -1:], y_edges[j])[:, 0])
        )
        self.n = self.x.counts.sum(axis=1)[self.x.which]
        self.compiled = library(8 * cumulative.values.itemsize)

    def __len__(self) -> int:
        return len(self.n)

    @cached_property
    def struct(self) -> Struct:
        return Struct(self.cumulative.values, self.cumulative.offset, self.x.struct, self.y.struct)

    def rank_counts(self, pairs: Array) -> Array:
        """The stacked counts of these pairs in their rank cells."""
        every = (np.tile(np.arange(side.edges.shape[1]), (len(pairs), 1)) for side in (self.x, self.y))
        return self.merged(pairs, *every)

    def merged(self, pairs: Array, x_edges: Array, y_edges: Array) -> Array:
        """The stacked counts of these pairs in runs of rank cells, whose edges have a row for each pair."""
        if self.compiled:
            counts = np.empty((len(pairs), x_edges.shape[1] - 1, y_edges.shape[1] - 1))
            runs = indices(x_edges), counts.shape[1], indices(y_edges), counts.shape[2]
            self.compiled("merged", self.struct, indices(pairs), len(pairs), *runs, counts)
            return counts
        fine = (side.edges[side.column[pairs, None], edges] for side, edges in ((self.x, x_edges), (self.y, y_edges)))
        corners = self.cumulative.at(pairs, *fine)
        strips = corners[:, 1:] - corners[:, :-1]
        return (strips[:, :, 1:] - strips[:, :, :-1]).astype(np.float64)


def _side(layouts: Sequence[CellLayout], columns: Array) -> tuple[list[CellLayout], Array, Array]:
    used, which = np.unique(columns, return_inverse=True)
    own = [layouts[index] for index in used]
    return own, which, indices(stack([layout.edges for layout in own], repeat_last=True))
