"""The cells of an ordered column."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mutdep_cli.encode.profile import CenterScale, Profile
from mutdep_cli.encode.values import Values
from mutdep_cli.stats.arrays import Array, distinct
from mutdep_cli.stats.compiled import library
from mutdep_cli.stats.correlation.dcor_table import BIAS_LIMIT, NOISE_LIMIT, distance_variance
from mutdep_cli.stats.ranks import centred_ranks

ONE_CELL_PER_VALUE = 256  # free choice: distinct values up to which nothing is merged
# Free choice. A cell is as wide as a bin at the highest cut-off, 8, though offset by half: there a cell goes to the
# bin on either side, and some bins get two and some none.
CELLS_PER_SCORE = 24
MAX_FINE_CELLS = 512  # free choice
# Free choice. One column's share of the error in R that a pair may have, with a margin for the other column's gaps.
_SPLIT_BIAS, _SPLIT_NOISE = 0.3 * BIAS_LIMIT, 0.4 * NOISE_LIMIT
# Free choices, which change only the speed.
_LOOKUP_BINS = 4096
_CHUNK_ROWS = 2**15
# Derived: 2Φ(z) − 1 at each edge of a cell, out to a score of 9, which no table reaches.
_CENTRED_SHARES = np.array([math.erf(k / CELLS_PER_SCORE / math.sqrt(2)) for k in range(9 * CELLS_PER_SCORE)])


@dataclass(frozen=True)
class Cells:
    """Fine cells in order, and the runs of them that are rank cells."""

    low: Array
    high: Array
    means: Array  # centred and scaled
    counts: Array
    edges: Array
    scale: CenterScale

    @property
    def size(self) -> int:
        return len(self.low)

    @property
    def tied(self) -> Array:
        return self.low[self.edges[:-1]] == self.high[self.edges[1:] - 1]

    def encode(self, values: Values) -> Array:
        """The fine cell of each row: the first whose highest value is not below the row's."""
        data, compiled = values.data, library()
        if compiled and data.dtype == self.high.dtype and data.dtype.name in ("float64", "int64"):
            codes = np.empty(len(data), np.uint16)
            compiled(f"search_{data.dtype.name}", self.high, self.size, np.ascontiguousarray(data), len(data), codes)
        else:
            codes = (
                np.searchsorted(self.high, data).astype(np.uint16) if len(data) < _LOOKUP_BINS else self._look_up(data)
            )
        if values.present is not None:
            codes[~values.present] = self.size
        return codes

    def _look_up(self, data: Array) -> Array:
        """A table lands at or just before the right cell, several times faster than numpy's binary search does."""
        cuts = self.scale(self.low)
        origin, span = cuts[len(cuts) // 8], cuts[-1 - len(cuts) // 8] - cuts[len(cuts) // 8]
        stretch = _LOOKUP_BINS / 2 / max(span, 1e-290)

        def place(scaled: Array) -> Array:
            with np.errstate(over="ignore", invalid="ignore"):
                scaled = (scaled - origin) * stretch + _LOOKUP_BINS / 4
            return np.fmin(np.fmax(scaled, 0), _LOOKUP_BINS).astype(np.intp)

        lookup = np.searchsorted(place(cuts[1:]), np.arange(_LOOKUP_BINS + 1))
        codes = np.empty(len(data), np.uint16)
        for start in range(0, len(codes), _CHUNK_ROWS):
            chunk = data[start : start + _CHUNK_ROWS]
            code = lookup.take(place(self.scale(chunk)))
            code += chunk > self.high.take(code)
            beyond = np.flatnonzero(chunk > self.high.take(code, mode="clip"))
            code[beyond] = np.searchsorted(self.high, chunk[beyond])
            codes[start : start + _CHUNK_ROWS] = code
        return codes


def edge_ranks(n: int) -> Array:
    """The centred ranks at which the normal score is a multiple of 1/24, with zero twice."""
    upper = n * _CENTRED_SHARES
    upper = upper[upper < n - 1]
    return np.concatenate([-upper[::-1], upper])


def make_cells(profile: Profile, for_dcor: bool) -> Cells:
    """Rank cells, which mirror exactly when the column is reversed; split further if R is wanted."""
    runs = len(profile.counts)
    if profile.distinct <= ONE_CELL_PER_VALUE:
        ranked = np.arange(runs + 1)
    else:
        ranks = centred_ranks(profile.counts)
        upper = edge_ranks(int(profile.counts.sum()))
        upper = np.floor(upper[len(upper) // 2 :]).astype(np.int64)
        inner = np.searchsorted(ranks, -upper, side="left"), np.searchsorted(ranks, upper, side="right")
        ranked = distinct(np.concatenate([[0, runs], *inner]))
    fine = _split(profile, ranked) if for_dcor and len(ranked) <= runs else ranked
    counts = np.add.reduceat(profile.counts, fine[:-1])
    low, high = profile.low[fine[:-1]], profile.high[fine[1:] - 1]
    means = np.add.reduceat(profile.means * profile.counts, fine[:-1]) / counts
    means = np.clip(means, profile.scale(low), profile.scale(high))
    return Cells(low, high, means, counts, np.searchsorted(fine, ranked), profile.scale)


def _split(profile: Profile, edges: Array) -> Array:
    """Halve, by value, the cells that put the most error into R: those across a gap or along a heavy tail."""
    through = np.concatenate([[0], np.cumsum(profile.counts)])
    n = through[-1]
    while (room := MAX_FINE_CELLS + 1 - len(edges)) > 0:
        first, last = edges[:-1], edges[1:] - 1
        low, high = profile.means[first], profile.means[last]
        counts = np.diff(through[edges])
        spread = np.sqrt(distance_variance(counts, np.diff(profile.means[(first + last) // 2])))
        width = counts / n * (high - low)
        noise = width * (high - low) / n
        excess = width / _SPLIT_BIAS
        if np.sqrt(noise.sum()) > _SPLIT_NOISE * spread:
            excess = np.maximum(excess, np.where(noise >= noise.max() / 2, 2 * spread, 0.0))
        worst = np.argsort(-excess, kind="stable")[:room]
        worst = worst[(excess[worst] > spread) & (high > low)[worst]]
        if not len(worst):
            break
        middle = np.searchsorted(profile.means, (low[worst] + high[worst]) / 2, side="right")
        edges = distinct(np.append(edges, np.clip(middle, first[worst] + 1, last[worst])))
    return edges
