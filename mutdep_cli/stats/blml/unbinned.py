"""BLML on unbinned points: the all-positive solution (Trivial), and the search over signs (BQP)."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.blml.kernel import PointKernel
from mutdep_cli.stats.blml.solver import solve

# All are free choices.
ALL_PATTERNS_UP_TO = 12  # points
_TOLERANCE = 1e-9
_SCREENING_STEPS = (0, 2, 4)  # Newton steps between the rounds that drop hopeless patterns
_BETTER = 1e-10  # a smaller gain in log likelihood is rounding


def fit_positive(s: Array, w: Array) -> Array:
    """Trivial's a; NaN if the solve did not converge."""
    a, converged = solve(PointKernel(s, np.ones((1, len(w), 1))), w[None, :, None], _start(s, w)[None], _TOLERANCE)
    return a[0, :, 0] if converged[0] else np.full(len(w), np.nan)


def log_likelihood(a: Array, w: Array) -> float:
    """The mean log density at the points, where the root of the density is w/a."""
    return float(2 * w @ np.log(w / np.abs(a)))


def fit_best_signs(s: Array, w: Array) -> Array:
    """BQP's a, with its signs. A few points can afford every pattern."""
    if len(w) > ALL_PATTERNS_UP_TO:
        return search_signs(s, w)
    patterns = 1.0 - 2 * (np.arange(1, 2 ** (len(w) - 1))[:, None] >> np.arange(len(w)) & 1)
    return _improve(s, w, fit_positive(s, w), patterns)


def search_signs(s: Array, w: Array) -> Array:
    """Start from the signs that maximise σᵀSσ, or from Trivial's if they do better; flip while the likelihood rises."""
    best = _improve(s, w, fit_positive(s, w), _quadratic_maxima(s * np.outer(w, w)))
    flips = 1 - 2 * np.eye(len(w))
    while (flipped := _improve(s, w, best, np.sign(best) * flips)) is not best:
        best = flipped
    return best


def _quadratic_maxima(q: Array) -> Array:
    """Local maxima of σᵀQσ, climbed by single flips from all ones and from the signs of each column and eigenvector."""
    signs = np.where(np.vstack([np.ones(len(q)), q, np.linalg.eigh(q)[1].T]) < -1e-12, -1.0, 1.0)
    rows = np.arange(len(signs))
    while True:
        gain = np.diag(q) - signs * (signs @ q)
        flip = gain.argmax(axis=1)
        rising = gain[rows, flip] > 1e-14
        if not rising.any():
            return np.unique(signs * signs[:, :1], axis=0)
        signs[rows[rising], flip[rising]] *= -1


def _improve(s: Array, w: Array, best: Array, patterns: Array) -> Array:
    """The solution of the likeliest pattern, or `best` itself if none beats it.

    A pattern's likelihood rises with the minimum of the solver's objective. Any point on the way to that minimum
    therefore bounds it from above, and most patterns drop out after a step or two.
    """
    to_beat = log_likelihood(best, w) + _BETTER
    a = np.broadcast_to(_start(s, w), (len(patterns), len(w), 1))
    for steps in (*_SCREENING_STEPS, None):
        if not len(patterns) or np.isnan(to_beat):
            return best
        masses = np.broadcast_to(w[:, None], a.shape)
        kernel = PointKernel(s, patterns[:, :, None])
        a, converged = solve(kernel, masses, a, _TOLERANCE, steps)
        energy = np.vecdot(a[:, :, 0], kernel.apply(a)[:, :, 0])
        bound = 2 * np.log(w / a[:, :, 0]) @ w + np.log(np.maximum(energy, 1e-300))
        hopeful = bound > to_beat
        patterns, a, bound, converged = patterns[hopeful], a[hopeful], bound[hopeful], converged[hopeful]
    if not len(patterns):
        return best
    winner = int(bound.argmax())
    return patterns[winner] * a[winner, :, 0] if converged[winner] else np.full(len(w), np.nan)


def _start(s: Array, w: Array) -> Array:
    return (w / np.sqrt(np.einsum("ij,ij,j->i", s, s, w)))[:, None]
