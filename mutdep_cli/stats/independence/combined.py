"""The test of independence: rank scores and grids from coarse to fine, combined by Bonferroni's rule."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from mutdep_cli.stats.arrays import Array, outer, pieces, ratio
from mutdep_cli.stats.dependence.chance import adjust
from mutdep_cli.stats.independence.grids import Groups, equal_groups
from mutdep_cli.stats.independence.tails import fisher_p, g_test_p, score_test_p
from mutdep_cli.stats.null_moments import Side, hellinger
from mutdep_cli.stats.ranks import centred_ranks
from mutdep_cli.stats.tables import CountTables

# Groups along x and along y. The oblong grids see a fast wiggle with fewer rows than a square one needs.
GRIDS = (
    *((k, k) for k in (2, 3, 4, 6, 8, 12, 16, 24, 48)),
    *(shape for k in (16, 40) for shape in ((k, 3), (3, k))),
)
ROWS_PER_CELL = 5
SMALLEST_P = 1e-300
SIGMAS = 3.0  # how many σ a grid or a cut-off must pay before its d² counts
_SCORE_GROUPS = 25
_TREND_SHARE = 1 / 3  # of the level: a trend is the commonest dependence, and the other tests share the rest
_WORTH_A_LOOK = 0.002  # the p of one grid below which its d² is worked out


@dataclass(frozen=True)
class IndependenceTest:
    """Per pair: the p-value, and the most dependence that any grid is sure of."""

    p: Array
    seen: Array  # adjusted d² − 3σ on the best grid; −inf where no grid saw anything
    groups: Array  # along the finer side of that grid


def independence_test(tables: CountTables, pairs: Array) -> IndependenceTest:
    """Test these pairs of the batch. The others get NaN."""
    x_groups, y_groups = cache(partial(equal_groups, tables.x)), cache(partial(equal_groups, tables.y))
    size = len(tables)
    smallest, trend, tests = np.full(size, np.nan), np.full(size, np.nan), np.zeros(size)
    seen, groups = np.full(size, -np.inf), np.zeros(size)
    shapes: list[Array] = []
    for kx, ky in GRIDS:
        wanted = np.zeros(size, bool)
        wanted[pairs] = tables.n[pairs] >= ROWS_PER_CELL * kx * ky
        if not wanted.any():
            continue
        x, y = x_groups(kx), y_groups(ky)
        rows, columns = x.number[tables.x.which], y.number[tables.y.which]
        shape = rows * 2**16 + columns
        for earlier in shapes:  # a column with few values gives the same grid again
            wanted &= shape != earlier
        wanted &= (rows > 1) & (columns > 1) & ((rows * columns <= tables.n) | (max(kx, ky) <= 3))
        shapes.append(np.where(wanted, shape, -1))
        tests += wanted
        fourfold = (rows == 2) & (columns == 2)
        for exact in (True, False):
            for piece in pieces(np.flatnonzero(wanted & (fourfold == exact)), x.kept.shape[1] * y.kept.shape[1]):
                table, kept = _grid(tables, piece, x, y)
                p = fisher_p(table[kept]) if exact else g_test_p(table * kept)
                smallest[piece] = np.fmin(smallest[piece], p)
                if len(look := np.flatnonzero(p < _WORTH_A_LOOK)):
                    sure, piece = _sure_dependence(table[look]), piece[look]
                    groups[piece[sure > seen[piece]]] = max(kx, ky)
                    seen[piece] = np.maximum(seen[piece], sure)
    x, y = x_groups(_SCORE_GROUPS), y_groups(_SCORE_GROUPS)
    x_scores, y_scores = _rank_scores(x), _rank_scores(y)
    x_which, y_which = tables.x.which[pairs], tables.y.which[pairs]
    scored = (np.abs(x_scores).sum(axis=(1, 2))[x_which] > 0) & (np.abs(y_scores).sum(axis=(1, 2))[y_which] > 0)
    scored &= (x.number[x_which] > 2) | (y.number[y_which] > 2)  # Fisher's test has settled a 2 × 2 table
    for piece in pieces(pairs[scored], x.kept.shape[1] * y.kept.shape[1]):
        table = _grid(tables, piece, x, y)[0]
        p = score_test_p(table, x_scores[tables.x.which[piece]], y_scores[tables.y.which[piece]]).reshape(-1, 4)
        trend[piece] = p[:, 0]
        tests[piece] += np.isfinite(p[:, 1:]).sum(axis=1)
        smallest[piece] = np.fmin(smallest[piece], np.fmin.reduce(p[:, 1:], axis=1))
    combined = np.fmin(trend / _TREND_SHARE, smallest * tests / np.where(np.isnan(trend), 1.0, 1 - _TREND_SHARE))
    return IndependenceTest(np.clip(combined, SMALLEST_P, 1.0), seen, groups)


def _grid(tables: CountTables, pairs: Array, x: Groups, y: Groups) -> tuple[Array, Array]:
    i, j = tables.x.which[pairs], tables.y.which[pairs]
    return tables.merged(pairs, x.edges[i], y.edges[j]), outer(x.kept[i], y.kept[j])


def _sure_dependence(table: Array) -> Array:
    """The chance-adjusted d² of plain histograms, less 3σ."""
    n = table.sum(axis=(1, 2))
    w = table / n[:, None, None]
    x, y = w.sum(axis=2), w.sum(axis=1)
    mean, variance = hellinger().over_tables(n, Side.plain(x), Side.plain(y))
    value, sd = adjust(1 - np.sqrt(w * outer(x, y)).sum(axis=(1, 2)), mean / n, np.sqrt(variance) / n)
    return value - SIGMAS * sd


def _rank_scores(groups: Groups) -> Array:
    """(margins, 2, groups): midranks, for a trend, and their squares, for a change of spread.

    Categories score the mean. Two groups have an order whatever they are, and no spread apart from it.
    """
    two = groups.number[:, None] == 2
    counts = np.where(groups.category & ~two, 0, groups.counts)
    total = counts.sum(axis=1, keepdims=True)
    rank = ratio(centred_ranks(counts), total) * (counts > 0)
    spread = (rank**2 - ratio(np.vecdot(rank**2, counts)[:, None], total)) * (counts > 0) * ~two
    return np.stack([rank, spread], axis=1)
