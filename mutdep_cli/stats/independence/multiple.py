"""The correction of p for the number of pairs in a run."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array


def q_values(p: Array) -> Array:
    """Benjamini and Hochberg's q over the p-values that are defined."""
    order = np.flatnonzero(np.isfinite(p))
    order = order[np.argsort(p[order])]
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate((p[order] * len(order) / np.arange(1, len(order) + 1))[::-1])[::-1]
    return q
