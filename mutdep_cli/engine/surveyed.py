"""Run work that compares cells exactly, for which a float is not always enough.

Numbers are read as floats, which hold 15 or 16 digits. Sixty decimals of 22 digits can so look like one constant, and
two columns of them like copies. Such columns are read again as text, and stay text if that tells them apart.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import pyarrow.compute as pc

from mutdep_cli.encode.values import Values, Variable
from mutdep_cli.engine.passes.survey import SurveyedColumn, survey
from mutdep_cli.engine.passes.table import warn_of_infinite
from mutdep_cli.engine.rows import Rows
from mutdep_cli.engine.workspace import Workspace
from mutdep_cli.options import Settings
from mutdep_cli.read.source import Selection

T = TypeVar("T")
Surveyed = Mapping[str, SurveyedColumn]
_FLOAT_DIGITS = 15  # derived: different numerals with no more are different floats


def run_surveyed(
    workspace: Workspace, selection: Selection, settings: Settings, work: Callable[[Rows, Surveyed], T]
) -> T:
    """`work` gets the survey of every column that has values, but for those of --order and --group."""

    def attempt(rows: Rows, as_text: frozenset[str]) -> tuple[T] | frozenset[str]:
        readable = [name for name, field in rows.fields.items() if field.skip_reason is None]
        with rows.watch("encode"):
            surveyed = survey(rows, [name for name in readable if name not in settings.related_rows])
        if not as_text and (merged := _merged_by_floats(workspace, settings, surveyed)):
            return merged
        rows.warnings += tuple(warn_of_infinite(name, c.infinite) for name, c in surveyed.items() if c.infinite)
        too_long = (name for name in surveyed if name in as_text)
        rows.warnings += tuple(
            f"Column {n!r} has more digits than a float holds, so it is compared as text." for n in too_long
        )
        return (work(rows, surveyed),)

    outcome = workspace.run(selection, settings, lambda rows: attempt(rows, frozenset()))
    if isinstance(as_text := outcome, frozenset):
        selection = replace(selection, categorical=selection.categorical | as_text, numeric=selection.numeric - as_text)
        outcome = workspace.run(selection, settings, lambda rows: attempt(rows, as_text))
    assert isinstance(outcome, tuple)
    return outcome[0]


def _merged_by_floats(workspace: Workspace, settings: Settings, surveyed: Surveyed) -> frozenset[str]:
    alike = defaultdict(list)
    for column in surveyed.values():
        if column.field.kind == "numeric" and column.present:
            alike[column.content].append(column)
    groups = [
        [column.name for column in group]
        for group in alike.values()
        if any(c.sample.keys.dtype.kind == "f" for c in group) and (len(group) > 1 or group[0].only_gaps)
    ]
    names = tuple(name for name in surveyed if any(name in group for group in groups))

    def compare(rows: Rows) -> frozenset[str]:
        digits = dict(
            zip(names, rows.fold_each([_Digits() for _ in names], list(zip(map(Variable, names)))), strict=True)
        )
        long = [group for group in groups if any(digits[name].most > _FLOAT_DIGITS for name in group)]
        text = survey(rows, [name for group in long for name in group])
        differing = [group for group in long if len({text[name].content for name in group}) > 1]
        varying = [name for name in text if surveyed[name].only_gaps and not text[name].only_gaps]
        return frozenset(varying).union(*differing)

    return workspace.run(Selection(names, frozenset(names)), settings, compare) if names else frozenset()


class _Digits:
    most = 0  # in one label

    def add(self, values: Values) -> None:
        if values.labels:
            self.most = max(self.most, pc.max(pc.count_substring_regex(values.labels, "[0-9]")).as_py() or 0)

    def merge(self, other: _Digits) -> None:
        self.most = max(self.most, other.most)
