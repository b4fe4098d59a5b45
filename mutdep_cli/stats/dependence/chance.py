"""What d_plugin² would be if the two columns were independent: its mean μ and its standard deviation σ."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mutdep_cli.stats.arrays import Array, cache_sized
from mutdep_cli.stats.blml.joint import plugin_squared
from mutdep_cli.stats.blml.marginal import MarginalFit
from mutdep_cli.stats.dependence.bins import bin_margins
from mutdep_cli.stats.null_moments import Side, hellinger

SHUFFLES = 64  # free choice: μ is then known to σ/8
SEED = 20160101  # free choice
SIGMAS = 3.0  # free choice: how far below d² its lower bound lies
# Free choice. With fewer rows than this per fc², nearly every row has a bin to itself, and shuffles are cheap. It is
# cautious: `python -m benchmarks.calibration sparse` finds the closed form still within 5% for columns without ties.
SPARSE_BELOW = 4.0

_Counts = tuple[tuple[int, ...], tuple[int, ...]]  # of a margin's ordered cells, and of its categories


def null_mean_and_sd(n: Array, x: MarginalFit, y: MarginalFit) -> tuple[Array, Array]:
    """μ and σ in closed form, for a stack of pairs of margins. The sums (10) and (11) are those of n·d_plugin²."""
    return per_row(n, *hellinger().over_tables(n, Side(x.w, x.h, x.h2), Side(y.w, y.h, y.h2)))


def per_row(n: Array, mean: Array, variance: Array) -> tuple[Array, Array]:
    """μ and σ from the mean and the variance of n·d_plugin²."""
    return np.maximum(mean, 0.0) / n, np.sqrt(variance) / n


def adjust(d2_plugin: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    """The chance-adjusted d² of (5), not yet cut off at 0, and its σ."""
    return (d2_plugin - mean) / (1 - mean), sd / (1 - mean)


def lower_bound(d2_plugin: Array, mean: Array, sd: Array) -> Array:
    """The adjusted d² less 3σ: (13)."""
    d2, adjusted_sd = adjust(d2_plugin, mean, sd)
    return d2 - SIGMAS * adjusted_sd


def shuffle_bins(n: int, x: MarginalFit, y: MarginalFit) -> tuple[float, float]:
    """μ and σ of one pair of margins, over seeded shuffles."""
    rng = np.random.default_rng(SEED)
    shape = x.w.shape[1], y.w.shape[1]
    rows, columns = (np.repeat(np.arange(side.w.shape[1]), np.rint(side.w[0] * n).astype(int)) for side in (x, y))
    values = []
    for some in cache_sized(np.zeros(SHUFFLES, np.intp), shape[0] * shape[1]):
        counts = [np.bincount(rows * shape[1] + rng.permutation(columns), minlength=np.prod(shape)) for _ in some]
        values.append(plugin_squared(np.reshape(counts, (-1, *shape)) / n, x.take(some), y.take(some)))
    null = np.concatenate(values)
    return float(null.mean()), float(null.std(ddof=1))


def shuffle_cells(x: Sequence[Array], y: Sequence[Array], fc: float, atom_periods: float) -> tuple[float, float]:
    """The same from the counts and category marks of two sets of rank cells.

    The margins are first put in a standard order, so that neither swapping nor reversing a column changes the draws.
    """
    margins = []
    for counts, category in (x, y):
        ordered = counts[(counts > 0) & ~category].tolist()
        margins.append((tuple(min(ordered, ordered[::-1])), tuple(sorted(counts[(counts > 0) & category].tolist()))))
    return _shuffled_margins(min(margins), max(margins), fc, atom_periods)


@lru_cache(maxsize=1024)
def _shuffled_margins(x: _Counts, y: _Counts, fc: float, atom_periods: float) -> tuple[float, float]:
    fits = []
    for ordered, categories in (x, y):
        counts = np.array([ordered + categories])
        fits.append(bin_margins(counts, np.arange(counts.size)[None] >= len(ordered), fc, atom_periods).fit)
    return shuffle_bins(int(counts.sum()), *fits)
