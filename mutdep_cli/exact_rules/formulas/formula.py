"""A formula, and the rows in which it holds."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from enum import StrEnum, auto
from typing import Any

import numpy as np

from mutdep_cli.encode.values import Variable
from mutdep_cli.exact_rules.digits import cost
from mutdep_cli.exact_rules.formulas.rounding import DOUBLE, Rounding
from mutdep_cli.exact_rules.rule import Kind
from mutdep_cli.stats.arrays import Array

SLACK = 1.5  # free choice: times the rounding that a row carries, for coefficients that are rounded themselves


class Scale(StrEnum):
    """What is taken of a column before it is weighted."""

    PLAIN = auto()
    LOG = auto()
    LOG10 = auto()
    LOG2 = auto()
    LOG1P = auto()
    POWER = auto()  # log |x|, in a product

    def of(self, values: Array) -> Array:
        """Not finite where it is undefined."""
        if self is Scale.PLAIN:
            return values
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(np.abs(values)) if self is Scale.POWER else getattr(np, self.value)(values)

    def inverse(self, values: Array) -> Array:
        if self is Scale.PLAIN:
            return values
        return np.expm1(values) if self is Scale.LOG1P else np.exp(values * _BASES.get(self, 1.0))

    def slope(self, values: Array) -> Array | float:
        """Its size. It carries an error over to this scale."""
        with np.errstate(divide="ignore", over="ignore"):  # it is infinite at 0, and as good as that beside 0
            return 1.0 if self is Scale.PLAIN else 1 / np.abs(values + (self is Scale.LOG1P)) / _BASES.get(self, 1.0)


_BASES = {Scale.LOG10: math.log(10), Scale.LOG2: math.log(2)}


@dataclass(frozen=True)
class Term:
    name: str
    scale: Scale
    coefficient: float
    rounding: Rounding
    rounded: bool = True  # False if the formula takes its values as exact, as it does counts


@dataclass(frozen=True)
class Formula:
    """Σ c·scale(x) = constant or, if every scale is `POWER`, Π x^c = constant. It is solved for its first term."""

    terms: tuple[Term, ...]
    constant: float
    kind = Kind.FORMULA

    @property
    def variables(self) -> list[Variable]:
        return [Variable(term.name) for term in self.terms]

    @property
    def is_product(self) -> bool:
        return self.terms[0].scale is Scale.POWER

    @property
    def costs(self) -> list[int]:
        """The digits of each coefficient, and of the constant."""
        return [*(cost(term.coefficient) for term in self.terms), cost(self.constant, self.is_product)]

    @property
    def factor(self) -> float:
        """Of a product, once it is solved. NaN for an even root of a negative constant."""
        with np.errstate(all="ignore"):
            return float(_power(np.float64(self.constant), 1 / self.terms[0].coefficient))

    def solved_for(self, name: str) -> Formula:
        first = next(term for term in self.terms if term.name == name)
        return replace(self, terms=(first, *(term for term in self.terms if term is not first)))

    def holds(self, *keys: Array) -> Array:
        missed, own, carried = self.errors(*keys)
        return missed <= SLACK * (own + carried)

    def errors(self, *keys: Array) -> tuple[Array, Array, Array]:
        """Per row: how far the column is from the formula, its own rounding, and that which the sources carry.

        The first is NaN where the formula is undefined, as for a division by 0.
        """
        y, *sources = (column * term.rounding.unit for column, term in zip(keys, self.terms, strict=True))
        own, *errors = (t.rounding.error(v, t.rounded) for v, t in zip((y, *sources), self.terms, strict=True))
        with np.errstate(all="ignore"):
            value, carried = (self._product if self.is_product else self._sum)(sources, errors)
            missed = np.where(np.isfinite(value), np.abs(y - value), np.nan)
            return missed, own, np.nan_to_num(carried, nan=0.0, posinf=0.0) + DOUBLE * np.abs(value)

    def _sum(self, sources: list[Array], errors: list[Array]) -> tuple[Array, Array]:
        first, total, carried = self.terms[0], np.full(len(sources[0]), self.constant), np.zeros(len(sources[0]))
        for term, values, error in zip(self.terms[1:], sources, errors, strict=True):
            total -= term.coefficient * term.scale.of(values)
            carried += abs(term.coefficient) * error * term.scale.slope(values)
        value = first.scale.inverse(total / first.coefficient)
        return value, carried / abs(first.coefficient) / first.scale.slope(value)

    def _product(self, sources: list[Array], errors: list[Array]) -> tuple[Array, Array]:
        """Each source x may be off by the factor 1 + error/|x|. A slope would say nothing at 0."""
        lead = self.terms[0].coefficient
        value = np.full(len(sources[0]), self.factor)
        largest = np.abs(value)
        for term, values, error in zip(self.terms[1:], sources, errors, strict=True):
            exponent = -term.coefficient / lead
            value = value * _power(values, exponent)
            size = np.abs(values)
            largest = largest * (size + error if exponent > 0 else size**2 / (size + error)) ** exponent
        return value, largest - np.abs(value)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"terms": [asdict(term) | {"scale": term.scale.value} for term in self.terms]}


def _power(values: Any, exponent: float) -> Array:
    """An odd root keeps the sign."""
    if abs(exponent - round(exponent)) < 1e-12:
        return values ** round(exponent)
    is_odd_root = abs(1 / exponent % 2 - 1) < 1e-12
    return np.sign(values) * np.abs(values) ** exponent if is_odd_root else values**exponent
