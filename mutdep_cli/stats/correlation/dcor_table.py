"""Distance correlation from a table of counts: dCov² is proportional to ∬ (F_XY − F_X F_Y)² dx dy, (19)."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio, stack
from mutdep_cli.stats.tables import CountTables

# Calibrated: `python -m benchmarks.calibration dcor`. Each row stands at its cell's mean, which gives R a bias and a
# noise. While the gauges of those, summed over the two columns, are within these limits, R is within 0.001
# for all but about one shape in a thousand.
BIAS_LIMIT, NOISE_LIMIT = 0.008, 0.0045
RIPPLE_LIMIT = 0.002  # the same for a pattern that repeats within the cells
_SMALL = 0.15  # free choice: R is a root, so a small error in R² matters only below about this


def distance_correlations(tables: CountTables, pairs: Array, suspect: Array) -> tuple[Array, Array]:
    """R for these pairs of ordered columns, and a gauge of its error: above 1, the cells do not promise R to 0.001.

    Where a `suspect` pair has a small R, the gauge also covers a pattern that repeats within the cells.
    """
    x, y = (_Side(tables, pairs, axis) for axis in (0, 1))
    scale = np.sqrt(x.variance) * np.sqrt(y.variance) * x.below[:, -1] ** 2
    share = ratio(y.below, y.below[:, -1:])
    squared, roughness = np.zeros(len(pairs)), np.zeros(len(pairs))
    for place in np.flatnonzero(scale > 0):
        layout_x, layout_y = tables.layouts[pairs[place]]
        rows, columns = slice(1, layout_x.size), slice(1, layout_y.size)
        # n·(F_X F_Y − F_XY), which is constant from one cell's mean to the next.
        excess = np.einsum("i,j->ij", x.below[place, rows], share[place, columns])
        excess -= tables.cumulative[pairs[place], rows, columns]
        spacings_x, spacings_y = x.spacings[place, : layout_x.size - 1], y.spacings[place, : layout_y.size - 1]
        squared[place] = spacings_x @ np.square(excess) @ spacings_y / scale[place]
        if suspect[place] and squared[place] < _SMALL**2:
            # The integrand is taken as flat between cell means. Its steps tell how much that can miss.
            steps = x.spreads[place, rows][:-1] @ np.diff(excess, axis=0) ** 2 @ spacings_y
            steps += spacings_x @ np.diff(excess, axis=1) ** 2 @ y.spreads[place, columns][:-1]
            roughness[place] = steps / scale[place]
    dcor = np.where(scale > 0, np.sqrt(np.minimum(squared, 1.0)), np.nan)
    ripple = (np.sqrt(squared + roughness) - np.sqrt(squared)) / RIPPLE_LIMIT
    return dcor, np.maximum((x.error_gauge + y.error_gauge).max(axis=0), ripple)


class _Side:
    """One column of each pair, over the rows where both have a value."""

    def __init__(self, tables: CountTables, pairs: Array, axis: int) -> None:
        own, other = ([tables.layouts[pair][side] for pair in pairs] for side in (axis, 1 - axis))
        sizes, ends = (np.array([layout.size for layout in side])[:, None] for side in (own, other))
        edges = np.minimum(np.arange(sizes.max() + 1), sizes)
        self.below = tables.cumulative[pairs[:, None], *((ends, edges) if axis else (edges, ends))].astype(float)
        self.spacings = stack([layout.spacings for layout in own if layout.spacings is not None])
        self.spreads = stack([layout.spreads for layout in own if layout.spreads is not None])
        counts = np.diff(self.below, axis=1)
        self.variance = distance_variance(counts, self.spacings)
        self.error_gauge = error_gauge(counts, self.spreads, self.variance)


def distance_variance(counts: Array, spacings: Array) -> Array:
    """∬ (F(min) − F F)² for each margin, in one pass: the integrand is (F(s)·(1 − F(t)))² for s ≤ t."""
    n = counts.sum(axis=-1, keepdims=True)
    through = np.cumsum(counts, axis=-1)[..., :-1]
    low, high = spacings * ratio(through, n) ** 2, spacings * ratio(n - through, n) ** 2
    return np.vecdot(2 * np.cumsum(low, axis=-1) - low, high)


def error_gauge(counts: Array, spreads: Array, variance: Array) -> Array:
    """(2, margins): the bias and the noise as shares of their limits. Infinite if all rows lie in one mixed cell."""
    n = counts.sum(axis=-1, keepdims=True)
    width = ratio(counts, n) * spreads
    gauges = np.array([width.max(axis=-1) / BIAS_LIMIT, np.sqrt(np.vecdot(width, ratio(spreads, n))) / NOISE_LIMIT])
    return np.where(variance > 0, ratio(gauges, np.sqrt(variance)), np.where(gauges > 0, np.inf, 0.0))
