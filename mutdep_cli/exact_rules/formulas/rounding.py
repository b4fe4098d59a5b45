"""How far a stored number may be from the true one, as far as its digits tell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.encode.roles import FEW_VALUES, TimeSign, is_key, time_sign
from mutdep_cli.exact_rules.sample import Column
from mutdep_cli.stats.arrays import Array

SINGLE = 2.0**-23  # derived: the relative error of a step or two in single precision
DOUBLE = 2.0**-46  # derived: that of a few in double precision, printed to 15 digits
_MOST_DIGITS = 12  # free choice: a number with more was not rounded on purpose
_NEARLY_ALL = 0.97  # free choice: of the values, so that a few odd cells do not decide


@dataclass(frozen=True)
class Rounding:
    unit: float  # of a key: in days, for a time
    step: float = 0.0  # the last decimal; 0 for a small count, a key or a time, which are exact
    digits: int = 0  # significant ones, if that is what the column was rounded to
    single: bool = False  # it was held in single precision
    unrounded: bool = False  # it has all the digits of a float, so it was computed, in a precision that is not known
    centre: float = 0.0
    spread: float = 0.0

    @classmethod
    def of(cls, column: Column) -> Rounding:
        # A column of zeros and a few fractions is not a count, so the commonest value has no say.
        values = column.keys[column.varying] * column.field.unit
        centre = float(np.median(values))
        spread = float(np.median(np.abs(values - centre))) or float(np.ptp(column.levels * column.field.unit))
        plain = cls(column.field.unit, centre=centre, spread=spread)
        if column.field.unit != 1 or column.field.kind == "datetime":
            return plain
        if np.mean(values == np.rint(values)) >= _NEARLY_ALL:
            names = is_key(column.field, column.surveyed.sample) or time_sign(column.field) >= TimeSign.NAMED
            return replace(plain, step=float(len(column.levels) > FEW_VALUES and not names))
        values = values[values != 0]
        with np.errstate(over="ignore"):
            off_single = np.abs(values.astype(np.float32) - values)
        # Single precision shows as 3.1 written 3.0999999 or 3.09999990463257. Its last digits are no decimals.
        stored = _significant_digits(values, DOUBLE)
        single = np.mean(off_single <= _half_digit(values, stored) + DOUBLE * np.abs(values)) >= _NEARLY_ALL
        noise = SINGLE if single and stored > 7 else DOUBLE
        digits = _significant_digits(values, noise)
        if digits > _MOST_DIGITS:
            return replace(plain, unrounded=True)
        steps = (10.0**-decimals for decimals in range(1, 16))
        step = next((step for step in steps if _are_multiples(values, step, noise)), 0.0)
        # It was rounded to significant digits if its largest values do without the last decimal.
        largest = values[np.abs(values) >= np.quantile(np.abs(values), 0.9)]
        by_digits = digits > 2 and (not step or _are_multiples(largest, 10 * step, noise))
        return replace(plain, step=step, digits=digits if by_digits else 0, single=bool(single))

    @property
    def whole(self) -> bool:
        """Whole numbers of many values: counts, or amounts that were rounded. Only a formula can tell which."""
        return self.step == 1

    def error(self, values: Array, rounded: bool = True) -> Array:
        """The error of floating point and, if they are taken to be `rounded`, half of the last digit."""
        half_step = self.step / 2 if rounded else 0.0
        return self.floating(values) + (
            np.maximum(half_step, _half_digit(values, self.digits)) if self.digits else half_step
        )

    def floating(self, values: Array) -> Array:
        size = np.abs(values)
        # Single precision could not have held a small spread far from 0.
        in_single = np.minimum(size, 16 * (np.abs(values - self.centre) + self.spread)) if self.unrounded else 0.0
        return DOUBLE * (size + self.spread) + SINGLE * (size if self.single else in_single)


def _half_digit(values: Array, digits: int) -> Array:
    with np.errstate(divide="ignore"):
        return 10.0 ** (np.floor(np.log10(np.abs(values))) - digits + 1) / 2


def _significant_digits(values: Array, noise: float) -> int:
    fitting = (d for d in range(1, _MOST_DIGITS + 1) if _are_multiples(values, 2 * _half_digit(values, d), noise))
    return next(fitting, 17)


def _are_multiples(values: Array, step: Array | float, noise: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.mean(np.abs(np.rint(values / step) * step - values) <= noise * np.abs(values)) >= _NEARLY_ALL)
