"""Distance correlation from a table of counts: dCov² is proportional to ∬ (F_XY − F_X F_Y)² dx dy."""

from __future__ import annotations

import numpy as np

from .arrays import Array, ratio, stack
from .tables import Layout, Tables

# Each row stands at its cell's mean, which gives R a bias and a noise. Up to these gauges of them, summed over the
# two columns, R was within 0.001 on 2,000 seeded shapes with gaps, ties, clusters and heavy tails.
BIAS_LIMIT, NOISE_LIMIT = 0.008, 0.0045


def distance_correlations(tables: Tables, pairs: Array) -> tuple[Array, Array]:
    """R for these pairs of ordered columns, and their blur: above 1, the cells do not promise R to 0.001."""
    x_below, y_below, covariance = [], [], np.empty(len(pairs))
    for place, pair in enumerate(pairs):
        x, y = tables.layouts[pair]
        cumulative = tables.cumulative(pair)[: x.size + 1, : y.size + 1]
        down, across = cumulative[:, -1].astype(float), cumulative[-1].astype(float)
        excess = down[1:-1, None] @ (across[None, 1:-1] / max(across[-1], 1.0))
        excess -= cumulative[1:-1, 1:-1]
        excess *= excess
        covariance[place] = _gaps(x) @ excess @ _gaps(y) / max(across[-1], 1.0) ** 2
        x_below.append(down)
        y_below.append(across)
    x_variance, x_error = _margins([tables.layouts[pair][0] for pair in pairs], x_below)
    y_variance, y_error = _margins([tables.layouts[pair][1] for pair in pairs], y_below)
    scale = np.sqrt(x_variance) * np.sqrt(y_variance)
    return np.where(scale > 0, np.sqrt(np.minimum(ratio(covariance, scale), 1.0)), np.nan), (x_error + y_error).max(
        axis=0
    )


def _gaps(layout: Layout) -> Array:
    assert layout.gaps is not None
    return layout.gaps


def _margins(layouts: list[Layout], below: list[Array]) -> tuple[Array, Array]:
    counts = np.diff(stack(below, repeat_last=True), axis=1)
    gaps = stack([_gaps(layout) for layout in layouts])
    spreads = stack([layout.spreads for layout in layouts if layout.spreads is not None])
    variance = distance_variance(counts, gaps)
    return variance, blur(counts, spreads, variance)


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
