"""One batch of data, ready to be measured. A baseline and a check measure theirs in the same way."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mutdep_cli.encode.values import Pair, Variable
from mutdep_cli.engine.pairs.missingness import Variables, indices_of
from mutdep_cli.engine.pairs.results import Dependence, MeasurePlan
from mutdep_cli.engine.pairs.values import Analysis, analyse, list_pairs
from mutdep_cli.engine.passes.table import Table, prepare_table
from mutdep_cli.engine.rows import Rows
from mutdep_cli.errors import MutdepError
from mutdep_cli.gate.thresholds import MIN_JUDGED_ROWS, gaps_vary
from mutdep_cli.options import Settings
from mutdep_cli.stats.arrays import Array


@dataclass(frozen=True)
class Measured:
    """`found` has a row for each of `pairs`. `values` is the analysis of those that involve no gaps."""

    pairs: list[Pair]
    found: Dependence
    values: Analysis | None


class BatchData:
    def __init__(self, rows: Rows, settings: Settings, label: str) -> None:
        self.rows, self.settings = rows, settings
        self.table = prepare_table(rows, settings, for_dcor=False)
        if rows.count < MIN_JUDGED_ROWS:
            raise MutdepError(
                f"{label} has {rows.count:,} rows, too few to judge: a baseline and a check need {MIN_JUDGED_ROWS} or "
                "more."
            )
        # --missing listwise leaves out the very rows that have gaps, so pairs with gaps need a table of their own.
        self.every_row: Table = self.table
        if settings.missing == "listwise":
            self.every_row = prepare_table(rows, replace(settings, missing="pairwise"), for_dcor=False)
        self.gap_counts = {name: rows.count - filled for name, filled in self.every_row.filled.items()}
        self.variables = Variables(rows, self.every_row.columns, self.every_row.filled)

    def pairs(self) -> list[Pair]:
        """Values with values; then each column's gaps with the others' values, and with their gaps.

        If only one variable of a pair is a column's gaps, it comes first.
        """
        target, measured = self.settings.target, list(map(Variable, self.table.names))
        pairs = [(measured[x], measured[y]) for x, y in list_pairs(self.table, target).tolist()]
        if self.settings.missing == "category":  # the values have gaps as a level already
            return pairs
        values = list(map(Variable, self.every_row.names))
        gaps = [Variable(name, gaps=True) for name, k in self.gap_counts.items() if gaps_vary(k, self.rows.count)]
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
            indices = indices_of(pairs[:split], list(map(Variable, self.table.names)))
            values = analyse(self.rows, self.table, indices, self.settings, plan, limits[0])
            parts.append(values.results.dependence)
        if pairs[split:]:
            parts.append(
                self.variables.measure(pairs[split:], replace(plan, picture_groups=0), limits[1], self.settings)
            )
        return Measured(pairs, Dependence.concatenate(parts), values)
