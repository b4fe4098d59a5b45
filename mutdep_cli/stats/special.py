"""scipy's special functions, under its names. Importing them is slow, so that is put off.

The three that every run needs have twins in the compiled library, and with those it never happens.
docs/performance.md has the time that this saves.
"""

from __future__ import annotations

import importlib
from functools import partial

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.compiled import library


def _scipy(name: str, *arrays: Array) -> Array:
    return getattr(importlib.import_module("scipy.special"), name)(*arrays)


def _either(name: str, *arrays: Array) -> Array:
    if (compiled := library()) is None:
        return _scipy(name, *arrays)
    out = np.empty(arrays[0].shape)
    compiled(name, *(np.ascontiguousarray(array, float) for array in arrays), out.size, out)
    return out


gammaln = partial(_either, "gammaln")  # log Γ(x)
ndtr = partial(_either, "ndtr")  # Φ(z)
chdtrc = partial(_either, "chdtrc")  # the upper tail of a chi-square, from degrees and values of one shape
ndtri = partial(_scipy, "ndtri")  # Φ⁻¹(p)
