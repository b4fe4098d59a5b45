"""The joint fit of a stack of tables, and the plug-in d² that follows from it."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array, inner, outer, ratio
from mutdep_cli.stats.blml.kernel import GridKernel
from mutdep_cli.stats.blml.marginal import MarginalFit
from mutdep_cli.stats.blml.solver import solve

# Free choices. Single precision reaches this tolerance in a few steps, and d is then within 1e-4.
SINGLE_TOLERANCE = 2e-4
SINGLE_STEPS = 12


def fit_joint(w: Array, x: MarginalFit, y: MarginalFit, single: bool = False) -> tuple[Array, Array]:
    """The a of the paper's (10) for each table of masses `w`, and whether its fit and both marginal ones converged.

    With `single`, it works in single precision; a table that does not converge so is solved again in double.
    """
    if x.factor is None and y.factor is None:
        return np.sqrt(w), np.ones(len(w), bool)
    # The start is a = w/g, with a kernel density estimate for g². That is right for a lone point and for a flat
    # density; in between, the ratios that the marginal fits found correct it.
    density = w if x.squared_kernel is None else x.squared_kernel @ w
    density = density if y.squared_kernel is None else density @ y.squared_kernel
    kernel, start = GridKernel(x.factor, y.factor), ratio(w, np.sqrt(density) * outer(x.guess_ratio, y.guess_ratio))
    if single:
        masses, guess = w.astype(np.float32), start.astype(np.float32)
        a, converged = solve(kernel.single(), masses, guess, SINGLE_TOLERANCE, SINGLE_STEPS)
        a, rest = a.astype(np.float64), np.flatnonzero(~converged)
        if len(rest):
            a[rest], converged[rest] = solve(kernel.take(rest), w[rest], start[rest])
    else:
        a, converged = solve(kernel, w, start)
    return a, converged & x.converged & y.converged


def plugin_squared(w: Array, x: MarginalFit, y: MarginalFit, single: bool = False) -> Array:
    """d_plugin² of the paper's (11) for each table of masses; NaN where a solve did not converge.

    By (2) it is half the squared distance between θ and θₓθᵧᵀ, a form that keeps its digits near independence.
    """
    a, converged = fit_joint(w, x, y, single)
    theta = GridKernel(x.factor, y.factor).coefficients(a)
    theta -= outer(x.theta, y.theta)
    return np.where(converged, np.minimum(inner(theta, theta) / 2, 1.0), np.nan)
