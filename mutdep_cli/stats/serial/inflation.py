"""How many of a pair's rows are worth one independent row.

The tests rest on sums Σ φᵢψᵢ of a score of x times a score of y. If the columns are independent of each other, but each
is correlated from row to row, the variance of that sum is n·f, where by (22)

    f = 1 + Σₖ (Nₖ/n) ρ_φ(k) ρ_ψ(k)

over the lags k, with Nₖ ordered pairs of rows at each. For one series that is Bartlett's formula, and for groups it is
the design effect 1 + ICC·ICC·Σ m(m − 1)/n. The sum splits into a vector for each score, so a pair costs a dot product.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio

_DECIMALS = 5  # free choice: f is rounded, so that chunking the rows cannot change its last digits


@dataclass(frozen=True)
class Autocorrelation:
    """Of one column."""

    vectors: Array  # (scores, lags): √(Nₖ/n)·ρ(k)
    density: float  # the share of a filled row's nearest neighbours that are filled too

    @classmethod
    def of(cls, products: Array, filled_pairs: Array, all_pairs: Array, filled: int, rows: int) -> Autocorrelation:
        """From the sums by lag of each score's products, of the pairs that are both filled, and of all pairs."""
        filled_pairs = np.rint(filled_pairs)
        near = filled_pairs[:2].sum() / max(filled, 1), np.rint(all_pairs[:2]).sum() / max(rows, 1)
        vectors = ratio(products, np.sqrt(np.maximum(filled_pairs, 0) * filled))
        return cls(vectors, near[0] / near[1] if near[0] > 0 else 1.0)


def pair_inflation(x: Autocorrelation, y: Autocorrelation) -> float:
    """f: the largest over the scores of the two columns, and at least 1."""
    # The vectors weigh a lag by the geometric mean of the columns' densities, and the pair has at most the lesser.
    sparser = math.sqrt(min(x.density, y.density) / max(x.density, y.density))
    return round(1 + sparser * float((x.vectors @ y.vectors.T).max(initial=0.0)), _DECIMALS)
