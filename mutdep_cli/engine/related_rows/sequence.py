"""The place of each row among the series and the points in time that --group and --order define."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from mutdep_cli.encode.cells import make_cells
from mutdep_cli.encode.levels import LabelCounts
from mutdep_cli.encode.values import Chunk, Values, Variable, both
from mutdep_cli.engine.passes.summaries import summarise
from mutdep_cli.engine.rows import Rows
from mutdep_cli.errors import MutdepError
from mutdep_cli.options import Settings
from mutdep_cli.read.arrays import from_numpy, to_numpy
from mutdep_cli.stats.arrays import Array
from mutdep_cli.words import counted

_EXACT_TIMES = 2**13  # free choice: with more distinct times, what all series share is summed by cells of time


@dataclass(frozen=True)
class PlacedRows:
    """The rows of a chunk that have a place, series by series and each in order."""

    rows: Array
    new_series: Array
    new_point: Array
    shared_time: Array | None  # with both flags: the number of each row's time, among those of all series


class RowSequence:
    def __init__(self, rows: Rows, settings: Settings) -> None:
        self._rows, self.order, self.group = rows, settings.order, settings.group
        self._flags = {name: flag for flag, name in (("--group", self.group), ("--order", self.order)) if name}
        self._unplaced, self._remarks = 0, list[str]()
        self._idle: list[tuple[str, str, str]] = []  # a flag, its column, and why that relates no rows
        self._labels = None  # of an order that is text
        self._times: Array = np.empty(0)  # the first time of each stretch that is summed across series
        self.group_concentration = 1.0  # the chance that two rows drawn at random are of one series
        for name, flag in self._flags.items():
            if (reason := rows.fields[name].skip_reason) is not None:
                raise MutdepError(f"{flag}: column {name!r} cannot be used ({reason}). Name another column.")
        if self.order is not None:
            self._survey_order(self.order)

    @property
    def shared_times(self) -> int:
        return len(self._times) if self.group is not None else 0

    @property
    def warnings(self) -> list[str]:
        lacking = " or ".join(map(repr, self._flags))
        unplaced = f"{counted(self._unplaced, 'row')} without a value in {lacking} count as independent of all others."
        idle = [
            f"Column {name!r} {why}, so {flag} allows for nothing. Name another column."
            for flag, name, why in self._idle
        ]
        return [*self._remarks, *idle, *([unplaced] if self._unplaced else [])]

    def _survey_order(self, name: str) -> None:
        (values,) = summarise(self._rows, [Variable(name)], lambda summary: summary.values)
        if isinstance(values, LabelCounts):
            if values.forgotten:
                raise MutdepError(f"--order: column {name!r} has too many labels to stream. Use numbers or ISO times.")
            labels = values.labels.to_pylist()
            order = sorted(range(len(labels)), key=lambda place: _natural(labels[place]))
            self._labels = values.labels.take(from_numpy(np.array(order, np.int64)))
            self._times = np.arange(0, len(labels), len(labels) // _EXACT_TIMES + 1)
            first = ", ".join(repr(labels[place]) for place in order[:3])
            self._remarks.append(f"Column {name!r} is text, so --order goes by its spelling: {first} and so on.")
        elif values is not None:
            self._times = values.low if values.distinct <= _EXACT_TIMES else make_cells(values, for_dcor=False).low

    def place(self, variables: Sequence[Variable]) -> Iterator[tuple[Chunk, PlacedRows]]:
        """One pass. Rows in memory are sorted; streamed ones must be in order already."""
        in_memory = self._rows.whole is not None
        self._rows.passes += not in_memory
        self._unplaced, last = 0, None
        groups, starts, placed = list[Array](), list[Array](), 0
        for chunk in self._rows.chunks([*variables, *map(Variable, self._flags)]):
            group, time, rows = self._keys(chunk)
            self._unplaced += chunk.rows - len(rows)
            if not len(rows):
                continue
            if in_memory:
                rows = rows[np.lexsort((time[rows], group[rows]))]
            group, time = group[rows], time[rows]
            group_before, time_before = np.roll(group, 1), np.roll(time, 1)
            group_before[0], time_before[0] = last or (group[0], time[0])
            new_series = group != group_before
            new_series[0] |= last is None
            if (~new_series & (time < time_before)).any():
                raise self._out_of_order()
            last = group[-1], time[-1]
            groups.append(group[new_series])
            starts.append(placed + np.flatnonzero(new_series))
            placed += len(rows)
            shared = np.searchsorted(self._times, time, side="right") - 1 if self.shared_times else None
            yield chunk, PlacedRows(rows, new_series, time != time_before, shared)
        if not groups:
            raise MutdepError(f"No row has a value in {' and '.join(map(repr, self._flags))}. Name another column.")
        if len(np.unique(np.concatenate(groups))) < sum(map(len, groups)):
            raise self._out_of_order()
        sizes = np.diff(np.concatenate(starts), append=placed)
        self.group_concentration = int(sizes @ sizes) / placed**2
        self._idle = [("--order", self.order, "has only one value")] if self.order and len(self._times) == 1 else []
        if self.group is not None and len(sizes) in (1, placed):
            self._idle.append(
                ("--group", self.group, "has only one value" if len(sizes) == 1 else "differs in every row")
            )

    def _keys(self, chunk: Chunk) -> tuple[Array, Array, Array]:
        """Numbers that are equal within a group, numbers that rise with the order, and the rows that have both."""
        absent = Values(np.zeros(chunk.rows, np.int8))
        group, time = (absent if name is None else chunk[Variable(name)] for name in (self.group, self.order))
        present = both(group.present, time.present)
        rows = np.arange(chunk.rows) if present is None else np.flatnonzero(present)
        if not len(rows):
            return group.data, time.data, rows
        times = time.data if time.labels is None else to_numpy(pc.index_in(time.labels, self._labels))[time.data]
        return group.keys().data, times, rows

    def _out_of_order(self) -> MutdepError:
        keys, flags = " and then ".join(map(repr, self._flags)), " and ".join(self._flags.values())
        return MutdepError(
            f"The rows are not in order of {keys}, which {flags} must have when a table is streamed or on a cluster. "
            "Sort the table, or let it fit in memory: raise --memory-limit, and leave out --scheduler."
        )


def _natural(label: str) -> list[tuple[int, str]]:
    """So that 'visit 2' comes before 'visit 10'."""
    parts = re.split(r"([0-9]+)", label)
    keys = [(len(part.lstrip("0")), part.lstrip("0")) if place % 2 else (0, part) for place, part in enumerate(parts)]
    return [*keys, (0, label)]
