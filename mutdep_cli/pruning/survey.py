"""One pass over the rows for what each column holds, and for the columns that are exact copies of each other."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from mutdep_cli.encode.hashing import hash_labels, scramble
from mutdep_cli.encode.profile import count_values
from mutdep_cli.encode.values import Chunk, Values, View
from mutdep_cli.engine.rows.local import MemoryRows, Rows, StreamRows, TotalT
from mutdep_cli.engine.rows.workers import Pool
from mutdep_cli.read.source import Field
from mutdep_cli.stats.arrays import Array

SAMPLED_VALUES = 2**11  # free choice: a column with fewer distinct values is known in full
_EXACT_INTEGERS = 2**53  # derived: up to here a float holds every integer


def add_up(rows: Rows, total: TotalT) -> TotalT:
    """One pass over all rows, wherever they are."""
    if isinstance(rows, StreamRows):
        return rows.fold(total)
    assert isinstance(rows, MemoryRows)
    total.add(rows.whole, rows.pool)
    return total


def value_keys(values: Values) -> Array:
    """Numbers that are equal just where the values are, in any chunk: the values themselves, or hashes of labels."""
    if values.labels is None:
        return values.data
    return hash_labels(values.labels).take(values.data) if len(values.labels) else values.data.astype(np.uint64)


def filled_keys(values: Values) -> Array:
    return Values(value_keys(values), values.present).filled()


class ValueSample:
    """The distinct values with the smallest hashes, and the exact count of each.

    That is a uniform sample of the distinct values which does not depend on the order or the chunks of the rows.
    """

    def __init__(self) -> None:
        self.keys: Array = np.empty(0)  # in the order of their hashes
        self.counts: Array = np.empty(0, np.int64)
        self.present = self.infinite = 0
        self.extremes: list[float] = []  # the least and the greatest key
        self.whole_numbers = True

    @property
    def complete(self) -> bool:
        return len(self.keys) < SAMPLED_VALUES

    @property
    def distinct(self) -> int:
        """Unless the sample is complete, this is estimated from how small its largest hash is."""
        if self.complete:
            return len(self.keys)
        estimate = (SAMPLED_VALUES - 1) * 2.0**64 / float(value_hashes(self.keys[-1:])[0])
        return min(max(round(estimate), SAMPLED_VALUES), self.present)

    @property
    def lone_share(self) -> float:
        """The share of the filled rows whose value occurs nowhere else."""
        lone = float(np.mean(self.counts == 1))
        return 1.0 if lone == 1 else lone * self.distinct / self.present

    def add(self, keys: Array, infinite: int) -> None:
        self.present += len(keys)
        self.infinite += infinite
        if len(keys):
            keys, counts = count_values(keys)
            self.whole_numbers &= keys.dtype.kind != "f" or bool((keys == np.rint(keys)).all())
            self._keep(keys, counts, keys[[0, -1]].tolist())

    def merge(self, other: ValueSample) -> None:
        self.present += other.present
        self.infinite += other.infinite
        self.whole_numbers &= other.whole_numbers
        if other.present:
            self._keep(other.keys, other.counts, other.extremes)

    def _keep(self, keys: Array, counts: Array, extremes: list[float]) -> None:
        self.extremes = [min(self.extremes + extremes), max(self.extremes + extremes)]
        if len(keys) > SAMPLED_VALUES:
            smallest = np.argpartition(value_hashes(keys), SAMPLED_VALUES)[:SAMPLED_VALUES]
            keys, counts = keys[smallest], counts[smallest]
        if len(self.keys):
            keys, counts = np.concatenate([self.keys, keys]), np.concatenate([self.counts, counts])
        _, first, place = np.unique(value_hashes(keys), return_index=True, return_inverse=True)
        self.keys = keys[first[:SAMPLED_VALUES]]
        self.counts = np.bincount(place, counts).astype(np.int64)[:SAMPLED_VALUES]


def value_hashes(keys: Array) -> Array:
    bits = (keys + 0).view(np.uint64)  # adding 0 makes −0.0 plain
    return scramble(scramble(bits + np.uint64(1)))  # the 1 keeps 0 from always being sampled


class Survey:
    """A `ValueSample` of each column, and a number that two columns share only if they agree in every row."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.samples = {field.name: ValueSample() for field in fields}
        self.rows = 0
        # The same digits mean different things as a date, as cents and as a count. True and 1 do not.
        self.classes = _numbered((field.kind == "categorical", field.calendar, field.unit) for field in fields)

    @property
    def views(self) -> list[View]:
        return [View(name) for name in self.samples]

    def add(self, chunk: Chunk, pool: Pool) -> None:
        def add_column(name: str) -> bytes:
            values = chunk[View(name)]
            keys = filled_keys(values)
            self.samples[name].add(keys, values.infinite)
            return _digest(keys, values)

        self._split(pool.map(add_column, self.samples))
        self.rows += chunk.rows

    def merge(self, other: Survey) -> None:
        for name, sample in self.samples.items():
            sample.merge(other.samples[name])
        self._split(other.classes)
        self.rows += other.rows

    def _split(self, marks: Sequence[Hashable]) -> None:
        self.classes = _numbered(zip(self.classes, marks, strict=True))


def _numbered(marks: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(mark, len(numbers)) for mark in marks]


def _digest(keys: Array, values: Values) -> bytes:
    """Of a column in one chunk: where it is filled, and with what. 1 and 1.0 are the same value."""
    if keys.dtype.kind == "f" or -_EXACT_INTEGERS < int(keys.min(initial=0)) <= keys.max(initial=0) < _EXACT_INTEGERS:
        keys = keys + 0.0  # which also makes −0.0 plain
    digest = hashlib.sha256(f"{keys.dtype} {values.infinite} {len(keys)}".encode())
    digest.update(np.ascontiguousarray(keys).data)
    if values.present is not None and len(keys) < len(values.present):
        digest.update(np.packbits(values.present).data)
    return digest.digest()
