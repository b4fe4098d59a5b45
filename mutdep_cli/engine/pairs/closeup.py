"""More work on one pair: d at every cut-off, and the densities that its figure draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.encode.cells import Cells
from mutdep_cli.encode.profile import CenterScale
from mutdep_cli.engine.pairs import rowwise
from mutdep_cli.engine.pairs.results import Picture
from mutdep_cli.engine.pairs.values import Analysis
from mutdep_cli.engine.rows import Rows
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence import density
from mutdep_cli.stats.dependence.cutoffs import CUTOFFS, at_fixed_cutoff
from mutdep_cli.stats.dependence.rowwise import Records
from mutdep_cli.stats.tables import CellLayout, CountTables, CumulativeCounts

Estimate = tuple[float, float, float]  # d_plugin², μ and σ


@dataclass(frozen=True)
class CloseUp:
    """Each tuple has x and then y. A record is a row, or a filled entry of the pair's table with its count."""

    by_cutoff: dict[float, Estimate]
    records: tuple[Records, Records]
    strips: tuple[density.Strips, density.Strips]
    own_units: tuple[density.Strips, density.Strips] | None  # where the fit is on ranks and the values are ordered
    joint: Array
    product: Array


def close_up(rows: Rows, analysis: Analysis) -> CloseUp | None:
    """Of an analysis of one pair, whose picture has every cell. None where d is undefined."""
    settings, found = analysis.settings, analysis.results.dependence
    if found.path.chosen[0] < 0:
        return None
    fc = found.path.cutoffs[found.path.chosen[0]]
    if settings.on_rows:
        first, second = (analysis.table.columns[index] for index in analysis.pairs[0])
        records = rowwise.pair_records(rows, analysis.table, first, second, settings)
        values = [np.tile(CenterScale.of(side.values)(side.values), (2, 1)) for side in records]
        others = {at: rowwise.estimate(*records, settings, at) for at in _row_cutoffs(analysis, fc) if at != fc}
    else:
        records, values = _entry_records(found.pictures[0])
        others = _fit_table(found.pictures[0], [at for at in CUTOFFS if at != fc])
    d2_plugin, mean, sd = (
        found.path.at_chosen(v).item() for v in (found.path.d2_plugin, found.path.mean, found.path.sd)
    )
    by_cutoff = dict(sorted((others | {fc: (d2_plugin, mean, sd)}).items()))

    x, y = (side.support(fc, settings.scale, settings.algorithm) for side in records)
    periods = fc if settings.scale == "rank" else None
    axes = density.lay_out(records[0], x, periods), density.lay_out(records[1], y, periods)
    own_units = None
    if settings.scale == "rank" and all((side.level < 0).all() for side in records):
        own_units = density.own_units(*values[0]), density.own_units(*values[1])
    surfaces = density.densities(x, y, axes, records[0].counts, settings.algorithm)
    return CloseUp(by_cutoff, records, (axes[0].strips, axes[1].strips), own_units, *surfaces)


def _fit_table(picture: Picture, cutoffs: list[float]) -> dict[float, Estimate]:
    table = picture.table
    x, y = (
        CellLayout(len(runs), np.arange(len(runs) + 1), layout.category[runs[:, 0]], layout.tied[runs[:, 0]])
        for layout, runs in ((picture.x.layout, table.x_runs), (picture.y.layout, table.y_runs))
    )
    cumulative = CumulativeCounts([x, y], np.array([[0, 1]]), int(table.counts.sum()))
    cumulative.enter(0, np.pad(table.counts, (0, 1)))
    tables = CountTables(cumulative)
    paths = {fc: at_fixed_cutoff(tables, np.array([0]), fc) for fc in cutoffs}
    return {fc: (path.d2_plugin.item(), path.mean.item(), path.sd.item()) for fc, path in paths.items()}


def _row_cutoffs(analysis: Analysis, chosen: float) -> list[float]:
    """In raw units the cut-offs run from a quarter of the chosen one to four times it, while the grid allows."""
    table, settings, n = analysis.table, analysis.settings, int(analysis.results.dependence.n[0])
    if settings.scale != "raw":
        return list(CUTOFFS)
    cutoffs = [chosen * step / 2 for step in CUTOFFS]
    return [fc for fc in cutoffs if not any(rowwise.too_wide(table, c, n, settings, fc) for c in table.columns)]


def _entry_records(picture: Picture) -> tuple[tuple[Records, Records], list[Array]]:
    """Each filled entry of the table as one record, whose value is the number of its cell; and the cells' ranges."""
    table = picture.table
    filled = np.nonzero(table.counts)
    records, values = [], []
    for column, runs, cell in ((picture.x, table.x_runs, filled[0]), (picture.y, table.y_runs, filled[1])):
        level = np.where(column.layout.category[runs[cell, 0]], cell, -1)
        records.append(Records(cell, level, table.counts[filled].astype(float)))
        ranges, (start, stop) = np.zeros((2, len(cell))), column.layout.edges[runs[cell].T]
        if isinstance(cells := column.cells, Cells):
            ranges = cells.scale(np.array([cells.low.take(start, mode="clip"), cells.high.take(stop - 1, mode="clip")]))
        values.append(ranges)
    return (records[0], records[1]), values
