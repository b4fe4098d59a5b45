"""Equal-frequency grids over the rank cells of a tile of pairs, and what is computed on them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from mutdep_cli.stats.arrays import Array, cache_sized, outer, ratio
from mutdep_cli.stats.compiled import Struct, indices, library
from mutdep_cli.stats.independence.tails import g_statistics
from mutdep_cli.stats.null_moments import Side, hellinger, likelihood_ratio
from mutdep_cli.stats.ranks import centred_ranks, merge_runs, run_firsts, run_totals
from mutdep_cli.stats.tables import CountTables, Margins


@dataclass(frozen=True)
class Groups:
    """About k groups for each margin of one side."""

    edges: Array  # (margins, groups + 1)
    counts: Array
    kept: Array  # False for a sliver at the median, which belongs to neither half
    category: Array
    number: Array  # (margins,): groups that are kept

    @cached_property
    def struct(self) -> Struct:
        return Struct(indices(self.edges), indices(self.counts), np.ascontiguousarray(self.kept), self.kept.shape[1])


def equal_groups(margins: Margins, k: int) -> Groups:
    """Every category and every tie of more than 1/k of the rows is a group; the other cells share the rest.

    Reversing a column mirrors its groups exactly.
    """
    counts = margins.counts
    if compiled := library():
        edges, totals = np.zeros((len(counts), counts.shape[1] + 1), np.int64), np.zeros_like(counts)
        kept, category = np.zeros((2, *counts.shape), bool)
        compiled("equal_groups", margins.struct, k, edges, totals, kept, category)
        most = max(int(np.count_nonzero(totals.any(axis=0))), 1)
        return Groups(edges[:, : most + 1], totals[:, :most], kept[:, :most], category[:, :most], kept.sum(axis=1))
    n = counts.sum(axis=1, keepdims=True)
    heavy = ~margins.category & (counts * k > n)
    alone = margins.category | heavy
    shared = np.where(alone, 0, counts)
    parts = np.maximum(k - heavy.sum(axis=1, keepdims=True), 1)
    # Number the groups outwards from the median, by each cell's midrank. With an odd number of them, group 0
    # straddles the median; with an even number, only a cell that lies exactly on it gets the key 0.
    rank = centred_ranks(shared)
    reach = ratio(np.abs(rank) * parts, 2 * shared.sum(axis=1, keepdims=True))
    keys = np.sign(rank) * np.ceil(reach - parts % 2 / 2)
    edges = merge_runs(keys, counts, alone)
    totals = run_totals(counts, edges)
    # Such a cell can join neither half without breaking the symmetry. It is left out if under a quarter of a group,
    # which is a free choice.
    sliver = run_firsts(~alone & (rank == 0), edges) & (parts % 2 == 0) & (totals * 4 * k < n)
    kept = (totals > 0) & ~sliver
    return Groups(edges, totals, kept, run_firsts(margins.category, edges) & (totals > 0), kept.sum(axis=1))


@dataclass(frozen=True)
class Grid:
    tables: CountTables
    x: Groups
    y: Groups

    def stacks(self, pairs: Array) -> Iterator[Array]:
        return cache_sized(pairs, self.x.kept.shape[1] * self.y.kept.shape[1])

    def counts(self, pairs: Array) -> Array:
        i, j = self.tables.x.which[pairs], self.tables.y.which[pairs]
        return self.tables.merged(pairs, self.x.edges[i], self.y.edges[j])

    def kept(self, pairs: Array) -> Array:
        """Which entries take part in the test."""
        return outer(self.x.kept[self.tables.x.which[pairs]], self.y.kept[self.tables.y.which[pairs]])

    def g_statistics(self, pairs: Array, inflation: Array) -> Array:
        """As in tails.py. `inflation` has a value for every pair of the tile."""
        if not self.tables.compiled:
            return np.hstack([g_statistics(self.counts(k) * self.kept(k), inflation[k]) for k in self.stacks(pairs)])
        found, terms = np.empty((len(pairs), 5)), _entropy_terms()
        more = inflation[pairs], likelihood_ratio().struct, terms, len(terms)
        self.tables.compiled("g_statistics", *self._arguments(pairs), *more, found)
        return found.T

    def histogram_distances(self, pairs: Array) -> Array:
        """(3, pairs): d_plugin², μ and σ with the grid as a plain histogram, for which the paper's (6) is a sum."""
        if not self.tables.compiled:
            return np.hstack([_histogram_distances(self.counts(some)) for some in self.stacks(pairs)])
        found = np.empty((len(pairs), 3))
        self.tables.compiled("histogram_distances", *self._arguments(pairs), hellinger().struct, found)
        return found.T

    def _arguments(self, pairs: Array) -> tuple[object, ...]:
        return self.tables.struct, indices(pairs), len(pairs), self.x.struct, self.y.struct


def _histogram_distances(table: Array) -> Array:
    n = table.sum(axis=(1, 2))
    w = table / n[:, None, None]
    x, y = w.sum(axis=2), w.sum(axis=1)
    mean, variance = hellinger().over_tables(n, Side.plain(x), Side.plain(y))
    return np.array([1 - np.sqrt(w * outer(x, y)).sum(axis=(1, 2)), mean / n, np.sqrt(variance) / n])


@cache
def _entropy_terms() -> Array:
    """N log N for the small counts, which nearly all are."""
    counts = np.arange(4096.0)
    return counts * np.log(np.maximum(counts, 1.0))
