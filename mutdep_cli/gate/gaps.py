"""Of the gaps that have become dependent, which are a finding and which are ordinary.

Real tables lose values in bulk. A sensor is out for three days, so that its gaps follow the date, and with the date
whatever else changed in those days. Or a record is lost, and all its columns with it. Neither gives another column
away, so both only warn.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from mutdep_cli.engine.gaps import filled_when
from mutdep_cli.engine.reporting.labels import Labeller
from mutdep_cli.engine.results import Picture
from mutdep_cli.gate.compare import Risen
from mutdep_cli.gate.findings import GAPS_DEPENDENCE, Finding
from mutdep_cli.gate.measure import BatchRows, Measured
from mutdep_cli.gate.problems import listed
from mutdep_cli.gate.schema import Changes, Standing
from mutdep_cli.gate.variables import FALSE_ALARMS, Variable
from mutdep_cli.read.source import Field

# All are free choices.
# Strength is relative to the rarer of two variables, so a few gaps that all fall in one common category score high and
# yet tell nothing. The other must explain this share of them, as a balanced label does with 20% of gaps against 40%.
_TELLING = 0.05
_LONGEST_OUTAGE = 0.2  # of a column's values, such as six days of a month; to lose more is not ordinary
_AS_WELL = 0.85  # time, which is counted in coarse cells, explains gaps as well as another column at this ratio
_CALENDAR_NAME = re.compile(
    r"date|(?:date|time)_?(?:time|stamp)|time|ts|[ym]?day|day_?of_?(?:year|month)|doy|week|month|year"
)


@dataclass(frozen=True)
class _Suspect:
    """A pair whose first variable is the gaps that have changed, and how it looks on all rows."""

    risen: Risen
    picture: Picture
    explained: float  # the share of those gaps that the second explains

    @property
    def names(self) -> tuple[str, str]:
        return self.risen.pair[0].name, self.risen.pair[1].name


def gap_findings(
    candidates: Sequence[Risen], measured: Measured, batch: BatchRows, against: Sequence[Changes]
) -> tuple[list[Finding], list[Finding]]:
    """Failures and warnings, with at most one for a pair of columns."""
    lost = {name: _share_lost(name, batch, against) for name in {v.name for r in candidates for v in r.pair if v.gaps}}
    telling = [_oriented(risen, lost) for risen in candidates if _is_telling(risen, measured, batch)]
    if not telling:
        return [], []
    times = [Variable(name) for name in batch.every_row.names if _is_calendar(batch.every_row.fields[name])]
    owners = dict.fromkeys(risen.pair[0] for risen in telling)
    with_time = [(x, t) for x in owners for t in times if t.name != x.name and lost[x.name] <= _LONGEST_OUTAGE]
    close = batch.look_closely([risen.pair for risen in telling] + with_time)
    suspects = [_Suspect(risen, close.pictures[k], close.y_explains_x[k]) for k, risen in enumerate(telling)]
    timed = [k for k in range(len(telling), len(close.p)) if close.p[k] < FALSE_ALARMS / len(measured.pairs)]
    best_time = {close.pictures[k].x.view.name: k for k in sorted(timed, key=lambda k: close.y_explains_x[k])}

    labeller = Labeller(batch.every_row)
    together, outages, findings = [], dict[str, Finding](), dict[frozenset[str], tuple[Finding, bool]]()
    for suspect in sorted(suspects, key=lambda suspect: (not suspect.risen.sure, -suspect.explained)):
        (x, y), k = suspect.names, best_time.get(suspect.names[0])
        if suspect.risen.pair[1].gaps and _lost_together(suspect.picture, lost[x], lost[y]):
            together.append(suspect)
        elif k is not None and close.y_explains_x[k] >= _AS_WELL * suspect.explained:
            if x not in outages:
                outages[x] = _outage(close.pictures[k], labeller)
        elif frozenset((x, y)) not in findings:
            findings[frozenset((x, y))] = _finding(suspect, labeller), suspect.risen.sure
    failures, doubtful = ([f for f, sure in findings.values() if sure == wanted] for wanted in (True, False))
    return failures, [*doubtful, *outages.values(), *_lost_records(together)]


def _is_telling(risen: Risen, measured: Measured, batch: BatchRows) -> bool:
    """The other explains enough of the gaps, or is itself the rarer one: a rare label that they give away."""
    found, place = measured.found, risen.place
    if found.y_explains_x[place] >= _TELLING:
        return True
    gaps = batch.gap_counts[risen.pair[0].name] / batch.table.rows
    rare = found.varying_rows[place] / found.n[place]
    return not risen.pair[1].gaps and bool(rare < min(gaps, 1 - gaps) / 2)


def _share_lost(name: str, batch: BatchRows, against: Sequence[Changes]) -> float:
    """Of the values that a column usually has, the share that it now lacks. A new one is taken to be complete."""
    shares = [changes.filled[name] / changes.batch.rows for changes in against if changes.filled.get(name)]
    return 1 - (1 - batch.gap_counts[name] / batch.table.rows) / median(shares or [1.0])


def _oriented(risen: Risen, lost: dict[str, float]) -> Risen:
    """Of two columns' gaps, those that have changed more come first."""
    x, y = risen.pair
    if y.gaps and (y in risen.changes.was, abs(lost[y.name])) > (x in risen.changes.was, abs(lost[x.name])):
        return replace(risen, pair=(y, x))
    return risen


def _is_calendar(field: Field) -> bool:
    return field.calendar or bool(_CALENDAR_NAME.fullmatch(field.name.lower()))


def _lost_together(picture: Picture, x_lost: float, y_lost: float) -> bool:
    """Whether new gaps in both columns account for their link. In a leak, one column keeps the gaps that it had.

    If a share s of the records is lost, and the gaps are otherwise independent, P(x)·P(y)/P(both filled) = 1 − s.
    """
    counts = picture.table.counts.astype(float)
    if not counts[-1, -1]:
        return False
    shared = 1 - counts[-1].sum() * counts[:, -1].sum() / (counts[-1, -1] * counts.sum())
    return bool(0 < shared / 2 <= min(x_lost, y_lost))


def _finding(suspect: _Suspect, labeller: Labeller) -> Finding:
    risen, words = suspect.risen, filled_when(suspect.picture, labeller)
    (x, y), was = risen.pair, risen.changes.was
    if risen.before is not None:
        message = f"{words}: the strength of its gaps rose from {risen.before:.2f} to {risen.after:.2f}."
    elif was.get(x) == "new":
        message = f"New column {words}."
    elif x in was:
        message = f"{words}. In the baseline it was {was[x]}, or nearly so."
    elif y in was:
        message = f"{words}. " + (f"{y.name!r} is new." if was[y] == "new" else f"{y.name!r} used to be {was[y]}.")
    else:
        message = f"{words}. That was not so in the baseline."
    if not risen.sure and Standing.DOUBTFUL in map(risen.changes.standing.get, risen.pair):
        message += " So few rows show it that the baseline may just have missed them."
    return Finding(GAPS_DEPENDENCE, x.name, y.name, risen.before, risen.after, message)


def _outage(picture: Picture, labeller: Labeller) -> Finding:
    message = f"{filled_when(picture, labeller)}. Gaps that follow the calendar are taken for an outage."
    return Finding(GAPS_DEPENDENCE, picture.x.view.name, picture.y.view.name, None, None, message)


def _lost_records(together: Sequence[_Suspect]) -> list[Finding]:
    """One warning for each set of columns that go missing together."""
    if not together:
        return []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    names, places = np.unique(np.array([suspect.names for suspect in together], object), return_inverse=True)
    x, y = places.reshape(-1, 2).T
    _, record = connected_components(coo_array((np.ones(len(x)), (x, y)), shape=(len(names),) * 2), directed=False)
    warnings = []
    for number, first in zip(*np.unique(record[x], return_index=True), strict=True):
        suspect: _Suspect = together[first]
        columns = listed(names[record == number].tolist())
        message = f"{columns} have new gaps in the same rows, as when a record is lost or a join finds no match."
        warnings.append(Finding(GAPS_DEPENDENCE, *suspect.names, suspect.risen.before, suspect.risen.after, message))
    return warnings
