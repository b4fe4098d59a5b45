"""A 95% interval for d, without resampling the rows: (24)."""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array

_Z = 1.96  # derived: the normal quantile for 95%
# Calibrated: `python -m benchmarks.uncertainty interval`. They allow for two biases, which the variance leaves out.
# Smoothing hides the finest part of a dependence, so d² reads low, by up to a share _HIDDEN·n^−_HIDDEN_POWER.
_HIDDEN, _HIDDEN_POWER = 2.0, 0.4
# And μ holds under independence. A dependent pair's own bias may be larger, by about this share of μ.
_EXTRA_BIAS = 0.5


def interval(d2: Array, adjusted_mean: Array, adjusted_sd: Array, n: Array, n_eff: Array) -> tuple[Array, Array]:
    """From the adjusted d², which may be negative, and its μ and σ for independent rows, both over 1 − μ."""
    inflation = n / np.maximum(n_eff, 1e-9)
    # Related rows also raise the mean under independence, by up to that factor, and d has not been adjusted for that.
    low = _limit(d2 - (inflation - 1 + _EXTRA_BIAS) * adjusted_mean, adjusted_sd * inflation, n_eff, -_Z)
    high = _limit(np.maximum(d2, 0.0), adjusted_sd * inflation, n_eff, _Z)
    high *= 1 + _HIDDEN * np.maximum(n, 1.0) ** -_HIDDEN_POWER
    return np.sqrt(np.clip(low, 0.0, np.maximum(d2, 0.0))), np.sqrt(np.minimum(high, 1.0))


def _limit(d2: Array, adjusted_sd: Array, n_eff: Array, z: float) -> Array:
    """The true value δ from which the estimate lies z of its own standard deviations: (δ − d²)² = z²(σ² + δ/2n)."""
    half = z**2 / (4 * np.maximum(n_eff, 1e-9))
    return d2 + half + np.sign(z) * np.sqrt(half**2 + 2 * half * np.maximum(d2, 0.0) + (z * adjusted_sd) ** 2)
