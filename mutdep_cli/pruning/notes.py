"""Why a column is kept although another explains it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from mutdep_cli.pruning.policy import Policy
from mutdep_cli.pruning.relations import Link
from mutdep_cli.pruning.result import Note


def kept_despite_links(
    links: Sequence[Link],
    gap_predictors: Mapping[Link, Sequence[str]],
    protected: Collection[str],
    dropped: Collection[str],
    policy: Policy,
) -> list[Note]:
    """One note for each such column, and one for each pair of twins. A telling gap is the best reason to give."""
    notes: dict[str, Note] = {}
    told: set[tuple[str, str]] = set()
    for link in sorted(links, key=lambda link: (link not in gap_predictors, not link.covered)):
        if link.by in dropped or link.column in dropped or link.column in protected or (link.column, link.by) in told:
            continue
        if link.reason == "derived" and (link.few_rows or not policy.derived):
            continue
        if link.column not in notes and (obstacle := _obstacle(link, gap_predictors.get(link, ()), dropped, policy)):
            relation = "follows from" if link.reason == "derived" else f"is a {link.reason} of"
            notes[link.column] = Note(link.column, f"it {relation} {link.by!r}, but {obstacle}")
            told.add((link.by, link.column))
    return list(notes.values())


def _obstacle(link: Link, gap_predictors: Sequence[str], dropped: Collection[str], policy: Policy) -> str | None:
    if link.few_rows:
        return f"that rests on too few {'independent rows' if policy.settings.related_rows else 'rows'}"
    if not link.covered:
        return "has values where that is empty"
    return next((f"its gaps depend on {name!r}" for name in gap_predictors if name not in dropped), None)
