"""A column's gaps in words: when it is filled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.engine.pairs.results import Picture
from mutdep_cli.engine.reporting.labels import Labeller
from mutdep_cli.stats.arrays import Array

_NAMED_VALUES = 3  # free choice


@dataclass(frozen=True)
class _Condition:
    words: str
    rows: int
    filled: int


def filled_when(picture: Picture, labeller: Labeller) -> str:
    """In words, from a picture of every cell whose x is a column's gaps: "'a' is filled exactly when 'b' is 1"."""
    counts = picture.table.counts.astype(np.int64)
    rows, filled = counts.sum(axis=0), counts[-1]
    condition = _condition(picture, rows, filled, labeller)
    other_rows, other_filled = int(rows.sum()) - condition.rows, int(filled.sum()) - condition.filled
    share = _percent(condition.filled, condition.rows)
    if condition.filled == condition.rows and not other_filled:
        when = f"exactly when {condition.words}"
    elif not other_filled:
        when = f"only when {condition.words}, in {share} of those rows"
    else:
        others = _percent(other_filled, other_rows)
        when = f"in {share} of the rows where {condition.words}, and in {others} of the others"
    # The table lacks the rows in which y itself is missing, and the words must not claim them.
    scope = f" (of the rows that have {picture.y.name!r})" if rows.sum() < picture.x.present else ""
    return f"{picture.x.name!r} is filled {when}{scope}"


def _condition(picture: Picture, rows: Array, filled: Array, labeller: Labeller) -> _Condition:
    """The values of y at which x is filled more often than elsewhere."""
    y, runs = picture.y, picture.table.y_runs
    excess = filled - rows * (filled.sum() / rows.sum())
    if y.variable.gaps:
        chosen = np.arange(len(rows)) == excess.argmax()
        words = "is filled" if chosen[-1] else "is empty"
    elif y.layout.category[runs[:, 0]].any() or len(rows) <= _NAMED_VALUES:
        chosen = excess > 0
        labels = np.array([label if y.ordered else repr(label) for label in labeller.groups(y, runs)])
        few = chosen.sum() <= max((~chosen).sum(), 1)
        words = f"is {_listed(labels[chosen])}" if few else f"is other than {_listed(labels[~chosen])}"
    else:
        # The stretch of cells with the largest surplus, or the largest deficit, lies between the extremes of the sum.
        through = np.concatenate([[0.0], np.cumsum(excess)[:-1], [0.0]])
        low, high = int(through.argmin()), int(through.argmax())
        start, stop = sorted((low, high))
        chosen = ((np.arange(len(rows)) >= start) & (np.arange(len(rows)) < stop)) ^ (high < low)
        if high < low and start == 0:  # a deficit at the start is a surplus at the end, which reads better
            start, stop, high = stop, len(rows), len(rows) + low
        stretch = labeller.groups(y, np.array([[runs[start, 0], runs[max(stop - 1, start), 1]]]))[0]
        words = f"is {stretch}" if low < high else f"is not {stretch}"
    return _Condition(f"{y.name!r} {words}", int(rows[chosen].sum()), int(filled[chosen].sum()))


def _listed(labels: Array) -> str:
    if len(labels) > _NAMED_VALUES:
        return f"{', '.join(labels[:_NAMED_VALUES])} or one of {len(labels) - _NAMED_VALUES:,} more"
    return " or ".join(labels)


def _percent(part: int, whole: int) -> str:
    """Never 0% or 100% unless it is so."""
    share = part / max(whole, 1)
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"
