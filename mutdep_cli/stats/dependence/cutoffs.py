"""d at rising cut-offs, and the choice among them, for a batch of pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.stats.arrays import Array, pieces
from mutdep_cli.stats.blml.joint import plugin_squared
from mutdep_cli.stats.dependence.bins import bin_cells
from mutdep_cli.stats.dependence.chance import SPARSE_BELOW, adjust, chance_level, shuffled_cells
from mutdep_cli.stats.independence.combined import SIGMAS, IndependenceTest
from mutdep_cli.stats.tables import CountTables

CUTOFFS = (0.5, 0.71, 1.0, 1.41, 2.0, 2.83, 4.0, 5.66, 8.0)
ROWS_PER_SQUARED_FC = 20
MIN_ROWS = 20
_WORTHWHILE_GAIN = 0.001  # in d: a rung that adds less ends the climb


@dataclass(frozen=True)
class CutoffPath:
    """Each array is (pairs, rungs), with NaN at the rungs that a pair did not reach."""

    rungs: tuple[float, ...]
    plugin: Array  # d_plugin²
    mean: Array  # μ
    sd: Array  # σ of d_plugin²
    chosen: Array  # (pairs,): the rung that is reported; −1 where there is none
    failed: Array  # (pairs,): a solve did not converge

    @classmethod
    def empty(cls, pairs: int, rungs: Sequence[float]) -> CutoffPath:
        plugin, mean, sd = np.full((3, pairs, len(rungs)), np.nan)
        return cls(tuple(rungs), plugin, mean, sd, np.full(pairs, -1), np.zeros(pairs, bool))

    def adjusted(self) -> tuple[Array, Array]:
        return adjust(self.plugin, self.mean, self.sd)

    def at_chosen(self, values: Array) -> Array:
        """One value per pair out of one per pair and rung."""
        values = np.broadcast_to(values, self.plugin.shape)
        return np.where(self.chosen >= 0, values[np.arange(len(values)), self.chosen], np.nan)


def cutoffs_for(fc: float | None) -> tuple[float, ...]:
    """The cut-offs of a run: the one that was given, or else the whole ladder."""
    return CUTOFFS if fc is None else (fc,)


def at_fixed_cutoff(tables: CountTables, pairs: Array, fc: float) -> CutoffPath:
    ladder = CutoffPath.empty(len(tables), [fc])
    if len(pairs):
        _fit_rung(tables, pairs, ladder, 0)
        ladder.chosen[pairs] = np.where(ladder.failed[pairs], -1, 0)
    return ladder


def select_cutoff(tables: CountTables, pairs: Array, evidence: IndependenceTest, every_rung: Array) -> CutoffPath:
    """Climb until a rung gains nothing, unless a grid of the test saw more than has been found.

    Pairs marked in `every_rung` go on to the top that their rows allow, which does not change their choice.
    """
    ladder = CutoffPath.empty(len(tables), CUTOFFS)
    best = np.full(len(tables), -np.inf)
    climbing = np.ones(len(tables), bool)
    for rung, fc in enumerate(CUTOFFS):
        pairs = pairs[(tables.n[pairs] >= ROWS_PER_SQUARED_FC * fc**2) & (climbing | every_rung)[pairs]]
        if not len(pairs):
            break
        settled = _fit_rung(tables, pairs, ladder, rung)
        value, sd = adjust(ladder.plugin[pairs, rung], ladder.mean[pairs, rung], ladder.sd[pairs, rung])
        score, before = value - SIGMAS * sd, best[pairs]
        better = climbing[pairs] & (score > before)
        ladder.chosen[pairs[better]] = rung
        best[pairs[better]] = score[better]
        gained = better & ((before <= 0) | (_root(score) - _root(before) > _WORTHWHILE_GAIN))
        finer = (evidence.seen[pairs] > best[pairs]) & (fc < evidence.groups[pairs])
        climbing[pairs] &= gained | finer
        for values in (ladder.plugin, ladder.mean, ladder.sd):
            values[pairs[settled], rung + 1 :] = values[pairs[settled], rung, None]
        pairs = pairs[~settled & ~ladder.failed[pairs]]
    ladder.chosen[ladder.failed] = -1
    return ladder


def with_clear_atoms(tables: CountTables, pairs: Array, ladder: CutoffPath) -> Array:
    """The adjusted d² of these pairs at their chosen rung, if only ties twice as wide were atoms; NaN for the others.

    d jumps where a tie becomes an atom, and two samples of one source can fall on either side of that edge.
    """
    again = replace(CutoffPath.empty(len(tables), ladder.rungs), chosen=ladder.chosen)
    for rung in set(ladder.chosen[pairs].tolist()) - {-1}:
        _fit_rung(tables, pairs[ladder.chosen[pairs] == rung], again, rung, atom_periods=2.0)
    return again.at_chosen(again.adjusted()[0])


def _root(value: Array) -> Array:
    return np.sqrt(np.maximum(value, 0.0))


def _fit_rung(tables: CountTables, pairs: Array, ladder: CutoffPath, rung: int, atom_periods: float = 1.0) -> Array:
    """Fill in one rung. Returns which of the pairs are all atoms, and so the same at every higher cut-off."""
    fc = ladder.rungs[rung]
    (x_used, i), (y_used, j) = tables.x.used_by(pairs), tables.y.used_by(pairs)
    x_edges, x, x_smooth = bin_cells(tables.x.counts[x_used], tables.x.category[x_used], fc, atom_periods)
    y_edges, y, y_smooth = bin_cells(tables.y.counts[y_used], tables.y.category[y_used], fc, atom_periods)
    n = tables.n[pairs]
    rough = len(ladder.rungs) > 1  # a cut-off that the user gave gets every digit
    elements = x.w.shape[1] * y.w.shape[1]
    for piece in pieces(np.arange(len(pairs)), elements):
        w = tables.merged(pairs[piece], x_edges[i[piece]], y_edges[j[piece]])
        w /= n[piece, None, None]
        ladder.plugin[pairs[piece], rung] = plugin_squared(w, x.take(i[piece]), y.take(j[piece]), rough)

    # The chance level depends on the margins alone, which columns without ties or gaps all share.
    _, first, which = np.unique(i * len(y_used) + j, return_index=True, return_inverse=True)
    levels = np.hstack([chance_level(n[k], x.take(i[k]), y.take(j[k])) for k in pieces(first, elements)])
    smooth = x_smooth[i] | y_smooth[j]
    for place in np.flatnonzero(((n < SPARSE_BELOW * fc**2) & smooth)[first]):
        a, b = x_used[i[first[place]]], y_used[j[first[place]]]
        margins = (tables.x.counts[a], tables.x.category[a]), (tables.y.counts[b], tables.y.category[b])
        levels[:, place] = shuffled_cells(*margins, fc)
    ladder.mean[pairs, rung], ladder.sd[pairs, rung] = levels[:, which]
    ladder.failed[pairs] |= np.isnan(ladder.plugin[pairs, rung] + ladder.mean[pairs, rung])
    return ~smooth
