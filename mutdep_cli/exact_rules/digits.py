"""How long a number is to write, and the shortest one in an interval."""

from __future__ import annotations

import math

_MOST_DIGITS = 13  # free choice
_FRACTION_COST = 3  # free choice: digits that 1/3 must save before a constant is written so


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def significant_digits(value: float) -> int:
    """But for the last bits of a float."""
    digits = len(f"{abs(value):.13e}".partition("e")[0].replace(".", "").rstrip("0"))
    return max(digits, 1) if digits <= _MOST_DIGITS else 15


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
    options = [sign] if low <= (sign := math.copysign(1, middle)) <= high else []
    for digits in range(1, _MOST_DIGITS + 1):
        if any(cost(option, is_factor) < digits for option in options):
            break
        options += [each for each in (rounded(middle, digits), 1 / rounded(1 / middle, digits)) if low <= each <= high]
    return min(options, key=lambda option: (cost(option, is_factor), abs(option - middle)), default=middle)
