"""scipy's special functions, under its names. Importing them takes a third of a short run, so that is put off.

The three that every run needs have twins in the compiled library, and with those it never happens.
"""

from __future__ import annotations

import importlib

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.compiled import library


def gammaln(x: Array) -> Array:
    """log Γ(x)."""
    return _either("gammaln", x)


def ndtr(z: Array) -> Array:
    """Φ(z)."""
    return _either("ndtr", z)


def chdtrc(degrees: Array, x: Array) -> Array:
    """The upper tail of a chi-square. The two arrays have one shape."""
    return _either("chdtrc", degrees, x)


def ndtri(p: Array) -> Array:
    """Φ⁻¹(p)."""
    return _scipy("ndtri", p)


def _either(name: str, *arrays: Array) -> Array:
    if (compiled := library()) is None:
        return _scipy(name, *arrays)
    out = np.empty(arrays[0].shape)
    compiled(name, *(np.ascontiguousarray(array, float) for array in arrays), out.size, out)
    return out


def _scipy(name: str, *arrays: Array) -> Array:
    return getattr(importlib.import_module("scipy.special"), name)(*arrays)
