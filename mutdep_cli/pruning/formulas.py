"""Whether a column is computed from a time or a row number, or only drifts along with it.

By ranks the two look the same: a date, the population on that date, and the date in seconds all rise together. The
values tell them apart, since a formula is smooth and a record of the world is not.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mutdep_cli.encode.values import Chunk, View, both
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.engine.rows.workers import Pool
from mutdep_cli.pruning.joint import Pair
from mutdep_cli.pruning.survey import add_up
from mutdep_cli.stats.arrays import Array

# Free choices.
_POINTS = 64  # the latest ones are looked at
_LEAST_POINTS = 10
_MOST_BEND = 0.05  # of the slope, from one step to the next; the steps of a random walk change it by more than 1


def are_formulas(rows: Rows, pairs: Sequence[Pair]) -> list[bool]:
    """For each pair of a clock and another ordered column."""
    return [_is_smooth(points) for points in add_up(rows, _LatestPoints(pairs)).points] if pairs else []


def _is_smooth(points: Array) -> bool:
    """Medians let a formula have a few jumps, as 20240131 has to 20240201."""
    steps = np.diff(points)
    if len(points) < _LEAST_POINTS or not steps.real.all():  # two values at one time are no function of it
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = steps.imag / steps.real
        return bool(np.median(np.abs(np.diff(slopes))) < _MOST_BEND * np.median(np.abs(slopes)))


class _LatestPoints:
    """Of each pair, the distinct points with the greatest x, as complex numbers, which sort by x and then by y."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.pairs = [(x.view, y.view) for x, y in pairs]
        self.points = [np.empty(0, np.complex128) for _ in pairs]
        self.rows = 0

    @property
    def views(self) -> list[View]:
        return list(dict.fromkeys(view for pair in self.pairs for view in pair))

    def add(self, chunk: Chunk, pool: Pool) -> None:
        def latest(pair: tuple[View, View]) -> Array:
            shared = both(chunk[pair[0]].present, chunk[pair[1]].present)
            x, y = (chunk[view].within(shared).filled().astype(np.float64) for view in pair)
            late = x >= np.unique(x)[-_POINTS:].min(initial=np.inf)
            return x[late] + 1j * y[late]

        self._keep(pool.map(latest, self.pairs))
        self.rows += chunk.rows

    def merge(self, other: _LatestPoints) -> None:
        self._keep(other.points)
        self.rows += other.rows

    def _keep(self, points: Sequence[Array]) -> None:
        self.points = [np.union1d(old, new)[-_POINTS:] for old, new in zip(self.points, points, strict=True)]
