"""For some columns that may make a formula: whether they do, and which of them goes on the left."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.exact_rules.evidence import by_shuffling
from mutdep_cli.exact_rules.formulas import residuals
from mutdep_cli.exact_rules.formulas.formula import SLACK, Formula, Scale, Term
from mutdep_cli.exact_rules.formulas.number import Number
from mutdep_cli.exact_rules.formulas.regression import Regression
from mutdep_cli.exact_rules.formulas.residuals import LOSSLESS, SharedRows
from mutdep_cli.exact_rules.rule import Rule
from mutdep_cli.exact_rules.sample import Sample, most_varying, shared_rows
from mutdep_cli.stats.arrays import Array

# All are free choices. The first two are shares by which simpler coefficients may raise the sum of squares.
_AS_GOOD = 0.1, 0.003, 1e-5  # the first that breaks no row
_IF_JUST_ROUNDED = 1.5
_MOST_POWER = 12  # of one exponent, over another
_SWITCHES = 0.9  # the share of the rows in which a flag must be 0 or 1 as a factor would be


@dataclass(frozen=True)
class Fitted:
    """A formula that may hold, solved for each of its columns: first for the one that belongs on the left."""

    rules: list[Rule]
    broken: int  # in the sample
    digits: int  # in its coefficients


def fit_formula(
    sample: Sample, numbers: Sequence[Number], scales: Sequence[Scale], flags: Sequence[Number] = ()
) -> Fitted | None:
    """A product may also take one of the `flags` as a factor."""
    if (regression := Regression.of(sample, numbers, scales)) is None:
        return None
    switch = _switch(numbers, flags) if regression.product else None
    shared = SharedRows([*numbers, *(switch or ())[:1]])

    def simplest(share: float) -> Formula | None:
        parameters = regression.simplest(share)
        return _formula(shared, scales, parameters, switch) if parameters[:-1].all() else None

    formula: Formula | None = None
    for attempt in filter(None, map(simplest, _AS_GOOD)):
        formula = max(
            filter(None, (formula, residuals.strictest(sample, shared, attempt))), key=shared.score, default=None
        )
        if formula is not None and shared.score(formula) == shared.best_score:
            break
    if formula is None:
        return None
    fits = shared.holds(formula)
    # Rounding halves upwards biases a fit. Still simpler numbers will do if some column is just their result, rounded.
    simpler = simplest(_IF_JUST_ROUNDED) if sum(formula.costs) > 1 else None
    for each in residuals.strictest_first(simpler, sample) if simpler else ():
        as_good = sum(each.costs) < sum(formula.costs) and (shared.holds(each) == fits).all()
        formula = each if as_good and residuals.is_just_rounded(each, shared, fits) else formula
    costs = formula.costs
    free, columns = int(np.count_nonzero(costs)), [number.column for number in shared.numbers.values()]
    points = np.unique(np.column_stack([column.codes[shared.rows][fits] for column in columns]), axis=0)
    # k numbers fit any k points, however often each is repeated: a year is no sum of its dummies.
    if len(points) <= 2 * free or _has_odd_exponent(formula) or not residuals.misses_by_rounding(formula, shared, fits):
        return None

    evidence = by_shuffling(formula, shared.keys(formula), free, most_varying(columns))
    formula = replace(formula, terms=tuple(sorted(formula.terms, key=lambda term: sample.by_name[term.name].place)))
    looseness = {name: residuals.looseness_of(formula.solved_for(name), shared, fits) for name in shared.numbers}
    left = _left_side(formula, shared, looseness)
    lossless = {
        name: residuals.is_lossless(formula, number, looseness[name]) for name, number in shared.numbers.items()
    }
    names = sorted((term.name for term in reversed(formula.terms)), key=lambda name: name != left)
    rules = [Rule(formula.solved_for(name), evidence, lossless=lossless[name]) for name in names]
    return Fitted(rules, int(np.count_nonzero(~fits)), sum(costs))


def _switch(numbers: Sequence[Number], flags: Sequence[Number]) -> tuple[Number, int] | None:
    """A flag that is 0 where one column alone is, and the place of that column. Logs cannot show such a factor."""
    zero, filled = np.array([number.values == 0 for number in numbers]), shared_rows([n.column for n in numbers])
    alone, none = zero & (zero.sum(axis=0) == 1) & filled, ~zero.any(axis=0) & filled
    place = int(alone.sum(axis=1).argmax())
    for flag in flags if alone[place].any() else ():
        if (
            flag not in numbers
            and min(np.mean(flag.values[alone[place]] == 0), np.mean(flag.values[none] == 1)) > _SWITCHES
        ):
            return flag, place
    return None


def _formula(
    shared: SharedRows, scales: Sequence[Scale], parameters: Array, switch: tuple[Number, int] | None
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


def _has_odd_exponent(formula: Formula) -> bool:
    """With a tiny exponent, a power is only a way to bend a line."""
    sizes = [abs(term.coefficient) for term in formula.terms]
    return formula.is_product and max(sizes) > _MOST_POWER * min(sizes)


def _left_side(formula: Formula, shared: SharedRows, looseness: dict[str, float]) -> str:
    """The column that was most likely computed from the others."""
    size, rising = len(formula.terms), sum(term.coefficient > 0 for term in formula.terms)
    dates = sum(number.column.field.calendar for number in shared.numbers.values())

    def preference(term: Term) -> tuple[float, ...]:
        column, computed = shared.numbers[term.name].column, looseness[term.name] <= SLACK
        alone = (rising if term.coefficient > 0 else size - rising) == 1  # as a total or a mean is, in its sign
        if size == 2:
            is_log = term.scale is Scale.PLAIN and not any(formula.costs)
            return is_log, not column.field.calendar, looseness[term.name] <= LOSSLESS, column.place
        if formula.is_product:  # a ratio has more decimals than its parts
            no_roots = all((other.coefficient / term.coefficient).is_integer() for other in formula.terms)
            step = 1.0 if column.surveyed.sample.whole_numbers else term.rounding.step
            return no_roots, computed, -step, alone, column.place
        return dates > 1 and not column.field.calendar, alone, computed, column.place

    return max(formula.terms, key=preference).name
