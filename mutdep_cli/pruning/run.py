"""From the rows of a table to the result of `prune`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from mutdep_cli.engine.passes.survey import SurveyedColumn, survey
from mutdep_cli.engine.passes.table import warn_of_infinite
from mutdep_cli.engine.related_rows.hint import related_rows_hint
from mutdep_cli.engine.rows import Rows
from mutdep_cli.pruning.choose import choose
from mutdep_cli.pruning.notes import kept_despite_links
from mutdep_cli.pruning.policy import Policy
from mutdep_cli.pruning.preference import rank
from mutdep_cli.pruning.relations import Link
from mutdep_cli.pruning.result import Note, PruneResult, Redundant
from mutdep_cli.pruning.search import Found, search
from mutdep_cli.read.source import Field, Source
from mutdep_cli.report.matrix import HANDFUL


def find_redundant(rows: Rows, source: Source, policy: Policy, protected: Collection[str]) -> PruneResult:
    settings = policy.settings
    fields = [field for field in rows.fields.values() if field.name not in settings.related_rows]
    surveyed = survey(rows, [field.name for field in fields if field.skip_reason is None])
    blank, varying, notes = _classify(fields, surveyed, rows.count)

    copies = _copies(sorted(varying, key=lambda column: column.name not in protected), rows.count)
    # A copy has the links of its original, so only originals are compared.
    originals = [column for column in varying if column.name not in copies]
    found = search(rows, originals, policy)
    ranked = rank(rows, originals, found.links, protected)

    def decide(derived: bool) -> dict[str, Redundant]:
        links = [link for link in found.links if derived or link.reason == "twin"]
        dropped = choose(ranked, protected, links, found.gap_predictors)
        for name, copy in copies.items():
            if name not in protected and not copy.few_rows:
                dropped[name] = dropped.get(copy.by, copy)
        drops = blank | {name: Redundant(name, link.reason, link.by, link.explained) for name, link in dropped.items()}
        return {name: drops[name] for name in source.names if name in drops and name not in protected}

    drops = decide(policy.derived)
    leaks = _leaks(settings.target, copies, found)
    notes += kept_despite_links([*copies.values(), *found.links], found.gap_predictors, protected, drops, policy)
    return PruneResult(
        source=source.label,
        rows=rows.count or None,
        settings={"min_explained": float(policy.min_explained), "derived": bool(policy.derived)}
        | {"keep": list(policy.keep), "target": settings.target, "order": settings.order, "group": settings.group},
        names=list(source.names),
        dropped=list(drops.values()),
        derivable=[entry for name, entry in decide(derived=True).items() if name not in drops],
        leaking=leaks,
        notes=notes,
        warnings=[*rows.warnings, *_warnings(surveyed, leaks), *found.warnings],
        # Related rows can raise a share by chance, but they hardly make one exact.
        hint=related_rows_hint(rows, settings) if any(link.explained < 1 for link in found.links) else None,
    )


def _classify(
    fields: Sequence[Field], surveyed: Mapping[str, SurveyedColumn], rows: int
) -> tuple[dict[str, Redundant], list[SurveyedColumn], list[Note]]:
    """The columns that are empty or constant, those that vary, and those of which neither can be said."""
    blank, varying, notes = {}, [], []
    for field in fields:
        name, column = field.name, surveyed.get(field.name)
        if column is None and not field.empty:
            notes.append(Note(name, f"it cannot be examined ({field.skip_reason})"))
        elif column is None or not (column.present or column.infinite):
            blank[name] = Redundant(name, "empty")
        elif not column.present:
            notes.append(Note(name, "it cannot be examined (its only values are infinite)"))
        elif column.sample.distinct > 1 or column.present < rows:
            varying.append(column)
        elif rows > 1:
            blank[name] = Redundant(name, "constant")
        else:
            notes.append(Note(name, "one row cannot show that it is constant"))
    return blank, varying, notes


def _copies(ranked: Sequence[SurveyedColumn], rows: int) -> dict[str, Link]:
    """Each column that equals a preferred one in every row, and its link from the most preferred of them."""
    alike = defaultdict(list)
    for column in ranked:
        alike[column.content].append(column)
    return {
        copy.name: Link(original.name, copy.name, "copy", 1.0, few_rows=_is_rare_flag(original, rows))
        for original, *others in alike.values()
        for copy in others
    }


def _is_rare_flag(column: SurveyedColumn, rows: int) -> bool:
    """All but a handful of the rows hold one value, or are empty. In a tiny table that must also be half of them."""
    commonest = max(int(column.sample.counts.max()), rows - column.present)
    return rows - commonest <= min(HANDFUL, rows / 2)


def _leaks(target: str | None, copies: Mapping[str, Link], found: Found) -> list[Redundant]:
    """The copies and twins of the target, whatever their gaps."""
    if target is None:
        return []
    original = copies[target].by if target in copies else target
    twins = [link for link in found.links if link.reason == "twin"]
    links = {link.by: link for link in twins if link.column == original}
    links |= {link.column: link for link in twins if link.by == original}
    links |= {name: links.get(copy.by, copy) for name, copy in copies.items() if copy.by in (original, *links)}
    if target in links:
        links[original] = links.pop(target)
    return [Redundant(name, link.reason, target, link.explained) for name, link in links.items() if not link.few_rows]


def _warnings(surveyed: Mapping[str, SurveyedColumn], leaks: Sequence[Redundant]) -> list[str]:
    infinite = [warn_of_infinite(name, column.infinite) for name, column in surveyed.items() if column.infinite]
    return infinite + [f"Likely leak: {leak.column!r} is a {leak.reason} of the target {leak.by!r}." for leak in leaks]
