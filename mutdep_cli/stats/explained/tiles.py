"""The share of one column that follows from the other, for a tile of pairs.

    explained(x → y) = 1 − E[δ(Y, Y′) | X = X′] / E[δ(Y, Y′)]        over pairs of different rows, (21)

δ is the squared distance between two points that stand for the values of y. An ordered value is its standardised
midrank on one axis, which gives the correlation ratio on ranks. A category is a unit step along an axis of its own,
which gives Goodman and Kruskal's τ. So all that is needed of each cell of x is the sum of its rows' points and of their
squared lengths. As no row is paired with itself, the mean under independence is 0, however many cells x has.
"""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, cache_sized, ratio
from mutdep_cli.stats.compiled import indices
from mutdep_cli.stats.ranks import centred_ranks
from mutdep_cli.stats.tables import CountTables, Margins


def explained_shares(tables: CountTables, pairs: Array) -> Array:
    """(2, pairs of the tile): x explains y, and y explains x. NaN for all but these pairs."""
    shares = np.full((2, len(tables)), np.nan)
    ranks = standard_ranks(tables.x), standard_ranks(tables.y)
    if tables.compiled:
        found = np.empty((len(pairs), 2))
        tables.compiled("explained_shares", tables.struct, indices(pairs), len(pairs), *ranks, found)
        shares[:, pairs] = found.T
    else:
        with_levels = tables.x.category.sum(axis=1)[tables.x.which] + tables.y.category.sum(axis=1)[tables.y.which] > 0
        for some in cache_sized(pairs[with_levels[pairs]], tables.x.counts.shape[1] * tables.y.counts.shape[1]):
            counts = tables.rank_counts(some)
            shares[0, some] = _explained(tables.x, some, *_point_sums(counts, tables.y, some, ranks[1]))
            shares[1, some] = _explained(tables.y, some, *_point_sums(counts.mT, tables.x, some, ranks[0]))
        if len(some := pairs[~with_levels[pairs]]):
            for share, side, sums in zip(shares, (tables.x, tables.y), _rank_sums(tables, some, ranks), strict=True):
                share[some] = _explained(side, some, sums[:, :, 1], sums[:, :, :1], np.zeros(sums.shape[:2]))
    return np.clip(shares, 0.0, 1.0).round(12)  # so that a copy scores 1 exactly, and the same both ways


def standard_ranks(margins: Margins) -> Array:
    """The midrank of each ordered cell, with mean 0 and variance 1 over their rows; 0 for categories."""
    counts = np.where(margins.category, 0, margins.counts)
    ranks = np.where(counts > 0, centred_ranks(counts), 0.0)
    return ratio(ranks, np.sqrt(ratio(np.vecdot(ranks**2, counts), counts.sum(axis=1)))[:, None])


def _point_sums(counts: Array, y: Margins, pairs: Array, y_ranks: Array) -> tuple[Array, Array, Array]:
    """From (pairs, cells of x, cells of y), for each cell of x: Σ‖e‖², Σe, and the rows that have an axis each."""
    j = y.which[pairs]
    # A pooled cell holds many rare levels. Each of its rows is taken as a level of its own, which can only understate.
    level, pooled = (y.category & y.tied)[j], (y.category & ~y.tied)[j]
    weights = np.stack([y_ranks[j] ** 2 + y.category[j], pooled, y_ranks[j]], axis=2)
    squares, apart, ranks = np.moveaxis(counts @ weights, 2, 0)
    levels = [counts * level[:, None, :]] if level.any() else []
    return squares, np.concatenate([ranks[:, :, None], *levels], axis=2), apart


def _rank_sums(tables: CountTables, pairs: Array, ranks: tuple[Array, Array]) -> list[Array]:
    """Where both columns are ordered: for the cells of x and then of y, (pairs, cells, 2) with the other's Σu and Σu².

    Summing by parts takes them from the cumulative table itself, which is several times quicker than from its counts.
    """
    x, y = tables.x, tables.y
    x_steps, y_steps = (-np.diff(np.stack([u, u**2], axis=2), axis=1, prepend=0, append=0) for u in ranks)
    by_x, by_y = (np.empty((len(pairs), side.edges.shape[1], 2)) for side in (x, y))
    for place, pair in enumerate(pairs.tolist()):
        corners = tables.cumulative.table(pair).take(x.edges[x.column[pair]], 0).take(y.edges[y.column[pair]], 1)
        corners = corners.astype(float)
        by_x[place], by_y[place] = corners @ y_steps[y.which[pair]], corners.T @ x_steps[x.which[pair]]
    return [np.diff(by_x, axis=1), np.diff(by_y, axis=1)]


def _explained(x: Margins, pairs: Array, squares: Array, sums: Array, apart: Array) -> Array:
    """From what `_point_sums` says of each cell of x."""
    i = x.which[pairs]
    rows, n = x.counts[i], x.counts[i].sum(axis=1)
    overall = _mean_distance(n, squares.sum(axis=1), sums.sum(axis=1), apart.sum(axis=1))
    within = _mean_distance(rows, squares, sums, apart)
    # A category seen once explains nothing, and nor do pooled ones: their rows count as unexplained.
    within = np.where((rows == 1) | (x.category & ~x.tied)[i], overall[:, None], within)

    # A row alone in an ordered cell is paired with the rows of the cell on either side, as in Chatterjee's ξ.
    pair, cell = np.nonzero((rows > 0) & ~x.category[i])
    lone = rows[pair, cell] == 1
    step = np.flatnonzero((pair[1:] == pair[:-1]) & (lone[1:] | lone[:-1]))  # from a filled cell to the next
    a, b = (pair[step], cell[step]), (pair[step], cell[step + 1])
    across = squares[a] / rows[a] + squares[b] / rows[b] - 2 * np.vecdot(sums[a], sums[b]) / (rows[a] * rows[b])
    total, neighbours = np.zeros((2, *rows.shape))
    for side in (a, b):
        total[side] += across
        neighbours[side] += 1
    within = np.where((rows == 1) & (neighbours > 0), ratio(total, neighbours), within)
    return 1 - ratio(np.vecdot(rows, within), n * overall)


def _mean_distance(rows: Array, squares: Array, sums: Array, apart: Array) -> Array:
    """The mean of ‖e − e′‖² over pairs of different rows, from Σ‖e‖² and Σe. `apart` rows have axes to themselves."""
    return ratio(2 * (rows * squares - np.vecdot(sums, sums) - apart), rows * (rows - 1.0))
