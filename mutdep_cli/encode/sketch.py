"""The profile of an ordered column whose rows arrive in chunks, in two passes and bounded memory.

The first pass finds roughly where each cell edge lies. The second keeps every value near those places and only
totals in between, so that the edges come out exactly where sorting the whole column would put them.
"""

from __future__ import annotations

import numpy as np

from mutdep_cli.encode.cells import edge_ranks
from mutdep_cli.encode.hashing import SmallestHashes, scramble
from mutdep_cli.encode.profile import CenterScale, Profile, add_counts, count_sorted, count_values
from mutdep_cli.stats.arrays import Array

# All are free choices, which trade memory against how many rows the edges stay exact for.
POINTS_PER_CHUNK = 2**13
POINTS = 2**16
WINDOW_ROWS = 2**17  # the most rows that the second pass keeps, over all edges together
BYTES = 6 * 2**20  # about the most that one column needs in either pass
_RUNS = 2**12
_TAIL = 2**9


class Sketch:
    """Weighted values whose ranks are within `error` rows of the truth."""

    def __init__(self) -> None:
        self.parts: list[tuple[Array, Array]] = []
        self.error = 0
        self.hashes = SmallestHashes(2**14)

    def add(self, values: Array) -> None:
        distinct, counts = count_values(values)
        self.hashes.add(scramble(distinct.view(np.uint64)))
        self._append([self._thin(distinct, counts, POINTS_PER_CHUNK)])

    def merge(self, other: Sketch) -> None:
        self.error += other.error
        self.hashes.merge(other.hashes)
        self._append(other.parts)

    def _append(self, parts: list[tuple[Array, Array]]) -> None:
        self.parts += parts
        if sum(len(values) for values, _ in self.parts) > 2 * POINTS:
            self.parts = [self._thin(*add_counts(self.parts), POINTS)]

    def _thin(self, values: Array, counts: Array, points: int) -> tuple[Array, Array]:
        """Keep evenly spaced ranks and both ends; each stands for the rows that are nearest to it."""
        if len(values) <= points:
            return values, counts
        through = np.cumsum(counts)
        bounds = np.unique(np.concatenate([[0, through[-1]], np.linspace(1, through[-1] - 1, points).astype(np.int64)]))
        self.error += int(np.diff(bounds).max()) // 2 + 1
        return values[np.searchsorted(through, (bounds[:-1] + bounds[1:]) // 2, side="right")], np.diff(bounds)

    def finish(self) -> Profile | Windows | None:
        """The profile if nothing was thinned, or else the second pass."""
        if not self.parts:
            return None
        values, counts = add_counts(self.parts)
        if not self.error:
            return Profile.exact(values, counts)
        return Windows(values, counts, self.error, self.hashes)


class Windows:
    """Totals between fixed cuts, and the values themselves in the stretches that may hold a cell edge."""

    def __init__(self, values: Array, counts: Array, error: int, hashes: SmallestHashes) -> None:
        through = np.cumsum(counts)
        n = int(through[-1])
        self.scale = CenterScale.around(values, counts)
        self.distinct, self.estimated = min(hashes.distinct(), n), not hashes.complete
        edges = (n + edge_ranks(n)) / 2
        reach = min(error + 2, WINDOW_ROWS // (2 * len(edges)))
        last = len(values) - 1
        opens = values[np.clip(np.searchsorted(through, edges - reach) - 1, 0, last)]
        closes = values[np.minimum(np.searchsorted(through, edges + reach) + 1, last)]
        even = values[np.minimum(np.searchsorted(through, np.linspace(0, n, _RUNS)), last)]
        self.cuts = np.unique(np.concatenate([opens, closes, even, values[:_TAIL], values[-_TAIL:]]))
        # Stretch i runs from cut i up to the next. It is kept whole if more windows have opened than closed.
        self.whole = np.searchsorted(opens, self.cuts, side="right") > np.searchsorted(closes, self.cuts, side="right")
        self.counts = np.zeros(len(self.cuts), np.int64)
        self.sums = np.zeros(len(self.cuts))
        self.low, self.high = np.append(self.cuts[1:], self.cuts[-1]), self.cuts.copy()
        self.kept: list[tuple[Array, Array]] = [(self.cuts[:0], self.counts[:0])]

    def add(self, values: Array) -> None:
        ordered = np.sort(values)
        bounds = np.append(np.searchsorted(ordered, self.cuts), len(ordered))
        counts = np.diff(bounds)
        filled = np.flatnonzero(counts)
        if not len(filled):
            return
        self.counts += counts
        self.sums[filled] += np.add.reduceat(self.scale(ordered), bounds[filled])
        self.low[filled] = np.minimum(self.low[filled], ordered[bounds[filled]])
        self.high[filled] = np.maximum(self.high[filled], ordered[bounds[filled + 1] - 1])
        self._keep([count_sorted(ordered[bounds[0] :][np.repeat(self.whole, counts)])])

    def merge(self, other: Windows) -> None:
        self.counts += other.counts
        self.sums += other.sums
        self.low, self.high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        self._keep(other.kept)

    def _keep(self, parts: list[tuple[Array, Array]]) -> None:
        self.kept += parts
        if len(self.kept) > 32:
            self.kept = [add_counts(self.kept)]

    def finish(self) -> Profile:
        values, counts = add_counts(self.kept)
        runs = ~self.whole & (self.counts > 0)
        low = np.concatenate([values, self.low[runs]])
        order = np.argsort(low)
        low, high = low[order], np.concatenate([values, self.high[runs]])[order]
        means = np.concatenate([self.scale(values), self.sums[runs] / self.counts[runs]])[order]
        counts = np.concatenate([counts, self.counts[runs]])[order]
        through = np.cumsum(counts)
        edges = (through[-1] + edge_ranks(int(through[-1]))) / 2
        holder = np.minimum(np.searchsorted(through, edges), len(through) - 1)
        inside = (low != high)[holder] & (through[holder] - edges >= 0.5)
        return Profile(low, high, counts, means, self.scale, self.distinct, self.estimated, bool(inside.any()))
