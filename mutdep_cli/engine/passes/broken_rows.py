"""Put statements about a row to the test in every row, and note where they fail."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Protocol

import numpy as np

from mutdep_cli.encode.values import Values, Variable, both
from mutdep_cli.engine.rows import Rows
from mutdep_cli.stats.arrays import Array

EXAMPLES = 5  # free choice
_ROWS_AT_ONCE = 2**16  # free choice: so many stay in cache


class Statement(Protocol):
    """It can be pickled."""

    @property
    def variables(self) -> Sequence[Variable]: ...

    def holds(self, *keys: Array) -> Array:
        """Whether it holds in each of some rows, from the keys (see `Values.keys`) of its variables, all filled."""


class Tally:
    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self.rows = 0  # in which every variable is filled
        self.broken = 0
        self.examples: list[int] = []  # the first broken rows, counting from 1
        self._seen = 0

    def add(self, *columns: Values) -> None:
        length = len(columns[0].data)
        for start in range(0, length, _ROWS_AT_ONCE):
            parts = [column.keys(slice(start, start + _ROWS_AT_ONCE)) for column in columns]
            filled = reduce(both, (part.present for part in parts))
            holds = self._statement.holds(*(Values(part.data, filled).filled() for part in parts))
            broken = np.flatnonzero(~holds) if filled is None else np.flatnonzero(filled)[~holds]
            self._count(len(holds), len(broken), (broken[:EXAMPLES] + start + 1).tolist())
        self._seen += length

    def merge(self, other: Tally) -> None:
        """Of the rows that come next."""
        self._count(other.rows, other.broken, other.examples)
        self._seen += other._seen

    def _count(self, rows: int, broken: int, examples: list[int]) -> None:
        self.rows, self.broken = self.rows + rows, self.broken + broken
        self.examples = [*self.examples, *(self._seen + row for row in examples)][:EXAMPLES]


def count_broken(rows: Rows, statements: Sequence[Statement]) -> Sequence[Tally]:
    with rows.watch("count"):
        return rows.fold_each(list(map(Tally, statements)), [statement.variables for statement in statements])
