"""Which columns to drop, given the links between them.

Every dropped column has a link from one that is kept, and no kept column could be dropped for another. So no drop
rests on a chain, and a second run finds nothing. --derived then adds chains of exact rules, since a total and its
subtotal may both go.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from mutdep_cli.exact_rules.rule import Kind
from mutdep_cli.pruning.links import Link


def choose(
    ranked: Sequence[str],
    protected: Collection[str],
    links: Sequence[Link],
    gap_predictors: Mapping[Link, Sequence[str]],
) -> dict[str, Link]:
    """Each dropped column, and its link. `ranked` has the columns that are preferred first.

    A link is blocked while one of its `gap_predictors` is in the table. If that is dropped, a second run would no
    longer be blocked, so the choice is made again without it.
    """
    rank = {name: place for place, name in enumerate(ranked)}
    usable = [link for link in links if link.usable and link.column not in protected]
    # Where either twin could go, only the one that is less preferred does.
    mutual = {(link.column, link.by) for link in usable}
    usable = [link for link in usable if (link.by, link.column) not in mutual or rank[link.by] < rank[link.column]]
    in_table = set(ranked)
    while True:
        dropped = _drop([link for link in usable if in_table.isdisjoint(gap_predictors.get(link, ()))], rank)
        if in_table.isdisjoint(dropped):
            return dropped
        in_table -= set(dropped)


def _drop(links: Sequence[Link], rank: Mapping[str, int]) -> dict[str, Link]:
    """A column is settled after all that could stand in for it, and goes if one of those has been kept."""
    incoming: dict[str, list[Link]] = defaultdict(list)
    for link in sorted(links, key=lambda link: (rank[link.column], rank[link.by])):
        incoming[link.column].append(link)
    dropped: dict[str, Link] = {}
    for name in _sources_first(incoming):
        if kept := [link for link in incoming.get(name, ()) if link.by not in dropped]:
            dropped[name] = max(kept, key=lambda link: (link.reason == "twin", link.explained, _says_most(link)))
    return dropped


def _says_most(link: Link) -> bool:
    return link.rule is not None and link.rule.kind in (Kind.COPY, Kind.FORMULA)


def choose_in_chains(
    dropped: Mapping[str, Link],
    protected: Collection[str],
    identities: Sequence[Sequence[Link]],
    gap_predictors: Mapping[Link, Sequence[str]],
) -> dict[str, Link]:
    """`dropped`, and for each identity one more column: that of the first of its links that can be used.

    What was dropped for a mere share cannot be rebuilt, so the column that it was dropped for must stay.
    """
    drops, needed = dict(dropped), {link.by for link in dropped.values() if link.rule is None}
    for links in identities:
        for link in links:
            free = link.column not in drops and link.column not in protected and link.column not in needed
            blocked = any(name not in drops for name in gap_predictors.get(link, ()))
            if free and link.usable and not blocked and link.column not in rests_on(link, drops):
                drops[link.column] = link
                break
    return drops


def rests_on(link: Link, dropped: Mapping[str, Link]) -> list[str]:
    """Its sources and, for those that are dropped, theirs in turn."""
    names = list(link.sources)
    for name in names:
        names += [source for source in dropped[name].sources if source not in names] if name in dropped else []
    return names


def _sources_first(incoming: dict[str, list[Link]]) -> list[str]:
    """Shares near the threshold can form a circle, in which no column comes first. Its columns are all kept."""
    while True:
        sources = {name: [link.by for link in links] for name, links in incoming.items()}
        try:
            return list(TopologicalSorter(sources).static_order())
        except CycleError as error:
            for name in error.args[1]:
                incoming.pop(name, None)
