"""What the gate watches: the values of each column, and beside them whether it is filled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

MIN_JUDGED_ROWS = 40  # free choice: with fewer, not even an exact copy would stand out from the noise
MIN_GAPS = 5  # free choice: fewer gaps, or fewer filled rows, show no pattern
FALSE_ALARMS = 0.01  # free choice: α, over all pairs of one check together
BY_CHANCE = 1e-3  # free choice: a difference in counts that is less likely than this is no accident


class Variable(NamedTuple):
    name: str
    gaps: bool = False  # not the column's values, but 1 where it is filled and 0 where it is not


Pair = tuple[Variable, Variable]  # if only one of them is a column's gaps, that one comes first


def unordered(pair: Pair) -> Pair:
    """The same for both orders of a pair, to look it up by."""
    return pair if pair[0] <= pair[1] else (pair[1], pair[0])


def names_of(pairs: Sequence[Pair]) -> set[frozenset[str]]:
    """The pairs of columns, each once, whether their values or their gaps are meant."""
    return {frozenset((x.name, y.name)) for x, y in pairs}


def gaps_vary(gaps: int, rows: int) -> bool:
    return min(gaps, rows - gaps) >= MIN_GAPS
