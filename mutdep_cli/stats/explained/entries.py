"""The share of y that follows from x, (21), from counts in which every level has a cell of its own.

`stats/explained.py` has the same equation on dense tables, whose size bounds the levels at 255. Here only the entries
that occur are held, so a postcode can be judged against its city.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio
from mutdep_cli.stats.ranks import centred_ranks

_DECIMALS = 9  # free choice: an exact relation must score 1, whatever the rounding of the sums


@dataclass(frozen=True)
class Entries:
    """The filled entries of a pair's table. The cells of each column are numbered from 0, in order, and all occur."""

    x: Array
    y: Array
    counts: Array

    @classmethod
    def of(cls, x_keys: Array, y_keys: Array, counts: Array) -> Entries:
        return cls(np.unique(x_keys, return_inverse=True)[1], np.unique(y_keys, return_inverse=True)[1], counts)

    def transposed(self) -> Entries:
        return Entries(self.y, self.x, self.counts)

    def where(self, chosen: Array) -> Entries:
        return Entries.of(self.x[chosen], self.y[chosen], self.counts[chosen])

    def each_once(self) -> Entries:
        return Entries(self.x, self.y, np.ones_like(self.counts))

    @property
    def x_rows(self) -> Array:
        return np.bincount(self.x, self.counts)

    @property
    def y_rows(self) -> Array:
        return np.bincount(self.y, self.counts)


def explained(table: Entries, x_ordered: bool, y_ordered: bool) -> float:
    """From 0 to 1, and NaN if y does not vary."""
    rows, y_rows = table.x_rows, table.y_rows
    if len(y_rows) < 2:
        return math.nan
    overall, within, across = (_rank_distances if y_ordered else _label_distances)(table, rows, y_rows)
    # A row alone in its cell is paired with the cells on either side. A category has none, and explains nothing.
    lone = np.full(len(rows), overall)
    if x_ordered and len(rows) > 1:
        lone = (np.append(across[0], across) + np.append(across, across[-1])) / 2
    unexplained = rows @ np.where(rows == 1, lone, within) / (rows.sum() * overall)
    return round(max(1 - float(unexplained), 0.0), _DECIMALS)


# Each of these gives the mean δ over pairs of different rows: all of them, those within each cell of x, and those
# across each cell and the next.


def _rank_distances(table: Entries, rows: Array, y_rows: Array) -> tuple[float, Array, Array]:
    """δ is the squared difference of midranks, so its mean is twice a variance."""
    ranks = centred_ranks(y_rows)
    means = np.bincount(table.x, table.counts * ranks[table.y]) / rows
    squares = np.bincount(table.x, table.counts * (ranks[table.y] - means[table.x]) ** 2)
    across = np.diff(means) ** 2 + (squares / rows)[1:] + (squares / rows)[:-1]
    return 2 * float(y_rows @ ranks**2) / (rows.sum() - 1), 2 * ratio(squares, rows - 1), across


def _label_distances(table: Entries, rows: Array, y_rows: Array) -> tuple[float, Array, Array]:
    """δ is 1 where the labels differ."""
    n, counts = rows.sum(), table.counts.astype(np.float64)
    within = 1 - ratio(np.bincount(table.x, counts * (counts - 1)), rows * (rows - 1))
    order = np.lexsort((table.x, table.y))
    x, y, counts = table.x[order], table.y[order], counts[order]
    goes_on = np.flatnonzero((y[1:] == y[:-1]) & (x[1:] == x[:-1] + 1))  # the label is in the next cell too
    alike = np.bincount(x[goes_on], counts[goes_on] * counts[goes_on + 1], len(rows) - 1)
    return 1 - float(y_rows @ (y_rows - 1)) / (n * (n - 1)), within, 1 - alike / (rows[1:] * rows[:-1])
