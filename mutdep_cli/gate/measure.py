"""The numbers of one batch: its pairs of values, and its pairs that involve gaps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn, gap_column
from mutdep_cli.engine.count.tiles import Pairs
from mutdep_cli.engine.gaps import GAP_PLAN
from mutdep_cli.engine.pairs import Analysis, analyse, count_and_measure, list_pairs
from mutdep_cli.engine.results import Dependence, MeasurePlan
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.engine.serial import variance_inflation
from mutdep_cli.engine.table import Table, prepare_table
from mutdep_cli.errors import MutdepError
from mutdep_cli.gate.variables import MIN_JUDGED_ROWS, Pair, Variable, gaps_vary
from mutdep_cli.options import Settings
from mutdep_cli.stats.arrays import Array


@dataclass(frozen=True)
class Measured:
    """`found` has a row for each of `pairs`. `values` is the analysis of those that involve no gaps."""

    pairs: list[Pair]
    found: Dependence
    values: Analysis | None


@dataclass(frozen=True)
class BatchRows:
    """The rows of a batch, with its columns ready to be counted."""

    rows: Rows
    settings: Settings
    table: Table
    every_row: Table  # the same, unless --missing listwise has left out the very rows that have gaps

    @classmethod
    def prepare(cls, rows: Rows, settings: Settings, label: str) -> BatchRows:
        table = every_row = prepare_table(rows, settings, for_dcor=False)
        if table.rows < MIN_JUDGED_ROWS:
            raise MutdepError(
                f"{label} has {table.rows:,} rows, too few to judge: a baseline and a check need {MIN_JUDGED_ROWS} or "
                "more."
            )
        if settings.missing == "listwise":
            every_row = prepare_table(rows, replace(settings, missing="pairwise"), for_dcor=False)
        return cls(rows, settings, table, every_row)

    @cached_property
    def gap_counts(self) -> dict[str, int]:
        """Of every column that could be read, measured or not."""
        table = self.every_row
        unmeasured = {c.view.name: table.rows - c.present for c in table.skipped if c.cause != "unsupported"}
        counts = dict(zip(table.names, table.missing, strict=True)) | unmeasured
        return {name: counts[name] for name in table.fields if name in counts}

    @cached_property
    def _columns(self) -> dict[Variable, EncodedColumn]:
        """What a pair with gaps is counted from. With --missing category the values already have gaps as a level."""
        table, watched = self.every_row, self.settings.missing != "category"
        return {Variable(column.view.name): column for column in table.columns} | {
            Variable(name, gaps=True): gap_column(name, table.rows - gaps, table.rows)
            for name, gaps in self.gap_counts.items()
            if watched and gaps_vary(gaps, table.rows)
        }

    def pairs(self) -> list[Pair]:
        """Values with values; then each column's gaps with the others' values, and with their gaps."""
        target, measured = self.settings.target, list(map(Variable, self.table.names))
        values, gaps = ([v for v in self._columns if v.gaps == wanted] for wanted in (False, True))
        pairs = [(measured[x], measured[y]) for x, y in list_pairs(self.table, target).tolist()]
        for place, x in enumerate(gaps):
            others = (*values, *gaps[place + 1 :])
            pairs += [(x, y) for y in others if y.name != x.name and target in (None, x.name, y.name)]
        return pairs

    def measure(self, pairs: list[Pair], plan: MeasurePlan, most_rows: Array | None = None) -> Measured:
        """Some of `pairs()`, in their order. A pair with more than its `most_rows` is measured on a sample."""
        split = sum(not x.gaps for x, _ in pairs)
        limits = (None, None) if most_rows is None else (most_rows[:split], most_rows[split:])
        parts, values = [], None
        if split:
            indices = _indices(pairs[:split], list(map(Variable, self.table.names)))
            values = analyse(self.rows, self.table, indices, self.settings, plan, limits[0])
            parts.append(values.results.dependence)
        if pairs[split:]:
            columns = list(self._columns.values())
            wanted = Pairs.of(_indices(pairs[split:], list(self._columns)), limits[1])
            if self.settings.related_rows:
                inflation, _ = variance_inflation(self.rows, columns, wanted.columns, self.settings)
                wanted = replace(wanted, inflation=inflation)
            parts.append(count_and_measure(self.rows, columns, wanted, replace(plan, picture_groups=0)).dependence)
        return Measured(pairs, Dependence.concatenate(parts), values)

    def look_closely(self, pairs: Sequence[Pair]) -> Dependence:
        """Pairs with gaps once more, on all their rows, with the tables from which `filled_when` takes its words."""
        wanted = Pairs.of(_indices(pairs, list(self._columns)))
        return count_and_measure(self.rows, list(self._columns.values()), wanted, GAP_PLAN).dependence


def _indices(pairs: Sequence[Pair], variables: Sequence[Variable]) -> Array:
    places = {variable: place for place, variable in enumerate(variables)}
    return np.array([(places[x], places[y]) for x, y in pairs], np.intp)
