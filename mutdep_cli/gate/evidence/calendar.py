"""How well the calendar explains a column's gaps. That is so whether or not its columns are among those judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mutdep_cli.encode.roles import TimeSign, time_sign
from mutdep_cli.encode.values import Variable
from mutdep_cli.engine.pairs.missingness import Variables
from mutdep_cli.engine.pairs.results import Picture
from mutdep_cli.engine.passes.table import Table, prepare_table
from mutdep_cli.engine.rows import Rows
from mutdep_cli.engine.workspace import Workspace
from mutdep_cli.errors import MutdepError, ReadFailure
from mutdep_cli.gate.data import BatchData
from mutdep_cli.options import Settings
from mutdep_cli.read.source import Field, Selection


class Timing(NamedTuple):
    """Of a column's gaps against one column of the calendar."""

    explained: float
    p: float
    picture: Picture
    table: Table  # that has the two


@dataclass(frozen=True)
class Calendar:
    data: BatchData
    workspace: Workspace
    selection: Selection  # from which the data was read

    def against(self, gaps: Sequence[Variable]) -> list[Timing]:
        found = _timings(self.data.every_row, self.data.variables, gaps, self.data.every_row.names)
        if not gaps or not (others := self._left_out()):
            return found
        names = {*others, *(variable.name for variable in gaps)}
        kinds = self.selection.categorical & names, self.selection.numeric & names
        selection = Selection(tuple(name for name in self.workspace.source.names if name in names), *kinds)

        def work(rows: Rows) -> list[Timing]:
            table = prepare_table(rows, Settings(), for_dcor=False)
            return _timings(table, Variables(rows, table.columns, table.filled), gaps, others)

        return found + self.workspace.run(selection, Settings(), work)

    def _left_out(self) -> list[str]:
        """Those of the calendar that --exclude or --columns leaves out, or that --order names."""
        source = self.workspace.source

        def fields_of(names: Sequence[str]) -> list[Field]:
            try:
                return list(source.scan(Selection(tuple(names)), survey=True).fields) if names else []
            except ReadFailure:
                raise
            except MutdepError:  # a column may have been left out because it cannot be read
                half = len(names) // 2
            return fields_of(names[:half]) + fields_of(names[half:]) if half else []

        fields = fields_of([name for name in source.names if name not in self.data.table.fields])
        return [field.name for field in fields if field.kind and time_sign(field) >= TimeSign.NAMED]


def _timings(table: Table, variables: Variables, gaps: Sequence[Variable], names: Sequence[str]) -> list[Timing]:
    times = [name for name in table.names if name in names and time_sign(table.fields[name]) >= TimeSign.NAMED]
    if not (pairs := [(x, Variable(time)) for x in gaps for time in times if time != x.name]):
        return []
    found = variables.describe(pairs)
    return [Timing(*each, table) for each in zip(found.y_explains_x, found.p, found.pictures, strict=True)]
