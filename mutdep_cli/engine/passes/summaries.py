"""Each column's values in summary: the counts of its labels, or the profile of its numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from mutdep_cli.encode import sketch
from mutdep_cli.encode.columns import Summary
from mutdep_cli.encode.levels import LabelCounts
from mutdep_cli.encode.profile import Profile, count_values
from mutdep_cli.encode.sketch import Sketch, Windows
from mutdep_cli.encode.values import Chunk, Values, Variable
from mutdep_cli.engine.resources.budget import in_blocks
from mutdep_cli.engine.rows import Rows

T = TypeVar("T")


def summarise(rows: Rows, variables: Sequence[Variable], finish: Callable[[Summary], T]) -> list[T]:
    """`finish` of each variable's summary; summaries are large and are not kept."""
    results, whole = list[T](), rows.whole
    with rows.watch("encode"):
        if whole is None:
            for some in in_blocks(variables, [sketch.BYTES] * len(variables), rows.budget.for_summaries):
                results += map(finish, _in_two_passes(rows, some))
            return results
        for result in rows.pool.for_columns(rows.count).imap(lambda v: finish(_at_once(rows, whole, v)), variables):
            results.append(result)
            rows.progress("Ranking columns", len(results), len(variables))
    return results


def _has_labels(rows: Rows, variable: Variable) -> bool:
    return rows.fields[variable.name].kind == "categorical" and not variable.gaps


def _at_once(rows: Rows, whole: Chunk, variable: Variable) -> Summary:
    """With every row at hand, one sort does it."""
    values = whole[variable]
    if _has_labels(rows, variable):
        labels = LabelCounts()
        labels.add(values)
        return Summary(variable, rows.count, 0, labels)
    return Summary(variable, rows.count, values.infinite, Profile.exact(*count_values(values.filled())))


def _in_two_passes(rows: Rows, variables: Sequence[Variable]) -> Iterator[Summary]:
    """A second pass serves the columns with more distinct values than the first could keep."""
    empty = [_Tally(LabelCounts() if _has_labels(rows, variable) else Sketch()) for variable in variables]
    tallies = dict(zip(variables, rows.fold_each(empty, [[variable] for variable in variables]), strict=True))
    again = {variable: tally for variable, tally in tallies.items() if tally.next_pass()}
    tallies.update(zip(again, rows.fold_each(list(again.values()), [[variable] for variable in again]), strict=True))
    for variable, tally in tallies.items():
        values, tally.state = tally.state, None
        yield Summary(variable, rows.count, tally.infinite, values.finish() if isinstance(values, Windows) else values)


@dataclass
class _Tally:
    state: Any  # `LabelCounts`; or for numbers a `Sketch`, and then what that finishes as
    infinite: int = 0

    def add(self, values: Values) -> None:
        self.infinite += values.infinite
        if isinstance(self.state, LabelCounts):
            self.state.add(values)
        elif len(filled := values.filled()):
            self.state.add(filled)

    def merge(self, other: _Tally) -> None:
        self.state.merge(other.state)
        self.infinite += other.infinite

    def next_pass(self) -> bool:
        """End the first pass. If a second is needed, start afresh for it and say so."""
        if isinstance(self.state, Sketch):
            self.state = self.state.finish()
            needed = isinstance(self.state, Windows)
        elif needed := self.state.forgotten:
            self.state = self.state.recount()
        if needed:
            self.infinite = 0
        return needed
