"""Distance correlation from a table of counts: dCov² is proportional to ∬ (F_XY − F_X F_Y)² dx dy."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio, stack
from mutdep_cli.stats.tables import CountTables

# Each row stands at its cell's mean, which gives R a bias and a noise. Up to these gauges of them, summed over the
# two columns, R was within 0.001 on 1,600 seeded shapes with gaps, ties, clusters and heavy tails.
BIAS_LIMIT, NOISE_LIMIT = 0.008, 0.0045
RIPPLE_LIMIT = 0.002
_SMALL = 0.15


def distance_correlations(tables: CountTables, pairs: Array, suspect: Array) -> tuple[Array, Array]:
    """R for these pairs of ordered columns, and their blur: above 1, the cells do not promise R to 0.001.

    Where a `suspect` pair has a small R, the blur also covers a pattern that repeats within the cells.
    """
    x, y = (_Side(tables, pairs, axis) for axis in (0, 1))
    scale = np.sqrt(x.variance) * np.sqrt(y.variance) * x.below[:, -1] ** 2
    share = ratio(y.below, y.below[:, -1:])
    squared, roughness = np.zeros(len(pairs)), np.zeros(len(pairs))
    for place in np.flatnonzero(scale > 0):
        layout_x, layout_y = tables.layouts[pairs[place]]
        rows, columns = slice(1, layout_x.size), slice(1, layout_y.size)
        excess = np.einsum("i,j->ij", x.below[place, rows], share[place, columns])
        excess -= tables.cumulative[pairs[place], rows, columns]
        gaps_x, gaps_y = x.gaps[place, : layout_x.size - 1], y.gaps[place, : layout_y.size - 1]
        squared[place] = gaps_x @ np.square(excess) @ gaps_y / scale[place]
        if suspect[place] and squared[place] < _SMALL**2:
            # The integrand is taken as flat between cell means. Its steps tell how much that can miss.
            steps = x.spreads[place, rows][:-1] @ np.diff(excess, axis=0) ** 2 @ gaps_y
            steps += gaps_x @ np.diff(excess, axis=1) ** 2 @ y.spreads[place, columns][:-1]
            roughness[place] = steps / scale[place]
    dcor = np.where(scale > 0, np.sqrt(np.minimum(squared, 1.0)), np.nan)
    ripple = (np.sqrt(squared + roughness) - np.sqrt(squared)) / RIPPLE_LIMIT
    return dcor, np.maximum((x.blur + y.blur).max(axis=0), ripple)


class _Side:
    """One column of each pair, over the rows where both have a value."""

    def __init__(self, tables: CountTables, pairs: Array, axis: int) -> None:
        own, other = ([tables.layouts[pair][side] for pair in pairs] for side in (axis, 1 - axis))
        sizes, ends = (np.array([layout.size for layout in side])[:, None] for side in (own, other))
        edges = np.minimum(np.arange(sizes.max() + 1), sizes)
        self.below = tables.cumulative[pairs[:, None], *((ends, edges) if axis else (edges, ends))].astype(float)
        self.gaps = stack([layout.gaps for layout in own if layout.gaps is not None])
        self.spreads = stack([layout.spreads for layout in own if layout.spreads is not None])
        counts = np.diff(self.below, axis=1)
        self.variance = distance_variance(counts, self.gaps)
        self.blur = blur(counts, self.spreads, self.variance)


def distance_variance(counts: Array, gaps: Array) -> Array:
    """∬ (F(min) − F F)² for each margin, in one pass: the integrand is (F(s)·(1 − F(t)))² for s ≤ t."""
    n = counts.sum(axis=-1, keepdims=True)
    through = np.cumsum(counts, axis=-1)[..., :-1]
    low, high = gaps * ratio(through, n) ** 2, gaps * ratio(n - through, n) ** 2
    return np.vecdot(2 * np.cumsum(low, axis=-1) - low, high)


def blur(counts: Array, spreads: Array, variance: Array) -> Array:
    """(2, margins): the bias and the noise as shares of their limits. Infinite if all rows lie in one mixed cell."""
    n = counts.sum(axis=-1, keepdims=True)
    width = ratio(counts, n) * spreads
    gauges = np.array([width.max(axis=-1) / BIAS_LIMIT, np.sqrt(np.vecdot(width, ratio(spreads, n))) / NOISE_LIMIT])
    return np.where(variance > 0, ratio(gauges, np.sqrt(variance)), np.where(gauges > 0, np.inf, 0.0))
