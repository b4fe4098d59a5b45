"""Some rows of a few columns, in the order of the input: all that the hint looks at."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mutdep_cli.encode.profile import count_values
from mutdep_cli.encode.sample import ValueSample
from mutdep_cli.encode.values import Values, Variable
from mutdep_cli.engine.rows import Rows
from mutdep_cli.read.source import Field
from mutdep_cli.stats.arrays import distinct

# Free choices, which bound the cost.
_TOP_ROWS, _COLUMNS = 4096, 48
_STRETCHES, _STRETCH_ROWS = 64, 128
_STREAMED_ROWS = 2**20  # no more are read again for the sake of a hint


class Glimpse:
    """Some rows of one column."""

    def __init__(self, field: Field, values: Values) -> None:
        self.field, self._values = field, values
        self.name, self.ordered = field.name, field.kind != "categorical"
        ordered, self.counts = count_values(filled := values.filled())
        inverse = np.searchsorted(ordered, filled)
        if not self.ordered:
            order = np.argsort(-self.counts, kind="stable")
            inverse, self.counts = np.argsort(order)[inverse], self.counts[order]
        # Each row's distinct value: in their order, or for labels commonest first; −1 where missing.
        self.codes = np.full(len(values.data), -1)
        self.codes[slice(None) if values.present is None else values.present] = inverse
        self.present, self.distinct = self.codes >= 0, len(self.counts)

    @cached_property
    def sample(self) -> ValueSample:
        sample = ValueSample(len(self.codes) + 1)
        sample.add(self._values if self.ordered else Values(self.codes, self.present))  # labels need no hashing
        return sample

    @cached_property
    def runs(self) -> int:
        return 1 + int(np.count_nonzero(np.diff(self.codes[self.present])))

    @cached_property
    def sorted(self) -> bool:
        """It is monotonic or, being labels, keeps each of them together."""
        steps = np.diff(self.codes[self.present])
        return bool((steps >= 0).all() or (steps <= 0).all()) if self.ordered else self.runs == self.distinct


def top_of_table(rows: Rows) -> list[Glimpse]:
    fields = [field for field in rows.fields.values() if field.skip_reason is None]
    if len(fields) > _COLUMNS:  # keys tend to come first; the others are taken evenly
        rest = np.linspace(_COLUMNS // 4, len(fields) - 1, _COLUMNS - _COLUMNS // 4).astype(int)
        fields = fields[: _COLUMNS // 4] + [fields[place] for place in rest]
    chunk = next(rows.chunks([Variable(field.name) for field in fields]))
    return [Glimpse(field, chunk[Variable(field.name)].part(slice(_TOP_ROWS))) for field in fields]


def down_the_table(rows: Rows, fields: Sequence[Field]) -> list[Glimpse]:
    """Evenly spaced stretches of rows. The top alone cannot show how many subjects there are, or that a day recurs."""
    reach = rows.count if rows.whole is not None else min(rows.count, _STREAMED_ROWS)
    starts = np.linspace(0, max(reach - _STRETCH_ROWS, 0), _STRETCHES).astype(int)
    wanted = distinct(starts[:, None] + np.arange(min(_STRETCH_ROWS, reach)))
    variables, pieces, seen = [Variable(field.name) for field in fields], list[list[Values]](), 0
    for chunk in rows.chunks(variables) if fields else ():
        here = wanted[(wanted >= seen) & (wanted < seen + chunk.rows)] - seen
        pieces.append([chunk[variable].part(here).keys() for variable in variables])
        if (seen := seen + chunk.rows) >= reach:
            break
    return [Glimpse(field, _joined(parts)) for field, parts in zip(fields, zip(*pieces, strict=True), strict=True)]


def _joined(parts: Sequence[Values]) -> Values:
    present = [np.ones(len(part.data), bool) if part.present is None else part.present for part in parts]
    return Values(np.concatenate([part.data for part in parts]), np.concatenate(present))
