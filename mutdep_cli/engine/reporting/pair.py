"""One pair in depth."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mutdep_cli.encode.cells import Cells
from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.profile import CenterScale
from mutdep_cli.engine import rowwise
from mutdep_cli.engine.pairs import Analysis, Picture
from mutdep_cli.engine.reporting.labels import MISSING, Labeller, show_value
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.report.matrix import SIGNIFICANT_Q, Report, Shape
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence import density
from mutdep_cli.stats.dependence import rowwise as rowwise_d
from mutdep_cli.stats.dependence.chance import adjust
from mutdep_cli.stats.dependence.cutoffs import CUTOFFS, at_fixed_cutoff
from mutdep_cli.stats.tables import CellLayout, CountTables

if TYPE_CHECKING:
    import pandas as pd

FORMAT, FORMAT_VERSION = "mutdep-pair", 1
_GROUPS = 16
_GRADES = ((0.6, "very strongly"), (0.35, "strongly"), (0.15, "moderately"), (0.05, "weakly"))

Namer = Callable[[int], str]  # the label of a record


@dataclass(frozen=True)
class Fit:
    """What the figure draws. Each tuple has x and then y."""

    strips: tuple[density.Strips, density.Strips]
    namers: tuple[Namer, Namer]
    counts: Array  # rows per record
    joint: Array
    product: Array
    unranked: tuple[density.Strips, density.Strips] | None  # where the fit is on ranks and the values are ordered


@dataclass(frozen=True, eq=False, repr=False)
class PairReport:
    report: Report
    measures: dict[str, Any]  # the fields of a pair in the report of `matrix`
    reading: str
    by_cutoff: list[dict[str, Any]]  # fc, d, d_plugin, chance and chosen
    shape: Shape | None
    fit: Callable[[], Fit] | None  # None where d is undefined

    def __repr__(self) -> str:
        return f"<mutdep PairReport: {self.reading}>"

    @cached_property
    def cutoffs(self) -> pd.DataFrame:
        """d at each cut-off, beside the plug-in value and what that would be under independence."""
        import pandas as pd

        return pd.DataFrame(self.by_cutoff)

    def to_dict(self) -> dict[str, Any]:
        report = self.report
        head = {"format": FORMAT, "format_version": FORMAT_VERSION, "rows": report.rows, "settings": report.settings}
        tail = {"reading": self.reading, "cutoffs": self.by_cutoff, "columns": report.columns}
        return head | self.measures | tail | {"warnings": report.warnings, "timing": report.timing}


def close_up(rows: Rows, analysis: Analysis, report: Report) -> PairReport:
    measures, picture, settings = next(report.records()), analysis.pictures[0], analysis.settings
    labeller, shape = Labeller(analysis.table), None
    if measures["n"]:
        coarse = picture.table.coarsened(picture.x.layout.category, picture.y.layout.category, _GROUPS)
        shape = labeller.shape(Picture(picture.x, picture.y, coarse))
    reading = _reading(measures, bool(report.nonlinear[0]))
    if measures["d"] is None:
        return PairReport(report, measures, reading, [], shape, None)
    fc = measures["fc"]
    if settings.on_rows:
        columns = [analysis.table.columns[index] for index in analysis.pairs[0]]
        records = rowwise.pair_records(rows, analysis.table, columns[0], columns[1], settings)
        namers = [_row_namer(*side, analysis) for side in zip(columns, records, strict=True)]
        framed = [CenterScale.of(side.values)(side.values) for side in records]
        levels = _from_rows(records, columns, analysis, measures["n"], fc)
    else:
        records, namers, framed = _cell_records(picture, labeller)
        levels, ladder = _from_counts(picture, fc), analysis.ladder
        plugin, mean, sd = (ladder.at_chosen(values).item() for values in (ladder.plugin, ladder.mean, ladder.sd))
        levels[fc] = plugin, mean, sd  # the reported value to its last digit

    def fit() -> Fit:
        x, y = (side.support(fc, settings.scale, settings.algorithm) for side in records)
        strips, counts = (density.lay_out(records[0], x), density.lay_out(records[1], y)), records[0].counts
        surfaces = density.densities(x, y, strips, counts, settings.algorithm)
        unranked = None
        if settings.scale == "rank" and all((side.level < 0).all() for side in records):
            unranked = density.own_units(framed[0]), density.own_units(framed[1])
        return Fit(strips, (namers[0], namers[1]), np.ones(x.n) if counts is None else counts, *surfaces, unranked)

    return PairReport(report, measures, reading, [_rung(at, *level, fc) for at, level in levels.items()], shape, fit)


def _rung(fc: float, plugin: float, mean: float, sd: float, chosen: float) -> dict[str, Any]:
    squares = {"d": float(adjust(*np.array([plugin, mean, sd]))[0]), "d_plugin": plugin, "chance": mean}
    roots = {name: None if math.isnan(value) else math.sqrt(max(value, 0.0)) for name, value in squares.items()}
    return {"fc": fc, **roots, "chosen": fc == chosen}


def _from_counts(picture: Picture, chosen: float) -> dict[float, tuple[float, float, float]]:
    table = picture.table
    layouts = [
        CellLayout(
            len(runs), np.arange(len(runs) + 1), column.layout.category[runs[:, 0]], column.layout.tied[runs[:, 0]]
        )
        for column, runs in ((picture.x, table.x_runs), (picture.y, table.y_runs))
    ]
    tables = CountTables([(layouts[0], layouts[1])], [np.pad(table.counts, (0, 1))], int(table.counts.sum()))
    ladders = {fc: at_fixed_cutoff(tables, np.array([0]), fc) for fc in sorted({*CUTOFFS, chosen})}
    return {fc: (one.plugin.item(), one.mean.item(), one.sd.item()) for fc, one in ladders.items()}


def _from_rows(
    records: tuple[rowwise_d.Records, rowwise_d.Records],
    columns: list[EncodedColumn],
    analysis: Analysis,
    n: int,
    chosen: float,
) -> dict[float, tuple[float, float, float]]:
    """In raw units the cut-offs run from a quarter of the chosen one to four times it, while the grid allows."""
    settings = analysis.settings
    cutoffs = sorted({*CUTOFFS, chosen})
    if settings.scale == "raw":
        cutoffs = [chosen * rung / 2 for rung in CUTOFFS]
        cutoffs = [
            fc for fc in cutoffs if not any(rowwise.too_wide(analysis.table, c, n, settings, fc) for c in columns)
        ]
    return {fc: rowwise.estimate(*records, settings, fc) for fc in cutoffs}


def _cell_records(
    picture: Picture, labeller: Labeller
) -> tuple[tuple[rowwise_d.Records, rowwise_d.Records], list[Namer], list[Array]]:
    """Each filled cell of the table as one record."""
    table = picture.table
    filled = np.nonzero(table.counts)
    records, namers, framed = [], [], []
    for column, runs, cell in ((picture.x, table.x_runs, filled[0]), (picture.y, table.y_runs, filled[1])):
        level = np.where(column.layout.category[runs[cell, 0]], cell, -1)
        records.append(rowwise_d.Records(cell, level, table.counts[filled].astype(float)))
        namers.append(np.array(labeller.groups(column, runs, ranges=False), object)[cell].__getitem__)
        means = column.cells.means if isinstance(column.cells, Cells) else np.zeros(1)
        framed.append(means.take(column.layout.edges[runs[cell, 0]], mode="clip"))
    return (records[0], records[1]), namers, framed  # type: ignore[return-value]


def _row_namer(column: EncodedColumn, records: rowwise_d.Records, analysis: Analysis) -> Namer:
    field, labeller = analysis.table.fields[column.view.name], Labeller(analysis.table)

    def name(record: int) -> str:
        if (level := int(records.level[record])) >= 0:
            return MISSING if column.ordered else labeller.groups(column, np.array([[level, level + 1]]))[0]
        return show_value(
            float(records.values[record]) * (1.0 if analysis.settings.scale == "raw" else field.unit), field
        )

    return name


def _reading(pair: dict[str, Any], nonlinear: bool) -> str:
    """The measures in a sentence."""
    names = f"{pair['x']!r} and {pair['y']!r}"
    if pair["d"] is None:
        return f"The dependence of {names} is undefined: {pair['note']}."
    if pair["p"] >= SIGNIFICANT_Q:
        return f"{pair['n']:,} rows give no evidence that {names} depend on each other (p = {pair['p']:.2g})."
    if pair["strength"] < _GRADES[-1][0]:
        return f"{names} are dependent (p = {pair['p']:.2g}), but d sees little of it: strength {pair['strength']:.2f}."
    grade = next(word for least, word in _GRADES if pair["strength"] >= least)
    text = f"{names} depend on each other {grade} (strength {pair['strength']:.2f})"
    if (r := pair["pearson"]) is None:
        return f"{text}."
    text += f", as much as normal columns with correlation {pair['rho']:.2f} would"
    if nonlinear or abs(r) < pair["rho"] / 2:
        return f"{text}; r = {r:.2f} misses most of it, so the link is not linear."
    return f"{text}; they tend to move {'together' if r > 0 else 'in opposite directions'} (r = {r:.2f})."
