"""The joint fit of a stack of tables, and the plug-in d² that follows from it."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, inner, outer, ratio
from mutdep_cli.stats.blml.kernel import GridKernel
from mutdep_cli.stats.blml.solver import solve
from mutdep_cli.stats.dependence.bins import MarginalFit

ROUGH_TOLERANCE = 1e-4
_ROUGH_STEPS = 12


def fit_joint(w: Array, x: MarginalFit, y: MarginalFit, rough: bool = False) -> tuple[Array, Array]:
    """a for each table of masses, and which of the fits, marginal ones included, converged.

    `rough` works in single precision, to fewer digits; a table that does not converge so is solved again in double.
    """
    if x.factor is None and y.factor is None:
        return np.sqrt(w), np.ones(len(w), bool)
    # Blurring with S² is right for a lone point and for a flat density; the margins correct it in between.
    density = w if x.blur is None else x.blur @ w
    density = density if y.blur is None else density @ y.blur
    kernel, start = GridKernel(x.factor, y.factor), ratio(w, np.sqrt(density) * outer(x.sharpen, y.sharpen))
    if rough:
        a, converged = solve(
            kernel.single(), w.astype(np.float32), start.astype(np.float32), ROUGH_TOLERANCE, _ROUGH_STEPS
        )
        a, rest = a.astype(np.float64), np.flatnonzero(~converged)
        if len(rest):
            a[rest], converged[rest] = solve(kernel.take(rest), w[rest], start[rest])
    else:
        a, converged = solve(kernel, w, start)
    return a, converged & x.converged & y.converged


def plugin_squared(w: Array, x: MarginalFit, y: MarginalFit, rough: bool = False) -> Array:
    """d_plugin² for each table of masses; NaN where a solve did not converge.

    1 − θₓᵀ θ θᵧ is half the squared distance between unit vectors, which keeps its digits near independence.
    """
    a, converged = fit_joint(w, x, y, rough)
    theta = GridKernel(x.factor, y.factor).coefficients(a)
    theta -= outer(x.theta, y.theta)
    return np.where(converged, np.minimum(inner(theta, theta) / 2, 1.0), np.nan)
