"""Findings, grouped by the column that they share. One broken column is one problem, however many partners it has."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import median

from mutdep_cli.gate.findings import GAPS_DEPENDENCE, TOO_WELL_EXPLAINED, Finding
from mutdep_cli.words import counted

# Free choices.
_NAMES_LISTED = 8
_ALIKE = 0.8  # a column stands out unless its partners typically have this share of its own count of partners


@dataclass(frozen=True)
class Problem:
    culprit: str | None  # None for a single pair, and where no column stands out
    columns: tuple[str, ...]
    findings: tuple[Finding, ...]  # strongest first

    @property
    def headline(self) -> str:
        count = counted(len(self.findings), "finding")
        if len(self.findings) == 1:
            return self.findings[0].message
        if self.culprit is not None:
            return f"{self.culprit!r} is the likely culprit of {count}:"
        if len(self.columns) == 2:
            return f"{listed(self.columns)} have {count}:"
        return f"{listed(self.columns)} have {count} among them, and no one column stands out:"


def listed(names: Sequence[str]) -> str:
    shown = list(map(repr, names[:_NAMES_LISTED]))
    last = f"{len(names) - len(shown):,} more" if len(names) > len(shown) else shown.pop()
    return f"{', '.join(shown)} and {last}" if shown else last


def group_findings(findings: Sequence[Finding], fresh: Collection[str], target: str | None) -> list[Problem]:
    """Again and again, take the column with the most partners left. The problems keep the order of the findings."""
    open_by_column: dict[str, set[int]] = defaultdict(set)
    by_values = set(_columns([finding for finding in findings if finding.kind != GAPS_DEPENDENCE]))
    for place, finding in enumerate(findings):
        for name in _suspects(finding, fresh, target, by_values):
            open_by_column[name].add(place)

    def partners(name: str) -> list[str]:
        return [other for other in _columns([findings[place] for place in open_by_column[name]]) if other != name]

    groups: list[tuple[set[int], str | None]] = []
    waiting, count = set(range(len(findings))), {name: len(partners(name)) for name in list(open_by_column)}
    while count:
        top = max(count, key=lambda name: (count[name], len(open_by_column[name])))
        if len(open_by_column[top]) < 2:
            break
        others, places = partners(top), set(open_by_column[top])
        stands_out = median([count.get(other, 0) for other in others] or [0]) < _ALIKE * count[top]
        if not stands_out:
            tangle = {top, *others}
            places = {p for name in tangle for p in open_by_column[name] if tangle.issuperset(_columns([findings[p]]))}
        groups.append((places, top if stands_out else None))
        waiting -= places
        for name in (top, *others):
            open_by_column[name] -= places
            count[name] = len(partners(name))
    groups += [({place}, None) for place in waiting]
    ordered = sorted((sorted(places), culprit) for places, culprit in groups)
    grouped = [(tuple(findings[place] for place in places), culprit) for places, culprit in ordered]
    return [Problem(culprit, tuple(_columns(some)), some) for some, culprit in grouped]


def _suspects(finding: Finding, fresh: Collection[str], target: str | None, by_values: Collection[str]) -> list[str]:
    """A label that three columns give away is not at fault, though it is the column that they share."""
    names = _columns([finding])
    if finding.kind == TOO_WELL_EXPLAINED:
        return [name for name in names if name != target]
    if new := [name for name in names if name in fresh]:
        return new
    return [finding.x] if finding.kind == GAPS_DEPENDENCE and finding.y not in by_values else names


def _columns(findings: Sequence[Finding]) -> list[str]:
    return list(dict.fromkeys(name for finding in findings for name in (finding.x, finding.y) if name is not None))
