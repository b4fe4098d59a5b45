"""For some columns that may make a formula: whether they do, and which of them goes on the left."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.exact_rules.copies import most_varying
from mutdep_cli.exact_rules.digits import cost
from mutdep_cli.exact_rules.evidence import by_shuffling
from mutdep_cli.exact_rules.formulas.formula import SLACK, Formula, Scale, Term
from mutdep_cli.exact_rules.formulas.number import Number
from mutdep_cli.exact_rules.formulas.regression import Regression
from mutdep_cli.exact_rules.rule import Rule
from mutdep_cli.exact_rules.sample import Sample, shared_rows
from mutdep_cli.stats.arrays import Array

_JUST_ROUNDED = 1.001  # derived: times a column's own rounding, with room for floating point
_IN_DOUBLE = 1e-4  # derived: far above double precision, as a share of the error that single precision is allowed
# The others are free choices.
_AS_GOOD = 0.1, 0.003, 1e-5  # simpler coefficients may raise the sum of squares by the first share that breaks no row
_WITHIN_ROUNDING = 0.99
_IF_JUST_ROUNDED = 1.5
_MOST_MISSED = 0.1  # of the column's standard deviation. With more, columns that merely correlate would fit
_MOST_MISSED_BY_COUNTS = 0.01  # the same, if several columns of whole numbers must be taken as rounded
_LIKE_ROUNDING = 1.15  # the root mean square of the errors, over that of uniform ones
_MOST_POWER = 12
_LOSSLESS = 3.0  # times a column's own rounding, or as many times as there are terms


@dataclass(frozen=True)
class Fitted:
    """A formula that may hold, solved for each of its columns: first for the one that belongs on the left."""

    rules: list[Rule]
    broken: int  # in the sample
    digits: int  # in its coefficients


class _SharedRows:
    """The sampled rows in which some columns are all filled."""

    def __init__(self, numbers: Sequence[Number]) -> None:
        self.numbers = {number.name: number for number in numbers}
        self.rows = shared_rows([number.column for number in numbers])

    def keys(self, formula: Formula) -> list[Array]:
        return [self.numbers[term.name].column.keys[self.rows] for term in formula.terms]

    def values(self, term: Term) -> Array:
        return self.numbers[term.name].values[self.rows]

    def holds(self, formula: Formula) -> Array:
        return formula.holds(*self.keys(formula))

    def fitting(self, formula: Formula) -> int:
        return int(np.count_nonzero(self.holds(formula)))

    def score(self, formula: Formula) -> tuple[int, float]:
        """The rows that fit, and the share of them that do so with no slack, up to one that is good enough."""
        missed, own, carried = formula.errors(*self.keys(formula))
        fitting, strictly = (
            int(np.count_nonzero(missed <= times * (own + carried))) for times in (SLACK, _JUST_ROUNDED)
        )
        return fitting, min(strictly / max(fitting, 1), _WITHIN_ROUNDING)


def fit_formula(
    sample: Sample, numbers: Sequence[Number], scales: Sequence[Scale], flags: Sequence[Number] = ()
) -> Fitted | None:
    """A product may also take one of the `flags` as a factor."""
    if (regression := Regression.of(sample, numbers, scales)) is None:
        return None
    switch = _switch(numbers, flags) if regression.product else None
    shared, formula = _SharedRows([*numbers, *(switch or ())[:1]]), None
    for share in _AS_GOOD:
        parameters = regression.simplest(share)
        attempt = (
            _strictest(sample, shared, _formula(shared, scales, parameters, switch)) if parameters[:-1].all() else None
        )
        if attempt is not None:
            formula = attempt if formula is None else max((formula, attempt), key=shared.score)
            if shared.score(formula) == (np.count_nonzero(shared.rows), _WITHIN_ROUNDING):
                break
    if formula is None:
        return None
    fits = shared.holds(formula)
    # Rounding halves upwards biases a fit. Still simpler numbers will do if some column is just their result, rounded.
    if sum(_costs(formula)) > 1 and (parameters := regression.simplest(_IF_JUST_ROUNDED))[:-1].all():
        for each in _strictest_first(_formula(shared, scales, parameters, switch), sample):
            if sum(_costs(each)) < sum(_costs(formula)) and (shared.holds(each) == fits).all():
                formula = each if _is_just_rounded(each, shared, fits) else formula
    costs = _costs(formula)
    free, columns = int(np.count_nonzero(costs)), [number.column for number in shared.numbers.values()]
    points = np.unique(np.column_stack([column.codes[shared.rows][fits] for column in columns]), axis=0)
    # k numbers fit any k points, however often each is repeated: a year is no sum of its dummies.
    if len(points) <= 2 * free or _has_odd_exponent(formula) or not _misses_by_rounding(formula, shared, fits):
        return None

    evidence = by_shuffling(formula, shared.keys(formula), free, most_varying(columns))
    formula = replace(formula, terms=tuple(sorted(formula.terms, key=lambda term: sample.by_name[term.name].place)))
    looseness = {name: _looseness(formula.solved_for(name), shared, fits) for name in shared.numbers}
    left = _left_side(formula, shared, looseness)
    lossless = {name: _is_lossless(formula, number, looseness[name]) for name, number in shared.numbers.items()}
    names = sorted((term.name for term in reversed(formula.terms)), key=lambda name: name != left)
    rules = [Rule(formula.solved_for(name), evidence, lossless=lossless[name]) for name in names]
    return Fitted(rules, int(np.count_nonzero(~fits)), sum(costs))


def _costs(formula: Formula) -> list[int]:
    return [*(cost(term.coefficient) for term in formula.terms), cost(formula.constant, formula.is_product)]


def _is_lossless(formula: Formula, number: Number, looseness: float) -> bool:
    """A count must come out right when it is rounded. Other numbers may lose part of their last digit."""
    from_single = number.rounding.unrounded and any(term.rounding.single for term in formula.terms)
    if from_single and looseness > _IN_DOUBLE and not any(_costs(formula)):
        return False  # such as from its own copy in single precision
    is_count = number.rounding.whole and np.nanstd(number.values) < 1 / _MOST_MISSED_BY_COUNTS
    return looseness <= (_JUST_ROUNDED if is_count else max(_LOSSLESS, len(formula.terms)))


def _switch(numbers: Sequence[Number], flags: Sequence[Number]) -> tuple[Number, int] | None:
    """A flag that is 0 where one column alone is, and the place of that column. Logs cannot show such a factor."""
    zero, filled = np.array([number.values == 0 for number in numbers]), shared_rows([n.column for n in numbers])
    alone, none = zero & (zero.sum(axis=0) == 1) & filled, ~zero.any(axis=0) & filled
    place = int(alone.sum(axis=1).argmax())
    for flag in flags if alone[place].any() else ():
        if flag not in numbers and min(np.mean(flag.values[alone[place]] == 0), np.mean(flag.values[none] == 1)) > 0.9:
            return flag, place
    return None


def _formula(
    shared: _SharedRows, scales: Sequence[Scale], parameters: Array, switch: tuple[Number, int] | None
) -> Formula:
    *coefficients, constant = parameters.tolist()
    if switch is not None:
        coefficients, scales = [*coefficients, -coefficients[switch[1]]], [*scales, Scale.POWER]
    columns = zip(shared.numbers.values(), scales, coefficients, strict=True)
    formula = Formula(tuple(Term(number.name, scale, c, number.rounding) for number, scale, c in columns), constant)
    if all(scale is Scale.PLAIN for scale in scales):
        return formula
    # The logs know nothing of signs. And x² follows from x, but a negative x does not follow from x².
    signed = (formula, replace(formula, constant=-constant))[: 1 + formula.is_product]
    return max((each.solved_for(name) for each in signed for name in shared.numbers), key=shared.fitting)


def _strictest(sample: Sample, shared: _SharedRows, formula: Formula) -> Formula | None:
    """The formula with as few columns taken to be rounded as it needs; None if it does not hold even with all."""
    readings = [each for each in _strictest_first(formula, sample) if sample.may_hold(shared.rows, shared.holds(each))]
    # Among counts, a total that is off by 1 is an error. Beside a fraction, however rare, it can be rounding.
    if all(number.column.surveyed.sample.whole_numbers for number in shared.numbers.values()):
        return next(iter(readings), None)
    return max(readings, key=shared.fitting, default=None)


def _strictest_first(formula: Formula, sample: Sample) -> Iterator[Formula]:
    """Whole numbers are exact if the formula holds so. Failing that, one was rounded, the last first; or all."""
    whole = [c.name for c in reversed(sample.columns) for t in formula.terms if t.name == c.name and t.rounding.whole]
    fractions = [term.name for term in formula.terms if term.name not in whole]
    choices = [[*fractions, *rounded] for rounded in ((), *zip(whole), whole)]
    if (step := _common_step(formula, sample)) is not None:
        if abs(formula.constant / step - round(formula.constant / step)) > 1e-6:
            return  # half a step in the constant would hide that the two sides differ by 0 or 1 steps
        if len(formula.terms) == 2:
            choices = [[]]  # one number, rounded twice to the same step, comes out the same
    for rounded in choices:
        yield replace(formula, terms=tuple(replace(term, rounded=term.name in rounded) for term in formula.terms))


def _common_step(formula: Formula, sample: Sample) -> float | None:
    """If one step in each column moves the formula equally far, as with dollars and cents: how far."""
    steps = []
    for term in formula.terms:
        rounding, known = term.rounding, sample.by_name[term.name].surveyed.sample
        if term.scale is not Scale.PLAIN or rounding.digits:
            return None
        steps.append(abs(term.coefficient) * (rounding.step or rounding.unit * known.whole_numbers))
    # Steps that differ by less than one over the whole range are as good as equal.
    span = abs(term.coefficient) * (known.high - known.low) * rounding.unit
    return steps[0] if min(steps) > 0 and (max(steps) / min(steps) - 1) * span < 2 * min(steps) else None


def _has_odd_exponent(formula: Formula) -> bool:
    """With a tiny exponent, a power is only a way to bend a line."""
    sizes = [abs(term.coefficient) for term in formula.terms]
    return formula.is_product and max(sizes) > _MOST_POWER * min(sizes)


def _misses_by_rounding(formula: Formula, shared: _SharedRows, fits: Array) -> bool:
    """Whether its errors can be those of rounding, and not the noise of columns that merely correlate."""
    missed, own, carried = (values[fits] for values in formula.errors(*shared.keys(formula)))
    first, y = formula.terms[0], shared.values(formula.terms[0])[fits]
    # Errors of rounding are uniform and independent, so their squares add up, each with the mean h²/3.
    with np.errstate(all="ignore"):
        errors = [(t, shared.values(t)[fits]) for t in formula.terms]
        squares = [(t.coefficient * t.rounding.error(v, t.rounded) * t.scale.slope(v)) ** 2 / 3 for t, v in errors]
        sd = np.sqrt(np.sum(squares, axis=0)) / abs(first.coefficient) / first.scale.slope(y)
    sd = np.where(np.isfinite(sd) & (sd > 0), sd, own + carried)
    typical = np.sqrt(np.mean(np.minimum(missed / sd, 3) ** 2))
    # They are not uniform where exact halves are rounded.
    if typical > _LIKE_ROUNDING + 1.5 / np.sqrt(len(y)) and not _is_just_rounded(formula, shared, fits):
        return False
    counts = sum(term.rounded and term.rounding.whole for term in formula.terms)
    usual = np.minimum(missed, np.quantile(missed, 0.98))
    return bool(np.sqrt(np.mean(usual**2)) <= (_MOST_MISSED_BY_COUNTS if counts > 1 else _MOST_MISSED) * y.std())


def _is_just_rounded(formula: Formula, shared: _SharedRows, fits: Array) -> bool:
    """Whether some column is what the formula gives from the others as they stand, rounded."""
    return any(_looseness(formula.solved_for(name), shared, fits) <= _JUST_ROUNDED for name in shared.numbers)


def _looseness(formula: Formula, shared: _SharedRows, fits: Array) -> float:
    """The worst error in the column that it is solved for, over that column's own rounding."""
    missed, own, carried = (values[fits] for values in formula.errors(*shared.keys(formula)))
    values = shared.values(formula.terms[0])[fits]
    floating = np.minimum(carried, 1e-6 * (np.abs(values - np.median(values)) + values.std()))
    return float(np.nan_to_num(missed / (own + floating), nan=np.inf).max())


def _left_side(formula: Formula, shared: _SharedRows, looseness: dict[str, float]) -> str:
    """The column that was most likely computed from the others."""
    size, rising = len(formula.terms), sum(term.coefficient > 0 for term in formula.terms)
    dates = sum(number.column.field.calendar for number in shared.numbers.values())

    def preference(term: Term) -> tuple[float, ...]:
        column, computed = shared.numbers[term.name].column, looseness[term.name] <= SLACK
        alone = (rising if term.coefficient > 0 else size - rising) == 1  # as a total or a mean is, in its sign
        if size == 2:
            is_log = term.scale is Scale.PLAIN and not any(_costs(formula))
            return is_log, not column.field.calendar, looseness[term.name] <= _LOSSLESS, column.place
        if formula.is_product:  # a ratio has more decimals than its parts
            no_roots = all((other.coefficient / term.coefficient).is_integer() for other in formula.terms)
            step = 1.0 if column.surveyed.sample.whole_numbers else term.rounding.step
            return no_roots, computed, -step, alone, column.place
        return dates > 1 and not column.field.calendar, alone, computed, column.place

    return max(formula.terms, key=preference).name
