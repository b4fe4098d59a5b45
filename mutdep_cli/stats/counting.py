"""From the cells of two columns' rows to their table of counts. Codes are 16-bit, and the last one is for a gap."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.compiled import library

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
