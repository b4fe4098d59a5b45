"""One side of a pair at one cut-off: its atoms and bins, and the fit of its marginal density."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from mutdep_cli.stats.arrays import Array, ratio
from mutdep_cli.stats.blml.kernel import BINS_PER_PERIOD, GridKernel, grid_factor
from mutdep_cli.stats.blml.solver import TOLERANCE, solve
from mutdep_cli.stats.ranks import merge_runs, normal_scores, run_firsts, run_totals

ATOM_ROWS = 5


@dataclass(frozen=True)
class MarginalFit:
    """A stack of fitted margins, padded with empty bins."""

    w: Array  # (margins, bins): the mass of each bin
    factor: Array | None  # (margins, bins, columns): U; None where every bin of every margin is an atom
    blur: Array | None  # (margins, bins, bins): S², which gives the joint fit its start
    sharpen: Array  # the fitted root density over the blurred one
    theta: Array  # (margins, columns)
    h: Array  # the leverage of each bin: how many degrees of freedom the fit spends on it
    h2: Array  # the same for the variance
    converged: Array

    def take(self, margins: Array) -> MarginalFit:
        parts = (getattr(self, field.name) for field in fields(self))
        return MarginalFit(*(None if part is None else part[margins] for part in parts))  # type: ignore[arg-type]


def find_atoms(counts: Array, category: Array, fc: float) -> Array:
    """Cells that the band limit cannot resolve further: categories, and ties wider than one period."""
    total = counts.sum(axis=1, keepdims=True)
    through = np.cumsum(counts, axis=1)
    heavy = counts >= ATOM_ROWS
    width = np.zeros(counts.shape)
    width[heavy] = ndtri(ratio(through, total)[heavy]) - ndtri(ratio(through - counts, total)[heavy])
    return (category | (width > 1 / fc)) & (counts > 0)


def bin_cells(counts: Array, category: Array, fc: float, atom_periods: float = 1.0) -> tuple[Array, MarginalFit, Array]:
    """Merge rank cells into the bins of this cut-off, and fit them.

    Returns the edges, the fits, and which margins have bins that are not atoms.
    A bin that an atom cuts in two stays as two runs at one position, which gives the same fit.
    """
    if len(counts) == 1:  # as for all columns without ties or gaps, in batch after batch
        return _bin_one(counts.astype(np.int64).tobytes(), category.tobytes(), fc, atom_periods)
    return _bin_many(counts, category, fc, atom_periods)


@lru_cache(maxsize=32)
def _bin_one(counts: bytes, category: bytes, fc: float, atom_periods: float) -> tuple[Array, MarginalFit, Array]:
    return _bin_many(np.frombuffer(counts, np.int64)[None], np.frombuffer(category, bool)[None], fc, atom_periods)


def _bin_many(counts: Array, category: Array, fc: float, atom_periods: float) -> tuple[Array, MarginalFit, Array]:
    atom = find_atoms(counts, category, fc / atom_periods)
    position = np.rint(BINS_PER_PERIOD * fc * normal_scores(np.where(atom, 0, counts))).astype(np.int64)
    edges = merge_runs(position, counts, atom)
    w = run_totals(counts, edges) / counts.sum(axis=1, keepdims=True)
    atom = run_firsts(atom, edges) & (w > 0)
    smooth = ~atom & (w > 0)
    if not smooth.any():
        return edges, fit_margins(w, None), smooth.any(axis=1)
    position = np.where(smooth, run_firsts(position, edges), 0)
    reach = int(np.abs(position).max())
    indicator = (np.cumsum(atom, axis=1) * atom)[:, :, None] == np.arange(1, atom.sum(axis=1).max() + 1)
    factor = np.concatenate([grid_factor(reach)[position + reach] * smooth[:, :, None], indicator], axis=2)
    return edges, fit_margins(w, factor), smooth.any(axis=1)


def fit_margins(w: Array, factor: Array | None) -> MarginalFit:
    """Fit each margin, and find the leverages from which the chance level follows."""
    if factor is None:
        filled = (w > 0).astype(float)
        return MarginalFit(w, None, None, filled, np.sqrt(w), filled, filled, np.ones(len(w), bool))
    blur = (factor @ factor.mT) ** 2
    kernel = GridKernel(factor, None)
    start = ratio(w[:, :, None], np.sqrt(blur @ w[:, :, None]))
    a, converged = solve(kernel, w[:, :, None], start, TOLERANCE / 10)
    # With D S D = Q Λ Qᵀ and f = 4λ/(1 + λ)², Q f Qᵀ = E Eᵀ for the E below, so no eigenvectors are needed.
    scaled = ratio(a, np.sqrt(w)[:, :, None]) * factor
    e = 2 * scaled @ np.linalg.inv(np.eye(factor.shape[2]) + scaled.mT @ scaled)
    h, h2 = np.vecdot(e, e), np.vecdot(e @ (e.mT @ e), e)
    return MarginalFit(w, factor, blur, ratio(start, a)[:, :, 0], kernel.coefficients(a)[:, :, 0], h, h2, converged)
