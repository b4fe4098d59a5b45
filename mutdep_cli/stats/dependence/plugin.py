"""d_plugin² of some pairs at one cut-off, with its mean μ and standard deviation σ under independence."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, cache_sized
from mutdep_cli.stats.blml.joint import plugin_squared
from mutdep_cli.stats.dependence.bins import bin_margins
from mutdep_cli.stats.dependence.chance import SPARSE_BELOW, null_mean_and_sd, shuffle_cells
from mutdep_cli.stats.tables import CountTables


@dataclass(frozen=True)
class PluginFit:
    """Arrays over the pairs that were fitted. NaN where a solve did not converge."""

    d2_plugin: Array
    mean: Array
    sd: Array
    all_atoms: Array  # nothing was smoothed, so every higher cut-off gives the same


def fit_at_cutoff(
    tables: CountTables, pairs: Array, fc: float, single: bool = False, atom_periods: float = 1.0
) -> PluginFit:
    """`single` asks for single precision, which is enough for a cut-off that is only being tried."""
    # Pair k has margin i[k] of x and j[k] of y. Each margin is binned and fitted once, however many pairs share it.
    (x_used, i), (y_used, j) = tables.x.used_by(pairs), tables.y.used_by(pairs)
    x = bin_margins(tables.x.counts[x_used], tables.x.category[x_used], fc, atom_periods)
    y = bin_margins(tables.y.counts[y_used], tables.y.category[y_used], fc, atom_periods)
    n, entries = tables.n[pairs], x.fit.w.shape[1] * y.fit.w.shape[1]

    d2_plugin = np.empty(len(pairs))
    for some in cache_sized(np.arange(len(pairs)), entries):
        w = tables.merged(pairs[some], x.edges[i[some]], y.edges[j[some]]) / n[some, None, None]
        d2_plugin[some] = plugin_squared(w, x.fit.take(i[some]), y.fit.take(j[some]), single)

    # μ and σ depend on the two margins alone, so they are worked out for the first pair that has each combination.
    _, first, which = np.unique(i * len(y_used) + j, return_index=True, return_inverse=True)
    null = np.hstack([null_mean_and_sd(n[k], x.fit.take(i[k]), y.fit.take(j[k])) for k in cache_sized(first, entries)])
    smooth = x.smooth[i] | y.smooth[j]
    for place in np.flatnonzero(((n < SPARSE_BELOW * fc**2) & smooth)[first]):
        a, b = x_used[i[first[place]]], y_used[j[first[place]]]
        margins = (tables.x.counts[a], tables.x.category[a]), (tables.y.counts[b], tables.y.category[b])
        null[:, place] = shuffle_cells(*margins, fc)
    return PluginFit(d2_plugin, null[0, which], null[1, which], ~smooth)
