"""The BLML equations, solved for a stack of problems at once.

With masses w and a = w·c, the equations of the paper's (10) read a·(S a) = w, and say that a minimises
½ aᵀSa − Σ w log a, which is (1).
That is strictly convex over a > 0, so Newton's method with a line search finds the one positive solution.

compiled/solver.h reaches that solution by other steps, and says how they differ.
"""

from __future__ import annotations

from typing import Protocol, Self

import numpy as np

from mutdep_cli.stats.arrays import Array, inner, ratio

# All are free choices: they bound the work and the error, and do not move the solution.
TOLERANCE = 1e-6  # on the norm of the scaled gradient, which bounds the error in d
MAX_NEWTON_STEPS = 100
_MAX_CG_STEPS = 200
_MAX_HALVINGS = 40
_CG_GAIN = 0.05  # each Newton system is solved until its residual has shrunk by this factor
_TINY = 1e-30  # keeps a problem that is already solved from dividing 0 by 0
_ROUNDING = {4: 1e-5, 8: 1e-12}  # of the objective, by the bytes of a float


class Kernel(Protocol):
    """The matrices S of a stack of problems, known only by their products."""

    def apply(self, a: Array) -> Array: ...

    def take(self, problems: Array) -> Self: ...


def solve(
    kernel: Kernel, w: Array, start: Array, tolerance: float = TOLERANCE, steps: int | None = None
) -> tuple[Array, Array]:
    """Return a, and which problems converged. `w` and `start` have the shape (problems, rows, columns).

    Each problem takes its own steps and stops by itself, so its result does not depend on the rest of the stack.
    """
    solution = np.empty(w.shape, w.dtype)
    converged = np.zeros(len(w), bool)
    active = np.arange(len(w))
    root = np.sqrt(w)
    per_root = ratio(1.0, root)
    a, g = start, kernel.apply(start)
    # The solution has aᵀSa = 1, and scaling any start to that is the best step along it.
    scale = np.maximum(inner(a, g), 1e-30)[:, None, None] ** -0.5
    a, g = a * scale, g * scale
    for _ in range(MAX_NEWTON_STEPS if steps is None else min(steps, MAX_NEWTON_STEPS)):
        # The Hessian is S + diag(w/a²). Scaled on both sides by D = diag(a/√w) it is I + D S D, whose eigenvalues
        # lie between 1 and about 2, so conjugate gradients need few steps. `residual` is minus the scaled gradient.
        scaling = a * per_root
        residual = root - scaling * g
        size = inner(residual, residual)
        done = size < tolerance**2
        if done.any():
            solution[active[done]] = a[done]
            converged[active[done]] = True
            if done.all():
                return solution, converged
            rest = np.flatnonzero(~done)
            kernel = kernel.take(rest)
            active, w, root, per_root, a, g, scaling, residual, size = (
                array[rest] for array in (active, w, root, per_root, a, g, scaling, residual, size)
            )
        goal = np.maximum(size * _CG_GAIN**2, (tolerance / 2) ** 2)
        step = _conjugate_gradients(kernel, scaling, residual, size, goal)
        step *= per_root  # now relative to a
        a, g = _line_search(kernel, w, a, g, step)
    solution[active] = a
    return solution, converged


def _conjugate_gradients(kernel: Kernel, scaling: Array, residual: Array, size: Array, goal: Array) -> Array:
    """Solve (I + D S D) s = residual, where D = diag(a/√w)."""
    step = np.zeros_like(residual)
    direction = residual.copy()
    for _ in range(_MAX_CG_STEPS):
        product = kernel.apply(scaling * direction)
        product *= scaling
        product += direction
        length = (size * (size > goal) / (inner(direction, product) + _TINY))[:, None, None]
        step += length * direction
        product *= length
        residual -= product
        size, previous = inner(residual, residual), size
        if not (size > goal).any():
            break
        direction *= (size / (previous + _TINY))[:, None, None]
        direction += residual
    return step


def _line_search(kernel: Kernel, w: Array, a: Array, g: Array, step: Array) -> tuple[Array, Array]:
    """Take the relative step, halving it for each problem whose objective would rise."""
    energy, rounding = inner(a, g), _ROUNDING[w.itemsize]
    for _ in range(_MAX_HALVINGS):
        # Equal to 1 + step to second order, but positive however long the step.
        shrink = np.minimum(step, 0.0)
        factor = (1.0 + step - shrink) / (1.0 - shrink * (1.0 - shrink))
        moved = a * factor
        moved_g = kernel.apply(moved)
        worse = (inner(moved, moved_g) - energy) / 2 - inner(w, np.log(factor)) > rounding
        if not worse.any():
            break
        step[worse] /= 2
    return moved, moved_g
