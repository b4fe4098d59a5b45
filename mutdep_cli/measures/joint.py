"""The joint fit of a stack of tables, and the plug-in d² that follows from it."""

from __future__ import annotations

import numpy as np

from .arrays import Array, inner, outer, ratio
from .axes import Axes
from .kernel import GridKernel
from .solver import solve


def fit_joint(w: Array, x: Axes, y: Axes) -> tuple[Array, Array]:
    """a for each table of masses, and which of the fits, marginal ones included, converged."""
    if x.factor is None and y.factor is None:
        return np.sqrt(w), np.ones(len(w), bool)
    # Blurring with S² is right for a lone point and for a flat density; the margins correct it in between.
    density = w if x.blur is None else x.blur @ w
    density = density if y.blur is None else density @ y.blur
    kernel = GridKernel(x.factor, y.factor)
    a, converged = solve(kernel, w, ratio(w, np.sqrt(density) * outer(x.sharpen, y.sharpen)))
    return a, converged & x.converged & y.converged


def plugin_squared(w: Array, x: Axes, y: Axes) -> Array:
    """d_plugin² for each table of masses; NaN where a solve did not converge.

    1 − θₓᵀ θ θᵧ is half the squared distance between unit vectors, which keeps its digits near independence.
    """
    a, converged = fit_joint(w, x, y)
    theta = GridKernel(x.factor, y.factor).coefficients(a)
    theta -= outer(x.theta, y.theta)
    return np.where(converged, np.minimum(inner(theta, theta) / 2, 1.0), np.nan)
