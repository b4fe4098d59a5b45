"""Other scales for d and p: the normal correlation with the same d, a column's ceiling, and q-values."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio
from mutdep_cli.stats.tables import Margins


def equivalent_correlation(d: Array) -> Array:
    """The ρ of a normal pair with this d. With b = (1 − d²)⁴, ρ² is a root of b·(1 − ρ²/4)² = 1 − ρ²."""
    b = (1 - d**2) ** 4
    return np.sqrt(2 * (1 - b) / (1 - b / 2 + np.sqrt(1 - 0.75 * b)))


def ceilings(margins: Margins) -> Array:
    """Per pair, d(X, X) = √(1 − Σ pₖ^1.5) over the column's categories and repeated values."""
    mass = ratio(margins.counts, margins.counts.sum(axis=1, keepdims=True))
    discrete = margins.category | (margins.tied & (margins.counts > 1))
    return np.sqrt(np.maximum(1 - np.vecdot(mass**1.5, discrete), 0.0))[margins.which]


def to_strength(d_squared: Array, ceiling: Array) -> Array:
    return np.minimum(ratio(np.sqrt(np.maximum(d_squared, 0.0)), ceiling), 1.0)


def q_values(p: Array) -> Array:
    """Benjamini and Hochberg's q over the p-values that are defined."""
    order = np.flatnonzero(np.isfinite(p))
    order = order[np.argsort(p[order])]
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate((p[order] * len(order) / np.arange(1, len(order) + 1))[::-1])[::-1]
    return q
