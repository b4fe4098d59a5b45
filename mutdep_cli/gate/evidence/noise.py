"""Whether the d² of a pair has changed, between one batch and the new data, by more than its noise.

Each estimate of d² has the variance (20), and the change over the root of their sum is held against a normal quantile.
The difficulty is to compare like with like: more rows allow a higher cut-off, which resolves finer structure, so d²
would rise with the size of the table alone. Each test therefore first picks cut-offs that both sides could afford.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mutdep_cli.gate.baseline.batch import PairRecords
from mutdep_cli.gate.data import Measured
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence.chance import SIGMAS
from mutdep_cli.stats.dependence.cutoffs import ROWS_PER_SQUARED_FC
from mutdep_cli.stats.dependence.scales import to_strength

# Calibrated: `python -m benchmarks.gate_constants noise`. On random splits of real tables, (20) alone only just holds
# the level of 1%: the new data chose the cut-off that flatters it, and ties and rare flags make d² move in jumps. From
# 1.25 on no split fails, and the rest is a margin for batches that are less alike than two splits.
VARIANCE_FACTOR = 1.75
# Calibrated by the same script: μ over nσ². By (8) it is 4 for a dense table; this covers over 9 pairs in 10.
CHANCE_PER_VARIANCE = 6.0


@dataclass(frozen=True)
class NewPairs:
    """The new data's pairs, with what a check needs beyond a baseline's records."""

    records: PairRecords
    cutoffs: Array
    mean: Array  # μ at each cut-off, on the scale of the adjusted d²
    d2_strict_atoms: Array  # d² without its borderline atoms

    @classmethod
    def of(cls, measured: Measured) -> NewPairs:
        path = measured.found.path
        with np.errstate(divide="ignore"):
            mean = path.mean / (1 - path.mean)
        return cls(PairRecords.of(measured), np.array(path.cutoffs), mean, measured.found.d2_strict_atoms)

    def at_sample_size(self, rows: Array) -> tuple[Array, Array, Array]:
        """The cut-off that (13) would choose with so many independent rows, and d² and σ there.

        Related rows raise the mean under independence f-fold, and that much more is taken off d².
        """
        new = self.records
        size_ratio = np.maximum(new.n / np.maximum(rows, 1), 1.0)
        d2 = new.d2 - (new.inflation - 1)[:, None] * self.mean
        steps = np.arange(len(self.cutoffs))
        allowed = (steps == 0) | (ROWS_PER_SQUARED_FC * self.cutoffs**2 <= rows[:, None])
        bound = np.where(allowed & (steps <= new.chosen[:, None]), d2 - SIGMAS * new.sd * size_ratio[:, None], np.nan)
        indices = np.where(size_ratio > 1, np.nan_to_num(bound, nan=-np.inf).argmax(axis=1), new.chosen)
        pairs = np.arange(len(indices))
        return indices, d2[pairs, indices], new.sd[pairs, indices]


@dataclass(frozen=True)
class Change:
    """Arrays over pairs."""

    changed: Array  # the dependence is significant, and its change is both large and beyond the noise
    before: Array  # strength
    z: Array  # the change in d² over its standard deviation by (20), without the factor


def is_strong(new: NewPairs, alpha: float, min_increase: float) -> Array:
    """For a pair with no earlier d: it is significant, of strength `min_increase` or more, and d² is above 3σ."""
    records = new.records
    _, d2, sd = new.at_sample_size(records.n_eff)
    strong = records.at(records.chosen)[2] >= min_increase
    return strong & (records.p < alpha) & (d2 > SIGMAS * sd * records.inflation)


def rise(old: PairRecords, new: NewPairs, alpha: float, min_increase: float) -> Change:
    """The new d², at the cut-off that the new data chose, against the batch's highest d² up to that cut-off.

    If the batch has fewer independent rows, the new data chooses as if it had only that many. The new d² is the lower
    of those with and without borderline atoms, since d jumps where a tie becomes one.
    """
    now, inflation = new.records, np.maximum(old.inflation, new.records.inflation)
    indices, d2, sd = new.at_sample_size(np.minimum(old.n, now.n) / inflation)
    d2 = np.fmin(d2, new.d2_strict_atoms)
    reached = np.arange(old.d2.shape[1]) <= indices[:, None]
    old_d2, _, before = old.at(np.where(reached & np.isfinite(old.d2), old.d2, -np.inf).argmax(axis=1))
    # A rare flag has a low ceiling, so that noise alone can give it a high strength, which must excuse no rise.
    before = np.where(old.p < alpha, before, to_strength(old_d2, np.maximum(old.ceiling, now.ceiling)))
    # If the batch stored no σ at this cut-off, the new σ is used, scaled up if the batch is smaller: σ falls as 1/n.
    old_sd = old.at(indices)[1]
    old_sd = np.where(np.isnan(old_sd), sd * np.maximum(now.n / np.maximum(old.n, 1), 1.0), old_sd)
    z = _standardised(d2 - old_d2, _variance(d2, sd, now.n, inflation) + _variance(old_d2, old_sd, old.n, inflation))
    risen = to_strength(d2, now.ceiling) - before >= min_increase
    return Change(risen & (now.p < alpha) & _beyond_noise(z, alpha), before, z)


def fall(old: PairRecords, new: PairRecords, alpha: float, min_increase: float) -> Change:
    """The new d² against the batch's, less what the new data's rows, if fewer, could not be expected to show."""
    d2, sd, after = new.at(new.chosen)
    inflation = np.maximum(old.inflation, new.inflation)
    size_ratio = np.maximum(old.n / np.maximum(new.n, 1), 1.0)[:, None]
    # Fewer rows raise μ in proportion, and that much of a dependence may be adjusted away.
    visible = old.d2 - CHANCE_PER_VARIANCE * old.n[:, None] * old.sd**2 * (size_ratio - 1)
    indices = np.nan_to_num(visible - SIGMAS * old.sd * size_ratio, nan=-np.inf).argmax(axis=1)
    old_d2, old_sd, before = old.at(indices)
    visible = visible[np.arange(len(indices)), indices]
    sd = np.maximum(sd, old_sd * size_ratio[:, 0])
    variance = _variance(old_d2, old_sd, old.n, inflation) + _variance(old_d2, sd, new.n, inflation)
    z, least = _standardised(visible - d2, variance), to_strength(visible, old.ceiling)
    fallen = least - after >= np.maximum(min_increase, least / 3)  # a tie on the edge of being an atom moves it less
    return Change(fallen & (old.p < alpha) & _beyond_noise(z, alpha), before, z)


def _variance(d2: Array, sd: Array, n: Array, inflation: Array) -> Array:
    """Of one estimate of d²: (20), with n_eff = n/f for n, which makes σ f times as large."""
    return (sd * inflation) ** 2 + np.maximum(d2, 0.0) * inflation / (2 * np.maximum(n, 1))


def _standardised(change: Array, variance: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return change / np.sqrt(variance)


def _beyond_noise(z: Array, alpha: float) -> Array:
    return z > -ndtri(alpha) * np.sqrt(VARIANCE_FACTOR)
