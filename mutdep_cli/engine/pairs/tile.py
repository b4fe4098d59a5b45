"""From the counts of one tile of pairs to their results. This is where the engine calls `stats`."""

from __future__ import annotations

import threading
import zlib
from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.engine.pairs.results import Correlations, Dependence, MeasurePlan, PairResults, Picture
from mutdep_cli.engine.passes.pair_counts import PairCounts
from mutdep_cli.engine.resources.stopwatch import Stopwatch
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.coarse import coarse_tables
from mutdep_cli.stats.correlation.dcor_table import distance_correlations
from mutdep_cli.stats.correlation.pearson import correlations
from mutdep_cli.stats.dependence.cutoffs import (
    MIN_ROWS,
    CutoffPath,
    Histograms,
    at_fixed_cutoff,
    best_histograms,
    cutoffs_for,
    select_cutoff,
    with_strict_atoms,
)
from mutdep_cli.stats.dependence.scales import ceilings
from mutdep_cli.stats.explained.tiles import explained_shares
from mutdep_cli.stats.independence.combined import IndependenceTest, independence_test
from mutdep_cli.stats.pooling import may_pool, pool_rare, sample_counts
from mutdep_cli.stats.tables import CountTables, CumulativeCounts, Margins

# Free choices.
_SURELY_DEPENDENT = 1e-4  # the p below which a small R is examined for a pattern within the cells
_CROWDED_SHARE, _CROWDED_ROWS = 0.08, 10  # of a pair's rows in one cell: five times what a column's own cells hold

# Each thread keeps the memory of its last tile: fresh pages from the system would cost more than counting does.
_reused = threading.local()


@dataclass(frozen=True)
class Counted:
    tables: CountTables
    columns: list[EncodedColumn]  # for pictures and for R
    pairs: Array  # indices into `columns`
    pooled: Array
    inflation: Array  # n / n_eff


def measure_tile(counts: PairCounts, number: int, plan: MeasurePlan) -> tuple[PairResults, Stopwatch]:
    """Every measure of the accumulator's tile with this number, and the time that each took."""
    watch = Stopwatch()
    with watch("count"):
        counted = _count(counts, number)
    watch.compiled = counted.tables.compiled is not None
    test = _plain_test(counted, plan, watch)
    dependence = _dependence(counted, test, plan, watch)
    return PairResults(dependence, _correlations(counted, counts.sums(number), test.p, plan, watch)), watch


def measure_dependence(counted: Counted, plan: MeasurePlan, watch: Stopwatch) -> Dependence:
    """d and p of tables that were counted elsewhere."""
    return _dependence(counted, _plain_test(counted, plan, watch), plan, watch)


def _plain_test(counted: Counted, plan: MeasurePlan, watch: Stopwatch) -> IndependenceTest:
    """Of the rows at hand, as if they were independent. That is what d and R describe, whatever the rows are worth."""
    with watch("p"):
        return independence_test(counted.tables, _defined(counted.tables, plan))


def release_room() -> None:
    """The caller's own thread outlives the run, and should not hold on to a tile's memory."""
    _reused.room = None


def _count(counts: PairCounts, number: int) -> Counted:
    """The tables of a tile: sampled if the tile asks for that, and with the levels pooled that a pair leaves rare."""
    pairs = counts.tiles[number].pairs
    used, local = np.unique(pairs.columns, return_inverse=True)
    columns, local = [counts.columns[index] for index in used.tolist()], local.reshape(-1, 2)
    cumulative = CumulativeCounts([c.layout for c in columns], local, counts.rows, getattr(_reused, "room", None))
    _reused.room = cumulative.values

    # Most pairs go straight from their rows' codes to the cumulative table.
    plain = (pairs.most_rows >= counts.rows) & ~np.array([may_pool(c.layout) for c in columns])[local].any(axis=1)
    plain &= bool(counts.codes)
    if plain.any():
        cumulative.count(np.flatnonzero(plain), [counts.codes[index] for index in used.tolist()])
    pooled, kept = np.zeros(len(pairs), bool), np.ones(len(pairs))
    for place in np.flatnonzero(~plain).tolist():
        table, (x, y) = counts.table(*pairs.columns[place].tolist()), (columns[index] for index in local[place])
        most_rows = int(pairs.most_rows[place])
        if most_rows < counts.rows and most_rows < (n := table[: x.layout.edges[-1], : y.layout.edges[-1]].sum()):
            table, kept[place] = _sample(table, x, y, most_rows), most_rows / n
        final = pool_rare(table, x.layout, y.layout)
        pooled[place] = final is not table
        cumulative.enter(place, final)
    # What exceeds 1 comes from pairs of related rows, and a sample keeps fewer of those in proportion.
    return Counted(CountTables(cumulative), columns, local, pooled, 1 + (pairs.inflation - 1) * kept)


def _sample(table: Array, x: EncodedColumn, y: EncodedColumn, rows: int) -> Array:
    """Seeded and oriented by the names, so that the order of the columns does not matter."""
    if x.variable > y.variable:
        return _sample(table.T, y, x, rows).T
    seed = zlib.crc32(f"{x.name}\n{y.name}".encode(errors="replace"))
    return sample_counts(table, x.layout, y.layout, rows, seed)


def _defined(tables: CountTables, plan: MeasurePlan) -> Array:
    """The pairs that have a d and a p."""
    return np.flatnonzero((tables.n >= MIN_ROWS) & ~_constant(tables.x) & ~_constant(tables.y) & plan.test)


def _dependence(counted: Counted, test: IndependenceTest, plan: MeasurePlan, watch: Stopwatch) -> Dependence:
    tables, defined, p = counted.tables, _defined(counted.tables, plan), test.p
    if len(related := defined[counted.inflation[defined] > 1]):
        with watch("p"):
            p = np.where(counted.inflation > 1, independence_test(tables, related, counted.inflation).p, p)
    with watch("d"):
        histograms = best_histograms(test if plan.d_from_table else replace(test, grids=[]))
        path = _fit(tables, defined, histograms, test.p, plan)
        d2_strict_atoms = with_strict_atoms(tables, np.flatnonzero(p < plan.strict_atoms_below), path)
        x_explains_y, y_explains_x = explained_shares(tables, defined if plan.explained else defined[:0])
    pictures = np.full(len(tables), None, object)
    if plan.picture_groups:
        coarse = coarse_tables(tables, plan.picture_groups)
        pictures[:] = [
            Picture(counted.columns[i], counted.columns[j], table)
            for (i, j), table in zip(counted.pairs.tolist(), coarse, strict=True)
        ]
    return Dependence(
        n=tables.n,
        p=p,
        path=path,
        histograms=histograms,
        n_eff=tables.n / counted.inflation,
        x_explains_y=x_explains_y,
        y_explains_x=y_explains_x,
        varying_rows=np.minimum(_varying_rows(tables.x), _varying_rows(tables.y)),
        ceiling=np.minimum(ceilings(tables.x), ceilings(tables.y)),
        d2_strict_atoms=d2_strict_atoms,
        constant=(_constant(tables.x) | _constant(tables.y)) & (tables.n > 0),
        pooled=counted.pooled & plan.d_from_table,
        needs_rebinning=(_crowded(tables.x) | _crowded(tables.y)) & plan.test,
        pictures=pictures,
    )


def _fit(tables: CountTables, pairs: Array, histograms: Histograms, p: Array, plan: MeasurePlan) -> CutoffPath:
    if not plan.d_from_table:
        return CutoffPath.empty(len(tables), cutoffs_for(plan.fc))
    if plan.fc is not None:
        return at_fixed_cutoff(tables, pairs, plan.fc)
    fit_all = p < plan.every_cutoff_below if plan.every_cutoff_below else None
    return select_cutoff(tables, pairs, histograms, fit_all)


def _correlations(counted: Counted, sums: Array, p: Array, plan: MeasurePlan, watch: Stopwatch) -> Correlations:
    dcor, error_gauge = np.full(len(p), np.nan), np.zeros(len(p))
    ordered = np.flatnonzero(np.array([column.has_numbers for column in counted.columns])[counted.pairs].all(axis=1))
    if plan.dcor and len(ordered):
        with watch("dcor"):
            suspect = ~(p[ordered] > _SURELY_DEPENDENT)  # every pair, if there was no test
            dcor[ordered], error_gauge[ordered] = distance_correlations(counted.tables, ordered, suspect)
    pearson, cancelled = correlations(sums)
    return Correlations(pearson, cancelled & (sums[0] > 1), dcor, error_gauge > 1)


def _constant(margins: Margins) -> Array:
    return (np.count_nonzero(margins.counts, axis=1) < 2)[margins.which]


def _varying_rows(margins: Margins) -> Array:
    return (margins.counts.sum(axis=1) - (margins.counts * margins.tied).max(axis=1))[margins.which]


def _crowded(margins: Margins) -> Array:
    """The other column's gaps have left many of the rows in one cell of mixed values."""
    counts = margins.counts
    n = counts.sum(axis=1, keepdims=True)
    ordered = ~margins.category & (counts > _CROWDED_SHARE * n)
    return (~margins.tied & (counts >= _CROWDED_ROWS) & (ordered | (counts == n))).any(axis=1)[margins.which]
