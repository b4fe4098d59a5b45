"""Distance correlation of the rows themselves, in O(n log n)."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.compiled import library
from mutdep_cli.stats.correlation.dcor_table import distance_variance


def distance_correlation(x: Array, y: Array) -> float:
    """The V-statistic of two finite float vectors of modest scale; NaN if either is constant."""
    n = len(x)
    if n < 2 or x.min() == x.max() or y.min() == y.max():
        return float("nan")
    order = np.lexsort((y, x))
    x, y = x[order], y[order]
    by_y = np.argsort(y, kind="stable")
    x, y = x - x[n // 2], y - y[by_y[n // 2]]
    rank = np.empty(n, np.int64)
    rank[by_y] = np.arange(n)
    x_sums, y_sums = _distance_sums(x), _distance_sums(y[by_y])[rank]
    # Σᵢ<ⱼ |Δx||Δy| is twice the sum of Δx·Δy over concordant pairs, less the sum over all pairs.
    products = 2 * _concordant_sum(x, y, rank) - (n * (x @ y) - x.sum() * y.sum())
    covariance = 2 * products / n**2 - 2 * (x_sums @ y_sums) / n**3 + x_sums.sum() * y_sums.sum() / n**4
    ones = np.ones(n)
    scale = 4 * np.sqrt(distance_variance(ones, np.diff(x)) * distance_variance(ones, np.diff(y[by_y])))
    return float(np.sqrt(np.clip(covariance / scale, 0.0, 1.0)))


def _distance_sums(ordered: Array) -> Array:
    """Σⱼ |vᵢ − vⱼ| for each of the sorted values."""
    through = np.cumsum(ordered)
    return (2 * np.arange(1, len(ordered) + 1) - len(ordered)) * ordered - 2 * through + through[-1]


def _concordant_sum(x: Array, y: Array, rank: Array) -> float:
    """Σ (xᵢ − xⱼ)(yᵢ − yⱼ) over j < i with rankⱼ < rankᵢ: a radix sort on the ranks that sums as it splits."""
    if compiled := library():
        found = np.empty(1)
        compiled("concordant_sum", x, y, rank, len(x), found)
        return float(found[0])
    bits = (len(x) - 1).bit_length()
    size = 1 << bits
    # Padding has the highest ranks and comes last, so it is never a j of a real row; a weight of 0 silences it as an i.
    terms = np.zeros((4, size))
    terms[:, : len(x)] = np.ones(len(x)), x, y, x * y
    rank = np.concatenate([rank, np.arange(len(x), size)])
    total = 0.0
    for bit in reversed(range(bits)):
        half = 1 << bit
        is_high = (rank & half) > 0
        low_at, high_at = np.flatnonzero(~is_high), np.flatnonzero(is_high)
        low, high = terms.take(low_at, axis=1).reshape(4, -1, half), terms.take(high_at, axis=1)
        running = np.zeros((4, low.shape[1], half + 1))
        np.cumsum(low, axis=2, out=running[:, :, 1:])
        place = np.arange(size // 2)
        before = running.reshape(4, -1).take(high_at - place + (place >> bit), axis=1)
        total += high[3] @ before[0] - high[1] @ before[2] - high[2] @ before[1] + high[0] @ before[3]
        terms = np.concatenate([low, high.reshape(low.shape)], axis=2).reshape(4, -1)
        rank = np.hstack([rank[low_at].reshape(-1, half), rank[high_at].reshape(-1, half)]).ravel()
    return float(total)
