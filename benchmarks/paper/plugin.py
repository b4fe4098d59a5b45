"""The paper's plug-in d (Quick, in the data's units), for tails of any length.

mutdep refuses a grid of bins that heavy tails have stretched too far. This is the same estimator, with the
same bins and solver, on the occupied bins alone and without the chance level.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.sparse import csr_array

from mutdep_cli.stats.blml.kernel import GridKernel, sinc_matrix
from mutdep_cli.stats.blml.solver import Kernel, solve
from mutdep_cli.stats.dependence.rowwise import Records

_NEGLIGIBLE = 1e-10  # what a factor may leave out of the diagonal of S


def paper_cutoff(rho: float) -> float:
    return 1 / (1 - rho**2)


def plugin_d(x: np.ndarray, y: np.ndarray, fc: float) -> float:
    """d² = 1 − (1/n) Σ c_XY / (c_X c_Y), where the solver's a is w·c."""
    first, second = (Records(v, np.full(len(v), -1)).support(fc, "raw", "quick") for v in (x, y))
    u, v = _factor(first.positions), _factor(second.positions)
    c_x = _coefficients(GridKernel(u[None], None), first.w, np.ones(len(u)))
    c_y = _coefficients(GridKernel(v[None], None), second.w, np.ones(len(v)))
    occupied, counts = np.unique(second.codes * len(u) + first.codes, return_counts=True)
    j, i = np.divmod(occupied, len(u))
    w, independent = counts / len(x), c_x[i] * c_y[j]
    kernel = _OccupiedKernel(u, v, i, np.searchsorted(j, np.arange(len(v) + 1)), occupied)
    c = _coefficients(kernel, w, np.sqrt(independent))
    return float(np.sqrt(max(1 - w @ (c / independent), 0.0)))


@dataclass(frozen=True)
class _OccupiedKernel:
    """S = U Uᵀ ⊗ V Vᵀ between the occupied bins of one table, which has a row for each bin of y."""

    u: np.ndarray
    v: np.ndarray
    columns: np.ndarray
    row_starts: np.ndarray
    places: np.ndarray  # in the flattened table

    def apply(self, a: np.ndarray) -> np.ndarray:
        table = csr_array((a.ravel(), self.columns, self.row_starts), (len(self.v), len(self.u)))
        theta = self.v.T @ (table @ self.u)
        return ((self.v @ theta) @ self.u.T).take(self.places).reshape(a.shape)

    def take(self, problems: np.ndarray) -> _OccupiedKernel:
        return self


def _factor(positions: np.ndarray) -> np.ndarray:
    """U with U Uᵀ = S, by pivoted Cholesky: a far outlier costs one column, however far it is."""
    lower, pivots, rank, _ = dpstrf(sinc_matrix(positions).T, tol=_NEGLIGIBLE, lower=True, overwrite_a=True)
    return np.tril(lower[:, :rank])[np.argsort(pivots)]


def _coefficients(kernel: Kernel, w: np.ndarray, guess: np.ndarray) -> np.ndarray:
    a, converged = solve(kernel, w[None, :, None], (w * guess)[None, :, None])
    if not converged[0]:
        raise ArithmeticError("A fit of the plug-in did not converge.")
    return a[0, :, 0] / w
