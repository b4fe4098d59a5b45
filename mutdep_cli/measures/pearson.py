"""Pearson's r over the rows that each pair has, from sums that add across partitions."""

from __future__ import annotations

import numpy as np

from .arrays import Array, ratio

_CANCELLED = 1e-5  # a variance this far below its sum of squares has lost too many digits


def product_sums(x: Array, y: Array) -> Array:
    """n, Σx, Σy, Σx², Σy² and Σxy for every row of x with every row of y: (6, len(x), len(y)).

    The rows are columns of the table, roughly centred, with NaN for a missing value.
    """
    x_has, y_has = ~np.isnan(x), ~np.isnan(y)
    sums = np.empty((6, len(x), len(y)))
    if x_has.all() and y_has.all():
        sums[0], sums[1], sums[2] = x.shape[1], x.sum(axis=1)[:, None], y.sum(axis=1)
        sums[3], sums[4], sums[5] = np.vecdot(x, x)[:, None], np.vecdot(y, y), x @ y.T
        return sums
    x, y = np.where(x_has, x, 0.0), np.where(y_has, y, 0.0)
    x_one, y_one = x_has.astype(float), y_has.astype(float)
    sums[:] = x_one @ y_one.T, x @ y_one.T, x_one @ y.T, (x * x) @ y_one.T, x_one @ (y * y).T, x @ y.T
    return sums


def correlations(sums: Array) -> tuple[Array, Array]:
    """r, or NaN for a constant column; and where the centre was too far from the pair's own rows to trust it."""
    n, x, y, xx, yy, xy = sums
    x_variance, y_variance = xx - ratio(x * x, n), yy - ratio(y * y, n)
    doubtful = (x_variance <= _CANCELLED * xx + 1e-250) | (y_variance <= _CANCELLED * yy + 1e-250)
    scale = np.sqrt(np.abs(x_variance)) * np.sqrt(np.abs(y_variance))
    return np.where(doubtful, np.nan, np.clip(ratio(xy - ratio(x * y, n), scale), -1.0, 1.0)), doubtful
