"""The coefficients of a formula: by least squares on the rows that fit, and then as simple as they can be."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from mutdep_cli.exact_rules.digits import cost, plainest
from mutdep_cli.exact_rules.formulas.formula import SLACK, Scale
from mutdep_cli.exact_rules.formulas.number import Number
from mutdep_cli.exact_rules.sample import Sample
from mutdep_cli.stats.arrays import Array, triangular_factor

# Free choices.
_SUSPECT = 0.1  # the least share of the rows that get less weight
_REFITS, _HARD_REFITS = 20, 4
_SOLVED = 1e-12  # of a column's spread: what least squares itself may be off by
_LEADS = 5  # with more columns, only the first is tried with a coefficient of 1
_STEP = 20  # the most that one refit may lower the size, so that the fit of a rare level can keep up
EXACT = 1e-7  # of a column's spread: a residual below this needs no more refitting
_SNAP = 0.025  # an exponent this close to a multiple of ½ is taken to be it, as coarse rounding biases the logs
_LARGEST_LOG = 600  # of a product's constant, so that it is a float


def robust_weights(
    residuals: Callable[[Array], Array], weights: Array, varying: Array, max_broken: float
) -> tuple[Array, float]:
    """Refit with less weight on the worst rows, while that shrinks the others' residuals. Also returns their size.

    No weight is 0, or a rare dummy whose rows once fit badly could never be fitted again. The size is not taken from
    the rows of the commonest value alone, which a constant would fit.
    """
    size, rank = np.inf, int(len(varying) * (1 - np.clip(2 * max_broken, _SUSPECT, 0.5)))
    for _ in range(_REFITS):
        left, before = np.abs(residuals(weights)), size
        typical = max(np.partition(left, rank)[rank], np.median(left[varying]))
        size = float(max(typical, min(before, left.max()) / _STEP, EXACT))
        weights = np.maximum((size / np.maximum(left, size)) ** 2, 1e-12)
        if size > 0.85 * before:
            break
    return weights, size


@dataclass(frozen=True)
class Regression:
    """Of Σ c·z = k, on the rows that fit, each divided by the rounding that it carries."""

    r: Array  # of the QR decomposition of the columns z and −1: all that any fit among them needs
    points: int  # distinct ones among those rows
    floor: float  # the sum of squares that floating point alone can give, where the first c is 1
    product: bool

    @classmethod
    def of(cls, sample: Sample, numbers: Sequence[Number], scales: Sequence[Scale]) -> Regression | None:
        """The first column is regressed on the others. None if too many rows are further off than rounding allows."""
        z, errors = (np.column_stack(each) for each in zip(*map(Number.on, numbers, scales), strict=True))
        rows = np.isfinite(z).all(axis=1)
        z, errors, varying = z[rows], errors[rows], numbers[0].column.varying[rows]
        low, high = np.array(list(map(Number.usual_range, numbers, scales))).T
        usual = ((z >= low) & (z <= high)).all(axis=1)
        if np.count_nonzero(usual) < len(numbers) + 3 or not varying[usual].any():
            return None
        centre = np.median(z[usual], axis=0)
        if not (spread := np.abs(z[usual] - centre).mean(axis=0)).all():
            return None
        y, *sources = ((z - centre) / spread).T
        x = np.column_stack([*sources, np.ones(len(y))])

        def solve(scaling: Array, chosen: Array) -> Array:
            return np.linalg.lstsq(x[chosen] * scaling[:, None], y[chosen] * scaling, rcond=None)[0]

        def residuals(weights: Array) -> Array:
            return (y - x @ solve(np.sqrt(weights), usual))[usual]

        weights, _ = robust_weights(residuals, np.ones(np.count_nonzero(usual)), varying[usual], sample.max_broken)
        coefficients = solve(np.sqrt(weights), usual)
        for refit in range(_HARD_REFITS):
            first, last = refit == 0, refit == _HARD_REFITS - 1
            sizes = np.abs(np.append(1.0, coefficients[:-1])) / spread
            rounding = errors @ sizes + _SOLVED
            ratios = np.abs(y - x @ coefficients) / rounding
            typical = 0 if last else max(np.quantile(ratios[usual], 0.8), np.median(ratios[varying & usual]))
            # Until the last round, a row far from the others is allowed for the error of extrapolating to it.
            allowed = np.maximum(max(SLACK, 3 * typical), EXACT / rounding if first else 0)
            fitting = ratios <= allowed * (1 if last else np.maximum(np.abs(x).max(axis=1) / 4, 1))
            if np.count_nonzero(fitting) < max(len(numbers) + 3, len(y) / 2):
                return None
            coefficients = solve(1 / rounding[fitting], fitting)
        if not sample.may_hold(rows, fitting | ~usual) or not z[fitting].any(axis=0).all():
            return None

        # Many unequal coefficients on few distinct points prove nothing, and would take long to simplify.
        points = len(np.unique(z[fitting], axis=0))
        if points <= 2 * np.count_nonzero(~np.isclose(sizes, np.sort(sizes)[len(sizes) // 2], rtol=0.02, atol=0)):
            return None

        values = [number.values[rows][fitting] for number in numbers]
        floating = np.column_stack(
            [n.rounding.floating(v) * s.slope(v) for n, s, v in zip(numbers, scales, values, strict=True)]
        )
        z, rounding = z[fitting], rounding[fitting]
        r = triangular_factor(np.column_stack([z, -np.ones(len(z))]) / (rounding * spread[0])[:, None])
        floor = float(((floating @ sizes / rounding) ** 2).sum()) / 12
        return cls(r, points, floor, scales[0] is Scale.POWER)

    def simplest(self, share: float) -> Array:
        """The coefficients and the constant, from whichever column's coefficient is best taken as 1."""
        columns, best = len(self.r.T) - 1, None
        for constant_first, lead in product((False, True), range(columns if columns <= _LEADS else 1)):
            found = self._simplest(lead, share, constant_first)
            best = found if best is None else min(best, found, key=self.cost)
            # Once each lead has been tried, a constant that has vanished by itself need not be made to.
            if not self.cost(best) or (lead == columns - 1 and best[-1] == self.product):
                break
        return np.asarray(best)

    def cost(self, parameters: Array) -> int:
        return sum(map(cost, parameters[:-1].tolist())) + cost(float(parameters[-1]), self.product)

    def _simplest(self, lead: int, share: float, constant_first: bool) -> Array:
        """Each parameter in turn becomes the simplest number that keeps the sum of squares within `share` of the least.

        Fixing one at δ from its estimate, and fitting the others again, adds δ²/v, with v its entry of (XᵀX)⁻¹.
        """
        constant = len(self.r.T) - 1
        parameters, free = np.eye(constant + 1)[lead], [place for place in range(constant + 1) if place != lead]
        limit, plain = -1.0, parameters.copy()
        while free:
            parameters[free] = 0.0
            own = triangular_factor(np.column_stack([self.r[:, free], -self.r @ parameters]))
            lengths = np.linalg.norm(self.r[:, free], axis=0)
            inverse = np.linalg.pinv(own[:-1, :-1] / lengths, rcond=1e-15) / lengths[:, None]
            parameters[free], squares = inverse @ own[:-1, -1], own[-1, -1] ** 2
            if squares > limit:  # few points leave more room, as their least sum of squares is too small
                limit = (
                    squares * (1 + share * (1 + 40 * len(parameters) / self.points)) + self.floor * parameters[0] ** 2
                )
            options = []
            for place, variance in zip(free, (inverse**2).sum(axis=1).tolist(), strict=True):
                ends = parameters[place] + np.array([-1, 1]) * math.sqrt(max(limit - squares, 0.0) * variance)
                logged, is_factor = self.product and place == constant, self.product or place != constant
                ends = np.exp(np.clip(ends, -_LARGEST_LOG, _LARGEST_LOG)) if logged else ends
                number = plainest(float(ends[0]), float(ends[1]), is_factor)
                if self.product and not logged and 0 < abs(round(2 * number) / 2 - number) < _SNAP < abs(number):
                    number = round(2 * number) / 2
                value = math.log(number) if logged else number
                # The constant can make up for the others, so it comes last, unless it is to vanish.
                turn = cost(number) if place != constant else -1 if constant_first and not value else math.inf
                options.append((turn, place, value, number))
            # In a long sum, such as a set of dummies, all coefficients that can be ±1 become so at once.
            ones = [option for option in options if option[0] == 0] if constant > _LEADS else []
            for _, place, value, number in ones or [min(options)]:
                parameters[place], plain[place] = value, number
                free.remove(place)
        return plain
