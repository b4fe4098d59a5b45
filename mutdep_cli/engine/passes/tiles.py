"""Tiles: sets of pairs that are measured together.

They follow from the table alone, so the cores and the memory cannot change a result.
"""

from __future__ import annotations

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
_LEAST_BLOCKS = 5  # along a side of the matrix, so that every core has work to the end
_LONG = 2 * 10**7  # rows × pairs from which a table is worth spreading over cores in smaller tiles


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
    side = int(np.clip(min(roomy, len(columns) // _LEAST_BLOCKS), *_SIDES))
    if rows * len(pairs) >= _LONG:
        side = min(max(len(columns) // _LEAST_BLOCKS, 4), side)
    wide = np.array([column.layout.category.sum() > _MANY_LEVELS for column in columns])
    position = np.where(wide, np.cumsum(wide) - 1 + side * len(columns), np.cumsum(~wide) - 1)
    swapped = position[pairs.columns[:, 0]] > position[pairs.columns[:, 1]]
    pairs = replace(pairs, columns=np.where(swapped[:, None], pairs.columns[:, ::-1], pairs.columns))
    block = position[pairs.columns] // side
    key = block[:, 0] * (2 * len(columns)) + block[:, 1]
    # Neighbouring columns depend on each other most, and so cost most. They go first, or one core would end alone.
    key = np.where(block[:, 0] == block[:, 1], block[:, 0] - 2 * len(columns), key)
    order = np.argsort(key, kind="stable")
    return [
        Tile(places, pairs.take(places), swapped[places])
        for places in np.split(order, np.flatnonzero(np.diff(key[order])) + 1)
    ]
