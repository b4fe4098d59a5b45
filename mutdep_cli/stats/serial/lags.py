"""Sums of products of scores over pairs of related rows, by how far apart the rows are.

Rows belong to series, and within a series to points in time. Two rows of one series are at lag k if their points are
k steps apart, and at lag 0 if they share a point. Repeated measurements without an order are a series of one point.
With A_t the sum of a score over the rows of point t, the products at lag k sum to Σ A_t A_(t+k), whatever the ties.
"""

from __future__ import annotations

import numpy as np

from mutdep_cli.stats.arrays import Array

# Free choices. Lags up to LAGS are exact. Longer ones are taken between sums of _COARSER points, then of _COARSER² and
# so on, which bounds the memory and loses only an oscillation faster than that.
LAGS = 1024
_COARSER = 64


class LagSums:
    """Adds up over chunks of rows, which must come series by series, each in order."""

    def __init__(self, scores: int, most_points: int) -> None:
        self._squares = np.zeros(scores)
        self._last: tuple[int, int] | None = None  # the series and the point of the last row
        self.longest = 0  # points in one series
        self._resolutions = [_Resolution(scores, 1)]
        while self._resolutions[-1].step * LAGS < most_points:
            self._resolutions.append(_Resolution(scores, self._resolutions[-1].step * _COARSER))

    def add(self, scores: Array, new_series: Array, new_point: Array) -> None:
        """`scores` is (scores, rows). The others mark each row that differs in that way from the row before it."""
        series, point = self._last or (0, 0)
        first = np.flatnonzero(new_series | new_point | (np.arange(len(new_point)) == 0))
        sums = np.add.reduceat(scores, first, axis=1) if len(first) < len(new_point) else scores
        new_series, moved = new_series[first], (new_series | new_point)[first]
        # Number the points from 0 within each series; the first series may have begun in an earlier chunk.
        steps = point + np.cumsum(moved)
        points = steps - np.maximum.accumulate(np.where(new_series, steps, 0))
        numbers = series + np.cumsum(new_series)
        for resolution in self._resolutions:
            resolution.add(sums, numbers, points // resolution.step)
        self._squares += np.vecdot(scores, scores)
        self._last, self.longest = (int(numbers[-1]), int(points[-1])), max(self.longest, int(points.max()) + 1)

    def by_lag(self, most: int) -> Array:
        """(scores, lags): the sums over ordered pairs of different rows, from lag 0 up to `most` points."""
        fine, *coarse = self._resolutions
        parts = [fine.sums[:, :1] - self._squares[:, None], 2 * fine.sums[:, 1 : most + 1]]
        parts += [2 * each.sums[:, LAGS // _COARSER : most // each.step + 1] for each in coarse]
        return np.hstack(parts)


class _Resolution:
    """The lags 0 … LAGS − 1 between sums of `step` points."""

    def __init__(self, scores: int, step: int) -> None:
        self.step = step
        self.sums = np.zeros((scores, LAGS))
        self._tail = np.empty((scores, 0)), np.empty(0, np.int64), np.empty(0, np.int64)

    def add(self, values: Array, series: Array, points: Array) -> None:
        """The end of the last series is kept and put in front of the next chunk. Its own pairs are then taken off."""
        self.sums -= lagged_products(*self._tail[:2])
        values, series, points = (
            np.concatenate(both, axis=-1) for both in zip(self._tail, (values, series, points), strict=True)
        )
        first = np.flatnonzero(np.concatenate([[True], (np.diff(series) != 0) | (np.diff(points) != 0)]))
        if len(first) < len(series):
            values, series, points = np.add.reduceat(values, first, axis=1), series[first], points[first]
        self.sums += lagged_products(values, series)
        start = max(np.searchsorted(series, series[-1]), len(series) - LAGS)
        self._tail = values[:, start:].copy(), series[start:].copy(), points[start:].copy()


def lagged_products(values: Array, series: Array) -> Array:
    """(scores, LAGS): Σ v_t v_(t+k) within each run of equal `series`, by Fourier transform."""
    sums = np.zeros((len(values), LAGS))
    starts = np.flatnonzero(np.diff(series, prepend=series[:1] - 1))
    lengths = np.diff(starts, append=len(series))
    # Series of about one length go together, padded with so many zeros that no lag wraps around.
    sizes = 2 ** np.ceil(np.log2(lengths + np.minimum(lengths, LAGS) - 1)).astype(int)
    for size in np.unique(sizes).tolist():
        some = sizes == size
        offsets = np.arange(lengths[some].max())
        inside = offsets < lengths[some, None]
        places, lags = np.where(inside, starts[some, None] + offsets, 0), min(len(offsets), LAGS)
        for row, total in zip(values, sums, strict=True):
            spectrum = np.fft.rfft(row[places] * inside, size)
            total[:lags] += np.fft.irfft((spectrum.real**2 + spectrum.imag**2).sum(axis=0), size)[:lags]
    return sums
