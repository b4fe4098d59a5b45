"""The tables of docs/validation.md."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from benchmarks.families import FAMILIES
from benchmarks.paper.simulation import ESTIMATORS, MEASURE_OF, MEASURES, PAPER_SIZES, Curves
from benchmarks.paper.timing import METHODS
from benchmarks.paper.truth import normal_pair
from benchmarks.printing import print_table

_FAMILY_NAMES = [", ".join(family) for family in FAMILIES]
_QUOTED_SIZES = (1_000, 10_000, 1_000_000)


def gaps(curves: Curves) -> None:
    largest = np.abs(curves.measures - normal_pair(curves.information)).max(axis=1)
    rows = [
        (name, f"{information[0]:.3f} to {information[-1]:.2f}", *_cells(row, ".3f"))
        for name, information, row in zip(_FAMILY_NAMES, curves.information, largest, strict=True)
    ]
    print_table("The largest gap from the normal pair that has the same I", ("family", "I", *MEASURES), rows)


def biases(results: dict[int, np.ndarray], curves: Curves) -> None:
    """Over the families in which all three measures exist, so that the columns compare."""
    complete = np.isfinite(curves.measures).all(axis=(1, 2))
    rows = []
    for n in PAPER_SIZES:
        bias = (results[n].mean(axis=2) - curves.measures[:, :, MEASURE_OF])[complete]
        spread = results[n].std(axis=2, ddof=1)[complete]
        rows.append((f"{n:,}", "bias", *_cells(bias.mean(axis=(0, 1)), "+.3f")))
        rows.append((f"{n:,}", "s.d.", *_cells(spread.mean(axis=(0, 1)), ".3f")))
    print_table(f"Means over ρ and the {complete.sum()} families that have r and R", ("n", "", *ESTIMATORS), rows)


def integrated_errors(sizes: Sequence[int], errors: np.ndarray) -> None:
    quoted = 1e6 * errors[[sizes.index(n) for n in PAPER_SIZES]]
    rows = [
        (name, *("undefined" if np.isnan(a) else f"{a:,.0f} → {b:,.0f}" for a, b in quoted[:, family].T))
        for family, name in enumerate(_FAMILY_NAMES)
    ]
    print_table("IMSE × 10⁶ at n = {:,} → {:,}".format(*PAPER_SIZES), ("family", *ESTIMATORS), rows)
    centred = np.log(sizes) - np.log(sizes).mean()
    slopes = np.tensordot(centred, np.log(errors), 1) / (centred @ centred)
    rows = [(name, *_cells(row, ".2f")) for name, row in zip(_FAMILY_NAMES, slopes, strict=True)]
    print_table("The slope of log IMSE against log n", ("family", *ESTIMATORS), rows)


def times(sizes: Sequence[int], seconds: np.ndarray) -> None:
    rows = [
        (f"{n:,}", *("not run" if np.isnan(t) else f"{1e3 * t:,.{2 if t < 1e-3 else 0}f}" for t in row))
        for n, row in zip(sizes, seconds, strict=True)
        if n in _QUOTED_SIZES
    ]
    print_table("Milliseconds for one pair", ("n", *METHODS), rows)


def _cells(values: np.ndarray, form: str) -> list[str]:
    return ["undefined" if np.isnan(value) else format(value, form) for value in values]
