"""A seeded sample of a table's rows, drawn from its counts, so that the order of the rows cannot matter."""

from __future__ import annotations

import numpy as np

from .arrays import Array
from .tables import Layout

MAX_LEVELS = 255
LEVEL_ROWS = 5
_FEW_LEVELS = 20
_HYPERGEOMETRIC_LIMIT = 10**9


def rare_levels(counts: Array) -> Array:
    """Which levels are pooled for having too few rows. A short list of levels is left as it is."""
    rare = counts < LEVEL_ROWS
    return rare & (np.count_nonzero(counts) > _FEW_LEVELS and np.count_nonzero(counts[rare]) > 1)


def thin(table: Array, x: Layout, y: Layout, rows: int, seed: int) -> Array:
    """The table of a sample of `rows` of the pair's rows, with the levels pooled that it makes rare."""
    used = table[: x.edges[-1], : y.edges[-1]]
    if used.sum() <= rows:
        return table
    rng = np.random.default_rng(seed)
    at = np.nonzero(used)
    sample = np.zeros_like(table)
    if used.sum() < _HYPERGEOMETRIC_LIMIT:
        sample[at] = rng.multivariate_hypergeometric(used[at], rows)
    else:
        sample[at] = rng.multinomial(rows, used[at] / used.sum())
    for side, layout in ((sample, x), (sample.T, y)):
        if layout.gaps is None:
            levels = side[: layout.size]
            pooled = np.flatnonzero(rare_levels(levels.sum(axis=1)) | ~layout.tied[: layout.size])
            if len(pooled):
                total = levels[pooled].sum(axis=0)
                levels[pooled] = 0
                levels[pooled[-1]] = total
    return sample
