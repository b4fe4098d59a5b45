"""Columns of a chunk of rows as numpy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mutdep_cli.encode.hashing import hash_labels
from mutdep_cli.read.arrays import is_valid, to_numpy
from mutdep_cli.stats.arrays import Array


class Variable(NamedTuple):
    """One side of a pair: a column's values, or whether it is filled."""

    name: str
    gaps: bool = False  # not the column's values, but 1 where it is filled and 0 where it is not
    also: tuple[str, ...] = ()  # it is taken only in the rows where these columns have a value too

    def beside(self, other: Variable) -> Variable:
        """This variable in the rows that it shares with another."""
        return self if other.gaps else self._replace(also=(other.name,))


Pair = tuple[Variable, Variable]


@dataclass(frozen=True)
class Values:
    """Numbers, or indices into `labels`. Where a row is not `present`, `data` holds anything."""

    data: Array
    present: Array | None = None  # None: every row
    labels: pa.Array | None = None
    infinite: int = 0

    def filled(self) -> Array:
        return self.data if self.present is None else self.data[self.present]

    def keys(self, rows: slice = slice(None)) -> Values:
        """Numbers that are equal just where the cells are, in any chunk: the values themselves, or hashes of labels."""
        part = self.part(rows)
        return part if self.labels is None else Values(self._label_hashes.take(part.data), part.present)

    def label_of_key(self) -> dict[int, str]:
        return dict(zip(self._label_hashes.tolist(), self.labels.to_pylist(), strict=True)) if self.labels else {}

    @cached_property
    def _label_hashes(self) -> Array:
        return hash_labels(self.labels) if self.labels else np.zeros(1, np.uint64)  # a gap has the index 0

    def within(self, rows: Array | None) -> Values:
        return replace(self, present=both(self.present, rows))

    def part(self, rows: slice | Array) -> Values:
        return replace(self, data=self.data[rows], present=None if self.present is None else self.present[rows])


def both(a: Array | None, b: Array | None) -> Array | None:
    return b if a is None else a if b is None else a & b


class Chunk:
    """Some rows of the table, or all of them."""

    def __init__(self, columns: dict[str, Values], rows: int) -> None:
        self.columns = columns
        self.rows = rows
        self._complete: tuple[tuple[str, ...], Array | None] = ((), None)

    def __getitem__(self, variable: Variable) -> Values:
        values = self.columns[variable.name]
        if variable.gaps:
            values = Values(np.ones(self.rows, np.int64) if values.present is None else values.present.astype(np.int64))
        if not variable.also:
            return values
        also, rows = self._complete  # under listwise deletion every variable asks for the same rows
        if also != variable.also:
            rows = reduce(both, (self.columns[name].present for name in variable.also))
            self._complete = variable.also, rows
        return values.within(rows)


def from_arrow(pieces: Sequence[pa.Array]) -> Values:
    """The pieces of a column, in the types that a `Field` promises. NaN and infinities count as missing."""
    rows = sum(map(len, pieces))
    if not rows or pa.types.is_null(kind := pieces[0].type):
        return Values(np.zeros(rows), np.zeros(rows, bool))
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        pieces = pc.dictionary_encode(pa.chunked_array([piece.cast(pa.large_string()) for piece in pieces])).chunks
    if pa.types.is_dictionary(pieces[0].type):
        # Only the dictionaries are joined: spelling out every row's label would take many times the memory.
        joined = pa.chunked_array(pieces).unify_dictionaries()
        indices = pa.concat_arrays([array.indices for array in joined.chunks])
        codes, present = to_numpy(indices), _presence(indices)
        return Values(codes if present is None else np.where(present, codes, 0), present, joined.chunk(0).dictionary)
    array = pieces[0] if len(pieces) == 1 else pa.concat_arrays(pieces)
    if pa.types.is_boolean(kind):
        array = array.cast(pa.int64())
    data, present = to_numpy(array), _presence(array)
    if data.dtype.kind != "f" or (finite := np.isfinite(data)).all():
        return Values(data, present)
    infinite = np.isinf(data) if present is None else np.isinf(data) & present
    return Values(data, both(present, finite), infinite=int(infinite.sum()))


def _presence(array: pa.Array) -> Array | None:
    return is_valid(array) if array.null_count else None
