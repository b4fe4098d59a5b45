"""Every measure that follows from a batch of tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.engine.stopwatch import Stopwatch
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.coarse import CoarseTable, coarse_tables
from mutdep_cli.stats.correlation.dcor_table import distance_correlations
from mutdep_cli.stats.dependence.cutoffs import MIN_ROWS, CutoffPath, at_fixed_cutoff, select_cutoff, with_clear_atoms
from mutdep_cli.stats.dependence.scales import ceilings
from mutdep_cli.stats.independence.combined import independence_test
from mutdep_cli.stats.tables import CountTables, Margins

_SURELY_DEPENDENT = 1e-4  # p
_CROWDED_SHARE, _CROWDED_ROWS = 0.08, 10


@dataclass(frozen=True)
class MeasurePlan:
    test: bool = True
    ladder: bool = True
    pearson: bool = True
    dcor: bool = True
    fc: float | None = None
    every_rung_below: float = 0.0  # pairs with a p below this are fitted at every cut-off
    clear_atoms_below: float = 0.0  # and below this, once more with fewer atoms
    picture_groups: int = 0


@dataclass(frozen=True)
class Measured:
    """Arrays over the pairs of a batch, by name, and their pictures if wanted.

    `n`, `p`, `dcor`, `ceiling`, `clear`; the ladder's `plugin`, `mean`, `sd`, `chosen` and `failed`; `constant` where
    a column has one value in the pair's rows; `crowded` and `blurred` where its cells are too coarse there for d or R.
    """

    arrays: dict[str, Array]
    pictures: list[CoarseTable]


def measure(tables: CountTables, wanted: MeasurePlan, watch: Stopwatch) -> Measured:
    size = len(tables)
    constant = _constant(tables.x) | _constant(tables.y)
    pairs = np.flatnonzero((tables.n >= MIN_ROWS) & ~constant & wanted.test)
    with watch("p"):
        evidence = independence_test(tables, pairs)
    with watch("d"):
        if not wanted.ladder:
            ladder = CutoffPath.empty(size, [np.nan])
        elif wanted.fc is None:
            ladder = select_cutoff(tables, pairs, evidence, evidence.p < wanted.every_rung_below)
        else:
            ladder = at_fixed_cutoff(tables, pairs, wanted.fc)
        clear = with_clear_atoms(tables, np.flatnonzero(evidence.p < wanted.clear_atoms_below), ladder)
    dcor, blur = np.full(size, np.nan), np.zeros(size)
    ordered = np.flatnonzero([x.gaps is not None and y.gaps is not None for x, y in tables.layouts])
    if wanted.dcor and len(ordered):
        with watch("dcor"):
            suspect = ~(evidence.p[ordered] > _SURELY_DEPENDENT)  # every pair, if there was no test
            dcor[ordered], blur[ordered] = distance_correlations(tables, ordered, suspect)
    arrays = {
        "n": tables.n,
        "p": evidence.p,
        "dcor": dcor,
        "clear": clear,
        "ceiling": np.minimum(ceilings(tables.x), ceilings(tables.y)),
        "constant": constant & (tables.n > 0),
        "crowded": (_crowded(tables.x) | _crowded(tables.y)) & wanted.test,
        "blurred": blur > 1,
        **{name: getattr(ladder, name) for name in ("plugin", "mean", "sd", "chosen", "failed")},
    }
    pictures = coarse_tables(tables, wanted.picture_groups) if wanted.picture_groups else []
    return Measured(arrays, pictures)


def _constant(margins: Margins) -> Array:
    return (np.count_nonzero(margins.counts, axis=1) < 2)[margins.which]


def _crowded(margins: Margins) -> Array:
    """The other column's gaps have left many of the rows in one cell of mixed values."""
    counts = margins.counts
    n = counts.sum(axis=1, keepdims=True)
    ordered = ~margins.category & (counts > _CROWDED_SHARE * n)
    return (~margins.tied & (counts >= _CROWDED_ROWS) & (ordered | (counts == n))).any(axis=1)[margins.which]
