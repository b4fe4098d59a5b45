"""Tell rows that were copied from rows that repeat because the columns have few values."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.hashing import SmallestHashes, scramble
from mutdep_cli.encode.levels import Levels
from mutdep_cli.encode.values import Values
from mutdep_cli.stats.arrays import Array

# All are free choices.
SAMPLE = 2**16  # distinct rows
_MOST_COPIES = 100
_LEAST_ROWS = 25  # distinct rows in a spike: a calendar's months are no copies
_NOTABLE_SHARE = 0.02
_MISSING = np.uint64(0xFFF8DEADBEEF0001)


def exact_values(column: EncodedColumn, values: Values, codes: Array) -> Values:
    """Numbers that are equal just where the cells of the table are. Codes serve, unless they pool labels."""
    has_own_cells = isinstance(column.cells, Levels) and not column.cells.pooled
    return Values(codes, values.present) if has_own_cells else values.keys()


def row_hashes(columns: Sequence[Values], rows: slice) -> Array:
    """One hash for each of these rows that has any value."""
    parts = [column.part(rows) for column in columns]
    presence = [part.present for part in parts]
    return hash_rows(parts)[slice(None) if any(p is None for p in presence) else np.any(np.array(presence), axis=0)]


def hash_rows(columns: Sequence[Values]) -> Array:
    total = np.zeros(len(columns[0].data), np.uint64)
    for column in columns:
        data = column.data if column.present is None else np.where(column.present, column.data, 0)
        bits = (data + 0).view(np.uint64) if data.itemsize == 8 else data  # adding 0 makes −0.0 plain
        total ^= total >> np.uint64(29)
        total = scramble(total + (bits if column.present is None else np.where(column.present, bits, _MISSING)))
    return total


def copied_share(sample: SmallestHashes, columns: Sequence[EncodedColumn]) -> float:
    """The share of rows that repeat an earlier one, if chance cannot explain them; otherwise 0.

    Let fₖ distinct rows occur k times. Independent draws from any distribution make k!·fₖ log-convex, so a spike
    in it comes from copying. A designed experiment has spikes too, but fills most combinations of its values.
    """
    counts = sample.counts
    combinations = sum(math.log(column.distinct) for column in columns)
    if not len(counts) or math.log(2 * sample.distinct()) > combinations:
        return 0.0
    f = np.bincount(np.minimum(counts, _MOST_COPIES + 2), minlength=_MOST_COPIES + 3)
    k = np.arange(2, _MOST_COPIES + 1)
    high = f + 2 * np.sqrt(f) + 3
    bound = np.sqrt((k + 1) / k * high[k - 1] * high[k + 1])
    spikes = f[k] > np.maximum(bound + 3 * np.sqrt(bound), _LEAST_ROWS)
    if (k * f[k])[spikes].sum() < _NOTABLE_SHARE * counts.sum():
        return 0.0
    return float(1 - len(counts) / counts.sum())
