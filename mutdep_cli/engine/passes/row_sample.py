"""A sample of whole rows that does not depend on their order: those whose cells have the smallest hashes.

A uniform sample says little about a column that is mostly empty, nearly constant or made of many small levels. So a
second pass adds some rows in which each such column has something to show.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mutdep_cli.encode.duplicates import hash_rows
from mutdep_cli.encode.profile import count_values
from mutdep_cli.encode.roles import FEW_VALUES
from mutdep_cli.encode.values import Chunk, Values, Variable
from mutdep_cli.engine.passes.survey import SurveyedColumn
from mutdep_cli.engine.resources.workers import Pool
from mutdep_cli.engine.rows import Accumulator, Rows
from mutdep_cli.stats.arrays import Array

# All are free choices, which trade time against the chance of overlooking a rule.
SAMPLED_ROWS = 2**11
_TELLING_ROWS = 64  # a column that has fewer in the uniform sample gets up to so many more
_ADDED_ROWS = 2**12  # for all such columns together, but no fewer than 16 each
_RARE = 4  # rows of a level in the uniform sample


@dataclass(frozen=True)
class RowSample:
    values: dict[str, Values]  # the keys of each column: see `Values.keys`
    labels: dict[str, dict[int, str]]  # of columns with few labels: the label of each key
    uniform: Array  # per row: it was drawn from all rows, and not added for one column's sake
    whole: bool  # these are all the table's rows


class _Wanted(NamedTuple):
    """Some rows in which a column is filled: with one of these keys or, if `invert`, with none of them."""

    variable: Variable
    keys: Array
    invert: bool
    rows: int


def sample_rows(rows: Rows, columns: Sequence[SurveyedColumn]) -> RowSample:
    if not columns:
        return RowSample({}, {}, np.empty(0, bool), whole=True)
    with rows.watch("encode"):
        first = rows.fold(_Draws(columns, [None]))
        uniform, whole = first.drawn[0].scaled(SAMPLED_ROWS), rows.count <= SAMPLED_ROWS
        wanted = [] if whole else _rows_to_add(columns, uniform.values(columns))
        added = rows.fold(_Draws(columns, wanted)).drawn if wanted else []
    drawn = _Drawn.join([uniform, *(each.scaled(want.rows) for each, want in zip(added, wanted, strict=True))], True)
    is_uniform = np.isin(drawn.hashes, uniform.hashes)[drawn.each_row()]
    return RowSample(drawn.values(columns), first.labels, is_uniform, whole)


def _rows_to_add(columns: Sequence[SurveyedColumn], uniform: dict[str, Values]) -> list[_Wanted]:
    telling, extremes = [], []
    for column in columns:
        variable, known = column.variable, column.sample
        keys, counts = count_values(uniform[column.name].filled())
        if counts.sum() - counts.max(initial=0) < _TELLING_ROWS:  # mostly empty, or nearly constant
            telling.append((variable, keys[counts > _TELLING_ROWS], True))
        elif known.distinct <= 2 * FEW_VALUES and (counts >= _RARE).sum() < known.distinct:  # some level is rare
            telling.append((variable, keys[counts >= _RARE], True))
        elif counts.sum() - len(counts) < _TELLING_ROWS and known.mostly_repeated:  # take whole levels
            repeated = np.flatnonzero(known.counts > 1)
            levels = np.searchsorted(np.cumsum(known.counts[repeated]), _TELLING_ROWS) + 1
            telling.append((variable, known.keys[repeated[:levels]], False))
        if column.field.kind != "categorical" and not column.only_gaps:
            # A coefficient that is a little off shows most at the ends of a column's range.
            ends = np.array([known.low, known.high], keys.dtype)
            extremes += [_Wanted(variable, end, False, 1) for end in ends[~np.isin(ends, keys), None]]
    each = int(np.clip(_ADDED_ROWS // max(len(telling), 1), 16, _TELLING_ROWS))
    return [*(_Wanted(*want, each) for want in telling), *extremes]


class _Drawn(NamedTuple):
    """Distinct rows in the order of their hashes, and how often each occurs."""

    hashes: Array
    counts: Array
    bits: Array  # (rows, columns): the keys, whatever their type
    filled: Array

    @classmethod
    def join(cls, parts: Sequence[_Drawn], same_rows: bool = False, most: int | None = None) -> _Drawn:
        """A row in several parts has the sum of its counts; or the largest, if they are drawn from the `same_rows`."""
        hashes, counts, bits, filled = map(np.concatenate, zip(*parts, strict=True))
        hashes, first, place = np.unique(hashes, return_index=True, return_inverse=True)
        totals = np.zeros(len(hashes), np.int64)
        (np.maximum if same_rows else np.add).at(totals, place, counts)
        return cls(hashes[:most], totals[:most], bits[first[:most]], filled[first[:most]])

    def scaled(self, rows: int) -> _Drawn:
        """With counts that add up to about so many rows at most. Every distinct row stays."""
        return self._replace(counts=-(-self.counts * rows // max(int(self.counts.sum()), rows)))

    def each_row(self) -> Array:
        """Each as often as it occurs, in a seeded order: side by side, repeated rows would look like a pattern."""
        return np.random.default_rng(0).permutation(np.repeat(np.arange(len(self.counts)), self.counts))

    def values(self, columns: Sequence[SurveyedColumn]) -> dict[str, Values]:
        rows = self.each_row()
        types = [np.int64 if column.only_gaps else column.sample.keys.dtype for column in columns]
        return {c.name: Values(self.bits[rows, k].view(types[k]), self.filled[rows, k]) for k, c in enumerate(columns)}


class _Draws(Accumulator):
    """One draw for each entry of `wanted`. None stands for a draw from all rows."""

    def __init__(self, columns: Sequence[SurveyedColumn], wanted: Sequence[_Wanted | None]) -> None:
        self.variables, self.wanted = [column.variable for column in columns], wanted
        self.sizes = [SAMPLED_ROWS if want is None else want.rows for want in wanted]
        nothing = np.empty((0, len(columns)), np.uint64)
        self.drawn = [_Drawn(nothing[:, 0], np.empty(0, np.int64), nothing, nothing > 0) for _ in wanted]
        few = [c for c in columns if not c.ordered and c.sample.distinct <= 2 * FEW_VALUES]
        self.labels: dict[str, dict[int, str]] = {column.name: {} for column in few}

    def add(self, chunk: Chunk, pool: Pool) -> None:
        keys = pool.for_columns(chunk.rows).map(lambda variable: chunk[variable].keys(), self.variables)
        for name, labels in self.labels.items():
            labels |= chunk[Variable(name)].label_of_key()

        hashes = hash_rows(keys)

        def draw(number: int) -> tuple[Array, Array]:
            want, rows = self.wanted[number], np.arange(chunk.rows)
            if want is not None:
                own = keys[self.variables.index(want.variable)]
                rows = Values(rows, own.present).within(np.isin(own.data, want.keys, invert=want.invert)).filled()
            _, first, counts = np.unique(hashes[rows], return_index=True, return_counts=True)
            return rows[first[: self.sizes[number]]], counts[: self.sizes[number]]

        drawn, counts = zip(*pool.for_columns(chunk.rows).map(draw, range(len(self.wanted))), strict=True)
        parts = [column.part(np.concatenate(drawn)) for column in keys]
        filled = np.column_stack([np.ones(len(p.data), bool) if p.present is None else p.present for p in parts])
        bits = np.column_stack([(part.data + 0).view(np.uint64) for part in parts]) * filled
        ends = np.cumsum(list(map(len, drawn)))
        new = map(_Drawn, (hashes[rows] for rows in drawn), counts, np.split(bits, ends), np.split(filled, ends))
        self._join(list(new))

    def merge(self, other: _Draws) -> None:
        self._join(other.drawn)
        for name, labels in self.labels.items():
            labels |= other.labels[name]

    def _join(self, drawn: Sequence[_Drawn]) -> None:
        self.drawn = [_Drawn.join(two, most=size) for *two, size in zip(self.drawn, drawn, self.sizes, strict=True)]
