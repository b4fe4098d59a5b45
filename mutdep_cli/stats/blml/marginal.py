"""The BLML fit of one column's density, for a stack of margins at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, Stacked, ratio
from mutdep_cli.stats.blml.kernel import GridKernel
from mutdep_cli.stats.blml.solver import TOLERANCE, solve


@dataclass(frozen=True)
class MarginalFit(Stacked):
    """A stack of fitted margins, padded with empty bins."""

    w: Array  # (margins, bins): the mass of each bin
    factor: Array | None  # (margins, bins, rank): U, with S = U Uᵀ; None if every bin is an atom, so that S = I
    squared_kernel: Array | None  # (margins, bins, bins): S∘S, which smooths masses into a first guess at a density
    guess_ratio: Array  # (margins, bins): the fitted root density over the root of that guess
    theta: Array  # (margins, rank): θ = Uᵀa, the root density in an orthonormal basis
    h: Array  # (margins, bins): the leverage of each bin, (7)
    h2: Array  # its counterpart for variances, (7)
    converged: Array


def fit_margins(w: Array, factor: Array | None) -> MarginalFit:
    """Solve the paper's (10) for each row of masses `w`."""
    if factor is None:
        # With S = I the equations read a² = w: the fit is the histogram, and each bin is one free parameter.
        filled = (w > 0).astype(float)
        return MarginalFit(w, None, None, filled, np.sqrt(w), filled, filled, np.ones(len(w), bool))
    squared_kernel = (factor @ factor.mT) ** 2
    kernel = GridKernel(factor, None)
    # At the solution a = w/g. The kernel density estimate (S∘S) w stands in for g² to give a start.
    start = ratio(w[:, :, None], np.sqrt(squared_kernel @ w[:, :, None]))
    a, converged = solve(kernel, w[:, :, None], start, TOLERANCE / 10)
    guess_ratio, theta = ratio(start, a)[:, :, 0], kernel.coefficients(a)[:, :, 0]
    return MarginalFit(w, factor, squared_kernel, guess_ratio, theta, *_leverages(w, a, factor), converged)


def _leverages(w: Array, a: Array, factor: Array) -> tuple[Array, Array]:
    """The diagonals of F and F², where F = 4K(I + K)⁻² and K = D S D with D = diag(a/√w): (6) and (7).

    F is to this fit what the hat matrix is to a regression. With B = D U, it equals E Eᵀ for E = 2B(I + BᵀB)⁻¹,
    which needs only an inverse of the size of the factor's rank.
    """
    b = ratio(a, np.sqrt(w)[:, :, None]) * factor
    e = 2 * b @ np.linalg.inv(np.eye(factor.shape[2]) + b.mT @ b)
    return np.vecdot(e, e), np.vecdot(e @ (e.mT @ e), e)
