"""Equal-frequency grids over the rank cells of a tile of pairs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio
from mutdep_cli.stats.ranks import centred_ranks, merge_runs, run_firsts, run_totals
from mutdep_cli.stats.tables import Margins


@dataclass(frozen=True)
class Groups:
    """About k groups for each margin of one side."""

    edges: Array  # (margins, groups + 1)
    counts: Array
    kept: Array  # False for a sliver at the median, which belongs to neither half
    category: Array
    number: Array  # (margins,): groups that are kept


def equal_groups(margins: Margins, k: int) -> Groups:
    """Every category and every tie of more than 1/k of the rows is a group; the other cells share the rest.

    Reversing a column mirrors its groups exactly.
    """
    counts = margins.counts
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
    # Such a cell can join neither half without breaking the symmetry. Under a quarter of a group, it is left out.
    sliver = run_firsts(~alone & (rank == 0), edges) & (parts % 2 == 0) & (totals * 4 * k < n)
    kept = (totals > 0) & ~sliver
    return Groups(edges, totals, kept, run_firsts(margins.category, edges) & (totals > 0), kept.sum(axis=1))
