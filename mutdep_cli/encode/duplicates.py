"""Tell rows that were copied from rows that repeat because the columns have few values."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..measures.arrays import Array
from .columns import Column
from .hashing import SmallestHashes, scramble
from .values import Values

SAMPLE = 2**16
_MOST_COPIES = 10
_NOTABLE_SHARE = 0.02
_MISSING = np.uint64(0xFFF8DEADBEEF0001)


def row_hashes(columns: Sequence[Column], values: Sequence[Values], codes: Sequence[Array], rows: slice) -> Array:
    """One hash for each of these rows that has any value."""
    total = np.zeros(len(codes[0][rows]), np.uint64)
    filled = np.zeros(len(total), bool)
    for column, value, code in zip(columns, values, codes, strict=True):
        present = code[rows] != column.cells.size
        bits = code[rows]
        if column.ordered:  # adding 0 makes −0.0 plain
            bits = np.where(present, (np.where(present, value.data[rows], 0) + 0).view(np.uint64), _MISSING)
        total ^= total >> np.uint64(29)
        total = scramble(total + bits)
        filled |= present
    return total[filled]


def copied_share(sample: SmallestHashes, columns: Sequence[Column]) -> float:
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
    spikes = f[k] > bound + 3 * np.sqrt(bound)
    if (k * f[k])[spikes].sum() < _NOTABLE_SHARE * counts.sum():
        return 0.0
    return float(1 - len(counts) / counts.sum())
