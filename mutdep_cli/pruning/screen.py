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
from mutdep_cli.encode.profile import Profile
from mutdep_cli.encode.roles import FEW_VALUES
from mutdep_cli.engine.pairs.counting import count_and_measure
from mutdep_cli.engine.pairs.results import SHARES_ONLY
from mutdep_cli.engine.passes.level_variances import level_variances
from mutdep_cli.engine.passes.survey import SurveyedColumn
from mutdep_cli.engine.passes.tiles import Pairs
from mutdep_cli.engine.rows import Rows
from mutdep_cli.stats.arrays import Array

# All are free choices, which trade time against the chance of overlooking a pair.
_MARGIN = 0.15  # below the threshold, since a screened share is rough
_MERGED_CELLS = 3  # of a long column, into one
_HEAVY_VALUE = 0.02  # the share of the rows from which a value keeps its own cell


def screen(
    rows: Rows, columns: Sequence[SurveyedColumn], encoded: Sequence[EncodedColumn], min_explained: float
) -> Array:
    """(pairs, 2): indices into the columns, the lesser first."""
    floor = min_explained - _MARGIN
    pairs = np.column_stack(np.triu_indices(len(columns), 1))
    found = count_and_measure(rows, list(map(_coarser, encoded)), Pairs.of(pairs), SHARES_ONLY).dependence
    near = (np.fmax(found.x_explains_y, found.y_explains_x) >= floor) | found.needs_rebinning
    # At [x, y]: y may follow from the levels of x, and their table has merged or pooled the values of one of them.
    by_levels = np.zeros((len(columns), len(columns)), bool)
    merged = np.array([c.sample.distinct > (ONE_CELL_PER_VALUE if c.ordered else FEW_VALUES) for c in columns])
    keys = {at: c for at, c in enumerate(columns) if c.may_be_looked_up and c.sample.distinct > FEW_VALUES}
    for at, (within, overall) in zip(keys, level_variances(rows, list(keys.values()), encoded), strict=True):
        by_levels[at] = (within <= (1 - floor) * overall) & (merged | merged[at])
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
    merged = prepare(Summary(column.variable, column.present, 0, runs), missing_is_value=False, for_dcor=False)
    return merged if isinstance(merged, EncodedColumn) else column
