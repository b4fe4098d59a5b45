"""How the values of an ordered column are spread: all that is needed to cut it into cells."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mutdep_cli.stats.arrays import Array

_TALLIED_ROWS = 2**12  # free choice: fewer are sorted as quickly


@dataclass(frozen=True)
class CenterScale:
    """Moves values to floats near (−1, 1) around their median, without overflow or the loss of an integer's digits."""

    centre: Any  # a numpy scalar of the column's own type
    exponent: int
    exact: bool  # the centre can be taken off in integer arithmetic

    @classmethod
    def around(cls, values: Array, counts: Array) -> CenterScale:
        through = np.cumsum(counts)
        centre = values[np.searchsorted(through, through[-1] / 2)]
        low, high = values[0].item(), values[-1].item()
        exact = values.dtype.kind != "f" and high - low < 2**63
        return cls(centre, max(math.frexp(high - low if exact else max(-low, high))[1], -1000), exact)

    @classmethod
    def of(cls, values: Array) -> CenterScale:
        middle = len(values) // 2
        return cls.around(np.array([values.min(), np.partition(values, middle)[middle], values.max()]), np.ones(3))

    def __call__(self, values: Array) -> Array:
        if self.exact:
            return (values - self.centre).view(np.int64) * 2.0**-self.exponent
        with np.errstate(over="ignore", invalid="ignore"):  # rows that are not present may hold anything
            scale = 2.0**-self.exponent
            return values * scale - self.centre * scale


@dataclass(frozen=True)
class Profile:
    """The values in sorted runs. A run is one distinct value, or a stretch of them that no cell will cut."""

    low: Array
    high: Array
    counts: Array
    means: Array  # centred and scaled
    scale: CenterScale
    distinct: int
    estimated: bool = False  # `distinct` is an estimate
    rough: bool = False  # some cell edge lies inside a run, and so is a few rows off

    @classmethod
    def exact(cls, values: Array, counts: Array) -> Profile | None:
        """From every distinct value, in order. None for no values."""
        if not len(values):
            return None
        scale = CenterScale.around(values, counts)
        return cls(values, values, counts, scale(values), scale, len(values))


def count_values(values: Array) -> tuple[Array, Array]:
    """The distinct values in order, and how often each occurs."""
    if values.dtype.kind in "if" and len(values) >= _TALLIED_ROWS and (tallied := _tally(values)) is not None:
        return tallied
    return count_sorted(np.sort(values))


def _tally(values: Array) -> tuple[Array, Array] | None:
    """Whole numbers in a short range need no sort. None for any others."""
    head = values[:_TALLIED_ROWS]
    if (head != np.rint(head)).any():
        return None
    low, high = values.min().item(), values.max().item()
    if not (high - low < len(values) and max(-low, high) < 2**53):
        return None
    whole = values.astype(np.int64, copy=False)
    if values.dtype.kind == "f" and (whole != values).any():
        return None
    counts = np.bincount(whole - int(low))
    found = np.flatnonzero(counts)
    return (found + int(low)).astype(values.dtype), counts[found]


def count_sorted(ordered: Array) -> tuple[Array, Array]:
    starts = _starts(ordered)
    if len(starts) == len(ordered):
        return ordered + 0, np.ones(len(ordered), np.int64)
    return ordered[starts] + 0, np.diff(starts, append=len(ordered))  # adding 0 makes −0.0 plain


def add_counts(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Merge lists of values and counts into one like that of `count_values`."""
    parts = [part for part in parts if len(part[0])] or parts[:1]
    values, counts = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = np.argsort(values, kind="stable")
    values = values[order]
    starts = _starts(values)
    return values[starts], np.add.reduceat(counts[order], starts)


def _starts(ordered: Array) -> Array:
    new = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=new[1:])
    return np.flatnonzero(new)
