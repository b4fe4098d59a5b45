"""Names for the groups of a picture, in the column's own terms."""

from __future__ import annotations

from datetime import datetime, timedelta

from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.levels import Levels
from mutdep_cli.engine.pairs.results import Picture
from mutdep_cli.engine.passes.table import Table
from mutdep_cli.read.source import Field
from mutdep_cli.report.matrix import Shape
from mutdep_cli.stats.arrays import Array

MISSING = "(missing)"


def show_value(value: float, field: Field) -> str:
    """A value that is already in the field's units: days for a datetime."""
    if field.kind == "boolean":
        return "true" if value >= 0.5 else "false"
    if field.kind == "datetime":
        try:
            span = timedelta(seconds=round(value * 86400))
            if not field.calendar:
                return str(span) if value >= 0 else f"-{-span}"
            return (datetime(1970, 1, 1) + span).isoformat(" ").removesuffix(" 00:00:00")
        except OverflowError:
            return f"{value:.4g} days"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


class Labeller:
    def __init__(self, table: Table) -> None:
        self._fields = table.fields
        self._known: dict[tuple[int, bytes, bool], tuple[str, ...]] = {}

    def shape(self, picture: Picture) -> Shape:
        table = picture.table
        return Shape(table.counts, self.groups(picture.x, table.x_runs), self.groups(picture.y, table.y_runs))

    def groups(self, column: EncodedColumn, runs: Array, ranges: bool = True) -> tuple[str, ...]:
        """One label for each run of rank cells: its range of values, or just the lowest."""
        key = id(column), runs.tobytes(), ranges
        if key not in self._known:
            fine = column.layout.edges[runs].tolist()
            self._known[key] = tuple(self._label(column, start, stop, ranges) for start, stop in fine)
        return self._known[key]

    def _label(self, column: EncodedColumn, start: int, stop: int, ranges: bool) -> str:
        cells = column.cells
        if start >= cells.size:
            return MISSING
        if isinstance(cells, Levels):
            return cells.labels[start].as_py() if stop == start + 1 and start < len(cells.labels) else "(other)"
        field = self._fields[column.name]
        low, high = (
            show_value(float(v) * field.unit, field) for v in (cells.low[start], cells.high[min(stop, cells.size) - 1])
        )
        return low if low == high or not ranges else f"{low} to {high}"
