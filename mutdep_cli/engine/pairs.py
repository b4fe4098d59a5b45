"""The pair work of a run: one table of counts per pair, and a second look where that table is too coarse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn, prepare
from mutdep_cli.encode.values import View
from mutdep_cli.engine import rowwise
from mutdep_cli.engine.count.tiles import make_tiles
from mutdep_cli.engine.measure import MeasurePlan
from mutdep_cli.engine.rows.budget import in_blocks
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.engine.table import Table
from mutdep_cli.options import RESOLVED_FC, Settings
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.coarse import CoarseTable
from mutdep_cli.stats.dependence.cutoffs import CutoffPath, cutoffs_for

_D_FIELDS = ("n", "p", "ceiling", "clear", "constant", "pooled", "plugin", "mean", "sd", "chosen", "failed")
_RECOUNT_BYTES = 2**18


@dataclass(frozen=True)
class Picture:
    x: EncodedColumn
    y: EncodedColumn
    table: CoarseTable


@dataclass(frozen=True)
class Analysis:
    table: Table
    settings: Settings
    pairs: Array  # (pairs, 2): indices of columns, the earlier one first
    arrays: dict[str, Array]  # as in `Measured`, and `pearson`
    pictures: dict[int, Picture]
    warnings: list[str]

    @property
    def ladder(self) -> CutoffPath:
        rungs = cutoffs_for(self.settings.fc)
        if "d" not in self.settings.measure:
            return CutoffPath.empty(len(self.pairs), rungs)
        return CutoffPath(rungs, *(self.arrays[name] for name in ("plugin", "mean", "sd", "chosen", "failed")))


def list_pairs(table: Table, target: str | None) -> Array:
    """In column order. None at all if the target is not among the usable columns."""
    names = table.names
    if target is None:
        return np.column_stack(np.triu_indices(len(names), 1))
    place = names.index(target) if target in names else None
    pairs = [sorted((place, other)) for other in range(len(names)) if place is not None and other != place]
    return np.array(pairs, np.intp).reshape(-1, 2)


def plan_for(settings: Settings, picture_groups: int = 0) -> MeasurePlan:
    with_d = "d" in settings.measure
    return MeasurePlan(
        test=with_d,
        ladder=with_d and not settings.on_rows,
        pearson="pearson" in settings.measure,
        dcor="dcor" in settings.measure and not settings.exact,
        fc=settings.fc,
        picture_groups=picture_groups,
    )


def analyse(
    rows: Rows, table: Table, pairs: Array, settings: Settings, wanted: MeasurePlan, most_rows: Array | None = None
) -> Analysis:
    """Measure these pairs, of which there must be some. A pair with more than its `most_rows` is sampled."""
    d_by_rows = wanted.test and not wanted.ladder
    if d_by_rows:
        rowwise.refuse_too_large(rows, table, pairs, settings)
    arrays, pictures = _measure(rows, table.columns, pairs, wanted, most_rows, hash_rows=wanted.test)
    warnings = table.warnings + (rowwise.too_narrow(table, settings) if d_by_rows else [])
    if rows.copied:
        warnings.append(
            f"{rows.copied:.0%} of the rows repeat another row, more than chance explains. Duplicated rows inflate "
            "dependence and make p too small; drop them if they are copies."
        )
    if wanted.ladder and (settings.fc or 0) > RESOLVED_FC and not all(c.layout.tied.all() for c in table.columns):
        warnings.append(f"Long columns are binned too coarsely to resolve a cut-off above {RESOLVED_FC:g}.")

    # A column's cells suit all its rows. Where the other column's gaps leave an odd part of them, start afresh.
    if settings.missing != "listwise":
        gappy = np.array(table.missing)[pairs].any(axis=1)
        crowded = arrays["crowded"] & gappy & (settings.missing == "pairwise")
        again = crowded | gappy & (arrays["doubtful"] | arrays["blurred"] & (rows.whole is None))
        pending = np.flatnonzero(again).tolist()
        size = _RECOUNT_BYTES + (4 * rows.count if rows.whole else 0)
        for block in in_blocks(pending, [size] * len(pending), min(rows.budget.for_summaries, 2**28)):
            limits = None if most_rows is None else most_rows[block]
            kept, fresh, drawn = _recount(rows, table, pairs[block], wanted, limits)
            redone = np.array(block)[kept]
            for name, values in fresh.items():
                taken = crowded[redone] if name in _D_FIELDS else slice(None)
                arrays[name][redone[taken]] = values[taken]
            pictures |= {int(redone[k]): picture for k, picture in drawn.items() if crowded[redone[k]]}

    if rows.whole is not None and "dcor" in settings.measure:
        ordered = np.array([column.ordered for column in table.columns])[pairs].all(axis=1)
        exact = np.flatnonzero(ordered & (arrays["blurred"] | settings.exact))
        arrays["dcor"][exact] = rowwise.exact_dcor(rows, table, pairs[exact])
        arrays["blurred"][exact] = False
    if d_by_rows:
        places = np.flatnonzero(np.isfinite(arrays["p"]))
        levels = rowwise.paper_estimates(rows, table, pairs[places], settings)
        arrays["plugin"][places], arrays["mean"][places], arrays["sd"][places] = levels.T[:, :, None]
        arrays["failed"][places] = np.isnan(levels).any(axis=1)
        arrays["chosen"][places] = np.where(arrays["failed"][places], -1, 0)
    return Analysis(table, settings, pairs, arrays, pictures, warnings)


def _measure(
    rows: Rows,
    columns: Sequence[EncodedColumn],
    pairs: Array,
    wanted: MeasurePlan,
    most_rows: Array | None,
    hash_rows: bool,
) -> tuple[dict[str, Array], dict[int, Picture]]:
    arrays: dict[str, Array] = {}
    pictures = {}
    done = 0
    for tile, measured in rows.measure(columns, make_tiles(columns, pairs, most_rows), wanted, hash_rows):
        for name, values in measured.arrays.items():
            if name not in arrays:
                arrays[name] = np.empty((len(pairs), *values.shape[1:]), values.dtype)
            arrays[name][tile.places] = values
        for place, swapped, coarse in zip(tile.places.tolist(), tile.swapped, measured.pictures, strict=False):
            x, y = pairs[place]
            pictures[place] = Picture(columns[x], columns[y], coarse.transposed() if swapped else coarse)
        done += len(tile.places)
        rows.progress("Measuring pairs", done, len(pairs))
    return arrays, pictures


def _recount(
    rows: Rows, table: Table, pairs: Array, wanted: MeasurePlan, most_rows: Array | None
) -> tuple[Array, dict[str, Array], dict[int, Picture]]:
    """Measure pairs with cells made from their own rows. Also returns which of them have any rows."""
    names = table.names
    views = [View(names[a], (names[b],)) for x, y in pairs for a, b in ((x, y), (y, x))]
    found = rows.summarise(views, partial(prepare, missing_is_value=False, for_dcor=wanted.dcor, keep_all=True))
    kept = np.flatnonzero([isinstance(result, EncodedColumn) for result in found[::2]])
    columns = [result for result in found if isinstance(result, EncodedColumn)]
    if not columns:
        return kept, {}, {}
    own = np.arange(len(columns)).reshape(-1, 2)
    return kept, *_measure(rows, columns, own, wanted, None if most_rows is None else most_rows[kept], hash_rows=False)
