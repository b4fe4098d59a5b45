"""d at rising cut-offs, and the choice among them.

A low cut-off smooths real structure away; a high one adds noise. Each pair gets the cut-off with the highest lower
bound d² − 3σ, (13), so finer structure counts only once it stands out from its own noise.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, Stacked
from mutdep_cli.stats.dependence.chance import adjust, lower_bound
from mutdep_cli.stats.dependence.plugin import PluginFit, fit_at_cutoff
from mutdep_cli.stats.independence.combined import IndependenceTest
from mutdep_cli.stats.tables import CountTables

# All are free choices; `python -m benchmarks.accuracy rmse` measures what they give together.
CUTOFFS = (0.5, 0.71, 1.0, 1.41, 2.0, 2.83, 4.0, 5.66, 8.0)  # each doubles the free parameters of the joint fit
ROWS_PER_SQUARED_FC = 20  # the joint fit has some 20·fc² parameters where the rows are, and needs a row for each
MIN_ROWS = 20  # for any d or p
_WORTHWHILE_GAIN = 0.001  # in the lower bound of d: a cut-off that adds less ends the search
_ROUNDING = 2e-6  # of d_plugin² in single precision. A few values can give one fit at two cut-offs, and the lower wins
_ROUNDED_FROM = 1e-3  # the rounding of a smaller d_plugin² is no smaller
_STRICT_PERIODS = 2.0  # the width from which a tie is an atom in `with_strict_atoms`
_HISTOGRAM_BELOW_P = 0.002  # only a grid with a smaller p may prolong the search


@dataclass(frozen=True)
class CutoffPath(Stacked):
    """The fits of each pair along the cut-offs. The first three arrays are (pairs, cut-offs), NaN where not kept."""

    cutoffs: tuple[float, ...]
    d2_plugin: Array
    mean: Array  # μ
    sd: Array  # σ of d_plugin²
    chosen: Array  # (pairs,): the index of the cut-off that is reported; −1 where there is none
    failed: Array  # (pairs,): a solve did not converge

    @classmethod
    def empty(cls, pairs: int, cutoffs: Sequence[float]) -> CutoffPath:
        d2_plugin, mean, sd = np.full((3, pairs, len(cutoffs)), np.nan)
        return cls(tuple(cutoffs), d2_plugin, mean, sd, np.full(pairs, -1), np.zeros(pairs, bool))

    def adjusted(self) -> tuple[Array, Array]:
        """The chance-adjusted d² and its σ at every cut-off."""
        return adjust(self.d2_plugin, self.mean, self.sd)

    def at_chosen(self, values: Array) -> Array:
        """One value per pair out of one per pair and cut-off."""
        values = np.broadcast_to(values, self.d2_plugin.shape)
        return np.where(self.chosen >= 0, values[np.arange(len(values)), self.chosen], np.nan)

    def record(self, pairs: Array, index: int, fit: PluginFit) -> None:
        """Enter the fit at one cut-off. That of a pair of atoms holds for all higher cut-offs too."""
        for values, fitted in ((self.d2_plugin, fit.d2_plugin), (self.mean, fit.mean), (self.sd, fit.sd)):
            values[pairs, index] = fitted
            values[pairs[fit.all_atoms], index + 1 :] = fitted[fit.all_atoms, None]
        self.failed[pairs] |= np.isnan(fit.d2_plugin + fit.mean)


@dataclass(frozen=True)
class Histograms(Stacked):
    """One grid of the test for each pair, taken as a plain histogram. NaN where no grid is significant."""

    d2_plugin: Array
    mean: Array
    sd: Array
    groups: Array  # along its finer side


def cutoffs_for(fc: float | None) -> tuple[float, ...]:
    """The cut-offs of a run: the one that was given, or else all."""
    return CUTOFFS if fc is None else (fc,)


def at_fixed_cutoff(tables: CountTables, pairs: Array, fc: float) -> CutoffPath:
    path = CutoffPath.empty(len(tables), [fc])
    if len(pairs):
        path.record(pairs, 0, fit_at_cutoff(tables, pairs, fc))
        path.chosen[pairs] = np.where(path.failed[pairs], -1, 0)
    return path


def select_cutoff(tables: CountTables, pairs: Array, histograms: Histograms, fit_all: Array | None) -> CutoffPath:
    """Try the cut-offs from the lowest, and stop when the lower bound of d no longer rises.

    A fast oscillation is invisible at low cut-offs, so that rule alone would stop too soon. But the independence test
    has already looked at plain histograms of the pair. While one of those has a higher lower bound than any cut-off
    so far, and has more groups than this cut-off resolves, there is more to find and the search goes on.

    The path keeps only the fits that led when they were tried, so the solver need not finish the others. With `fit_all`
    it keeps every fit, and the pairs marked there get every cut-off that their rows allow. The choice is the same.
    """
    path = CutoffPath.empty(len(tables), CUTOFFS)
    best_bound = np.full(len(tables), -np.inf)
    searching = np.ones(len(tables), bool)
    histogram_bound = lower_bound(histograms.d2_plugin, histograms.mean, histograms.sd)
    for index, fc in enumerate(CUTOFFS):
        wanted = searching if fit_all is None else searching | fit_all
        pairs = pairs[(tables.n[pairs] >= ROWS_PER_SQUARED_FC * fc**2) & wanted[pairs]]
        if not len(pairs):
            break
        before = best_bound[pairs]
        fit = fit_at_cutoff(tables, pairs, fc, single=True, to_beat=before if fit_all is None else None)
        path.record(pairs, index, fit)

        bound = lower_bound(fit.d2_plugin, fit.mean, fit.sd)
        better = searching[pairs] & (bound - before > _ROUNDING * np.maximum(fit.d2_plugin, _ROUNDED_FROM))
        path.chosen[pairs[better]] = index
        best_bound[pairs[better]] = bound[better]
        if fit_all is None:
            path.d2_plugin[pairs[~better], index:] = np.nan

        # A bound below zero has no root to compare, and any rise from there counts.
        gain = np.sqrt(np.maximum(bound, 0.0)) - np.sqrt(np.maximum(before, 0.0))
        rising = better & ((before <= 0) | (gain > _WORTHWHILE_GAIN))
        # A free choice too: a cut-off is taken to resolve as many groups as it has periods in a unit of score.
        more_to_find = (histogram_bound[pairs] > best_bound[pairs]) & (fc < histograms.groups[pairs])
        searching[pairs] &= rising | more_to_find
        pairs = pairs[~fit.all_atoms & ~path.failed[pairs]]
    path.chosen[path.failed] = -1
    return path


def best_histograms(test: IndependenceTest) -> Histograms:
    """Of the significant grids of each pair's test, the one with the highest d² − 3σ."""
    best, found = np.full(len(test.p), -np.inf), np.full((4, len(test.p)), np.nan)
    for tested in test.grids:
        if len(some := np.flatnonzero(tested.p < _HISTOGRAM_BELOW_P)):
            distances = tested.grid.histogram_distances(some)
            better = (bound := lower_bound(*distances)) > best[some]
            best[some[better]] = bound[better]
            found[:3, some[better]], found[3, some[better]] = distances[:, better], tested.groups
    return Histograms(*found)


def with_strict_atoms(tables: CountTables, pairs: Array, path: CutoffPath) -> Array:
    """The adjusted d² of these pairs at their chosen cut-off, if only ties twice as wide were atoms; NaN for others.

    d jumps where a tie becomes an atom, and two samples of one source can fall on either side of that edge.
    """
    d2, single = np.full(len(tables), np.nan), len(path.cutoffs) > 1  # in the precision of the path's own fits
    for index in set(path.chosen[pairs].tolist()) - {-1}:
        some = pairs[path.chosen[pairs] == index]
        fit = fit_at_cutoff(tables, some, path.cutoffs[index], single, atom_periods=_STRICT_PERIODS)
        d2[some] = adjust(fit.d2_plugin, fit.mean, fit.sd)[0]
    return d2
