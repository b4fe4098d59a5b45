"""One p for each pair: tests on grids from coarse to fine, and on rank scores, combined by Bonferroni's rule.

No single test sees every shape. A trend test is best for a trend, a coarse grid for one bend, a fine grid for a
pattern. Which tests are run depends on the margins alone, never on the association, so the combination is valid.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio
from mutdep_cli.stats.independence.grids import Grid, Groups, equal_groups
from mutdep_cli.stats.independence.tails import Scores, fisher_p, g_test_p, score_test_p
from mutdep_cli.stats.ranks import centred_ranks
from mutdep_cli.stats.tables import CountTables

# All are free choices; `python -m benchmarks.accuracy null power` measures the size and the power that they give.
# Groups along x and along y. The oblong grids see a fast oscillation with fewer rows than a square one needs.
GRIDS = (
    *((k, k) for k in (2, 3, 4, 6, 8, 12, 16, 24, 48)),
    *(shape for k in (16, 40) for shape in ((k, 3), (3, k))),
)
ROWS_PER_ENTRY = 5  # a grid needs so many rows for each entry that is asked for; ties may leave some with far fewer
SMALLEST_P = 1e-300
_SCORE_GROUPS = 25  # ranks in so many steps have a correlation of 0.999 with the ranks themselves
_TREND_SHARE = 1 / 3  # of α: a trend is the commonest dependence, and the other tests share the rest


@dataclass(frozen=True)
class GridTest:
    """The test of a tile on one of the GRIDS."""

    grid: Grid
    groups: int  # as asked for, along the finer side
    p: Array  # NaN for a pair that was not tested on this grid


@dataclass(frozen=True)
class IndependenceTest:
    """The combined p of each pair of a tile, and the tests on grids that went into it."""

    p: Array
    grids: list[GridTest]


def independence_test(tables: CountTables, pairs: Array, inflation: Array | None = None) -> IndependenceTest:
    """Test these pairs of the tile. The others get NaN.

    With `inflation`, so many rows of each pair are worth one, and every test is run as if on n_eff = n/inflation rows.
    """
    inflation = np.ones(len(tables)) if inflation is None else inflation
    grids = list(_test_grids(tables, pairs, inflation))
    trend_p, *spread_p = _test_scores(tables, pairs, inflation).T
    return IndependenceTest(combine(trend_p, np.array([*(test.p for test in grids), *spread_p])), grids)


def combine(trend_p: Array, other_p: Array) -> Array:
    """(18): the trend test gets its share of α, and the others, (tests, pairs), split the rest. NaN is no test."""
    smallest, others = np.fmin.reduce(other_p), np.isfinite(other_p).sum(axis=0)
    others_share = np.where(np.isnan(trend_p), 1.0, 1 - _TREND_SHARE)
    return np.clip(np.fmin(trend_p / _TREND_SHARE, smallest * others / others_share), SMALLEST_P, 1.0)


def _test_grids(tables: CountTables, pairs: Array, inflation: Array) -> Iterator[GridTest]:
    x_groups, y_groups = cache(partial(equal_groups, tables.x)), cache(partial(equal_groups, tables.y))
    size, n_eff = len(tables), tables.n / inflation
    earlier_shapes: list[Array] = []
    for kx, ky in GRIDS:
        tested = np.zeros(size, bool)
        tested[pairs] = (n_eff[pairs] >= ROWS_PER_ENTRY * kx * ky) | ((kx, ky) == GRIDS[0])
        if not tested.any():
            continue
        # Ties and categories make the groups fewer or more than was asked for.
        x, y = x_groups(kx), y_groups(ky)
        height, width = x.number[tables.x.which], y.number[tables.y.which]
        shape = height * 2**16 + width
        for earlier in earlier_shapes:  # a column with few values gives the same grid again
            tested &= shape != earlier
        # Two columns of many categories make even the grids of 2 and 3 sparse; those are kept, so that there is a test.
        tested &= (height > 1) & (width > 1) & ((height * width <= n_eff) | (max(kx, ky) <= 3))
        earlier_shapes.append(np.where(tested, shape, -1))

        grid, two_by_two, p = Grid(tables, x, y), (height == 2) & (width == 2), np.full(size, np.nan)
        for some in grid.stacks(np.flatnonzero(tested & two_by_two)):
            p[some] = fisher_p(grid.counts(some)[grid.kept(some)].reshape(-1, 4) / inflation[some, None])
        if len(some := np.flatnonzero(tested & ~two_by_two)):
            p[some] = g_test_p(grid.g_statistics(some, inflation))
        yield GridTest(grid, max(kx, ky), p)


def _test_scores(tables: CountTables, pairs: Array, inflation: Array) -> Array:
    """(pairs of the tile, 4): p for trend with trend, trend with spread, spread with trend, and spread with spread."""
    x, y = equal_groups(tables.x, _SCORE_GROUPS), equal_groups(tables.y, _SCORE_GROUPS)
    x_scores, y_scores = _rank_scores(x), _rank_scores(y)
    i, j = tables.x.which[pairs], tables.y.which[pairs]
    ordered = (x_scores.kurtosis.sum(axis=1)[i] > 0) & (y_scores.kurtosis.sum(axis=1)[j] > 0)
    beyond_two_by_two = (x.number[i] > 2) | (y.number[j] > 2)  # Fisher's test has settled the others
    grid, p = Grid(tables, x, y), np.full((len(tables), 4), np.nan)
    if len(some := pairs[ordered & beyond_two_by_two]):
        sums = [
            x_scores.values[tables.x.which[few]] @ grid.counts(few) @ y_scores.values[tables.y.which[few]].mT
            for few in grid.stacks(some)
        ]
        scores = x_scores.take(tables.x.which[some]), y_scores.take(tables.y.which[some])
        p[some] = score_test_p(np.concatenate(sums), tables.n[some], *scores, inflation[some]).reshape(-1, 4)
    return p


def _rank_scores(groups: Groups) -> Scores:
    """Centred midranks, for a trend, and their squares, for a change of spread.

    Categories score the mean. Two groups have an order whatever they are, and no spread apart from it.
    """
    two = groups.number[:, None] == 2
    counts = np.where(groups.category & ~two, 0, groups.counts)
    total = counts.sum(axis=1, keepdims=True)
    rank = ratio(centred_ranks(counts), total) * (counts > 0)
    spread = (rank**2 - ratio(np.vecdot(rank**2, counts)[:, None], total)) * (counts > 0) * ~two
    return Scores.standardised(np.stack([rank, spread], axis=1), groups.counts)
