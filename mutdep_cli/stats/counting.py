"""From the cells of two columns' rows to their table of counts. Codes are 16-bit, and the last one is for a gap."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.compiled import indices, library

_ROWS_AT_ONCE = 2**17  # free choice: so many stay in cache


def add_counts(x: Array, y: Array, table: Array) -> Array:
    """Add these rows to a table of 64-bit counts, and return it."""
    if compiled := library():
        compiled("add_counts", x, y, len(x), table.shape[1], table)
        return table
    for start in range(0, len(x), _ROWS_AT_ONCE):
        entry: Array = x[start : start + _ROWS_AT_ONCE].astype(np.uint16 if table.size < 2**16 else np.intp)
        entry *= table.shape[1]
        entry += y[start : start + _ROWS_AT_ONCE]
        table += np.bincount(entry, minlength=table.size).reshape(table.shape)
    return table


def accumulate(counts: Array, out: Array) -> None:
    """`out[i, j]` becomes the sum of the first i rows and j columns of `counts`."""
    out[0], out[:, 0], out[1:, 1:] = 0, 0, counts
    if compiled := library(8 * out.itemsize):
        compiled("accumulate", out, *out.shape)
    else:
        for axis in (1, 0):
            np.add.accumulate(out, axis, out.dtype, out)


def count_cumulative(codes: Sequence[Array], pairs: Array, places: Array, cumulative: Array) -> None:
    """Both steps for these pairs of `codes`. `places` has the offset, height and width of each in `cumulative`."""
    if compiled := library(8 * cumulative.itemsize):
        jobs = indices(np.hstack([pairs, places]))
        compiled("count_cumulative", codes, len(codes[0]), jobs, len(jobs), cumulative)
        return
    for (i, j), (offset, height, width) in zip(pairs.tolist(), places.tolist(), strict=True):
        counts = add_counts(codes[i], codes[j], np.zeros((height - 1, width - 1), np.int64))
        accumulate(counts, cumulative[offset : offset + height * width].reshape(height, width))
