"""Gaps that carry meaning: which column is filled when."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.encode.columns import gap_column
from mutdep_cli.engine.count.tiles import Pairs
from mutdep_cli.engine.pairs import Analysis, count_and_measure
from mutdep_cli.engine.reporting.labels import Labeller
from mutdep_cli.engine.results import MeasurePlan, Picture
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.coarse import EVERY_CELL

# Free choices, which decide only what is put into words.
_ALPHA = 0.01  # over all the pairs that are examined
_NOTABLE = 0.5  # the share of a column's gaps that the other column explains
_NAMED_VALUES = 3

GAP_PLAN = MeasurePlan(d_from_table=False, pearson=False, dcor=False, picture_groups=EVERY_CELL)


@dataclass(frozen=True)
class _Condition:
    words: str
    rows: int
    filled: int


def explain_undefined(rows: Rows, analysis: Analysis) -> Analysis:
    """A pair has no d if one column is filled only where the other has one value, or none. Say so where that is why."""
    table, found = analysis.table, analysis.results.dependence
    if analysis.settings.missing != "pairwise" or "d" not in analysis.settings.measure:
        return analysis
    gappy = np.flatnonzero(table.missing).tolist()
    gaps_of = {column: len(table.columns) + place for place, column in enumerate(gappy)}
    examined = [
        # Columns that never meet say nothing by their values, so their gaps are compared.
        (place, gaps_of[a], b if found.n[place] else gaps_of[b])
        for place in np.flatnonzero(found.constant | (found.n == 0)).tolist()
        for a, b in (analysis.pairs[place].tolist(), analysis.pairs[place, ::-1].tolist())
        if a in gaps_of
    ]
    if not examined:
        return analysis
    columns = table.columns + [gap_column(table.names[i], table.columns[i].present, table.rows) for i in gappy]
    gaps = count_and_measure(rows, columns, Pairs.of(np.array(examined)[:, 1:]), GAP_PLAN).dependence
    notable = (gaps.p < _ALPHA / len(examined)) & (gaps.y_explains_x >= _NOTABLE)
    labeller, notes = Labeller(table), dict[int, str]()
    for k in sorted(np.flatnonzero(notable), key=lambda k: -gaps.y_explains_x[k]):
        notes.setdefault(examined[k][0], filled_when(gaps.pictures[k], labeller))
    return replace(analysis, gap_notes=notes)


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
    scope = f" (of the rows that have {picture.y.view.name!r})" if rows.sum() < picture.x.present else ""
    return f"{picture.x.view.name!r} is filled {when}{scope}"


def _condition(picture: Picture, rows: Array, filled: Array, labeller: Labeller) -> _Condition:
    """The values of y at which x is filled more often than elsewhere."""
    y, runs = picture.y, picture.table.y_runs
    excess = filled - rows * (filled.sum() / rows.sum())
    if y.view.gaps:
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
    return _Condition(f"{y.view.name!r} {words}", int(rows[chosen].sum()), int(filled[chosen].sum()))


def _listed(labels: Array) -> str:
    if len(labels) > _NAMED_VALUES:
        return f"{', '.join(labels[:_NAMED_VALUES])} or one of {len(labels) - _NAMED_VALUES:,} more"
    return " or ".join(labels)


def _percent(part: int, whole: int) -> str:
    """Never 0% or 100% unless it is so."""
    share = part / max(whole, 1)
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"
