"""From a pair's counts to what can be said of it: twins, one column following from the other, or nothing.

A high share is necessary but not enough. Each further test here removes one way in which columns that hold different
things reach one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from mutdep_cli.encode.roles import FEW_VALUES, Role
from mutdep_cli.engine.passes.joint_counts import JointCounts
from mutdep_cli.engine.passes.survey import SurveyedColumn
from mutdep_cli.report.matrix import HANDFUL
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence.cutoffs import MIN_ROWS
from mutdep_cli.stats.explained.entries import Entries, explained

SEQUENCES = (Role.TIME, Role.ROW_NUMBER)  # whatever is sorted or drifts has the ranks of these
# All are free choices.
_DOMINANT = 0.3  # of the rows in one value; below it, shared zeros cannot lift a correlation of 0.9 to a share of 0.95
_MOSTLY, _CLOSELY, _MONOTONIC = 0.5, 0.95, 0.999  # explained shares, which the tests below ask for whatever the flag
_CHANCE = 1e-4  # the most that the chance of such a share between unrelated columns may be
_LEAST_UNEXPLAINED = 1e-3  # for that chance: a few rows can fit perfectly by luck
_LEAST_POINTS = 10  # of a curve
_MOST_BEND = 0.05  # of its slope, from one step to the next; the steps of a random walk change it by more than 1


@dataclass(frozen=True)
class Link:
    """`column` follows from `by`."""

    by: str
    column: str
    reason: Literal["copy", "twin", "derived"]
    explained: float
    covered: bool = True  # `by` is filled wherever `column` is
    few_rows: bool = False  # the rows, or what they are worth under --order or --group, are too few to be sure


@dataclass(frozen=True)
class _Direction:
    """How y follows from x."""

    x: SurveyedColumn
    y: SurveyedColumn
    table: Entries

    @cached_property
    def share(self) -> float:
        return explained(self.table, self.x.ordered, self.y.ordered)

    @cached_property
    def exact(self) -> float:
        """The share with y's values taken as labels: x must give the very value, and not one near it."""
        return explained(self.table, self.x.ordered, False) if self.y.ordered else self.share

    @cached_property
    def by_order(self) -> float:
        """The share with repeated rows counted once, so that only neighbours in x can tell y."""
        return explained(self.table.each_once(), True, self.y.ordered) if self.x.ordered else 0.0


def find_links(
    x: SurveyedColumn, y: SurveyedColumn, counts: JointCounts, min_explained: float, inflation: float, smooth: bool
) -> list[Link]:
    """None, one, or one each way. x comes first in the table.

    `inflation` is n / n_eff. `smooth` says that one is a time or a row number, of which the other `is_smooth`.
    """
    if counts.counts.sum() < MIN_ROWS:
        return []
    table = Entries.of(*counts)
    both_ways = _Direction(x, y, table), _Direction(y, x, table.transposed())
    holding = [way for way in both_ways if _holds(way, min_explained, smooth)]
    if len(holding) == 2:
        # A customer's id gives the time at which they joined. That the time picks out the customer is an accident.
        holding = [w for w in holding if w.y.role is Role.TIME or w.x.role is not Role.TIME or w.by_order >= _MOSTLY]
    twins = len(holding) == 2
    if not twins and _is_recoding(*both_ways, min_explained):
        holding, twins = [both_ways[0]], True
    # The rows in which both are filled. A column that is compared as a flag is filled where it is 1.
    shared = counts.counts[((counts.x == 1) | (not x.only_gaps)) & ((counts.y == 1) | (not y.only_gaps))].sum()
    return [
        Link(
            by=way.x.name,
            column=way.y.name,
            reason="twin" if twins else "derived",
            explained=way.share,
            covered=bool(shared == way.y.present),
            few_rows=not _has_evidence(way, inflation),
        )
        for way in holding
    ]


def is_smooth(points: Array) -> bool:
    """Whether the points x + iy lie on a smooth curve, as when y is computed from the time x.

    By ranks, a date, the population on that date and the date in seconds all look the same. The values tell them
    apart, since a formula is smooth and a record of the world is not. Medians let a formula have a few jumps, as
    20240131 has to 20240201.
    """
    steps = np.diff(points)
    if len(points) < _LEAST_POINTS or not steps.real.all():  # two values at one time are no function of it
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = steps.imag / steps.real
        return bool(np.median(np.abs(np.diff(slopes))) < _MOST_BEND * np.median(np.abs(slopes)))


def _holds(way: _Direction, min_explained: float, smooth: bool) -> bool:
    x, y = way.x, way.y
    if not way.share >= min_explained or _is_band(way, min_explained) or _rests_on_one_value(way, min_explained):
        return False
    # Whatever is sorted or drifts has the ranks of a time. A time does give its year or its weekday, but exactly.
    if (x.role in SEQUENCES or y.role in SEQUENCES) and not smooth:
        return way.exact >= min_explained and x.role is not Role.ROW_NUMBER
    # An amount that recurs, as a customer's income does in each of their orders, picks out the customer and so all
    # else about them. That is no relation between the amounts unless it also holds from one value to the next.
    if x.role is Role.AMOUNT and way.exact >= _MOSTLY:
        fine = y.ordered and y.sample.distinct > FEW_VALUES  # classes differ between neighbours at every boundary
        return way.by_order >= min(min_explained, _CLOSELY if fine else _MOSTLY)
    return True


def _is_recoding(forward: _Direction, back: _Direction, min_explained: float) -> bool:
    """Whether y is the rank of x, or a label for each of its amounts. If so y can go, but x never can for y.

    The counts are just those of a row number beside a sorted column, or of an id beside an attribute. But a key comes
    before the columns that it describes, and a recoding after its source.
    """
    x, y = forward.x, forward.y
    if y.role is Role.ROW_NUMBER and x.role is not Role.TIME:
        return all(way.share >= max(min_explained, _MONOTONIC) for way in (forward, back))
    one_to_one = len(forward.table.counts) == len(forward.table.x_rows) == len(forward.table.y_rows)
    if not (one_to_one and x.role is Role.AMOUNT) or y.role in (Role.AMOUNT, Role.TIME):
        return False
    return forward.share >= min_explained and _holds(back, min_explained, smooth=False)


def _rests_on_one_value(way: _Direction, min_explained: float) -> bool:
    """Two amounts that are 0 in the same rows score high whatever they are in the others, so those must agree too."""
    y_rows = way.table.y_rows
    for commonest in np.flatnonzero(y_rows >= _DOMINANT * y_rows.sum()):
        if explained(way.table.where(way.table.y != commonest), way.x.ordered, way.y.ordered) < min_explained:
            return True
    return False


def _is_band(way: _Direction, min_explained: float) -> bool:
    """Ten bands give 0.99 of the ranks of their source, and yet have lost its values. A rounded number keeps many."""
    x, y = way.x, way.y
    classes = not x.ordered or x.sample.distinct <= FEW_VALUES
    return classes and x.sample.distinct < y.sample.distinct and way.exact < min_explained


def _has_evidence(way: _Direction, inflation: float) -> bool:
    """Enough rows differ from the commonest value, and unrelated columns would hardly reach this share.

    A regression that spends k of n degrees of freedom reaches R² by chance with a probability of the order of
    (1 − R²)^((n − k)/2). A look-up spends one for each level of x, and a curve along its order about 2.
    """
    x_rows, y_rows = way.table.x_rows, way.table.y_rows
    n = x_rows.sum()
    if (n - max(x_rows.max(), y_rows.max())) / inflation <= HANDFUL:
        return False

    def chance(share: float, spent: int) -> float:
        return float(max(1 - share, _LEAST_UNEXPLAINED) ** (max(n / inflation - spent, 0) / 2))

    return chance(way.share, len(x_rows)) <= _CHANCE or chance(way.by_order, 2) <= _CHANCE
