"""One pass for what each column holds, identifiers and constants too, and for the columns that are exact copies."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from mutdep_cli.encode.roles import Role, is_label, role_of
from mutdep_cli.encode.sample import SAMPLED_VALUES, ValueSample
from mutdep_cli.encode.values import Values, Variable
from mutdep_cli.engine.rows import Rows
from mutdep_cli.read.source import Field

_EXACT_INTEGERS = 2**53  # derived: up to here a float holds every integer
_SINGLE_BITS, _DOUBLE_BITS = 2.0**-21, 2.0**-43  # free choices: the relative error of some steps in each precision


class SurveyedColumn:
    """A sample of a column's values, and a digest of all its cells in their order."""

    def __init__(self, field: Field, sampled_values: int) -> None:
        self.field, self.name, self.sample = field, field.name, ValueSample(sampled_values)
        self.infinite = 0
        self._digest = b""

    def add(self, values: Values) -> None:
        self.sample.add(values)
        self.infinite += values.infinite
        keys = values.keys().filled()
        if keys.dtype.kind == "f" or max(-int(keys.min(initial=0)), int(keys.max(initial=0))) < _EXACT_INTEGERS:
            keys = keys + 0.0  # 1 and 1.0 are the same value, and so are 0.0 and −0.0
        digest = hashlib.sha256(self._digest + f"{keys.dtype} {values.infinite} {len(keys)}".encode())
        digest.update(np.ascontiguousarray(keys).data)
        if values.present is not None and len(keys) < len(values.present):
            digest.update(np.packbits(values.present).data)
        if values.infinite and values.present is not None:  # neither an infinity nor its sign is just a gap
            digest.update(np.packbits([values.data == np.inf, values.data == -np.inf]).data)
        self._digest = digest.digest()

    def merge(self, other: SurveyedColumn) -> None:
        self.sample.merge(other.sample)
        self.infinite += other.infinite
        self._digest = hashlib.sha256(self._digest + other._digest).digest()

    @property
    def content(self) -> Hashable:
        """Equal for two columns of one survey just if they agree in every row, gaps included.

        The digest depends on the chunks, but all columns get the same ones. The same digits mean different things as
        a date, as a duration and in another unit, so those take part. True and 1 are alike.
        """
        return self.field.kind == "categorical", self.field.calendar, self.field.unit, self._digest

    @property
    def present(self) -> int:
        return self.sample.present

    @cached_property
    def role(self) -> Role:
        return role_of(self.field, self.sample)

    @cached_property
    def is_label(self) -> bool:
        return self.only_gaps or is_label(self.field, self.sample)

    @property
    def is_amount(self) -> bool:
        """By its values, unless its name calls it a code."""
        return self.role is Role.AMOUNT and not self.is_label

    @property
    def constant_but_for_rounding(self) -> bool:
        """Its values are floats that differ in their last few bits only, as 0.1 + 0.2 does from 0.3."""
        low, high, keys = self.sample.low, self.sample.high, self.sample.keys
        if self.field.kind != "numeric" or keys.dtype.kind != "f" or self.sample.whole_numbers or len(keys) < 2:
            return False
        with np.errstate(over="ignore"):
            last_bits = _SINGLE_BITS if (keys.astype(np.float32) == keys).all() else _DOUBLE_BITS
        return high - low <= last_bits * max(-low, high)

    @property
    def only_gaps(self) -> bool:
        """It has one value, like a column of ticks, so it is compared as a flag: filled or not."""
        return self.sample.distinct == 1

    @property
    def only_value(self) -> str:
        """Of a constant: the same text for the same value, in any file. For a label it is the hash."""
        key = self.sample.keys[0].item()
        if self.field.unit != 1:
            return f"{key * self.field.unit:.14g}"
        return str(int(key) if key == int(key) else key)

    @property
    def variable(self) -> Variable:
        return Variable(self.name, gaps=self.only_gaps)

    @property
    def ordered(self) -> bool:
        return self.field.kind != "categorical" or self.only_gaps

    @property
    def may_be_looked_up(self) -> bool:
        """Its values recur and are no amounts, so another column may follow from them as a city does from a code."""
        return self.sample.mostly_repeated and self.role is not Role.AMOUNT


def survey(rows: Rows, names: Sequence[str], sampled_values: int = SAMPLED_VALUES) -> dict[str, SurveyedColumn]:
    empty = [SurveyedColumn(rows.fields[name], sampled_values) for name in names]
    return {column.name: column for column in rows.fold_each(empty, [[Variable(name)] for name in names])}
