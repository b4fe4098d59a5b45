"""The pairs that may reach the threshold. Only they are counted in full.

The usual tables of counts find most of them. Those tables pool rare levels and merge neighbouring numbers, so they
cannot see that a postcode gives its city. For such a column, a sample of its levels is searched for columns that
hardly vary within a level.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mutdep_cli.encode.cells import ONE_CELL_PER_VALUE, Cells
from mutdep_cli.encode.columns import EncodedColumn, Summary, prepare
from mutdep_cli.encode.hashing import scramble
from mutdep_cli.encode.profile import Profile
from mutdep_cli.encode.values import Chunk, Values, View
from mutdep_cli.engine.count.tiles import Pairs
from mutdep_cli.engine.pairs import count_and_measure
from mutdep_cli.engine.results import MeasurePlan
from mutdep_cli.engine.rows.budget import in_blocks
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.engine.rows.workers import Pool
from mutdep_cli.pruning.columns import FEW_VALUES, Compared
from mutdep_cli.pruning.survey import add_up, value_keys
from mutdep_cli.stats.arrays import Array, ratio

SHARES_ONLY = MeasurePlan(d_from_table=False, pearson=False, dcor=False)

# All are free choices, which trade time against the chance of overlooking a pair.
_MARGIN = 0.15  # below the threshold, since a screened share is rough
_MERGED_CELLS = 3  # of a long column, into one
_HEAVY_VALUE = 0.02  # the share of the rows from which a value keeps its own cell
_SAMPLED_LEVELS = 128
_LABEL_SCORES = 3
_SCORE_BITS = 10  # scores are small integers, so that their sums are exact in any order of the rows
_CELLS_AT_ONCE = 2**20


def screen(rows: Rows, columns: Sequence[Compared], encoded: Sequence[EncodedColumn], min_explained: float) -> Array:
    """(pairs, 2): indices into the columns, the lesser first."""
    floor = min_explained - _MARGIN
    pairs = np.column_stack(np.triu_indices(len(columns), 1))
    found = count_and_measure(rows, list(map(_coarser, encoded)), Pairs.of(pairs), SHARES_ONLY).dependence
    near = (np.fmax(found.x_explains_y, found.y_explains_x) >= floor) | found.needs_rebinning
    by_levels = _screen_by_levels(rows, columns, encoded, floor)
    return pairs[near | (by_levels | by_levels.T)[pairs[:, 0], pairs[:, 1]]]


def _coarser(column: EncodedColumn) -> EncodedColumn:
    """The cost of a pair grows with the size of its table, and a rough share needs far fewer cells than d does."""
    cells = column.cells
    if not isinstance(cells, Cells) or column.distinct <= ONE_CELL_PER_VALUE:
        return column
    heavy = np.flatnonzero((cells.low == cells.high) & (cells.counts >= _HEAVY_VALUE * column.present))
    edges = np.unique(np.concatenate([np.arange(0, cells.size, _MERGED_CELLS), heavy, heavy + 1, [cells.size]]))
    first, last = edges[:-1], edges[1:] - 1
    counts = np.add.reduceat(cells.counts, first)
    means = np.add.reduceat(cells.counts * cells.means, first) / counts
    runs = Profile(cells.low[first], cells.high[last], counts, means, cells.scale, distinct=len(counts))
    merged = prepare(Summary(column.view, column.present, 0, runs), missing_is_value=False, for_dcor=False)
    return merged if isinstance(merged, EncodedColumn) else column


def _screen_by_levels(rows: Rows, columns: Sequence[Compared], encoded: Sequence[EncodedColumn], floor: float) -> Array:
    """At [x, y]: y may follow from the levels of x, in a way that their table of counts would blur."""
    near = np.zeros((len(columns), len(columns)), bool)
    blurred = np.array([c.sample.distinct > (ONE_CELL_PER_VALUE if c.ordered else FEW_VALUES) for c in columns])
    keys = [at for at, c in enumerate(columns) if c.repeats and not c.measurement and c.sample.distinct > FEW_VALUES]
    owner = np.repeat(np.arange(len(columns)), [1 if column.ordered else _LABEL_SCORES for column in encoded])
    size = 3 * 8 * _SAMPLED_LEVELS * len(owner)
    for some in in_blocks(keys, [size] * len(keys), rows.budget.for_summaries):
        sums = add_up(rows, _LevelSums([columns[at] for at in some], encoded, len(owner)))
        overall = np.bincount(owner, _variance_within(sums.overall))
        for at, by_level in zip(some, sums.by_level, strict=True):
            within = np.bincount(owner, _variance_within(by_level))
            near[at] = (within <= (1 - floor) * overall) & (blurred | blurred[at])
    return near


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
        bits = scramble(value_keys(values).astype(np.uint64))
        shifts = np.uint64(64) - np.uint64(_SCORE_BITS) * np.arange(1, _LABEL_SCORES + 1, dtype=np.uint64)
        scores = ((bits >> shifts[:, None]) % np.uint64(2**_SCORE_BITS)).astype(np.int16)
    return scores + 1 if values.present is None else np.where(values.present, scores + 1, 0)


class _LevelSums:
    """The sums of every column's scores: over all rows, and within some repeated levels of each of the `keys`."""

    def __init__(self, keys: Sequence[Compared], columns: Sequence[EncodedColumn], scores: int) -> None:
        self.levels = {key.view: np.sort(key.sample.keys[key.sample.counts > 1][:_SAMPLED_LEVELS]) for key in keys}
        self.columns = columns
        self.overall = np.zeros((3, 1, scores), np.int64)
        self.by_level = [np.zeros((3, len(levels), scores), np.int64) for levels in self.levels.values()]
        self.rows = 0

    @property
    def views(self) -> list[View]:
        return [column.view for column in self.columns]

    def add(self, chunk: Chunk, pool: Pool) -> None:
        scores = np.concatenate(pool.map(lambda column: _scores(column, chunk[column.view]), self.columns))
        _add_sums(self.overall, scores, np.arange(chunk.rows), np.zeros(chunk.rows, np.int8))

        def add_key(item: tuple[View, Array]) -> None:
            values, levels = chunk[item[0]], self.levels[item[0]]
            keys = value_keys(values).astype(levels.dtype, copy=False)
            level = np.minimum(np.searchsorted(levels, keys), len(levels) - 1).astype(np.uint8)
            sampled = Values(np.arange(chunk.rows), values.present).within(levels[level] == keys).filled()
            sampled = sampled[np.argsort(level[sampled], kind="stable")]
            _add_sums(item[1], scores, sampled, level[sampled])

        pool.map(add_key, zip(self.levels, self.by_level, strict=True))
        self.rows += chunk.rows

    def merge(self, other: _LevelSums) -> None:
        for mine, theirs in zip([self.overall, *self.by_level], [other.overall, *other.by_level], strict=True):
            mine += theirs
        self.rows += other.rows


def _add_sums(sums: Array, scores: Array, rows: Array, levels: Array) -> None:
    """Add these rows, which come sorted by their levels."""
    step = max(_CELLS_AT_ONCE // len(scores), 1)
    for start in range(0, len(rows), step):
        some = scores[:, rows[start : start + step]].astype(np.int64)
        found, firsts = np.unique(levels[start : start + step], return_index=True)
        for total, terms in zip(sums, (np.sign(some), some, some * some), strict=True):
            total[found] += np.add.reduceat(terms, firsts, axis=1).T
