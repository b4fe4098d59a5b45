"""Tell rows that leave out their last empty cells from rows that were cut off.

No single row shows which it is. But a program that leaves out empty cells does so throughout a file, while a file is
cut once, and mostly at its end.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from mutdep_cli.errors import MutdepError

_KEPT_RUNS = 1000

Refusal = Callable[[], MutdepError]  # finding a row's line takes a pass over the file, so it waits until it is needed


@dataclass
class _Run:
    """Short rows that follow each other."""

    start: int
    refusal: Refusal
    rows: int = 0
    separators: int = 0


@dataclass
class ShortRows:
    """The short rows of one pass over a file."""

    width: int
    least_filled: int  # some row at the start of the file has nothing but empty cells after this many
    rows: int = 0  # of any length, so far
    count: int = 0
    _runs: list[_Run] = field(default_factory=list)
    _shortest: int = 0  # before the latest
    _latest: tuple[int, int, Refusal] | None = None  # its number, and its length

    def add(self, length: int, refusal: Refusal) -> None:
        """Note the next row as a short one, before it is counted in `rows`."""
        self._shortest = min(self._shortest, self._latest[1]) if self._latest else self.width
        self._latest = self.rows, length, refusal
        self.count += 1
        if len(self._runs) < _KEPT_RUNS:
            if not self._runs or self._runs[-1].start + self._runs[-1].rows < self.rows:
                self._runs.append(_Run(self.rows, refusal))
            self._runs[-1].rows += 1
            self._runs[-1].separators += length - 1

    def check(self, ends_in_line_end: bool) -> None:
        """At the end of the file, raise the refusal of a short row unless they are a habit."""
        if self._latest is None:
            return
        number, length, refusal = self._latest
        first, at_end = self._runs[0], number == self.rows - 1
        unheard_of = length < min(self._shortest, self.least_filled)
        # A line break in a cell without quotes shares the separators of one row among several lines.
        broken = all(run.rows > 1 and run.separators == self.width - 1 for run in self._runs[: _KEPT_RUNS - 1])
        notes = at_end and len(self._runs) == 1 and not first.separators
        if broken or notes or self.count == self.rows or (self.count == 1 and unheard_of):
            raise first.refusal()
        if at_end and (unheard_of or not ends_in_line_end):
            raise refusal()
