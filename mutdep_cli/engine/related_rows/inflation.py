"""The pass that --order and --group ask for: how alike the rows of each column are, and so what each pair is worth."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.values import Chunk
from mutdep_cli.engine.related_rows.sequence import PlacedRows, RowSequence
from mutdep_cli.engine.resources.budget import in_blocks
from mutdep_cli.engine.rows import Rows
from mutdep_cli.options import Settings
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.serial.inflation import Autocorrelation, pair_inflation
from mutdep_cli.stats.serial.lags import LAGS, LagSums
from mutdep_cli.stats.serial.scores import cell_scores

_ROWS_AT_ONCE = 2**16 - LAGS  # free choice: with the tail and the padding, each transform stays short


def variance_inflation(
    rows: Rows, columns: Sequence[EncodedColumn], pairs: Array, settings: Settings
) -> tuple[Array, list[str]]:
    """n / n_eff for each pair, and the warnings of placing the rows."""
    with rows.watch("p"):
        sequence, used = RowSequence(rows, settings), np.unique(pairs).tolist()
        found: dict[int, Autocorrelation] = {}
        size = 8 * 6 * (8 * LAGS + sequence.shared_times)  # of the sums of one column
        for some in in_blocks(used, [size] * len(used), rows.budget.for_summaries):
            found |= zip(some, _autocorrelations(rows, [columns[index] for index in some], sequence), strict=True)
        return np.array([pair_inflation(found[x], found[y]) for x, y in pairs.tolist()]), sequence.warnings


def _autocorrelations(rows: Rows, columns: list[EncodedColumn], sequence: RowSequence) -> list[Autocorrelation]:
    every_row, sums = _ColumnSums(None, rows.count, sequence), [_ColumnSums(c, rows.count, sequence) for c in columns]
    for chunk, placed in sequence.place([column.variable for column in columns]):
        rows.pool.map(lambda each: each.add(chunk, placed), [every_row, *sums])  # noqa: B023
        rows.progress("Comparing related rows", every_row.filled, rows.count)
    all_pairs, weights = every_row.by_lag()[0], every_row.weights(sequence.group_concentration)
    found = []
    for each in sums:
        products = each.by_lag()
        filled_pairs = products[-1] if each.has_gaps else all_pairs
        scores = products[:-1] if each.has_gaps else products
        found.append(Autocorrelation.of(scores * weights, filled_pairs, all_pairs, each.filled, every_row.filled))
    return found


class _ColumnSums:
    """The lagged sums of a column's scores and, if it has gaps, of its being filled. With no column, of ones."""

    def __init__(self, column: EncodedColumn | None, rows: int, sequence: RowSequence) -> None:
        self.column, self.filled, self.has_gaps, self._one_series = column, 0, False, sequence.group is None
        self._scores = np.ones((1, 1))
        if column is not None:
            gaps_are_a_level = column.layout.edges[-1] > column.layout.size
            gaps = rows - column.present
            self._scores = cell_scores(column.cells.counts, column.ordered, gaps if gaps_are_a_level else 0)
            if gaps and not gaps_are_a_level:
                self.has_gaps = True
                self._scores = np.vstack([self._scores, np.arange(column.layout.size + 1) < column.layout.size])
        self._within = LagSums(len(self._scores), 1 if sequence.order is None else rows)
        self._by_time = np.zeros((len(self._scores), sequence.shared_times))
        self._squares = np.zeros(len(self._scores))

    def add(self, chunk: Chunk, placed: PlacedRows) -> None:
        codes = np.zeros(len(placed.rows), np.uint8)
        if self.column is not None:
            codes = self.column.cells.encode(chunk[self.column.variable])[placed.rows]
        for start in range(0, len(codes), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            scores = self._scores.take(codes[some], axis=1)
            self._within.add(scores, placed.new_series[some], placed.new_point[some])
            self.filled += int(scores[-1].sum()) if self.has_gaps else scores.shape[1]
            if placed.shared_time is not None:
                self._squares += np.vecdot(scores, scores)
                for total, score in zip(self._by_time, scores, strict=True):
                    total += np.bincount(placed.shared_time[some], score, len(total))

    def by_lag(self) -> Array:
        """Within series, and then across them by time. One series alone says little beyond half its length."""
        within = self._own_lags()
        if not (times := self._by_time.shape[1]):
            return within
        across, each_time = LagSums(len(self._scores), times), np.ones(times, bool)
        across.add(self._by_time, np.arange(times) == 0, each_time)
        shared = across.by_lag(times // 2)
        shared[:, 0] = np.vecdot(self._by_time, self._by_time) - self._squares
        return np.hstack([within, shared])

    def weights(self, group_concentration: float) -> Array:
        """The pairs across series by time include those within one, whose share is taken off: (23)."""
        own = np.arange(self.by_lag().shape[1]) < self._own_lags().shape[1]
        return np.where(own, 1.0, np.sqrt(max(1 - group_concentration, 0.0)))

    def _own_lags(self) -> Array:
        longest = self._within.longest
        return self._within.by_lag(longest // 2 if self._one_series else max(longest - 1, 0))
