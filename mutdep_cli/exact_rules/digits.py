"""How long a number is to write, and the shortest one in an interval."""

from __future__ import annotations

import math

_MOST_DIGITS = 13  # free choice
_FRACTION_COST = 3  # free choice: digits that 1/3 must save before a constant is written so


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def significant_digits(value: float) -> int:
    return next((d for d in range(1, _MOST_DIGITS + 1) if abs(rounded(value, d) - value) <= 4e-15 * abs(value)), 15)


def cost(value: float, is_factor: bool = True) -> int:
    """Its digits, or those of its divisor: 1/2.54 has three. 0 and ±1 cost nothing, since nobody chose them."""
    if abs(value) in (0, 1):
        return 0
    return min(significant_digits(value), significant_digits(1 / value) + (0 if is_factor else _FRACTION_COST))


def plainest(low: float, high: float, is_factor: bool = True) -> float:
    """Among those of least cost, the nearest to the middle."""
    middle = (low + high) / 2
    if low <= 0 <= high:
        return 0.0
    options = [math.copysign(1, middle)]
    for digits in range(1, _MOST_DIGITS + 1):
        options += [rounded(middle, digits), 1 / rounded(1 / middle, digits)]
    within = (option for option in options if low <= option <= high)
    return min(within, key=lambda option: (cost(option, is_factor), abs(option - middle)), default=middle)
