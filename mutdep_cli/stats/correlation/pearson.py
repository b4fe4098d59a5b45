"""Pearson's r over the rows that each pair has, from sums that add across partitions."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio

_CANCELLED = 1e-5  # free choice: a variance this far below its sum of squares has lost too many digits


class CentredColumns:
    """Some rows of many columns, each column a row of `values`: roughly centred, with NaN where it is missing."""

    def __init__(self, values: Array) -> None:
        self.present = ~np.isnan(values)
        self.complete: Array = np.logical_and.reduce(self.present, axis=1)
        self.values = values if self.complete.all() else np.where(self.present, values, 0.0)
        self.sums, self.squares = self.values.sum(axis=1), np.einsum("ij,ij->i", self.values, self.values)

    def product_sums(self, pairs: Array) -> Array:
        """n, Σx, Σy, Σx², Σy² and Σxy over the rows that each pair has: (6, pairs)."""
        (left, i), (right, j) = (np.unique(side, return_inverse=True) for side in pairs.T)
        x, y = self.values[left], self.values[right]
        products = (x @ y.T)[i, j]
        if self.complete[pairs].all():
            return np.vstack([np.full(len(pairs), x.shape[1]), self.sums[pairs.T], self.squares[pairs.T], products])
        x_has, y_has = self.present[left].astype(float), self.present[right].astype(float)
        factors = (x_has, y_has), (x, y_has), (x_has, y), (x * x, y_has), (x_has, y * y)
        return np.vstack([*((a @ b.T)[i, j] for a, b in factors), products])


def correlations(sums: Array) -> tuple[Array, Array]:
    """r, or NaN for a constant column; and where the centre was too far from the pair's own rows to trust it."""
    n, x, y, xx, yy, xy = sums
    x_variance, y_variance = xx - ratio(x * x, n), yy - ratio(y * y, n)
    cancelled = (x_variance <= _CANCELLED * xx + 1e-250) | (y_variance <= _CANCELLED * yy + 1e-250)
    scale = np.sqrt(np.abs(x_variance)) * np.sqrt(np.abs(y_variance))
    return np.where(cancelled, np.nan, np.clip(ratio(xy - ratio(x * y, n), scale), -1.0, 1.0)), cancelled
