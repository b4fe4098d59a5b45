"""What a pass learns of single columns."""

from __future__ import annotations

from collections.abc import Mapping

from mutdep_cli.encode.columns import Summary
from mutdep_cli.encode.levels import LabelCounts
from mutdep_cli.encode.profile import Profile, count_values
from mutdep_cli.encode.sketch import Sketch, Windows
from mutdep_cli.encode.values import Chunk, View
from mutdep_cli.engine.rows.workers import Pool


def summarise_whole(table: Chunk, view: View, categorical: bool) -> Summary:
    """With every row at hand, one sort does it."""
    values = table[view]
    if categorical:
        labels = LabelCounts()
        labels.add(values)
        return Summary(view, table.rows, 0, labels)
    return Summary(view, table.rows, values.infinite, Profile.exact(*count_values(values.filled())))


class ColumnPass:
    """One summary for each view, added up over chunks."""

    def __init__(self, states: Mapping[View, LabelCounts | Sketch | Windows]) -> None:
        self.states = states
        self.rows = 0
        self.infinite = dict.fromkeys(states, 0)

    @property
    def views(self) -> list[View]:
        return list(self.states)

    def add(self, chunk: Chunk, pool: Pool) -> None:
        def add_view(view: View) -> None:
            values, state = chunk[view], self.states[view]
            self.infinite[view] += values.infinite
            if isinstance(state, LabelCounts):
                state.add(values)
            elif len(filled := values.filled()):
                state.add(filled)

        pool.map(add_view, self.states)
        self.rows += chunk.rows

    def merge(self, other: ColumnPass) -> None:
        for view, state in self.states.items():
            state.merge(other.states[view])  # type: ignore[arg-type]
            self.infinite[view] += other.infinite[view]
        self.rows += other.rows
