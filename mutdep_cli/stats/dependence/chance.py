"""What d_plugin² would be if the two columns were independent: its mean μ and its standard deviation σ."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from mutdep_cli.stats.arrays import Array, pieces
from mutdep_cli.stats.blml.joint import plugin_squared
from mutdep_cli.stats.dependence.bins import MarginalFit, bin_cells
from mutdep_cli.stats.null_moments import Side, hellinger

SHUFFLES = 64
SEED = 20160101
# With fewer rows than this per squared cut-off nearly every row has a bin to itself, and the closed form fails.
SPARSE_BELOW = 4.0


def chance_level(n: Array, x: MarginalFit, y: MarginalFit) -> tuple[Array, Array]:
    """μ and σ in closed form, for a stack of pairs of margins."""
    mean, variance = hellinger().over_tables(n, Side(x.w, x.h, x.h2), Side(y.w, y.h, y.h2))
    return np.maximum(mean, 0.0) / n, np.sqrt(variance) / n


def adjust(plugin: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    """The chance-adjusted d², which is negative for half of all independent pairs, and its σ."""
    return (plugin - mean) / (1 - mean), sd / (1 - mean)


def shuffled_level(n: int, x: MarginalFit, y: MarginalFit) -> tuple[float, float]:
    """μ and σ of one pair of margins, over seeded shuffles."""
    rng = np.random.default_rng(SEED)
    shape = x.w.shape[1], y.w.shape[1]
    rows, columns = (np.repeat(np.arange(side.w.shape[1]), np.rint(side.w[0] * n).astype(int)) for side in (x, y))
    values = []
    for piece in pieces(np.zeros(SHUFFLES, np.intp), shape[0] * shape[1]):
        counts = [np.bincount(rows * shape[1] + rng.permutation(columns), minlength=np.prod(shape)) for _ in piece]
        values.append(plugin_squared(np.reshape(counts, (-1, *shape)) / n, x.take(piece), y.take(piece)))
    pooled = np.concatenate(values)
    return float(pooled.mean()), float(pooled.std(ddof=1))


def shuffled_cells(x: tuple[Array, Array], y: tuple[Array, Array], fc: float) -> tuple[float, float]:
    """The same from the counts and category marks of two sets of rank cells.

    The margins are first put in a standard order, so that neither swapping nor reversing a column changes the draws.
    """
    margins = []
    for counts, category in (x, y):
        ordered = counts[(counts > 0) & ~category].tolist()
        margins.append((tuple(min(ordered, ordered[::-1])), tuple(sorted(counts[(counts > 0) & category].tolist()))))
    return _shuffled_margins(min(margins), max(margins), fc)


@lru_cache(maxsize=1024)
def _shuffled_margins(x: tuple[tuple[int, ...], ...], y: tuple[tuple[int, ...], ...], fc: float) -> tuple[float, float]:
    axes = []
    for ordered, levels in (x, y):
        counts = np.array([ordered + levels])
        axes.append(bin_cells(counts, np.arange(counts.size)[None] >= len(ordered), fc)[1])
    return shuffled_level(int(counts.sum()), *axes)
