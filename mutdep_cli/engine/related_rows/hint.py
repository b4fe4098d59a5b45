"""Advice for a table that looks like a series or a panel, when neither --order nor --group was given."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mutdep_cli.encode.roles import TimeSign, may_be_key, time_sign
from mutdep_cli.encode.sample import ValueSample
from mutdep_cli.encode.values import Values, Variable
from mutdep_cli.engine.rows import Rows
from mutdep_cli.options import Settings
from mutdep_cli.read.source import Field
from mutdep_cli.stats.serial.neighbours import neighbours_alike
from mutdep_cli.stats.serial.scores import cell_scores

# Free choices. The first two bound the cost: only so many rows from the top, and columns, are looked at.
_ROWS, _COLUMNS = 4096, 48
_LEAST_ROWS = 60
_LEAST_SHARE = 0.25  # of the columns must be alike from row to row, and at least two
_SHARE_IF_SORTED = 0.6  # instead, if they are sorted by a measurement, whose equal values gather like things
_FEW_RUNS = 30  # a sorted key with more values than this may name subjects, and with fewer is a plain category


class _Column:
    """The top rows of a column."""

    def __init__(self, field: Field, values: Values) -> None:
        self._field, self._values = field, values
        self.name, self.ordered = field.name, field.kind != "categorical"
        self.timelike = time_sign(field) >= TimeSign.WEAK
        _, inverse, self.counts = np.unique(values.filled(), return_inverse=True, return_counts=True)
        if not self.ordered:
            order = np.argsort(-self.counts, kind="stable")
            inverse, self.counts = np.argsort(order)[inverse], self.counts[order]
        # Each row's distinct value: in their order, or for labels commonest first; −1 where missing.
        self.codes = np.full(len(values.data), -1)
        self.codes[slice(None) if values.present is None else values.present] = inverse

    @cached_property
    def key(self) -> bool:
        sample = ValueSample(_ROWS + 1)
        sample.add(self._values if self.ordered else Values(self.codes, self.codes >= 0))  # labels need no hashing
        return may_be_key(self._field, sample)

    @cached_property
    def runs(self) -> int:
        return 1 + int(np.count_nonzero(np.diff(self.codes[self.codes >= 0])))

    @cached_property
    def sorted(self) -> bool:
        """It is monotonic or, being labels, keeps each of them together."""
        steps = np.diff(self.codes[self.codes >= 0])
        return bool((steps >= 0).all() or (steps <= 0).all()) if self.ordered else self.runs == len(self.counts)


def related_rows_hint(rows: Rows, settings: Settings) -> str | None:
    """None unless neighbouring rows are alike in several columns."""
    if settings.related_rows or "d" not in settings.measure or rows.count < _LEAST_ROWS:
        return None
    with rows.watch("p"):
        columns = _top_of_table(rows)
        # Within one value of a sorted category or measurement, the sorting has nothing more to explain.
        stratum = np.zeros(len(columns[0].codes) if columns else 0, np.int64)
        for column in columns:
            if column.sorted and len(column.counts) <= (_FEW_RUNS if column.key else len(stratum) / 2):
                stratum[1:] += np.cumsum(np.diff(column.codes) != 0)
        free = [column for column in columns if not column.sorted and (column.ordered or column.counts.max() > 1)]
        keys = [column.key for column in columns if column.sorted]
        needed, alike = max(2, (_SHARE_IF_SORTED if keys and not any(keys) else _LEAST_SHARE) * len(free)), list[str]()
        for seen, column in enumerate(sorted(free, key=lambda column: column.timelike)):
            if len(alike) >= max(needed, 3) or len(alike) + len(free) - seen < needed:
                break
            scores = cell_scores(column.counts, column.ordered).take(column.codes, axis=1)
            if neighbours_alike(scores, column.codes >= 0, stratum):
                alike.append(repr(column.name))
        if len(alike) < needed:
            return None
        named = f"{alike[0]}, {alike[1]} and more" if alike[2:] else " and ".join(alike)
        return (
            f"Neighbouring rows are alike in {named}, as in a "
            "series or in repeated measurements. If so, p and q are too small, and unrelated columns look dependent. "
            f"To allow for that, add {_likely_flags(columns)}."
        )


def _top_of_table(rows: Rows) -> list[_Column]:
    fields = [field for field in rows.fields.values() if field.skip_reason is None]
    if len(fields) > _COLUMNS:  # keys tend to come first; the others are taken evenly
        rest = np.linspace(_COLUMNS // 4, len(fields) - 1, _COLUMNS - _COLUMNS // 4).astype(int)
        fields = fields[: _COLUMNS // 4] + [fields[place] for place in rest]
    chunk = next(rows.chunks([Variable(field.name) for field in fields]))
    columns = [_Column(field, chunk[Variable(field.name)].part(slice(_ROWS))) for field in fields]
    return [column for column in columns if len(column.counts) > 1]


def _likely_flags(columns: list[_Column]) -> str:
    """A group keeps its rows together, and an order rises within each group."""
    rows = len(columns[0].codes)
    times = [column for column in columns if column.ordered and column.sorted]
    groups = [c for c in columns if c.runs == len(c.counts) <= rows / 2 and not (c.timelike and c.sorted)]
    time = max(times, key=lambda column: (column.timelike, len(column.counts)), default=None)
    group = max(groups, key=lambda column: len(column.counts), default=None)
    if group is None or (time is not None and time.timelike and len(time.counts) > len(group.counts)):
        return (
            f"--order {time.name!r}" if time else "--order with the column of time, or --group with that of the subject"
        )
    inside = np.diff(group.codes) == 0
    free = [c for c in columns if c.ordered and not c.sorted and inside.any()]
    rising = [c for c in free if np.mean(np.diff(c.codes)[inside] > 0) > 0.9]
    time = max(rising, key=lambda c: (np.mean(np.diff(c.codes)[inside] > 0), c.timelike), default=None)
    return f"--group {group.name!r}" + (f" --order {time.name!r}" if time else "")
