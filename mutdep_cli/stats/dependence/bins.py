"""One side of a pair at one cut-off: which cells are atoms, and how the others merge into bins.

The paper smooths everything. A category has no neighbours to smooth over, and a wide tie is a point mass that no
band-limited density can fit. Both are therefore counted as they are, as atoms: their rows and columns of S are those
of the identity.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio
from mutdep_cli.stats.blml.kernel import BINS_PER_PERIOD, grid_factor
from mutdep_cli.stats.blml.marginal import MarginalFit, fit_margins
from mutdep_cli.stats.ranks import centred_ranks, merge_runs, run_firsts, run_totals
from mutdep_cli.stats.special import ndtri

ATOM_ROWS = 5  # free choice: the outermost rows of any column have wide intervals of scores, and are no atoms


@dataclass(frozen=True)
class BinnedMargins:
    edges: Array  # (margins, bins + 1): the bins, as edges among the rank cells
    fit: MarginalFit
    smooth: Array  # (margins,): some bin is not an atom

    def trimmed(self, margins: Array) -> BinnedMargins:
        """These margins, without the padding that only others need."""
        fit, bins = self.fit, np.count_nonzero(self.fit.w[margins].any(axis=0))
        w, edges, smooth = fit.w[margins, :bins], self.edges[margins, : bins + 1], self.smooth[margins]
        if not smooth.any() or fit.factor is None or fit.squared_kernel is None:
            return BinnedMargins(edges, fit_margins(w, None), smooth)
        factor, squared_kernel = fit.factor[margins, :bins], fit.squared_kernel[margins, :bins, :bins]
        guess_ratio, h, h2 = (values[margins, :bins] for values in (fit.guess_ratio, fit.h, fit.h2))
        fit = MarginalFit(w, factor, squared_kernel, guess_ratio, fit.theta[margins], h, h2, fit.converged[margins])
        return BinnedMargins(edges, fit, smooth)


def atoms_and_scores(counts: Array, category: Array, fc: float, atom_periods: float = 1.0) -> tuple[Array, Array]:
    """The atoms of each margin, and the normal scores (3) that the other cells have among themselves.

    Atoms are categories, and cells whose interval of normal scores is wider than `atom_periods` times 1/fc: (4).
    The first and the last cell reach to infinity, so enough ties at the minimum or maximum are an atom at every fc.
    """
    total = counts.sum(axis=1, keepdims=True)
    through = np.cumsum(counts, axis=1)
    heavy = counts >= ATOM_ROWS
    width = np.zeros(counts.shape)
    width[heavy] = ndtri(ratio(through, total)[heavy]) - ndtri(ratio(through - counts, total)[heavy])
    atom = (category | (width > atom_periods / fc)) & (counts > 0)
    # Φ⁻¹((midrank − ½)/n) is taken from the nearer tail, so that reversing the order only flips signs.
    counts = np.where(atom, 0, counts)
    centred, total = centred_ranks(counts), counts.sum(axis=1, keepdims=True)
    tail = np.where(counts > 0, ratio(total - np.abs(centred), 2 * total), 0.5)
    return atom, -np.sign(centred) * ndtri(tail)


def bin_margins(counts: Array, category: Array, fc: float, atom_periods: float = 1.0) -> BinnedMargins:
    """Merge the rank cells of each margin into the bins of this cut-off, and fit them."""
    if len(counts) == 1:  # all columns without ties or gaps have one margin, which comes up in tile after tile
        return _bin_one(counts.astype(np.int64).tobytes(), category.tobytes(), fc, atom_periods)
    return _bin_many(counts, category, fc, atom_periods)


@lru_cache(maxsize=32)
def _bin_one(counts: bytes, category: bytes, fc: float, atom_periods: float) -> BinnedMargins:
    return _bin_many(np.frombuffer(counts, np.int64)[None], np.frombuffer(category, bool)[None], fc, atom_periods)


def _bin_many(counts: Array, category: Array, fc: float, atom_periods: float) -> BinnedMargins:
    atom, scores = atoms_and_scores(counts, category, fc, atom_periods)
    position = np.rint(BINS_PER_PERIOD * fc * scores).astype(np.int64)  # bin k is centred on the score k/(3 fc)
    # A bin that an atom cuts in two stays as two runs at one position, which gives the same fit.
    edges = merge_runs(position, counts, atom)
    w = run_totals(counts, edges) / counts.sum(axis=1, keepdims=True)
    atom = run_firsts(atom, edges) & (w > 0)
    smooth = ~atom & (w > 0)
    if not smooth.any():
        return BinnedMargins(edges, fit_margins(w, None), smooth.any(axis=1))
    # The factor U of S: the sinc kernel's for the smooth bins, and beside it a unit vector for each atom.
    position = np.where(smooth, run_firsts(position, edges), 0)
    reach = int(np.abs(position).max())
    indicator = (np.cumsum(atom, axis=1) * atom)[:, :, None] == np.arange(1, atom.sum(axis=1).max() + 1)
    factor = np.concatenate([grid_factor(reach)[position + reach] * smooth[:, :, None], indicator], axis=2)
    return BinnedMargins(edges, fit_margins(w, factor), smooth.any(axis=1))
