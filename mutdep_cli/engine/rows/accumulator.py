"""What a pass over the rows feeds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, Self, TypeVar

from mutdep_cli.encode.values import Chunk, Variable
from mutdep_cli.engine.resources.workers import Pool

A = TypeVar("A", bound="Accumulator")
S = TypeVar("S", bound=Any)


class Accumulator(ABC):
    """Something that adds up over chunks of rows.

    On a cluster, copies of the empty accumulator each take some chunks and are then merged. So it must survive
    pickling, and its result must not depend on how the rows are cut or grouped. What is merged in always holds the
    rows that come next.
    """

    variables: list[Variable]  # those that each chunk must have

    @abstractmethod
    def add(self, chunk: Chunk, pool: Pool) -> None: ...

    @abstractmethod
    def merge(self, other: Self) -> None: ...

    def close(self) -> None:  # noqa: B027
        """Called after the last chunk, in the process that was fed all of them."""

    def totals(self) -> Self:
        """What `Rows.fold_and_map` brings back from a cluster, while the bulk stays there."""
        return self


class SideBySide(Accumulator, Generic[S]):
    """Many small states at once. Each has `merge`, and an `add` that takes the values of its own variables."""

    def __init__(self, states: Sequence[S], inputs: Sequence[Sequence[Variable]]) -> None:
        self.states, self._inputs = states, inputs
        self.variables = list(dict.fromkeys(variable for own in inputs for variable in own))

    def add(self, chunk: Chunk, pool: Pool) -> None:
        pool.map(lambda k: self.states[k].add(*(chunk[v] for v in self._inputs[k])), range(len(self.states)))

    def merge(self, other: Self) -> None:
        for mine, theirs in zip(self.states, other.states, strict=True):
            mine.merge(theirs)
