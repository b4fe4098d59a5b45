"""Tail probabilities under independence that stay honest when counts are small."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, Stacked, distinct_rows, outer, ratio
from mutdep_cli.stats.null_moments import Side, likelihood_ratio
from mutdep_cli.stats.special import chdtrc, gammaln, ndtr

# Calibrated: `python -m benchmarks.calibration g_test`. Against exact draws, the tail of (16) is too light by up to
# 1 + _SPARSE_EXCESS where an entry expects almost no rows. The excess halves where the least expects _SPARSE_ROWS.
_SPARSE_EXCESS, _SPARSE_ROWS = 3.0, 2.0
# Free choice. A score test is left out where the skewness of its z, or the product of the scores' kurtoses over n,
# exceeds this, as a few rows then decide it. The grids test such pairs.
_NON_NORMAL = 0.4


def fisher_p(table: Array) -> Array:
    """Fisher's exact test for a stack of 2 × 2 tables: twice the smaller tail."""
    first, which = distinct_rows(table := table.reshape(-1, 4))  # columns without ties give few different tables
    a, b, c, d = table[first].T
    turn = a * d < b * c  # swap the columns where needed, so that the smaller tail is that of large a
    a, b, c, d = np.where(turn, [b, a, d, c], [a, b, c, d])
    n = a + b + c + d
    margins = np.array([a + b, c + d, a + c, b + d])
    log_first = gammaln(margins + 1).sum(axis=0) - gammaln(np.array([a, b, c, d, n]) + 1).sum(axis=0)
    # Each further term of the tail is a ratio times the last; nine standard deviations hold all that counts.
    deviation = np.sqrt(ratio(margins.prod(axis=0), n**3)).max()
    j = np.arange(min(int(9 * deviation) + 24, int(np.minimum(b, c).max()) + 1))[:, None]
    steps = np.maximum(b - j, 0) * np.maximum(c - j, 0) / ((a + j + 1) * (d + j + 1))
    return np.minimum(2 * np.exp(log_first) * (1 + np.cumprod(steps, axis=0).sum(axis=0)), 1.0)[which]


def g_statistics(table: Array, inflation: Array | float = 1.0) -> Array:
    """(5, tables): G, its three cumulants under independence, and the least expectation of any entry.

    With `inflation`, they are those of a table of the same shape with so many times fewer rows.
    """
    rows, columns = table.sum(axis=2), table.sum(axis=1)
    n = np.maximum(rows.sum(axis=1), 1.0)
    # G = 2 Σ N log(N/t), with t = row × column / n.
    g = 2 * (_entropy_sum(table) - _entropy_sum(rows) - _entropy_sum(columns) + n * np.log(n))
    least = np.where(rows > 0, rows, np.inf).min(axis=1) * np.where(columns > 0, columns, np.inf).min(axis=1) / n
    n_eff = n / inflation
    first, which = distinct_rows(np.column_stack([rows, columns, n_eff]))  # columns without ties or gaps share margins
    x, y = (Side.plain(side[first] / n[first, None]) for side in (rows, columns))
    cumulants = np.array(likelihood_ratio().over_tables(n_eff[first], x, y, skew=True))[:, which]
    return np.vstack([g / inflation, cumulants, least / inflation])


def g_test_p(statistics: Array) -> Array:
    """The likelihood-ratio test, against a chi-square shifted and scaled to the cumulants of G."""
    g, mean, variance, third, least = statistics
    # (15): shift + scale·χ² with these degrees of freedom has the same three cumulants as G, unless a floor binds.
    # A log-likelihood's tail falls no faster than exp(−G/2), so the scale is at least 1. A larger scale means
    # that G moves in jumps of about 4·scale, from rare entries; half a jump is the correction for continuity.
    scale = np.maximum(ratio(third, 4 * variance), 1.0)
    degrees = np.maximum(variance / (2 * scale**2), 1.0)
    p = chdtrc(degrees, np.maximum((g - mean - 2 * (scale - 1)) / scale + degrees, 0.0))
    return np.minimum(p * (1 + _SPARSE_EXCESS / (1 + (least / _SPARSE_ROWS) ** 2)), 1.0)  # (16)


def _entropy_sum(counts: Array) -> Array:
    flat = counts.reshape(len(counts), -1)
    return np.vecdot(flat, np.log(np.maximum(flat, 1.0)))


@dataclass(frozen=True)
class Scores(Stacked):
    """Scores of the groups of each margin, with mean 0 and variance 1; all 0 if they were constant."""

    values: Array  # (margins, kinds, groups)
    skewness: Array  # (margins, kinds)
    kurtosis: Array

    @classmethod
    def standardised(cls, scores: Array, counts: Array) -> Scores:
        w = ratio(counts, counts.sum(axis=1, keepdims=True))[:, None, :]
        scores = scores - np.vecdot(scores, w)[:, :, None]
        variance = np.vecdot(scores * scores, w)[:, :, None]
        scores = ratio(scores, np.sqrt(np.where(variance > 1e-20, variance, 0.0)))
        square = scores * scores
        return cls(scores, np.vecdot(square * scores, w), np.vecdot(square * square, w))


def score_test_p(sums: Array, n: Array, x: Scores, y: Scores, inflation: Array | float = 1.0) -> Array:
    """Two-sided tests that scores of x and of y are uncorrelated, from the sums of their products over n rows.

    Both those and the result are (pairs, x scores, y scores). NaN where a score is constant, or too lumpy.
    """
    n = n[:, None, None]
    # (17). Over all shuffles, z has mean 0 and variance 1 exactly, and about this skewness.
    n_eff = n / np.reshape(inflation, (-1, 1, 1))
    z = sums / n * np.sqrt(np.maximum(n_eff - 1, 0.0))
    skew = outer(x.skewness, y.skewness) / np.sqrt(n_eff)
    # Lumpiness is a matter of the rows themselves, so it is held against n and not n_eff.
    return skewed_p(z, skew, outer(x.kurtosis, y.kurtosis) / n)


def skewed_p(z: Array, skew: Array, lumpiness: Array) -> Array:
    """Two-sided, for a sum of many terms with variance 1. `lumpiness` is the expected sum of their fourth powers."""
    usable = (lumpiness > 0) & (lumpiness < _NON_NORMAL) & (np.abs(skew) < _NON_NORMAL)
    # On the side where the null is skewed, its tail is that of a gamma variable (Wilson and Hilferty's cube root).
    lean = np.maximum(skew * np.sign(z), 1e-6)
    z = 6 / lean * (np.cbrt(1 + lean * np.abs(z) / 2) - 1) + lean / 6
    return np.where(usable, np.minimum(2 * ndtr(-z), 1.0), np.nan)
