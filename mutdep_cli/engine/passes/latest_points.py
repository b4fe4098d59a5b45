"""The end of the curve that one column draws against another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mutdep_cli.encode.values import Pair, Values, both
from mutdep_cli.engine.rows import Rows
from mutdep_cli.stats.arrays import Array

_POINTS = 64  # free choice


def latest_points(rows: Rows, pairs: Sequence[Pair]) -> list[Array]:
    """Of each pair, the distinct points with the greatest x. They are x + iy, as complex numbers sort by x, then y."""
    return [latest.points for latest in rows.fold_each([_Latest() for _ in pairs], pairs)]


class _Latest:
    def __init__(self) -> None:
        self.points: Array = np.empty(0, np.complex128)

    def add(self, *sides: Values) -> None:
        shared = both(*(side.present for side in sides))
        x, y = (side.within(shared).filled().astype(np.float64) for side in sides)
        late = x >= np.unique(x)[-_POINTS:].min(initial=np.inf)
        self.points = np.union1d(self.points, x[late] + 1j * y[late])[-_POINTS:]

    def merge(self, other: _Latest) -> None:
        self.points = np.union1d(self.points, other.points)[-_POINTS:]
