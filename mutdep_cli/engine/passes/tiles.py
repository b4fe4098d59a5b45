"""Tiles: sets of pairs that are measured together.

They follow from the table alone, so the cores and the memory cannot change a result.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.stats.arrays import Array, Stacked
from mutdep_cli.stats.tables import count_type

ALL_ROWS = 2**62  # derived: more than any table has, so as `most_rows` it means no sample
# Free choices, which change only the speed.
_MANY_LEVELS = 32
_SIDES = 16, 48  # the least and the most for a table that is not long
_TILE_BYTES = 40 * 2**20  # of a tile's tables, up to which its side grows
_LONG = 2 * 10**7  # rows × pairs from which even a few columns are worth spreading over cores
_VERY_LONG = 2 * 10**8  # and from which more cores gain more than the extra tiles cost
_LEAST_BLOCKS = 3, 5  # along a side of the matrix, below that and from there


@dataclass(frozen=True)
class Pairs(Stacked):
    """Pairs to be counted."""

    columns: Array  # (pairs, 2): indices of columns
    most_rows: Array  # a pair with more rows is measured on a sample of this size
    inflation: Array  # how many of the pair's rows are worth one independent row

    @classmethod
    def of(cls, columns: Array, most_rows: Array | None = None) -> Pairs:
        return cls(columns, np.full(len(columns), ALL_ROWS) if most_rows is None else most_rows, np.ones(len(columns)))

    def __len__(self) -> int:
        return len(self.columns)


@dataclass(frozen=True)
class Tile:
    """Pairs among a few columns."""

    places: Array  # in the run's list of pairs
    pairs: Pairs  # with their two columns in the order that suits the tile
    swapped: Array  # which of them the run lists the other way round


def make_tiles(columns: Sequence[EncodedColumn], pairs: Pairs) -> list[Tile]:
    """Square tiles, with columns of many levels apart so that they do not pad the others' tables."""
    if not len(pairs):
        return []
    rows = max(column.present for column in columns)
    # A tile has a fixed cost in calls of numpy, which many small tables can share.
    roomy = int(
        np.sqrt(_TILE_BYTES / count_type(rows).itemsize) / np.mean([column.layout.size + 2 for column in columns])
    )
    work = rows * len(pairs)
    spread = math.ceil(len(columns) / _LEAST_BLOCKS[work >= _VERY_LONG])
    side = int(np.clip(min(roomy, spread), *_SIDES))
    if work >= _LONG:
        side = min(max(spread, 4), side)
    # Neighbouring columns depend on each other most, and so cost most. Dealing them out in turn evens the tiles.
    wide = np.array([column.layout.category.sum() > _MANY_LEVELS for column in columns])
    block = np.zeros(len(columns), int)
    for first, kind in ((0, ~wide), (len(columns), wide)):
        block[kind] = first + np.arange(kind.sum()) % max(math.ceil(kind.sum() / side), 1)
    swapped = block[pairs.columns[:, 0]] > block[pairs.columns[:, 1]]
    pairs = replace(pairs, columns=np.where(swapped[:, None], pairs.columns[:, ::-1], pairs.columns))
    x_block, y_block = block[pairs.columns].T
    # The tiles on the diagonal are half as large. They go last, so that the cores end together.
    key = np.ravel_multi_index((x_block == y_block, x_block, y_block), (2, 2 * len(columns), 2 * len(columns)))
    order = np.argsort(key, kind="stable")
    return [
        Tile(places, pairs.take(places), swapped[places])
        for places in np.split(order, np.flatnonzero(np.diff(key[order])) + 1)
    ]
