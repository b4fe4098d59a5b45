"""The d that a pair reports, and its interval, from all the views that were taken of it.

A pair has been fitted at several cut-offs, and counted on the test's grids. Each view is a coarser version of its
distribution, so each gives a lower limit for the true d, and the highest is taken.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence.chance import adjust
from mutdep_cli.stats.dependence.cutoffs import CutoffPath, Histograms
from mutdep_cli.stats.dependence.interval import ALPHA, lower_limit, upper_limit

_MISSED = 4.0  # free choice: a fit has missed the pattern if a histogram proves so many times its d², or twice its d
_Z_AMONG_MANY = 3.1  # derived: by Bonferroni's rule, 2.5% shared among some 25 cut-offs and grids


@dataclass(frozen=True)
class Reported:
    """Arrays over the pairs. NaN where d is undefined."""

    d2: Array  # adjusted for chance, and not yet cut off at 0
    d_low: Array
    d_high: Array
    from_grid: Array  # d is that of the histogram, and not of the chosen cut-off


def reported(path: CutoffPath, histograms: Histograms, p: Array, n: Array, n_eff: Array) -> Reported:
    """The interval agrees with the test: where that does not reject independence, it holds 0.

    Every cut-off may smooth a pattern away, where single values differ from their neighbours as counties do that are
    numbered by the alphabet. The histogram then stands in for the fit, unless the cut-off was given.
    """
    fit = path.at_chosen(path.d2_plugin), path.at_chosen(path.mean), path.at_chosen(path.sd)
    grid = histograms.d2_plugin, histograms.mean, histograms.sd
    fitted, proven = np.maximum(adjust(*fit)[0], 0.0), lower_limit(*grid, n, n)
    from_grid = (proven > _MISSED * fitted) & (p < ALPHA) & (len(path.cutoffs) > 1)
    d2 = np.where(from_grid, adjust(*grid)[0], adjust(*fit)[0])

    others, some = lower_limit(*grid, n, n_eff, _Z_AMONG_MANY), np.flatnonzero(p < ALPHA)
    fits = path.d2_plugin[some], path.mean[some], path.sd[some]
    limits = lower_limit(*fits, n[some, None], n_eff[some, None], _Z_AMONG_MANY)
    others[some] = np.fmax(others[some], np.fmax.reduce(limits, axis=1))
    low = np.fmax(lower_limit(*fit, n, n_eff), others)
    low = np.clip(np.where(p < ALPHA, low, 0.0), 0.0, np.maximum(d2, 0.0))
    high = upper_limit(*fit, n, n_eff)
    high = np.where(proven > fitted, np.maximum(high, upper_limit(*grid, n, n_eff)), high)
    return Reported(d2, np.sqrt(low), np.sqrt(high), from_grid)
