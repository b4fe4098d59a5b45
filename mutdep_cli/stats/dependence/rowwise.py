"""The paper's estimators on a pair's own rows: Quick in the data's units, Trivial and BQP."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.stats.arrays import Array, block_diagonal
from mutdep_cli.stats.blml.joint import plugin_squared
from mutdep_cli.stats.blml.kernel import BINS_PER_PERIOD, sinc_factor, sinc_matrix
from mutdep_cli.stats.blml.marginal import MarginalFit, fit_margins
from mutdep_cli.stats.blml.unbinned import fit_best_signs, fit_positive
from mutdep_cli.stats.dependence.bins import atoms_and_scores
from mutdep_cli.stats.dependence.chance import SEED, null_mean_and_sd, shuffle_bins

FITS = {"trivial": fit_positive, "bqp": fit_best_signs}  # on unbinned points: from S and w to a
# All others are free choices. The first three bound the size of the dense matrices.
MAX_ROWS = {"trivial": 5_000, "bqp": 99}
MAX_PERIODS = 1024  # fc × range
MAX_BINS = 2048
_BQP_SHUFFLES = 16
_SPARSE_MEAN = 0.5  # a μ above this means that most rows have a bin to themselves


@dataclass(frozen=True)
class Support:
    """One column as weighted points: its smooth points first, in order, and then its atoms."""

    codes: Array  # each record's point
    w: Array
    positions: Array  # of the smooth points, in units of 1/fc
    n: int
    exact: Array  # each record's position before any binning

    @classmethod
    def of(cls, positions: Array, level: Array, counts: Array | None = None) -> Support:
        smooth = level < 0
        codes = np.empty(len(level), np.intp)
        distinct, codes[smooth] = np.unique(positions[smooth], return_inverse=True)
        codes[~smooth] = len(distinct) + np.unique(level[~smooth], return_inverse=True)[1]
        rows = np.bincount(codes, counts)
        return cls(codes, rows / rows.sum(), distinct, int(rows.sum()), positions)

    def binned(self, per_period: float) -> Support:
        """BLMLQuick's bins: x → h·floor(x/h + ½), with h = 1/(fc·per_period). The paper takes n^¼ a period."""
        bins, where = np.unique(np.floor(self.positions * per_period + 0.5), return_inverse=True)
        where = np.concatenate([where, len(bins) + np.arange(len(self.w) - len(self.positions))])
        return Support(where[self.codes], np.bincount(where, self.w), bins / per_period, self.n, self.exact)

    def kernel(self) -> Array:
        return block_diagonal(sinc_matrix(self.positions), np.eye(len(self.w) - len(self.positions)))

    def fit(self) -> MarginalFit:
        if not len(self.positions):
            return fit_margins(self.w[None], None)
        factor = block_diagonal(sinc_factor(self.positions), np.eye(len(self.w) - len(self.positions)))
        return fit_margins(self.w[None], factor[None])


@dataclass(frozen=True)
class Records:
    """One column of a pair. A record with a `level` of 0 or more belongs to that category, whatever its value."""

    values: Array
    level: Array
    counts: Array | None = None  # the rows that each record stands for; one if None

    def support(self, fc: float, scale: str, algorithm: str) -> Support:
        if scale == "raw":
            support = Support.of(self.values * fc, self.level, self.counts)
            return support.binned(support.n**0.25) if algorithm == "quick" else support
        # Normal scores, with wide ties as atoms, as on the tables of counts.
        plain = Support.of(self.values, self.level, self.counts)
        counts = np.rint(plain.w * plain.n).astype(np.int64)
        category = np.arange(len(counts)) >= len(plain.positions)
        atom, scores = (array[0] for array in atoms_and_scores(counts[None], category[None], fc))
        support = Support.of(fc * scores[plain.codes], np.where(atom[plain.codes], plain.codes, -1), self.counts)
        return support.binned(BINS_PER_PERIOD) if algorithm == "quick" else support


def joint_masses(x: Support, y: Support, counts: Array | None = None) -> Array:
    entries = np.bincount(x.codes * len(y.w) + y.codes, counts, minlength=len(x.w) * len(y.w))
    return entries.reshape(len(x.w), len(y.w)) / x.n


def fit_points(x: Support, y: Support, algorithm: str) -> tuple[Array, Array, Array]:
    """The distinct joint points, as a point of x and a point of y, and the a of their fit."""
    points, counts = np.unique(x.codes * len(y.w) + y.codes, return_counts=True)
    i, j = np.divmod(points, len(y.w))
    s = x.kernel()[np.ix_(i, i)]
    s *= y.kernel()[np.ix_(j, j)]
    return i, j, FITS[algorithm](s, counts / x.n)


def estimate(x: Support, y: Support, algorithm: str) -> tuple[float, float, float]:
    """d_plugin², and its μ and σ under independence. NaN where a solve did not converge."""
    n = x.n
    if algorithm == "quick":
        fits = x.fit(), y.fit()
        return float(plugin_squared(joint_masses(x, y)[None], *fits)[0]), *_null(n, *fits)
    x_root, y_root = (side.w / FITS[algorithm](side.kernel(), side.w) for side in (x, y))

    def plugin(y: Support) -> float:
        # The paper's (11), with c = a/w. A fit and its negative are one density, hence the absolute value.
        i, j, a = fit_points(x, y, algorithm)
        return float(np.maximum(1 - abs(a @ (x_root[i] * y_root[j])), 0.0))

    if algorithm == "trivial":
        return plugin(y), *_null(n, x.binned(BINS_PER_PERIOD).fit(), y.binned(BINS_PER_PERIOD).fit())
    rng = np.random.default_rng(SEED)
    rows = np.argsort(np.argsort(x.codes))  # so that the shuffles do not depend on the order of the rows
    null = [plugin(replace(y, codes=rng.permutation(np.sort(y.codes))[rows])) for _ in range(_BQP_SHUFFLES)]
    return plugin(y), float(np.mean(null)), float(np.std(null, ddof=1))


def _null(n: int, x: MarginalFit, y: MarginalFit) -> tuple[float, float]:
    mean, sd = null_mean_and_sd(np.array([n]), x, y)
    return shuffle_bins(n, x, y) if mean[0] > _SPARSE_MEAN else (float(mean[0]), float(sd[0]))
