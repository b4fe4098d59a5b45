"""Decide from a column's census how its text is read."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import pyarrow as pa

from mutdep_cli.read.parse.annotated import explained
from mutdep_cli.read.parse.census import MANY_WORDS, Census
from mutdep_cli.read.parse.marks import BOOLEAN_PAIRS
from mutdep_cli.read.parse.times import DAY, POSIX_PIVOT
from mutdep_cli.read.raw import quoted
from mutdep_cli.read.source import Field, Kind
from mutdep_cli.words import counted

EMPTY_REASON = "empty: every value is missing"
STRAY_SHARE = 0.05  # words up to this share of a column are strays,
FEW_STRAYS, FEW_STRAYS_SHARE = 3, 0.25  # as are this many in a short column
MIXED_SHARE = 0.2  # from this share of numbers, a column of categories gets a warning

_TRAITS = ("number", "date", "clock")

Target = Literal["number", "boolean", "date", "clock", "label", "nothing"]
_KINDS: dict[Target, Kind] = {
    "number": "numeric",
    "boolean": "boolean",
    "date": "datetime",
    "clock": "datetime",
    "label": "categorical",
}


@dataclass(frozen=True)
class Style:
    """What is known of a column before its cells are seen."""

    forced: Literal["numeric", "categorical"] | None = None
    na_values: tuple[str, ...] = ()
    dayfirst: bool | None = None
    decimal: str | None = None  # from the user
    likely_decimal: str | None = "."  # from the format, or from the other columns


@dataclass(frozen=True)
class Rule:
    """One reading for every cell of a column."""

    target: Target
    detail: str = ""
    storage: str = "float64"  # of numbers
    decimal: str = "."
    dayfirst: bool = False
    minutes_first: bool = False  # 45:30 is minutes and seconds
    pivot: int = POSIX_PIVOT  # two-digit years from this one on are 19xx
    tick: int = 1000  # nanoseconds
    kept_marks: tuple[str, ...] = ()  # missing marks that are labels here
    tidy_labels: bool = False  # 1.0 is the label 1, and TRUE the label true
    annotated: bool = False  # it would be a column of labels, but for its marks, footnotes or limits
    warnings: tuple[str, ...] = ()  # each continues "column 'x' "
    advice: tuple[str, ...] = ()  # warnings that name no count and no cell, so that the first rows can settle them

    @property
    def value_type(self) -> pa.DataType | None:
        """What its numbers or ticks mean, as an Arrow type. Other values have none."""
        unit = "ns" if self.tick == 1 else "us"
        times = {"date": pa.timestamp(unit), "clock": pa.duration(unit)}
        return pa.type_for_alias(self.storage) if self.target == "number" else times.get(self.target)

    def field(self, name: str) -> Field:
        if self.target == "nothing":
            return Field(name, None, skip_reason=EMPTY_REASON, empty=True)
        unit = self.tick / DAY if self.target in ("date", "clock") else 1.0
        return Field(
            name, _KINDS[self.target], self.detail, unit=unit, calendar=self.target == "date", annotated=self.annotated
        )


class Undecided(Exception):
    """The cells do not settle their reading. `value` shows why, and `problem` continues "column 'x' "."""

    def __init__(self, value: str, problem: str) -> None:
        super().__init__(value, problem)
        self.value, self.problem = value, problem


def decide(census: Census, style: Style) -> Rule:
    """The reading of a column. Raises `Undecided` if two are possible and they would measure differently."""
    if not census["filled"]:
        return Rule("nothing")
    if style.forced == "categorical":
        return _labels(census, tidy=True)
    if _is_boolean(census):
        return Rule("boolean")
    trait = max(_TRAITS, key=census.__getitem__)
    plain = bool(style.forced) or _are_few(census.values - census.bare(trait), census.values)
    if census[trait] and (plain or _are_few(census.values - explained(census, trait), _apart_from_words(census))):
        try:
            rule = _numbers(census, style) if trait == "number" else _times(census, style, trait)
        except Undecided as doubt:
            if plain:
                raise
            # Its marks make labels a fair reading, so there is no need to stop.
            return _labels(census, warnings=(f"{doubt.problem} Until then it is read as categories.",))
        return replace(rule, annotated=not plain and rule.target != "label")
    if style.forced:
        value = census.examples.get("other", "")
        raise Undecided(value, f"holds no numbers, only text such as {quoted(value)}. Leave it out of --numeric.")
    if not is_mixed(census):
        return _labels(census)
    trait = max(_TRAITS, key=census.bare)
    if trait == "number" and _are_codes(census):
        return _codes(census, "text", "digits with leading zeros")
    count = census.bare(trait)
    noun = "number" if trait == "number" else "time"
    warning = (
        f"mixes {counted(count, noun)} with {counted(census.values - count, 'other value')} such as "
        f"{_stray_example(census, trait)}, so it is read as categories. "
        "With --numeric the others count as missing."
    )
    return _labels(census, warnings=(warning,))


def is_mixed(census: Census) -> bool:
    """Whether numbers or times are more than a small share of the cells."""
    most = max(map(census.bare, _TRAITS))
    return most > 0 and most >= MIXED_SHARE * census.values


def may_be_annotated(census: Census) -> bool:
    """Whether these cells could be part of a column that only its annotations keep from being numbers or times."""
    most = max(map(census.__getitem__, _TRAITS))
    words = census["word"] if len(census.words) < MANY_WORDS else 0
    return most > 0 and _are_few(census.values - most - census["mark"] - words, _apart_from_words(census))


def _are_few(strays: int, cells: int) -> bool:
    return strays <= STRAY_SHARE * cells or strays <= min(FEW_STRAYS, FEW_STRAYS_SHARE * cells)


def _apart_from_words(census: Census) -> int:
    """Strays are weighed against these cells, so that no flood of marks can make them look few."""
    return census.values - census["mark"] - census["word"]


def _is_boolean(census: Census) -> bool:
    for true, false in BOOLEAN_PAIRS:
        counts = census[f"word:{true}"], census[f"word:{false}"]
        # A lone F may be a sex, and a lone NO beside NA a country.
        if sum(counts) == census.values and (all(counts) or (any(counts) and true == "true")):
            return True
    return False


def _are_codes(census: Census) -> bool:
    return census["zero_led"] > 0 and not (census["real"] or census["point3"] or census["comma3"])


def _labels(census: Census, detail: str = "text", tidy: bool = False, warnings: tuple[str, ...] = ()) -> Rule:
    kept: tuple[str, ...] = ()
    if census["two_letters"] == census["filled"]:
        kept, detail = ("NA",), "two-letter codes, so NA is not missing"
    elif census["signs"] == census["filled"]:
        kept, detail = ("-",), "signs, so - is not missing"
    return Rule("label", detail, kept_marks=kept, tidy_labels=tidy, warnings=warnings)


def _codes(census: Census, detail: str, what: str) -> Rule:
    advice = f"has {what}, so it is read as categories. If they are amounts, pass --numeric."
    return replace(_labels(census, detail), advice=(advice,))


def _stray_example(census: Census, trait: str) -> str:
    if "other" in census.examples:
        return quoted(census.examples["other"])
    nouns = {"number": "a number", "date": "a date", "clock": "a time of day"}
    found = next((noun for other, noun in nouns.items() if other != trait and census[other]), None)
    return found or quoted(census.examples.get("limit") or census.examples["noted"])


def _annotations(census: Census) -> list[str]:
    readings = {"limit": ("limit", "the limit itself"), "noted": ("marked number", "the number alone")}
    return [
        f"has {counted(census[trait], noun)} (such as {quoted(census.examples[trait])}), read as {reading}. "
        "Use --categorical to keep every value as a label."
        for trait, (noun, reading) in readings.items()
        if census[trait]
    ]


def _strays(census: Census, trait: str, noun: str) -> list[str]:
    count = census.values - census[trait]
    if not count:
        return []
    example = _stray_example(census, trait)
    what = f"1 value that is not a {noun} ({example})" if count == 1 else f"{count:,} values that are not {noun}s"
    such = "" if count == 1 else f" (such as {example})"
    return [f"has {what}{such}, counted as missing. Use --categorical to keep every value as a label."]


def _numbers(census: Census, style: Style) -> Rule:
    if _are_codes(census) and not style.forced:
        return _codes(census, "codes with leading zeros", "digits with leading zeros")
    if census["open_ended"] == census["number"] and not style.forced:  # age groups such as 50-, not debits
        return _codes(census, "text", "a dash after every number")
    decimal, warnings = _decimal_mark(census, style)
    fractions = census["real"] or census["point3" if decimal == "." else "comma3"]
    storage = "float64" if fractions else "uint64" if census["over_int64"] else "int64"
    if storage == "uint64" and (census["over_uint64"] or census["negative"]):
        if not style.forced:
            warning = "has integers too long for 64 bits, so it is read as categories. --numeric rounds them instead."
            return _labels(census, "long integers", warnings=(warning,))
        storage = "float64"
    details = [("decimal comma" if decimal == "," else "decimal") if fractions else "integer"]
    if census["percent"]:
        details.append("percent")
        if census["percent"] < census["number"]:
            warnings.append("has numbers with and without a percent sign; 12% is read as 0.12, and 12 as 12.")
    currencies = sorted(trait.partition(":")[2] for trait in census.counts if trait.startswith("currency:"))
    if currencies:
        details.append("currency")
    if len(currencies) > 1:
        warnings.append(f"mixes currencies ({', '.join(currencies[:5])}); the amounts are not converted.")
    warnings += _annotations(census) + _strays(census, "number", "number")
    return Rule("number", ", ".join(details), storage, decimal, warnings=tuple(warnings))


def _decimal_mark(census: Census, style: Style) -> tuple[str, list[str]]:
    """The mark by which cells such as 1,234 are read."""
    point, comma, open_cells = census["point"], census["comma"], census["point3"] + census["comma3"]
    if comma and not point and (style.decimal or style.likely_decimal) == ".":
        example = quoted(census.examples["comma"])
        return ",", [f"has {example}, read with a decimal comma. If it is a list or a code, pass --categorical."]
    if bool(point) != bool(comma):
        return ("." if point else ","), []
    if not open_cells:
        return ".", ["has both decimal points and decimal commas; each number is read by its own."] if point else []
    if style.decimal:
        return style.decimal, []
    trait = "comma3" if census["comma3"] else "point3"
    value = census.examples[trait]
    only_rescales = census[trait] == census["number"]
    if point or not (style.likely_decimal or only_rescales):
        problem = f"has {quoted(value)}, where the mark may be decimal or separate thousands."
        raise Undecided(value, f"{problem} Pass --decimal . or --decimal , to say which is the decimal mark.")
    decimal = style.likely_decimal or ("," if trait == "comma3" else ".")
    if style.likely_decimal and not census["comma3" if decimal == "." else "point3"]:
        return decimal, []
    reading = "a decimal mark" if decimal in value else "separating thousands"
    other = "," if decimal == "." else "."
    return decimal, [f"has {quoted(value)}, where the mark is read as {reading}. If not, pass --decimal {other}"]


def _times(census: Census, style: Style, trait: str) -> Rule:
    tick = 1 if census["nanos"] and not census["far"] else 1000
    if trait == "clock":
        both = 0 < census["two_part"] < census["clock"]
        minutes_first = both and census["two_part_long"] > 0
        units = "minutes and seconds" if minutes_first else "hours and minutes"
        warnings = [f"has times of two parts and of three; those of two are read as {units}."] if both else []
        warnings += _strays(census, "clock", "time")
        return Rule("clock", "time or duration", minutes_first=minutes_first, tick=tick, warnings=tuple(warnings))
    dayfirst, warnings = _date_order(census, style)
    short_years = [year for year in range(100) if census[f"year:{year}"]]
    pivot = _pivot(short_years)
    if short_years:
        years = [year + (2000 if year < pivot else 1900) for year in short_years]
        warnings.append(f"has two-digit years, taken to end each date and to run from {min(years)} to {max(years)}.")
    if 0 < census["zoned"] < census["date"]:
        warnings.append("has times with and without a zone; those without are read as UTC.")
    warnings += _strays(census, "date", "date")
    detail = "date" if dayfirst is None else "date, day first" if dayfirst else "date, month first"
    return Rule("date", detail, dayfirst=bool(dayfirst), pivot=pivot, tick=tick, warnings=tuple(warnings))


def _pivot(years: list[int]) -> int:
    """Split the centuries at the widest gap that leaves no year in the future: 63 to 72 and 98 to 03 stay whole."""
    if not years:
        return POSIX_PIVOT
    ahead = min((year for year in years if 2000 + year > date.today().year), default=100)
    gaps = {year: (year - before) % 100 for before, year in zip([years[-1], *years], years, strict=False)}
    first = max((year for year in years if year <= ahead), key=lambda year: (gaps[year], year))
    return first if first > years[0] or ahead < 100 else 100


def _date_order(census: Census, style: Style) -> tuple[bool | None, list[str]]:
    """Whether the day comes first in dates such as 01/02/2024, or None if there are none."""
    day, month = census["day_first"], census["month_first"]
    if bool(day) != bool(month):
        return bool(day), []
    if day:
        by_day, by_month = census.examples["day_first"], census.examples["month_first"]
        if style.dayfirst is None:
            problem = f"has dates with the day first ({quoted(by_day)}) and with the month first ({quoted(by_month)})."
            remedy = "Pass --dayfirst or --monthfirst; dates that do not fit then count as missing."
            raise Undecided(by_day if day < month else by_month, f"{problem} {remedy}")
        count, example = (month, by_month) if style.dayfirst else (day, by_day)
        misfits = f"has {counted(count, 'date')} in the other order (such as {quoted(example)}), counted as missing."
        return style.dayfirst, [misfits]
    if not census["either"]:
        return None, []
    if style.dayfirst is not None:
        return style.dayfirst, []
    value = census.examples["either"]
    if census["dotted"] == census["either"]:
        return True, [f"has {quoted(value)}, read day first as dates with dots are. If not, pass --monthfirst."]
    if not (census["not_first_by_day"] and census["not_first_by_month"]):
        dayfirst = not census["not_first_by_day"]
        order, flag = ("day", "--monthfirst") if dayfirst else ("month", "--dayfirst")
        reading = f"read {order} first, so that each date is the first of a month"
        return dayfirst, [f"has {quoted(value)}, {reading}. If not, pass {flag}."]
    problem = f"has {quoted(value)}, and no date in it shows whether the day or the month comes first."
    raise Undecided(value, f"{problem} Pass --dayfirst or --monthfirst.")
