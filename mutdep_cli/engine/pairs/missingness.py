"""Whether a column is filled, as a variable of its own that is measured like any other.

A refund that is recorded only for customers who left gives the label away, and yet none of its values shows that.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn, encode_gaps
from mutdep_cli.encode.values import Pair, Variable
from mutdep_cli.engine.pairs.counting import count_and_measure
from mutdep_cli.engine.pairs.results import SHARES_ONLY, Dependence, MeasurePlan, Picture
from mutdep_cli.engine.pairs.values import Analysis
from mutdep_cli.engine.passes.tiles import Pairs
from mutdep_cli.engine.related_rows.inflation import variance_inflation
from mutdep_cli.engine.rows import Rows
from mutdep_cli.options import Settings
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.coarse import EVERY_CELL

# Free choices, which decide only what is put into words.
_ALPHA = 0.01  # over all the pairs that are examined
_NOTABLE = 0.5  # the share of a column's gaps that the other column explains


class Variables:
    """The values of some columns, and the gaps of every column whose count of `filled` rows is given."""

    def __init__(self, rows: Rows, values: Iterable[EncodedColumn], filled: Mapping[str, int]) -> None:
        self._rows, self._filled = rows, filled
        self._encoded = {column.variable: column for column in values}

    def __getitem__(self, variable: Variable) -> EncodedColumn:
        """Gaps may be taken in the rows of one other column, which must be filled wherever their own is."""
        if variable not in self._encoded:
            rows = self._filled[variable.also[0]] if variable.also else self._rows.count
            self._encoded[variable] = encode_gaps(variable, self._filled[variable.name], rows)
        return self._encoded[variable]

    def measure(
        self, pairs: Sequence[Pair], plan: MeasurePlan, most_rows: Array | None = None, settings: Settings | None = None
    ) -> Dependence:
        """A pair with more than its `most_rows` is sampled. With `settings`, --order and --group are allowed for."""
        # Values and then gaps, each in the table's order, so that a pair's table lies the same way in any list.
        position = {name: place for place, name in enumerate(self._filled)}
        used = sorted({v for pair in pairs for v in pair}, key=lambda v: (v.gaps, v.also, position[v.name]))
        columns, wanted = [self[variable] for variable in used], Pairs.of(indices_of(pairs, used), most_rows)
        if settings is not None and settings.related_rows:
            wanted = replace(wanted, inflation=variance_inflation(self._rows, columns, wanted.columns, settings)[0])
        return count_and_measure(self._rows, columns, wanted, plan).dependence

    def describe(self, pairs: Sequence[Pair]) -> Dependence:
        """p and the shares on all rows, with the pictures from which `filled_when` takes its words."""
        return self.measure(pairs, replace(SHARES_ONLY, picture_groups=EVERY_CELL))


def indices_of(pairs: Sequence[Pair], variables: Sequence[Variable]) -> Array:
    places = {variable: place for place, variable in enumerate(variables)}
    return np.array([(places[x], places[y]) for x, y in pairs], np.intp)


def explain_undefined(rows: Rows, analysis: Analysis) -> Analysis:
    """A pair has no d if one column is filled only where the other has one value, or none. Find where that is why."""
    table, found, names = analysis.table, analysis.results.dependence, analysis.table.names
    if analysis.settings.missing != "pairwise" or "d" not in analysis.settings.measure:
        return analysis
    examined = [
        # Columns that never meet say nothing by their values, so their gaps are compared.
        (place, (Variable(names[a], gaps=True), Variable(names[b], gaps=not found.n[place])))
        for place in np.flatnonzero(found.constant | (found.n == 0)).tolist()
        for a, b in (analysis.pairs[place].tolist(), analysis.pairs[place, ::-1].tolist())
        if table.missing[a]
    ]
    if not examined:
        return analysis
    gaps = Variables(rows, table.columns, table.filled).describe([pair for _, pair in examined])
    notable = (gaps.p < _ALPHA / len(examined)) & (gaps.y_explains_x >= _NOTABLE)
    pictures: dict[int, Picture] = {}
    for k in sorted(np.flatnonzero(notable), key=lambda k: -gaps.y_explains_x[k]):
        pictures.setdefault(examined[k][0], gaps.pictures[k])
    return replace(analysis, gap_pictures=pictures)
