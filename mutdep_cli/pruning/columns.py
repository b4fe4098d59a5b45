"""A column as `prune` compares it with others."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mutdep_cli.encode.values import Values, View
from mutdep_cli.pruning.survey import ValueSample, value_keys
from mutdep_cli.read.source import Field
from mutdep_cli.stats.arrays import Array

# All are free choices.
FEW_VALUES = 20  # a column with no more is a set of classes, whatever its type
_MOST_CODES = 2**18  # of a numeric column, that are told apart
_SPARSE = 20  # integers that use less than one in so many of the numbers in their range
MOSTLY_REPEATED = 0.5  # the share of the rows from which a column's repeated values are worth looking up


@dataclass(frozen=True, eq=False)
class Compared:
    """A column that varies, in its values or at least in its gaps."""

    field: Field
    sample: ValueSample

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def present(self) -> int:
        return self.sample.present

    @property
    def only_gaps(self) -> bool:
        """It has one value, like a column of ticks, so it is compared as a flag: filled or not."""
        return self.sample.distinct == 1

    @property
    def view(self) -> View:
        return View(self.name, gaps=self.only_gaps)

    @property
    def ordered(self) -> bool:
        return self.field.kind != "categorical" or self.only_gaps

    @cached_property
    def repeats(self) -> bool:
        return 1 - self.sample.lone_share >= MOSTLY_REPEATED

    @property
    def measurement(self) -> bool:
        """Its numbers are amounts, and cannot be codes: many fractions, or sparse integers of different lengths."""
        if self.field.kind != "numeric" or self.sample.distinct <= FEW_VALUES:
            return False
        if not self.sample.whole_numbers or self.field.unit != 1:
            return True
        low, high = map(int, self.sample.extremes)
        return len(str(low)) != len(str(high)) and high - low > _SPARSE * self.sample.distinct

    @property
    def time(self) -> bool:
        return self.field.calendar and self.ordered and self.sample.distinct > FEW_VALUES

    @property
    def row_number(self) -> bool:
        """It counts the rows from 0 or 1."""
        low, high = self.sample.extremes
        counts = self.field.kind == "numeric" and self.sample.whole_numbers and low in (0, 1)
        return counts and high - low + 1 == self.present and bool((self.sample.counts == 1).all())

    @cached_property
    def _cuts(self) -> Array | None:
        """Where an ordered column is cut into cells; None if each value has a cell. Codes must not be merged."""
        codes = self.repeats and not self.measurement and self.sample.distinct <= _MOST_CODES
        return None if self.sample.complete or not self.ordered or codes else np.sort(self.sample.keys)[1:]

    def keys(self, values: Values) -> Array:
        """What stands for the cell of each row. An ordered column's keys rise with its values."""
        return value_keys(values) if self._cuts is None else np.searchsorted(self._cuts, values.data, side="right")
