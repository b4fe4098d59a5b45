"""How much each column varies within the levels of another, from a sample of those levels.

A column that hardly varies within them follows from that other. This is a cheap, rough sign of it for all pairs at
once, where the usual tables would have pooled the levels.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.hashing import scramble
from mutdep_cli.encode.values import Chunk, Values, Variable
from mutdep_cli.engine.passes.survey import SurveyedColumn
from mutdep_cli.engine.resources.budget import in_blocks
from mutdep_cli.engine.resources.workers import Pool
from mutdep_cli.engine.rows import Accumulator, Rows
from mutdep_cli.stats.arrays import Array, ratio

# All are free choices, which trade time against precision.
_SAMPLED_LEVELS = 128
_LABEL_SCORES = 3
_SCORE_BITS = 10  # scores are small integers, so that their sums are exact in any order of the rows
_CELLS_AT_ONCE = 2**20


def level_variances(
    rows: Rows, keys: Sequence[SurveyedColumn], columns: Sequence[EncodedColumn]
) -> Iterator[tuple[Array, Array]]:
    """For each of the `keys`: the variance of every column's scores within its levels, and over all rows."""
    owner = np.repeat(np.arange(len(columns)), [1 if column.ordered else _LABEL_SCORES for column in columns])
    for some in in_blocks(keys, [3 * 8 * _SAMPLED_LEVELS * len(owner)] * len(keys), rows.budget.for_summaries):
        sums = rows.fold(_LevelSums(some, columns, len(owner)))
        overall = np.bincount(owner, _variance_within(sums.overall))
        for by_level in sums.by_level:
            yield np.bincount(owner, _variance_within(by_level)), overall


def _variance_within(sums: Array) -> Array:
    """Of each score, pooled over the levels. `sums` is (3, levels, scores): the rows, Σs and Σs²."""
    rows, total, squares = sums.astype(np.float64)
    return ratio((squares - ratio(total**2, rows)).sum(axis=0), np.maximum(rows - 1, 0).sum(axis=0))


def _scores(column: EncodedColumn, values: Values) -> Array:
    """(scores, rows), counting from 1 so that a gap is 0.

    An ordered column has its rank. A label has a few random numbers, whose expected squared difference is the same
    for any two labels, as δ is.
    """
    if column.ordered:
        counts = column.cells.counts
        ranks = np.append((np.cumsum(counts) - counts / 2) / counts.sum() * 2**_SCORE_BITS, 0).astype(np.int16)
        scores = ranks[column.cells.encode(values)][None]
    else:
        bits = scramble(values.keys().data.astype(np.uint64))
        shifts = np.uint64(64) - np.uint64(_SCORE_BITS) * np.arange(1, _LABEL_SCORES + 1, dtype=np.uint64)
        scores = ((bits >> shifts[:, None]) % np.uint64(2**_SCORE_BITS)).astype(np.int16)
    return scores + 1 if values.present is None else np.where(values.present, scores + 1, 0)


class _LevelSums(Accumulator):
    """The sums of every column's scores: over all rows, and within some repeated levels of each of the `keys`."""

    def __init__(self, keys: Sequence[SurveyedColumn], columns: Sequence[EncodedColumn], scores: int) -> None:
        self.levels = {key.variable: np.sort(key.sample.keys[key.sample.counts > 1][:_SAMPLED_LEVELS]) for key in keys}
        self.columns, self.variables = columns, [column.variable for column in columns]
        self.overall = np.zeros((3, 1, scores), np.int64)
        self.by_level = [np.zeros((3, len(levels), scores), np.int64) for levels in self.levels.values()]

    def add(self, chunk: Chunk, pool: Pool) -> None:
        scores = np.concatenate(pool.map(lambda column: _scores(column, chunk[column.variable]), self.columns))
        _add_sums(self.overall, scores, np.arange(chunk.rows), np.zeros(chunk.rows, np.int8))

        def add_key(item: tuple[Variable, Array]) -> None:
            values, levels = chunk[item[0]], self.levels[item[0]]
            keys = values.keys().data.astype(levels.dtype, copy=False)
            level = np.minimum(np.searchsorted(levels, keys), len(levels) - 1).astype(np.uint8)
            sampled = Values(np.arange(chunk.rows), values.present).within(levels[level] == keys).filled()
            sampled = sampled[np.argsort(level[sampled], kind="stable")]
            _add_sums(item[1], scores, sampled, level[sampled])

        pool.map(add_key, zip(self.levels, self.by_level, strict=True))

    def merge(self, other: _LevelSums) -> None:
        for mine, theirs in zip([self.overall, *self.by_level], [other.overall, *other.by_level], strict=True):
            mine += theirs


def _add_sums(sums: Array, scores: Array, rows: Array, levels: Array) -> None:
    """Add these rows, which come sorted by their levels."""
    step = max(_CELLS_AT_ONCE // len(scores), 1)
    for start in range(0, len(rows), step):
        some = scores[:, rows[start : start + step]].astype(np.int64)
        found, firsts = np.unique(levels[start : start + step], return_index=True)
        for total, terms in zip(sums, (np.sign(some), some, some * some), strict=True):
            total[found] += np.add.reduceat(terms, firsts, axis=1).T
