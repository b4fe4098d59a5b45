"""What a rule allows.

A copy, a formula or a band rebuilds its column, which may therefore go. A lookup does so only with its table of values.
That is no loss for a label, whose spelling is arbitrary. It is one for an amount: the salaries of 150 customers pick
out their house prices, and tell nothing about them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from mutdep_cli.encode.roles import TimeSign, is_key, is_named_as_code, time_sign
from mutdep_cli.exact_rules.implied import one_for_each_direction, without_stand_ins
from mutdep_cli.exact_rules.rule import Kind, Rule
from mutdep_cli.exact_rules.sample import Column


@dataclass(frozen=True)
class Link:
    """`column` follows from `by`: by a rule, which may have further sources, or only by a share."""

    by: str
    column: str
    reason: Literal["copy", "twin", "derived"]
    explained: float
    covered: bool = True  # the sources are filled wherever `column` is
    few_rows: bool = False  # the rows, or what they are worth under --order or --group, are too few to be sure
    rule: Rule | None = None

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.by,) if self.rule is None else self.rule.sources

    @property
    def usable(self) -> bool:
        return self.covered and not self.few_rows


def links_of_pairs(
    rules: Sequence[Rule], columns: Mapping[str, Column], protected: Collection[str], rows: int
) -> Iterator[Link]:
    unbroken = one_for_each_direction((rule for rule in rules if not rule.broken), columns)
    meant = set(
        without_stand_ins({names: rule for names, rule in unbroken.items() if names[::-1] not in unbroken}, columns)
    )
    for rule in unbroken.values():
        y, x = (columns[name] for name in rule.names)
        twins = rule.names[::-1] in unbroken
        if rule.kind is not Kind.LOOKUP:
            allowed = rule.lossless and not _numbers_a_series(*sorted((x, y), key=lambda column: column.place))
        elif twins:
            allowed = _may_go_for_its_twin(y, x, protected)
        else:
            part_of_date = y.field.kind == "numeric" and time_sign(y.field) >= TimeSign.NAMED
            allowed = (y.surveyed.is_label or part_of_date) and not x.surveyed.is_amount and rule in meant
        if allowed:
            yield link_of(rule, y, "twin" if twins else "derived", rows)


def _numbers_a_series(first: Column, second: Column) -> bool:
    """In a daily series the date is the id plus a constant, and yet each has its own use."""
    return is_key(first.field, first.surveyed.sample) and time_sign(second.field) >= TimeSign.NAMED


def _may_go_for_its_twin(y: Column, x: Column, protected: Collection[str]) -> bool:
    if not y.surveyed.is_label:
        return False
    # The numbers 1 to 4 may be codes or prices. Unless their name tells, the text beside them is what goes.
    if y.field.kind == "numeric" and x.field.kind == "categorical" and len(y.levels) > 2 and x.name not in protected:
        return is_named_as_code(y.field)
    # A key must not go for one of its amounts. It is known by its name, or by coming before them.
    is_recoding = x.place < y.place and not is_named_as_code(y.field)
    return x.surveyed.is_label or is_recoding or x.name in protected


def link_of(rule: Rule, column: Column, reason: Literal["twin", "derived"], rows: int) -> Link:
    """No rule rebuilds an infinity, which it takes for a gap."""
    filled = rows if column.variable.gaps else column.surveyed.present
    return Link(
        rule.sources[0], rule.column, reason, 1.0, rule.rows == filled and not column.surveyed.infinite, rule=rule
    )
