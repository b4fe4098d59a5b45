"""Array types and small helpers that the statistics share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Free choice. Elements per stacked array: enough that numpy's cost per call vanishes, few enough to stay in cache.
STACK_ELEMENTS = 100_000


def stack(rows: Sequence[Array], repeat_last: bool = False) -> Array:
    """Vectors of unequal length as rows of a matrix, padded with zeros or with their last value."""
    out = np.zeros((len(rows), max(map(len, rows))), rows[0].dtype)
    for target, row in zip(out, rows, strict=True):
        target[: len(row)] = row
        if repeat_last:
            target[len(row) :] = row[-1]
    return out


def distinct(values: Array) -> Array:
    """As `np.unique`, whose first call spends longer on importing `numpy.ma` than a small table takes to encode."""
    ordered = np.sort(values, axis=None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])] if len(ordered) else ordered


def distinct_rows(matrix: Array) -> tuple[Array, Array]:
    """Where each distinct row first stands, and for every row the number of its kind."""
    if (matrix == matrix[0]).all():  # as for all columns without ties or gaps
        return np.zeros(1, np.intp), np.zeros(len(matrix), np.intp)
    rows = np.ascontiguousarray(matrix).view(f"V{matrix.shape[1] * matrix.itemsize}")[:, 0]
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    return first, which


def cache_sized(indices: Array, elements_each: int) -> Iterator[Array]:
    """Cut a list of pairs into stacks that fit the cache."""
    step = max(1, STACK_ELEMENTS // max(1, elements_each))
    for start in range(0, len(indices), step):
        yield indices[start : start + step]


def triangular_factor(matrix: Array) -> Array:
    """The R of its QR decomposition. Any least squares among its columns has the same solution among those of R."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def ratio(top: Array | float, bottom: Array) -> Array:
    """top / bottom, and 0 where bottom is 0: for padding and empty cells, never for a reported value."""
    return top / np.where(bottom == 0, np.inf, bottom)


def block_diagonal(a: Array, b: Array) -> Array:
    """As scipy.linalg has it, which is slow to import."""
    return np.block([[a, np.zeros((len(a), b.shape[1]))], [np.zeros((len(b), a.shape[1])), b]])


def outer(x: Array, y: Array) -> Array:
    """The outer product of each row of x with the same row of y."""
    return x[:, :, None] * y[:, None, :]


def bilinear(x: Array, tables: Array, y: Array) -> Array:
    """xᵀ T y for each table of a stack."""
    return (x[:, None, :] @ tables @ y[:, :, None])[:, 0, 0]


def inner(a: Array, b: Array) -> Array:
    """The sum of a·b for each table of a stack."""
    return np.vecdot(a.reshape(len(a), -1), b.reshape(len(b), -1))


@dataclass(frozen=True)
class Stacked:
    """A dataclass whose fields are arrays with one row for each pair, or other such dataclasses."""

    def take(self, pairs: Array) -> Self:
        """These pairs only, in this order."""
        return self._combine([self], lambda arrays: arrays[0][pairs])

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        return parts[0]._combine(parts, np.concatenate)

    def replacing(self, pairs: Array, other: Self) -> Self:
        """A copy in which these pairs have the values of `other`."""

        def replaced(arrays: Sequence[Array]) -> Array:
            result = arrays[0].copy()
            result[pairs] = arrays[1]
            return result

        return self._combine([self, other], replaced)

    def _combine(self, parts: Sequence[Self], combine: Callable[[Sequence[Array]], Array]) -> Self:
        changed: dict[str, Any] = {}
        for field in fields(self):
            values = [getattr(part, field.name) for part in parts]
            if isinstance(values[0], Stacked):
                changed[field.name] = values[0]._combine(values, combine)
            elif isinstance(values[0], np.ndarray):
                changed[field.name] = combine(values)
        return replace(self, **changed)
