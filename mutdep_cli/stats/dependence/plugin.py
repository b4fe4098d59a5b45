"""d_plugin² of some pairs at one cut-off, with its mean μ and standard deviation σ under independence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mutdep_cli.stats.arrays import Array, cache_sized
from mutdep_cli.stats.blml import joint, solver
from mutdep_cli.stats.blml.kernel import BINS_PER_PERIOD, NEGLIGIBLE
from mutdep_cli.stats.compiled import Struct, indices
from mutdep_cli.stats.dependence.bins import ATOM_ROWS, BinnedMargins, bin_margins
from mutdep_cli.stats.dependence.chance import SIGMAS, SPARSE_BELOW, null_mean_and_sd, per_row, shuffle_cells
from mutdep_cli.stats.null_moments import hellinger
from mutdep_cli.stats.special import ndtr
from mutdep_cli.stats.tables import CountTables

_SIZES = (12, 48)  # free choice: bins up to which margins are stacked together
_NEGLIGIBLE_SINGLE = 1e-4  # free choice: what a factor may leave out of S at a cut-off that is tried; d moves by 1e-5
_HIGHEST_SCORE = 7  # derived: above the normal score of the last of 2³¹ rows


@dataclass(frozen=True)
class PluginFit:
    """Arrays over the pairs that were fitted. NaN where a solve did not converge."""

    d2_plugin: Array
    mean: Array
    sd: Array
    all_atoms: Array  # nothing was smoothed, so every higher cut-off gives the same


def fit_at_cutoff(
    tables: CountTables,
    pairs: Array,
    fc: float,
    single: bool = False,
    atom_periods: float = 1.0,
    to_beat: Array | None = None,
) -> PluginFit:
    """`single` asks for single precision, which gives d to 1e-4. A search uses it, and reports its best fit so.

    The compiled solver gives up a fit once (26) proves that its lower bound will stay under the pair's `to_beat`.
    Such a d_plugin² is under it too, and is otherwise too rough to use.
    """
    i, j, n = tables.x.which[pairs], tables.y.which[pairs], tables.n[pairs]
    # μ and σ depend on the two margins alone, so they are worked out for the first pair that has each combination.
    _, first, which = np.unique(i * len(tables.y.counts) + j, return_index=True, return_inverse=True)
    if tables.compiled:
        to_beat = np.full(len(pairs), -np.inf) if to_beat is None else to_beat
        fit = _fit_compiled(tables, pairs, first[which], fc, single, atom_periods, to_beat)
    else:
        fit = _fit(tables, pairs, first, which, fc, single, atom_periods)
    for k in np.flatnonzero((n < SPARSE_BELOW * fc**2) & ~fit.all_atoms):
        x, y = (tables.x.counts[i[k]], tables.x.category[i[k]]), (tables.y.counts[j[k]], tables.y.category[j[k]])
        fit.mean[k], fit.sd[k] = shuffle_cells(x, y, fc, atom_periods)
    return fit


def _fit(
    tables: CountTables, pairs: Array, first: Array, which: Array, fc: float, single: bool, atom_periods: float
) -> PluginFit:
    # Pair k has margin i[k] of x and j[k] of y. Each margin is binned and fitted once, however many pairs share it.
    (x_used, i), (y_used, j) = (np.unique(side.which[pairs], return_inverse=True) for side in (tables.x, tables.y))
    x = bin_margins(tables.x.counts[x_used], tables.x.category[x_used], fc, atom_periods)
    y = bin_margins(tables.y.counts[y_used], tables.y.category[y_used], fc, atom_periods)
    n, d2_plugin, null = tables.n[pairs], np.empty(len(pairs)), np.empty((2, len(pairs)))
    for some, x_bins, y_bins in _stacks_of_one_size(np.arange(len(pairs)), x, i, y, j):
        w = tables.merged(pairs[some], x_bins.edges, y_bins.edges) / n[some, None, None]
        d2_plugin[some] = joint.plugin_squared(w, x_bins.fit, y_bins.fit, single)
    for some, x_bins, y_bins in _stacks_of_one_size(first, x, i, y, j):
        null[:, some] = null_mean_and_sd(n[some], x_bins.fit, y_bins.fit)
    return PluginFit(d2_plugin, null[0, first[which]], null[1, first[which]], ~(x.smooth[i] | y.smooth[j]))


def _stacks_of_one_size(
    places: Array, x: BinnedMargins, i: Array, y: BinnedMargins, j: Array
) -> Iterator[tuple[Array, BinnedMargins, BinnedMargins]]:
    """A stack is padded to its largest table, so a flag is not put beside a column of 200 bins."""
    x_bins, y_bins = np.count_nonzero(x.fit.w, axis=1)[i], np.count_nonzero(y.fit.w, axis=1)[j]
    size = np.searchsorted(_SIZES, x_bins[places]) * (len(_SIZES) + 1) + np.searchsorted(_SIZES, y_bins[places])
    for alike in (places[size == each] for each in np.unique(size)):
        for some in cache_sized(alike, x_bins[alike].max() * y_bins[alike].max()):
            yield some, x.trimmed(i[some]), y.trimmed(j[some])


def _fit_compiled(
    tables: CountTables, pairs: Array, first: Array, fc: float, single: bool, atom_periods: float, to_beat: Array
) -> PluginFit:
    assert tables.compiled
    limits = solver.TOLERANCE, joint.SINGLE_TOLERANCE, _NEGLIGIBLE_SINGLE if single else NEGLIGIBLE
    steps = solver.MAX_NEWTON_STEPS, joint.SINGLE_STEPS if single else 0
    settings = Struct(fc, atom_periods, *limits, SIGMAS, ATOM_ROWS, BINS_PER_PERIOD, *steps, *_bin_geometry(fc))
    n, found = tables.n[pairs], np.empty((len(pairs), 4))
    given = indices(pairs), len(pairs), indices(first), n
    tables.compiled("fit_at_cutoff", tables.struct, *given, settings, hellinger().struct, to_beat, found)
    return PluginFit(found[:, 0], *per_row(n, found[:, 1], found[:, 2]), found[:, 3] == 0)


@lru_cache(maxsize=32)
def _bin_geometry(fc: float) -> tuple[int, Array, Array]:
    """The outermost bin; the kernel by the distance in bins; and the share of a normal variable beyond each bin."""
    reach = int(_HIGHEST_SCORE * BINS_PER_PERIOD * fc) + 1
    tails = ndtr(-(np.arange(reach) + 0.5) / (BINS_PER_PERIOD * fc))
    sinc = np.sinc(np.arange(2 * reach + 1) / BINS_PER_PERIOD)
    # Exact zeros: products of the 1e-17 that np.sinc gives would underflow, and be a hundred times slower.
    sinc[BINS_PER_PERIOD::BINS_PER_PERIOD] = 0
    return reach, sinc, tails
