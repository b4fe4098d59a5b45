"""The sinc kernel of the paper's (9) in the forms that the solver multiplies by.

Positions are in units of 1/fc and s(0) = 1: d does not depend on the kernel's scale.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mutdep_cli.stats.arrays import Array

# Free choice. A period is 1/fc. The density g² needs two samples a period, and three keep the binning error small.
BINS_PER_PERIOD = 3
NEGLIGIBLE = 1e-10  # free choice: eigenvalues of S below this are left out of its factor


def sinc_matrix(positions: Array) -> Array:
    return np.sinc(positions[:, None] - positions[None, :])


def sinc_factor(positions: Array) -> Array:
    """U with U Uᵀ = S, in about as many columns as the positions span periods."""
    nodes = int(np.pi / 4 * np.ptp(positions)) + 24  # Gauss–Legendre needs π nodes a cycle, and a margin
    if len(positions) <= 2 * nodes:
        values, vectors = np.linalg.eigh(sinc_matrix(positions))
        kept = values > NEGLIGIBLE
        return vectors[:, kept] * np.sqrt(values[kept])
    # sinc(t) is the mean of cos(π ν t) over ν in (−1, 1). Quadrature factors it without forming S.
    frequency, weight = (half[nodes:] for half in np.polynomial.legendre.leggauss(2 * nodes))
    phase = np.pi * np.outer(positions - positions.mean(), frequency)
    wide = np.hstack([np.cos(phase), np.sin(phase)]) * np.sqrt(np.tile(weight, 2))
    values, vectors = np.linalg.eigh(wide.T @ wide)
    return wide @ vectors[:, values > NEGLIGIBLE]


@lru_cache(maxsize=256)
def grid_factor(reach: int) -> Array:
    """The factor for the bins −reach … reach."""
    return sinc_factor(np.arange(-reach, reach + 1) / BINS_PER_PERIOD)


@dataclass(frozen=True)
class GridKernel:
    """S = U Uᵀ ⊗ V Vᵀ for a stack of tables. A factor of None is the identity: an axis of atoms."""

    u: Array | None
    v: Array | None

    def coefficients(self, a: Array) -> Array:
        """θ = Uᵀ A V: the root density in an orthonormal basis, (2)."""
        if self.u is not None:
            a = self.u.mT @ a
        return a if self.v is None else a @ self.v

    def apply(self, a: Array) -> Array:
        """S a = U θ Vᵀ: the root of the fitted density in every bin."""
        theta = self.coefficients(a)
        if self.v is not None:
            theta = theta @ self.v.mT
        return theta.copy() if self.u is None else self.u @ theta

    def take(self, problems: Array) -> GridKernel:
        return GridKernel(*(None if factor is None else factor[problems] for factor in (self.u, self.v)))

    def single(self) -> GridKernel:
        return GridKernel(*(None if factor is None else factor.astype(np.float32) for factor in (self.u, self.v)))


@dataclass(frozen=True)
class PointKernel:
    """One dense S between points, for a stack of sign patterns σ: it multiplies by diag(σ) S diag(σ)."""

    s: Array
    signs: Array  # (problems, points, 1)

    def apply(self, a: Array) -> Array:
        return self.signs * ((self.signs * a)[:, :, 0] @ self.s)[:, :, None]

    def take(self, problems: Array) -> PointKernel:
        return PointKernel(self.s, self.signs[problems])
