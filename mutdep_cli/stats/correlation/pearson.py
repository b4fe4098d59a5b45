"""Pearson's r over the rows that each pair has, from sums that add across partitions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio

_CANCELLED = 1e-5  # free choice: a variance this far below its sum of squares has lost too many digits


class CentredColumns:
    """Some rows of many columns, each column a row of `values`: roughly centred, with 0 where it is missing."""

    def __init__(self, values: Array, present: Sequence[Array | None]) -> None:
        self.values = values
        self.gappy = np.array([mask is not None and not mask.all() for mask in present])
        masks = [mask for mask, gappy in zip(present, self.gappy, strict=True) if gappy and mask is not None]
        self._masks, self._mask_of = np.reshape(masks, (-1, values.shape[1])).astype(float), np.cumsum(self.gappy) - 1
        self._rows = np.full(len(values), float(values.shape[1]))
        self._rows[self.gappy] = self._masks.sum(axis=1)
        self._totals = np.array([values.sum(axis=1), np.vecdot(values, values)])

    def product_sums(self, pairs: Array) -> Array:
        """n, Σx, Σy, Σx², Σy² and Σxy over the rows that each pair has: (6, pairs)."""
        x, y = pairs.T
        (x_sum, x_squares), (y_sum, y_squares) = self._totals_beside(x, y), self._totals_beside(y, x)
        n, both = np.minimum(self._rows[x], self._rows[y]), self.gappy[x] & self.gappy[y]
        n[both] = _products(self._masks, self._mask_of[x[both]], self._masks, self._mask_of[y[both]])
        return np.array([n, x_sum, y_sum, x_squares, y_squares, _products(self.values, x, self.values, y)])

    def _totals_beside(self, own: Array, other: Array) -> Array:
        """Of each own column, over the rows where the other is filled."""
        totals, gappy = self._totals[:, own], self.gappy[other]
        masks = self._mask_of[other[gappy]]
        totals[:, gappy] = [_products(self.values, own[gappy], self._masks, masks, power) for power in (1, 2)]
        return totals


def _products(a: Array, i: Array, b: Array, j: Array, power: int = 1) -> Array:
    """a[i]ᵖᵒʷᵉʳ · b[j] for each i and j, out of one product of the rows that are needed."""
    if not len(i):
        return np.empty(0)
    (left, i), (right, j) = _needed(a, i), _needed(b, j)
    return ((left if power == 1 else left**power) @ right.T)[i, j]


def _needed(matrix: Array, wanted: Array) -> tuple[Array, Array]:
    """The wanted rows, without a copy if they are neighbours, and the place of each among them."""
    used, places = np.unique(wanted, return_inverse=True)
    return (matrix[used[0] : used[-1] + 1] if used[-1] - used[0] < len(used) else matrix[used]), places


def correlations(sums: Array) -> tuple[Array, Array]:
    """r, or NaN for a constant column; and where the centre was too far from the pair's own rows to trust it."""
    n, x, y, xx, yy, xy = sums
    x_variance, y_variance = xx - ratio(x * x, n), yy - ratio(y * y, n)
    cancelled = (x_variance <= _CANCELLED * xx + 1e-250) | (y_variance <= _CANCELLED * yy + 1e-250)
    scale = np.sqrt(np.abs(x_variance)) * np.sqrt(np.abs(y_variance))
    return np.where(cancelled, np.nan, np.clip(ratio(xy - ratio(x * y, n), scale), -1.0, 1.0)), cancelled
