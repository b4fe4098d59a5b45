"""Other scales for d: the normal correlation with the same d, and d as a share of what the columns allow."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio
from mutdep_cli.stats.tables import Margins


def equivalent_correlation(d: Array) -> Array:
    """The ρ of a normal pair with this d. By the paper's (8), b·(1 − ρ²/4)² = 1 − ρ², where b = (1 − d²)⁴."""
    b = (1 - d**2) ** 4
    return np.sqrt(2 * (1 - b) / (1 - b / 2 + np.sqrt(1 - 0.75 * b)))


def ceilings(margins: Margins) -> Array:
    """Per pair, the d of this side's column with itself, (14): a sum over its categories and repeated values."""
    mass = ratio(margins.counts, margins.counts.sum(axis=1, keepdims=True))
    discrete = margins.category | (margins.tied & (margins.counts > 1))
    return np.sqrt(np.maximum(1 - np.vecdot(mass**1.5, discrete), 0.0))[margins.which]


def to_strength(d_squared: Array, ceiling: Array) -> Array:
    """d over the smaller ceiling of the pair's columns."""
    return np.minimum(ratio(np.sqrt(np.maximum(d_squared, 0.0)), ceiling), 1.0)
