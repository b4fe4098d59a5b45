"""From every rule that holds to those that a person would list: none that the others imply."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from mutdep_cli.encode.roles import FEW_VALUES, TimeSign, time_sign
from mutdep_cli.exact_rules.digits import significant_digits
from mutdep_cli.exact_rules.kinds.bands import Band
from mutdep_cli.exact_rules.rule import Kind, Rule
from mutdep_cli.exact_rules.sample import Column

Columns = Mapping[str, Column]
_KINDS = list(Kind)
_READABLE_LEVELS = 8  # free choice


def one_for_each_direction(rules: Iterable[Rule], columns: Columns) -> dict[tuple[str, ...], Rule]:
    """By column and source, the rule that says most."""
    kinds: dict[tuple[str, ...], dict[Kind, Rule]] = defaultdict(dict)
    for rule in rules:
        kinds[rule.names][rule.kind] = rule
    only_looked_up = {source for (_, source), found in kinds.items() if set(found) == {Kind.LOOKUP}}
    best = {}
    for names, found in kinds.items():
        rule, lookup = found[min(found, key=_KINDS.index)], found.get(Kind.LOOKUP)
        if isinstance(rule.claim, Band) and lookup is not None:
            few_values = len(columns[names[1]].levels) <= FEW_VALUES
            # The first dummy of a year is a band of it, but belongs with the others. Many boundaries are hard to read.
            reads_better = (few_values and names[1] in only_looked_up) or len(rule.claim.levels) > _READABLE_LEVELS
            if (reads_better and lookup.broken == rule.broken) or (few_values and lookup.broken < rule.broken):
                rule = lookup
        best[names] = rule
    return best


def without_stand_ins(rules: Mapping[tuple[str, ...], Rule], columns: Columns) -> list[Rule]:
    """Leave out the lookups from a number that only picks out a subject.

    A customer's salary recurs in each order, and so gives all that their id does, or nearly all if two earn the same.
    Such a number is known by a lookup from a key that has under twice its values.
    """

    def stands_in(x: str, key: str) -> bool:
        if _is_label_or_time(columns[x]):
            return False
        back = rules.get((key, x))
        preferred = back is None or back.broken > 0 or _rank(columns[key]) < _rank(columns[x])
        return preferred and columns[key].surveyed.sample.distinct < 2 * columns[x].surveyed.sample.distinct

    keys = defaultdict(set)
    for (x, key), rule in rules.items():
        if rule.kind is Kind.LOOKUP and not rule.broken and stands_in(x, key):
            keys[x].add(key)
    return [
        rule
        for (y, x), rule in rules.items()
        if rule.kind is not Kind.LOOKUP or not any((y, key) in rules or (y == key and rule.broken) for key in keys[x])
    ]


def essential(rules: Sequence[Rule], columns: Columns) -> list[Rule]:
    """Of rules with one source. Columns that give each other form a class, and a spanning tree joins its members.

    Between classes a rule is left out if a chain of others leads the same way.
    """
    best = {rule.names: rule for rule in without_stand_ins(one_for_each_direction(rules, columns), columns)}
    written = {rule: place for place, rule in enumerate(rules)}  # a formula comes first with its left side
    leader = {name: name for name in columns}

    def class_of(name: str) -> str:
        while leader[name] != name:
            name = leader[name]
        return name

    def preference(rule: Rule) -> tuple[object, ...]:
        left_side = rule.kind is not Kind.FORMULA or written[rule] <= written[best.get(rule.names[::-1], rule)]
        source = columns[rule.sources[0]]
        return (
            rule.broken,
            _KINDS.index(rule.kind),
            not left_side,
            -rule.rows,
            _rank(source),
            columns[rule.column].place,
        )

    listed, one_way = [], []
    for rule in sorted(best.values(), key=preference):
        back, (y, x) = best.get(rule.names[::-1]), map(class_of, rule.names)
        # A misspelt label still gives its code, but the code no longer gives the label. That is worth both rules.
        # If both are broken, the one that finds more rows is listed.
        if back is None or bool(back.broken) != bool(rule.broken):
            one_way.append(rule)
        elif x != y and not (rule.kind is back.kind is Kind.LOOKUP and rule.broken < back.broken):
            leader[y] = x
            listed.append(rule)

    # Whatever rises with time has the same bands, so a column keeps only its plainest.
    bands = sorted((rule for rule in one_way if rule.kind is Kind.BAND), key=lambda rule: _plainness(rule, columns))
    plainest = {class_of(rule.column): rule for rule in reversed(bands)}
    edges: dict[tuple[str, str], Rule] = {}
    for rule in one_way:
        y, x = map(class_of, rule.names)
        if x != y and (rule.kind is not Kind.BAND or rule is plainest[y]):
            edges.setdefault((x, y), rule)
    onward: dict[str, dict[str, Rule]] = defaultdict(dict)
    for (x, y), rule in edges.items():
        onward[x][y] = rule
    for (x, y), rule in reversed(edges.items()):
        del onward[x][y]
        if not _leads(onward, x, y, unbroken=not rule.broken):
            onward[x][y] = rule
    return listed + [rule for rules in onward.values() for rule in rules.values()]


def _plainness(rule: Rule, columns: Columns) -> tuple[int, ...]:
    """Of a band: the fewest broken rows, then a time as its source, then the roundest boundaries."""
    assert isinstance(rule.claim, Band)
    source, digits = columns[rule.sources[0]], sum(map(significant_digits, rule.claim.cuts.tolist()))
    return (
        rule.broken,
        time_sign(source.field) < TimeSign.NAMED,
        -rule.rows,
        digits,
        source.place,
        columns[rule.column].place,
    )


def _leads(onward: Mapping[str, Mapping[str, Rule]], start: str, end: str, unbroken: bool) -> bool:
    seen, waiting = {start}, [start]
    while waiting and end not in seen:
        fresh = {y for y, rule in onward.get(waiting.pop(), {}).items() if not (unbroken and rule.broken)} - seen
        seen, waiting = seen | fresh, [*waiting, *fresh]
    return end in seen


def _is_label_or_time(column: Column) -> bool:
    return column.surveyed.is_label or time_sign(column.field) >= TimeSign.NAMED


def _rank(column: Column) -> tuple[bool, int]:
    """As a source: a label or a time before other numbers, and then the earlier."""
    return not _is_label_or_time(column), column.place
