"""Whether neighbouring rows of a column are alike, in a way that sorting the table does not explain.

Sorting independent rows by one column makes every column that depends on it change smoothly down the table. Rows a
hundredth of the table apart are then as alike as neighbours are. In a series or a panel, neighbours are much more
alike. So the variogram γ(k) = ½ E(φᵢ − φᵢ₊ₖ)² is compared between the shortest lags and such a distance.
"""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, distinct

# Calibrated: `python -m benchmarks.uncertainty hint`.
_SIGMAS = 3.2  # of the rise in γ, relative to its noise for independent rows
_LEAST_RISE = 0.012  # in γ, whose value for independent rows is 1. A function of the sorted column rises less
_LEAST_CHANGES = 20  # from row to row. A band or a flag of the sorted column has fewer
# Free choices.
_NEAR_LAGS = [1], [1, 2, 3, 4]
_FAR_SHARE, _LEAST_FAR, _FAR_LAGS = 0.01, 6, (1.0, 1.3, 1.6, 2.0)  # the first of the rows; the last are multiples


def neighbours_alike(scores: Array, filled: Array, stratum: Array) -> bool:
    """`scores` is (scores, rows). Only rows that are both filled and in one stratum are compared."""
    rows = len(filled)
    far = distinct(np.rint(max(rows * _FAR_SHARE, _LEAST_FAR) * np.array(_FAR_LAGS)).astype(int))
    if not len(scores) or np.count_nonzero(np.diff(scores[0, filled])) < _LEAST_CHANGES:
        return False
    distant, distant_pairs = _variogram(scores, filled, stratum, far.tolist())
    # A faint but lasting likeness, as of clustered volatility, shows best over several short lags.
    for lags in _NEAR_LAGS:
        near, near_pairs = _variogram(scores, filled, stratum, lags)
        if min(near_pairs, distant_pairs) > 0:
            noise = distant * np.sqrt(1 / near_pairs + 1 / distant_pairs)
            if (distant - near > np.maximum(_SIGMAS * noise, _LEAST_RISE)).any():
                return True
    return False


def _variogram(scores: Array, filled: Array, stratum: Array, lags: list[int]) -> tuple[Array, int]:
    total, pairs = np.zeros(len(scores)), 0
    for lag in lags:
        used = filled[lag:] & filled[:-lag] & (stratum[lag:] == stratum[:-lag])
        steps = scores[:, lag:] - scores[:, :-lag]
        total += np.vecdot(steps if used.all() else steps * used, steps)
        pairs += int(used.sum())
    return total / (2 * max(pairs, 1)), pairs
