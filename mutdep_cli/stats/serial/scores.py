"""The scores of a column's cells: the functions of its values on which the independence test spends most of its α."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.ranks import centred_ranks

# Free choices.
_COMMONEST_LEVELS = 3
_STEPS = 1024  # scores are whole multiples of one over this, so that their sums are exact in any order of the rows


def cell_scores(counts: Array, ordered: bool, gaps: int = 0) -> Array:
    """(scores, cells + 1), each with mean 0 and variance 1 over the rows. The last cell is that of missing values.

    An ordered column has its midranks and their squares. A categorical one, whose levels come commonest first, has
    the indicators of the first few, and one score of alternating signs that stands for all. If there are `gaps`, they
    count as one more value and have an indicator too; otherwise a missing value scores 0.
    """
    if ordered:
        rank = centred_ranks(counts) / counts.sum()
        scores = [rank, rank**2]
    else:
        level = np.arange(len(counts))
        scores = [*(1.0 * (level == k) for k in range(_COMMONEST_LEVELS)), (-1.0) ** level]
    table = np.array([np.append(score - score @ counts / counts.sum(), 0.0) for score in scores])
    table = table[: np.count_nonzero(counts) - 1]  # k values leave room for k − 1 scores
    mass = np.append(counts, gaps) / (counts.sum() + gaps)
    if gaps:
        table = np.vstack([table, (np.arange(len(mass)) == len(counts)) - mass[-1]])
    spread = np.sqrt(table**2 @ mass)
    table = table[spread > 1e-9] / spread[spread > 1e-9, None]
    return np.rint(table * _STEPS) / _STEPS
