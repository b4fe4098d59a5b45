"""Dates, timestamps, times of day and durations, in their common spellings."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mutdep_cli.read.arrays import among, from_numpy, matches, select, strings, to_numpy

SECOND = 10**9
DAY = 86_400 * SECOND
NANOSECOND_DAYS = 106_750  # how far from 1970 an int64 of nanoseconds reaches
POSIX_PIVOT = 69  # 69 is 1969, and 68 is 2068
_CENTURY_DAYS = 36_525

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = (
    r"(?P<name>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_SECONDS = r"(?::(?P<second>[0-5]\d|60)(?:[.,](?P<fraction>\d+))?)?"
_HALF = r"(?:[ \x{202f}\x{a0}]?(?P<half>[ap])\.?m\.?)?"
_ZONE = r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<east>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?(?: utc)?"
_CLOCK = rf"(?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d){_SECONDS}{_HALF}{_ZONE}"
_TIME = rf"(?:(?:[t:_]|,? +(?:at )?){_CLOCK})?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_RECENT = r"(?P<year>(?:1[89]|2[01])\d\d)"

_DATES = (
    rf"(?P<year>\d{{4}})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?{_TIME}",
    rf"(?P<year>\d{{4}})-(?P<month>\d\d)-(?P<day>\d\d)[t ](?P<hour>[01]\d|2[0-3]){_ZONE}",
    rf"{_WEEKDAY}(?P<first>\d\d?)[-/](?P<other>\d\d?)[-/]{_YEAR}{_TIME}",
    rf"(?P<first>\d\d?)(?P<dot>\.) ?(?P<other>\d\d?)\. ?(?P<year>\d{{4}}){_TIME}",
    rf"(?P<first>\d\d)(?P<dot>\.)(?P<other>\d\d)\.(?P<year>\d\d){_TIME}",
    rf"{_WEEKDAY}{_DAY}[- /]?{_MONTH},?[- /]?{_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_MONTH}[- /]+{_DAY}(?:, ?|[- /]){_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK} (?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}})[- /]{_MONTH}(?:[- /]{_DAY}{_TIME})?",
    rf"{_MONTH},?[- /](?P<year>\d{{4}})",
    rf"{_RECENT}[-/m](?P<month>\d\d)",
    rf"(?P<month>\d\d?)[-/]{_RECENT}",
    rf"{_RECENT}[- ]?q(?P<quarter>[1-4])",
    rf"q(?P<quarter>[1-4])[- ]{_RECENT}",
    rf"{_RECENT}(?P<month>\d\d)(?P<day>\d\d)t(?P<hour>[01]\d|2[0-3])(?P<minute>[0-5]\d)(?P<second>[0-5]\d){_ZONE}",
)
_CLOCKS = (
    _CLOCK,
    rf"(?P<minus>-)?(?P<hour>\d{{1,5}}):(?P<minute>[0-5]\d){_SECONDS}",
    r"(?P<minute>\d{1,3}):(?P<second>[0-5]\d)[.,](?P<fraction>\d+)",
    rf"(?P<days>-?\d{{1,5}}) days?(?:,? \+?(?P<hour>\d\d?):(?P<minute>[0-5]\d){_SECONDS})?",
)
# A cheap test that every spelling passes, and most other text fails.
TIME_LIKE = rf"(?i)^{_WEEKDAY}(?:-?\d+[-/.:年 ]|\d+[a-z]+\.?[- /]?\w|(?:{'|'.join(_MONTHS)}|q)[a-z]*[-., /]*\d)"


class Times:
    """The dates and clock readings among some distinct, trimmed cells.

    Traits: `date`; `day_first` and `month_first`, which prove an order; `either`, which leaves it open; `dotted`;
    `not_first_by_day` and `not_first_by_month`, which in that order is not the start of a month;
    `year:63` for a two-digit year; `zoned`; `far`, beyond the reach of nanoseconds; `nanos`, finer than a microsecond;
    `clock`, a time of day or a duration; `two_part`, such as 12:30; `two_part_long`, such as 45:30.
    """

    def __init__(self, cells: pa.Array, candidates: np.ndarray) -> None:
        self.traits: dict[str, np.ndarray] = {}  # masks over all the cells
        self._days = np.zeros((2, len(cells)), dtype=np.int64)  # read month first, and day first
        self._nanos = np.zeros(len(cells), dtype=np.int64)
        self._short_years = np.full(len(cells), -1, dtype=np.int8)
        left = np.flatnonzero(candidates)[matches(select(cells, candidates), TIME_LIKE)]
        for spelling in (*_DATES, *_CLOCKS):
            if not len(left):
                break
            text, pattern = cells.take(from_numpy(left)), f"(?i)^{spelling}$"
            found = matches(text, pattern)
            if found.any():
                groups = _Groups(pc.extract_regex(select(text, found), pattern))
                self._read_clock(groups, left[found])
                (self._read_date if spelling in _DATES else self._read_duration)(groups, left[found])
                left = left[~found]

    def values(self, trait: str, dayfirst: bool, minutes_first: bool, pivot: int, tick: int) -> pa.Array:
        """Steps of `tick` nanoseconds for each cell with the trait `date` or `clock`, and null for the others."""
        valid = self._mask(trait) & ~self._mask("month_first" if dayfirst else "day_first")
        nanos = np.where(self._mask("two_part"), self._nanos // 60, self._nanos) if minutes_first else self._nanos
        short = self._short_years  # `_days` has them by POSIX_PIVOT; move those that `pivot` puts in the other century
        centuries = ((short < pivot).astype(np.int64) - (short < POSIX_PIVOT)) * (short >= 0)
        return from_numpy(
            (self._days[int(dayfirst)] + centuries * _CENTURY_DAYS) * (DAY // tick) + nanos // tick, valid
        )

    def _mask(self, trait: str) -> np.ndarray:
        return self.traits.get(trait, np.zeros(len(self._nanos), dtype=bool))

    def _note(self, at: np.ndarray, **traits: np.ndarray) -> None:
        for trait, mask in traits.items():
            self.traits.setdefault(trait, self._mask(trait))[at] = mask

    def _read_clock(self, groups: _Groups, at: np.ndarray) -> None:
        hour = groups.number("hour")
        hour = np.where(groups.has("half"), hour % 12 + 12 * groups.among("half", "p", "P"), hour)
        zone = groups.number("zone_hour") * 60 + groups.number("zone_minute")
        minute = hour * 60 + groups.number("minute") - np.where(groups.among("east", "-"), -zone, zone)
        fraction = groups.fraction()
        nanos = (minute * 60 + groups.number("second")) * SECOND + fraction
        self._nanos[at] = np.where(groups.has("minus"), -nanos, nanos)
        self._note(at, nanos=fraction % 1000 != 0)

    def _read_duration(self, groups: _Groups, at: np.ndarray) -> None:
        self._days[:, at] = groups.number("days")
        two_part = ~(groups.has("second") | groups.has("days") | groups.has("half"))
        long = two_part & (groups.number("hour") > 24)
        self._note(at, clock=np.ones(len(at), dtype=bool), two_part=two_part, two_part_long=long)

    def _read_date(self, groups: _Groups, at: np.ndarray) -> None:
        year, short_year = groups.number("year"), groups.length("year") == 2
        year = year + short_year * np.where(year < POSIX_PIVOT, 2000, 1900)
        if "first" in groups:
            first, other = groups.number("first"), groups.number("other")
            readings = [(first, other), (other, first)]
            midnight = self._nanos[at] == 0
            self._note(at, not_first_by_day=(first != 1) | ~midnight, not_first_by_month=(other != 1) | ~midnight)
        else:
            readings = [(groups.month(), np.where(groups.has("day"), groups.number("day"), 1))] * 2
        (by_month, month_fits), (by_day, day_fits) = (_days(year, month, day) for month, day in readings)
        self._days[0, at], self._days[1, at] = by_month, by_day
        date, either = month_fits | day_fits, month_fits & day_fits & (by_month != by_day)
        self._note(at, date=date, day_first=day_fits & ~month_fits, month_first=month_fits & ~day_fits, either=either)
        self._note(at, dotted=either & groups.has("dot"))
        short = self._short_years[at] = np.where(date & short_year, year % 100, -1)
        self._note(at, **{f"year:{year}": short == year for year in set(short[short >= 0].tolist())})
        self._note(at, zoned=date & (groups.has("utc") | groups.has("east")))
        self._note(at, far=date & (np.abs(np.where(day_fits, by_day, by_month)) > NANOSECOND_DAYS))


def step_nanoseconds(arrow_type: pa.DataType) -> int:
    """The size of one step of a temporal type."""
    if pa.types.is_date(arrow_type):
        return DAY if pa.types.is_date32(arrow_type) else 10**6
    return {"s": SECOND, "ms": 10**6, "us": 1000, "ns": 1}[arrow_type.unit]


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Days since 1970, and whether the calendar has that day."""
    months = (year - 1970) * 12 + month - 1
    start, end = (m.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    return start + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)


class _Groups:
    """The named groups of a match. One that the pattern lacks is empty in every row."""

    def __init__(self, struct: pa.StructArray) -> None:
        self._fields = {field.name: struct.field(field.name) for field in struct.type}
        self._zeros = np.zeros(len(struct), dtype=np.int64)

    def __contains__(self, name: str) -> bool:
        return name in self._fields

    def length(self, name: str) -> np.ndarray:
        return to_numpy(pc.binary_length(self._fields[name])) if name in self else self._zeros

    def has(self, name: str) -> np.ndarray:
        return self.length(name) > 0

    def among(self, name: str, *values: str) -> np.ndarray:
        return among(self._fields[name], values) if name in self else self._zeros > 0

    def number(self, name: str) -> np.ndarray:
        if name not in self:
            return self._zeros
        return to_numpy(pc.ascii_lpad(self._fields[name], 1, "0").cast(pa.int64()))

    def fraction(self) -> np.ndarray:
        """The digits after the seconds, in nanoseconds."""
        if not self.has("fraction").any():
            return self._zeros
        digits = pc.utf8_slice_codeunits(pc.ascii_rpad(self._fields["fraction"], 9, "0"), 0, 9)
        return to_numpy(digits.cast(pa.int64()))

    def month(self) -> np.ndarray:
        if "name" in self:
            names = pc.ascii_lower(pc.utf8_slice_codeunits(self._fields["name"], 0, 3))
            position = pc.index_in(names, value_set=strings(_MONTHS).cast(names.type))
            return to_numpy(position).astype(np.int64) + 1
        return 3 * self.number("quarter") - 2 if "quarter" in self else self.number("month")
