"""Values that look like a code for "missing": one repeated far outside the rest, or a 9 or −1 beside a short scale.

They are only ever named in a warning. Honest data have far values too, so a value must be both apart from the others
and of a form that people choose for a code. Zero never is, and nor is a cap that the other values run up to.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from mutdep_cli.encode.profile import Profile
from mutdep_cli.stats.arrays import Array

# Calibrated: `python -m benchmarks.calibration sentinels` lists what these find in some 1,400 real tables.
_CODE = re.compile(r"-?(?:9+[6-9]?(?:\.9+)?|77+|88+|999+0+)")  # 9, 98, −99.9, 777, 99900
_LEAST_ROWS = 3
_SCALE_POINTS = 11  # a short scale has so many values at most, as from 0 to 10
_MOST_CODES = 3  # at one end, such as 97, 98 and 99
_TAIL_VALUES = 10
# The distance from the nearest other value, over the span of those, that sets apart a row of nines, and any number.
_FAR, _VERY_FAR = 0.5, 3.0
_BELOW_ZERO = 0.05  # the same for a lone negative number, over the distance between the quartiles


@dataclass(frozen=True)
class _End:
    """The last few values at one end of a column, and the rest. Both run from the other end towards this one."""

    values: list[float]
    rows: Array
    rest: Array
    rest_rows: Array

    @property
    def distance(self) -> float:
        return abs(self.values[0] - float(self.rest[-1]))

    @property
    def span(self) -> float:
        return abs(float(self.rest[-1]) - float(self.rest[0]))

    @property
    def alone_below_zero(self) -> bool:
        return self.values[0] < 0 <= self.rest[-1]


def likely_sentinels(profile: Profile) -> tuple[tuple[float, int], ...]:
    """Each likely code, with its rows."""
    found: list[tuple[float, int]] = []
    single = profile.low == profile.high
    for values, counts, alone in (
        (profile.high, profile.counts, single),
        (profile.low[::-1], profile.counts[::-1], single[::-1]),
    ):
        for size in range(min(_MOST_CODES, len(counts) - 2), 0, -1):
            rows = counts[-size:].tolist()
            if max(rows) < 2 or sum(rows) < _LEAST_ROWS or not alone[-size:].all():
                continue
            end = _End(list(map(float, values[-size:])), counts[-size:], values[:-size], counts[:-size])
            if _are_codes(end):
                found += zip(values[-size:].tolist(), end.rows.tolist(), strict=True)
                break
    return tuple(sorted(found))


def _are_codes(end: _End) -> bool:
    if 0 in end.values:
        return False
    if len(end.rest) <= _SCALE_POINTS and _is_scale(end.rest.astype(float)):
        return _beside_a_scale(end)
    if _look_like_codes(end.values) and len(end.rest) > 2:
        # Beyond a long tail the next value may be far by chance, but would not then be repeated so often.
        repeated = end.rows.max() > 2 * end.rest_rows[-_TAIL_VALUES:].max()
        apart = end.alone_below_zero or end.distance > _FAR * end.span
        if end.distance > _VERY_FAR * end.span or (repeated and apart):
            return True
    if len(end.values) > 1 or len(end.rest) <= _SCALE_POINTS or not end.values[0].is_integer():
        return False
    if end.alone_below_zero and end.rows[0] > 2 * end.rest_rows[-1]:
        return end.values[0] == -1 or end.distance > _BELOW_ZERO * _between_quartiles(end.rest, end.rest_rows)
    return end.distance > (1 if end.values[0] < 0 else _VERY_FAR) * end.span


def _look_like_codes(values: list[float]) -> bool:
    return all(_CODE.fullmatch(f"{value:.7g}" if abs(value) < 1e6 else f"{value:.0f}") for value in values)


def _is_scale(values: Array) -> bool:
    """Whole numbers from 0 or 1, with none left out."""
    return bool((np.abs(np.diff(values)) == 1).all() and values.min() in (0, 1))


def _beside_a_scale(end: _End) -> bool:
    # Surveys count their codes down from 9, or from −9: 8 for "does not know", 9 for "no answer".
    digits = all(abs(value) in (7, 8, 9) for value in end.values) and abs(end.values[-1]) == 9
    if end.alone_below_zero:
        # −1, 0, 1 is a scale of its own.
        lone_minus_one = end.values == [-1] and (end.rest[-1] == 1 or len(end.rest) > 3)
        return bool(lone_minus_one or digits or _look_like_codes(end.values))
    # Counts thin out towards their end, where a lone 9 is no surprise. A code stands clear of the scale.
    clear = end.distance >= 2 and (end.values[0] > 9 or end.rest_rows[-1] >= _LEAST_ROWS)
    return bool(clear and (digits or _look_like_codes(end.values)))


def _between_quartiles(values: Array, counts: Array) -> float:
    through = np.cumsum(counts)
    low, high = values[np.searchsorted(through, [through[-1] / 4, 3 * through[-1] / 4])]
    return abs(float(high) - float(low))
