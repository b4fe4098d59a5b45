"""For some columns that may make a formula: the simplest coefficients that fit, and the column that goes on the left."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.exact_rules.copies import most_varying
from mutdep_cli.exact_rules.evidence import by_shuffling
from mutdep_cli.exact_rules.formulas.formula import SLACK, Formula, Scale, Term
from mutdep_cli.exact_rules.formulas.rounding import Rounding
from mutdep_cli.exact_rules.rule import Rule
from mutdep_cli.exact_rules.sample import Column, Sample, shared_rows
from mutdep_cli.stats.arrays import Array

_LARGEST_WHOLE = 2**44  # derived: beyond it, the error allowed for floating point would hide a difference of 1
# The others are free choices.
_LARGEST = 1e100
_AS_GOOD = 0.1  # simpler coefficients may raise the sum of squares by this share
_MOST_ROUNDING = 0.1  # of the column's spread. With more, columns that merely correlate would fit
_LIKE_ROUNDING = 1.5  # the residuals' root mean square, over that of uniform errors of rounding
_LOSSLESS = 3.0  # times a column's own rounding, or as many times as there are terms
_MOST_DIGITS = 13


class Number:
    """A column that can be part of a formula. Times count in days."""

    def __init__(self, column: Column) -> None:
        self.column, self.name, self.rounding = column, column.name, Rounding.of(column)
        self.values = np.where(column.filled, column.keys * column.field.unit, np.nan)
        self.is_flag = len(column.levels) == 2 or (
            len(column.levels) <= 20 and np.sort(column.counts)[:-2].sum() < 0.01 * column.varying.sum()
        )
        self._scaled: dict[Scale, tuple[Array, Array]] = {}

    @classmethod
    def all_of(cls, sample: Sample) -> list[Number]:
        def usable(column: Column) -> bool:
            known = column.surveyed.sample
            largest = _LARGEST_WHOLE if known.whole_numbers and column.field.unit == 1 else _LARGEST
            in_range = (
                1 / _LARGEST < float(np.abs(column.levels[len(column.levels) // 2 - 1 :][:2] * 1.0).max()) < largest
            )
            return (
                column.field.kind != "categorical"
                and not column.surveyed.only_gaps
                and in_range
                and max(-known.low, known.high) < _LARGEST
            )

        return [cls(column) for column in sample if usable(column)]

    def on(self, scale: Scale) -> tuple[Array, Array]:
        """Its values and their errors on this scale. NaN where they are undefined, and for the log of a date."""
        if scale not in self._scaled:
            values = scale.of(self.values)
            undefined = ~np.isfinite(values) | (self.column.field.calendar and scale is not Scale.PLAIN)
            error = self.rounding.error(self.values) * scale.slope(np.where(undefined, 1.0, self.values))
            self._scaled[scale] = np.where(undefined, np.nan, values), error + 1e-15 * (scale is not Scale.PLAIN)
        return self._scaled[scale]

    def is_full(self, scale: Scale) -> bool:
        return bool(np.isfinite(self.on(scale)[0]).all())

    def bounds(self, scale: Scale) -> tuple[float, float]:
        """A value beyond these, such as 9999 for an age, would pull a regression to itself."""
        values = self.on(scale)[0]
        usual = values[np.isfinite(values) & self.column.varying]
        ends = [*np.quantile(usual, [0.03, 0.97], method="nearest"), np.nanmedian(values)] if len(usual) else [0.0]
        return 2 * min(ends) - max(ends), 2 * max(ends) - min(ends)

    def standardised(self, scale: Scale, clip: bool) -> tuple[Array, float]:
        """Its values around their median, in units of their spread; and the root mean square of their errors."""
        values, error = self.on(scale)
        if clip and (bounds := self.bounds(scale))[0] < bounds[1]:
            values = np.clip(values, *bounds)
        centred = values - np.nanmedian(values)
        spread = float(np.sqrt(np.nanmean(centred**2))) or 1.0
        return centred / spread, float(np.sqrt(np.mean(error[np.isfinite(values)] ** 2))) / spread


def robust_weights(residuals: Callable[[Array], Array], varying: Array, max_broken: float) -> tuple[Array, float]:
    """Refit with less weight on the worst rows, while that shrinks the others' residuals. Also returns their size.

    The size is never taken from the rows of the commonest value alone, which a constant would fit.
    """
    weights, size = np.ones(len(varying)), np.inf
    rank = int(len(varying) * (1 - min(max(0.1, 2 * max_broken), 0.5)))
    for _ in range(12):
        left, before = np.abs(residuals(weights)), size
        size = float(max(np.partition(left, rank)[rank], np.median(left[varying]))) + 1e-13
        weights = np.maximum(np.minimum(size / (left + 1e-300), 1.0) ** 2, 1e-9)
        if size > 0.8 * before or size < 1e-11:
            break
    return weights, size


@dataclass(frozen=True)
class Fitted:
    """A formula that may hold, solved for each of its columns: first for the one that a person would put on the left."""

    rules: list[Rule]
    broken: int  # in the sample
    digits: int  # in its coefficients


def fit_formula(sample: Sample, numbers: Sequence[Number], scales: Sequence[Scale]) -> Fitted | None:
    """The first column is regressed on the others."""
    z, errors = (np.column_stack(each) for each in zip(*map(Number.on, numbers, scales), strict=True))
    defined = np.isfinite(z).all(axis=1)
    if (regression := _regress(sample, numbers, scales, z[defined], errors[defined], defined)) is None:
        return None
    columns = [number.column for number in numbers]
    rows = shared_rows(columns)
    keys = {column.name: column.keys[rows] for column in columns}

    def errors_of(formula: Formula) -> tuple[Array, Array, Array]:
        return formula.errors(*(keys[term.name] for term in formula.terms))

    def holds(formula: Formula) -> Array:
        return formula.holds(*(keys[term.name] for term in formula.terms))

    def built(parameters: Array) -> Formula:
        terms = tuple(
            Term(n.name, s, float(c), n.rounding) for n, s, c in zip(numbers, scales, parameters[:-1], strict=True)
        )
        constant = float(parameters[-1])
        if scales[0] is Scale.POWER:  # the logs know nothing of signs
            odd = [n.values[defined] for n, term in zip(numbers, terms, strict=True) if term.coefficient % 2 == 1]
            constant = _rounded(math.exp(constant), 15) * (-1 if np.mean(np.prod(np.sign(odd), axis=0)) < 0 else 1)
        return _best_way_round(Formula(terms, constant), holds)

    def simplest(share: float) -> Formula:
        leads = range(len(numbers)) if len(numbers) <= 5 else [0]
        found = (_simplest(regression, lead, share, scales[0] is Scale.POWER) for lead in leads)
        return built(min(found, key=lambda p: _cost(p, scales[0] is Scale.POWER)))

    # Simpler coefficients must break no more rows than the best ones do.
    formula = simplest(_AS_GOOD)
    if not holds(formula).all():
        formula = max((formula, simplest(_AS_GOOD / 30), simplest(1e-5)), key=lambda each: holds(each).sum())
    if not all(term.coefficient for term in formula.terms) or not sample.may_hold(rows, holds(formula)):
        return None
    formula = next(f for f in _strictest_first(formula) if sample.may_hold(rows, holds(f)))
    fits = holds(formula)
    free = sum(_digits(value) > 0 for value in (*(term.coefficient for term in formula.terms), formula.constant))
    points = np.unique(np.column_stack([column.codes[rows][fits] for column in columns]), axis=0)
    # k numbers fit any k points, however often each is repeated: a year is no sum of its dummies.
    if len(points) <= 2 * free or not _is_rounding(formula, numbers, rows, fits, errors_of(formula)):
        return None

    evidence = by_shuffling(formula, [keys[term.name] for term in formula.terms], free, most_varying(columns))
    solved, looseness = {name: formula.solved_for(name) for name in keys}, {}
    for name, each in solved.items():
        missed, own, carried = (values[fits] for values in errors_of(each))
        exact = np.minimum(carried, 1e-6 * np.abs(keys[name][fits] * each.terms[0].rounding.unit))  # floating point
        looseness[name] = float(np.max(np.nan_to_num(missed / (own + exact), nan=np.inf)))
    left = _left_side(formula, numbers, looseness)
    order = sorted(columns, key=lambda column: (column.name != left, -column.place))
    in_order = tuple(sorted(formula.terms, key=lambda term: sample.by_name[term.name].place))
    limit = max(_LOSSLESS, len(numbers))
    rules = [
        Rule(replace(formula, terms=in_order).solved_for(c.name), evidence, lossless=looseness[c.name] <= limit)
        for c in order
    ]
    digits = sum(_digits(value) for value in (*(term.coefficient for term in formula.terms), formula.constant))
    return Fitted(rules, int(np.count_nonzero(~fits)), digits)


def _best_way_round(formula: Formula, holds: Callable[[Formula], Array]) -> Formula:
    """x² follows from x, but a negative x does not follow from x². A sum holds in the same rows either way."""
    if all(term.scale is Scale.PLAIN for term in formula.terms):
        return formula
    return max((formula.solved_for(term.name) for term in formula.terms), key=lambda each: holds(each).sum())


@dataclass(frozen=True)
class _Regression:
    r: Array  # of the QR decomposition of the columns and −1, in the rows that fit, each over its rounding
    points: int  # distinct ones among those rows
    floor: float  # the sum of squares that floating point alone gives


def _regress(
    sample: Sample, numbers: Sequence[Number], scales: Sequence[Scale], z: Array, errors: Array, rows: Array
) -> _Regression | None:
    low, high = np.array(list(map(Number.bounds, numbers, scales))).T
    usual = (((z >= low) & (z <= high)) | (low == high)).all(axis=1)
    if np.count_nonzero(usual) < len(numbers) + 3 or not (varying := numbers[0].column.varying[rows])[usual].any():
        return None
    centre = np.median(z[usual], axis=0)
    if not (spread := np.abs(z[usual] - centre).mean(axis=0)).all():
        return None
    y, *sources = ((z - centre) / spread).T
    x = np.column_stack([*sources, np.ones(len(y))])

    def solve(weights: Array, rows: Array) -> Array:
        return np.linalg.lstsq(x[rows] * weights[:, None], y[rows] * weights, rcond=None)[0]

    weights, _ = robust_weights(lambda w: (y - x @ solve(np.sqrt(w), usual))[usual], varying[usual], sample.max_broken)
    coefficients, fitting = solve(np.sqrt(weights), usual), usual
    for attempt in range(4):
        rounding = (errors / spread) @ np.abs(np.append(1.0, coefficients[:-1]))
        ratios = np.abs(y - x @ coefficients) / rounding
        typical = max(np.quantile(ratios[usual], 0.8), np.median(ratios[varying & usual]))
        fitting = ratios <= (max(SLACK, 3 * typical) if attempt < 3 else SLACK)
        if np.count_nonzero(fitting) < max(len(numbers) + 3, len(y) / 2):
            return None
        coefficients = solve(1 / rounding[fitting], fitting)
    if not sample.may_hold(rows, fitting | ~usual):
        return None
    rounding = rounding[fitting] * spread[0]
    weighted = np.column_stack([z[fitting], -np.ones(len(rounding))]) / rounding[:, None]
    floating = (
        2.0**-50
        * (np.abs(z[fitting]) + spread + (np.array(scales) != Scale.PLAIN))
        @ np.abs(np.append(1.0, coefficients[:-1]) * spread[0] / spread)
    )
    r = np.linalg.qr(weighted, mode="r")
    return _Regression(r, len(np.unique(z[fitting], axis=0)), float(((floating / rounding) ** 2).sum() * 64))


def _simplest(regression: _Regression, lead: int, share: float, product: bool) -> Array:
    """The coefficients and the constant, with 1 for the `lead`.

    One at a time, each becomes the simplest number that keeps the sum of squares within `share` of the least, and
    the others are fitted again. Fixing a parameter δ from its estimate adds δ²/v, with v its entry of (XᵀX)⁻¹.
    """
    r, size = regression.r, len(regression.r.T)
    parameters, free = np.eye(size)[lead], [place for place in range(size) if place != lead]
    limit = None
    while free:
        fixed = parameters.copy()
        fixed[free] = 0.0
        own = np.linalg.qr(np.column_stack([r[:, free], -r @ fixed]), mode="r")
        lengths = np.linalg.norm(own[:-1, :-1], axis=0)
        inverse = np.linalg.pinv(own[:-1, :-1] / lengths, rcond=1e-15) / lengths[:, None]
        parameters[free], squares = inverse @ own[:-1, -1], own[-1, -1] ** 2
        if limit is None:  # few points leave more room, as the least sum of squares is then too small
            scale = (parameters[0] or 1.0) ** 2  # the weights are those of a first coefficient of 1
            limit = squares * (1 + share * (1 + 40 * size / regression.points)) + regression.floor * scale
        reach = np.sqrt(max(limit - squares, 0.0) * (inverse**2).sum(axis=1))
        options = []
        for place, width in zip(free, reach.tolist(), strict=True):
            value = float(parameters[place])
            if product and place == size - 1:
                low, high = (math.exp(float(np.clip(value + side * width, -600, 600))) for side in (-1, 1))
                value = math.log(plain := _plainest(low, high))
            else:
                value = plain = _plainest(value - width, value + width)
            # The constant comes first if it can vanish, and otherwise last: it can make up for the others.
            options.append((_digits(plain) + (99 if value else -1) * (place == size - 1), place, value))
        _, place, parameters[place] = min(options)
        free.remove(place)
    return parameters


def _plainest(low: float, high: float) -> float:
    """The number in an interval that is shortest to write, as itself or as a divisor."""
    middle = (low + high) / 2
    if low <= 0 <= high:
        return 0.0
    options = [math.copysign(1, middle)]
    for digits in range(1, _MOST_DIGITS + 1):
        options += [_rounded(middle, digits), 1 / _rounded(1 / middle, digits)]
    return min((option for option in options if low <= option <= high), key=_digits, default=middle)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def significant_digits(value: float) -> int:
    return next((d for d in range(1, _MOST_DIGITS + 1) if abs(_rounded(value, d) - value) <= 4e-15 * abs(value)), 15)


def _digits(value: float) -> int:
    """0 for 0 and ±1, which nobody chose."""
    return 0 if abs(value) in (0, 1) else min(significant_digits(value), significant_digits(1 / value))


def _cost(parameters: Array, product: bool) -> int:
    constant = _rounded(math.exp(np.clip(parameters[-1], -600, 600)), 15) if product else parameters[-1]
    return sum(map(_digits, (*parameters[:-1], constant)))


def _strictest_first(formula: Formula) -> Iterator[Formula]:
    """Whole numbers are exact if the formula holds so. Failing that, one of them was rounded, or all."""
    whole = [term.name for term in formula.terms if term.rounding.whole]
    for rounded in ((), *zip(whole), whole):
        yield replace(formula, terms=tuple(replace(term, rounded=term.name in rounded) for term in formula.terms))


def _is_rounding(
    formula: Formula, numbers: Sequence[Number], rows: Array, fits: Array, errors: tuple[Array, Array, Array]
) -> bool:
    """Whether what the formula misses by can be rounding, and not the noise of columns that merely correlate."""
    missed, own, carried = (values[fits] for values in errors)
    named = {number.name: number for number in numbers}
    first, *others = formula.terms
    y = named[first.name].values[rows][fits]
    if not missed.any():
        return True
    # Two numbers that are rounded to the same step cannot come out a step apart.
    if len(others) == 1 and not formula.constant and first.coefficient == -others[0].coefficient:
        same = (first.scale, first.rounding.step, first.rounding.unit) == (
            others[0].scale,
            others[0].rounding.step,
            others[0].rounding.unit,
        )
        if same and missed.max() > (first.rounding.step or first.rounding.unit) / 2:
            return False
    # Errors of rounding are uniform and independent, so their squares add up, each with the mean h²/3.
    variance = 0.0
    for term in formula.terms:
        values = named[term.name].values[rows][fits]
        with np.errstate(all="ignore"):
            variance = (
                variance
                + (term.coefficient * term.rounding.error(values, term.rounded) * term.scale.slope(values)) ** 2 / 3
            )
    with np.errstate(all="ignore"):
        sd = np.sqrt(variance) / abs(first.coefficient) / first.scale.slope(y)
    sd = np.where(np.isfinite(sd) & (sd > 0), sd, own + carried)
    like_rounding = np.sqrt(np.mean((missed / sd) ** 2)) <= _LIKE_ROUNDING
    return bool(like_rounding and np.sqrt(np.mean(missed**2)) <= _MOST_ROUNDING * y.std())


def _left_side(formula: Formula, numbers: Sequence[Number], looseness: dict[str, float]) -> str:
    """The column that was most likely computed from the others."""
    named = {number.name: number for number in numbers}
    rising = sum(term.coefficient > 0 for term in formula.terms)
    dates = sum(number.column.field.calendar for number in numbers)

    def preference(term: Term) -> tuple[float, ...]:
        number, alone = named[term.name], (rising if term.coefficient > 0 else len(numbers) - rising) == 1
        computed, duration = looseness[term.name] <= SLACK, dates > 1 and not number.column.field.calendar
        if formula.is_product:  # a ratio has more decimals than its parts, and a square has the smaller exponent
            step = 1.0 if number.column.surveyed.sample.whole_numbers else term.rounding.step
            return computed, -abs(term.coefficient), -step, alone, number.column.place
        if len(numbers) == 2:
            return computed, term.scale is Scale.PLAIN, number.column.place
        # A total, or a mean, is the only term of its sign.
        return duration, alone, computed, number.column.place

    return max(formula.terms, key=preference).name
