"""Numbers as people write them: 1,234.5, 1.234,5, 1 234, $5, (12.00), 7%."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mutdep_cli.read.arrays import from_numpy, keep, matches, select, spread, strings, to_numpy
from mutdep_cli.read.parse.census import MANY_NUMBERS

_SPACES = " \u00a0\u202f\u2009"
_GROUPERS = f"{_SPACES}'’"
_SYMBOLS = "$€£¥₹₩₽₺₪₫฿₴₦₱"
_CODES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|RUB|ZAR|kr|zł|Kč"
_CURRENCY = rf"(?:[{_SYMBOLS}]|(?:R|US|CA?|AU?|NZ|HK)\$|{_CODES})"
_DECORATION = "".join(sorted(set(f"{_SPACES}{_SYMBOLS}{_CODES}()+-−–%") - {"|"}))

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_INTEGER = rf"(?:\d+|\d{{1,3}}(?:[{_GROUPERS}]\d{{3}})+)"
_POINT = rf"(?:(?:{_INTEGER}\.\d*|\.\d+){_EXPONENT}|[1-9]\d{{0,2}}(?:(?:,\d\d)*|(?:,\d{{3}})*),\d{{3}}(?:\.\d*)?)"
_COMMA = rf"(?:{_INTEGER}?,\d+{_EXPONENT}|[1-9]\d{{0,2}}(?:\.\d{{3}})+(?:,\d+)?)"
_BODY = f"(?:{_INTEGER}{_EXPONENT}|{_POINT}|{_COMMA})"
_GAP, _SIGN = f"[{_SPACES}]*", "[-+−–]"
_AMOUNT = f"(?:{_CURRENCY}{_GAP})?{_BODY}(?:{_GAP}(?:{_CURRENCY}|%))?"
_INFINITY = "(?i:inf|infinity)"
NUMBER = (
    rf"^(?:{_SIGN}?{_AMOUNT}|{_CURRENCY}{_GAP}{_SIGN}{_BODY}|(?:{_CURRENCY}{_GAP})?\({_AMOUNT}\)"
    rf"|(?:{_POINT}|{_COMMA}|{_INTEGER})-|{_SIGN}?{_INFINITY})$"
)
# With three digits after its only mark, a number may be whole or not.
POINT3, COMMA3 = r"^[1-9]\d{0,2}\.\d{3}$", r"^[1-9]\d{0,2},\d{3}$"


class Numbers:
    """The numbers among some distinct, trimmed cells.

    Traits: `number`; `point` and `comma`, which prove a decimal mark; `point3` and `comma3`, which leave it open;
    `real`, surely no integer; `negative`; `open_ended`, such as 50-;
    `percent`; `currency:X`; `zero_led`; `over_int64`; `over_uint64`.
    """

    def __init__(self, cells: pa.Array, candidates: np.ndarray) -> None:
        self.found = candidates.copy()
        self.found[candidates] = matches(select(cells, candidates), NUMBER)
        text = select(cells, self.found)
        body = pc.utf8_trim(text, _DECORATION)
        infinite = matches(text, f"{_INFINITY}$")
        body = _replace(body, infinite, "^.*$", "1e999")
        body = _replace(body, matches(body, f"[{_GROUPERS}]"), f"[{_GROUPERS}]", "")
        traits = _marks(body)
        traits["number"] = np.ones(len(text), dtype=bool)
        traits["negative"] = matches(text, r"^\D*[-−–(]|-$")
        traits["open_ended"] = matches(text, r"^\d+-$")
        traits["percent"] = matches(text, "%")
        traits["zero_led"] = matches(text, r"^0\d+$")
        traits["real"] = matches(body, "[eE]") | traits["percent"]
        traits["real"] |= (traits["point"] & matches(body, r"\.")) | (traits["comma"] & matches(body, ","))
        traits |= _currencies(text) | _sizes(body, ~traits["real"])
        self._body, self._traits = body, traits

    def traits(self) -> dict[str, np.ndarray]:
        """Masks over all the cells."""
        result = {}
        for trait, mask in self._traits.items():
            result[trait] = np.zeros_like(self.found)
            result[trait][self.found] = mask
        return result

    def values(self, decimal: str, arrow_type: pa.DataType) -> pa.Array:
        """One value for each cell, null where it is no number. `decimal` settles the cells that leave it open."""
        traits = self._traits
        with_comma = traits["comma"] | ((traits["point3"] | traits["comma3"]) & (decimal == ","))
        body = pc.replace_substring(self._body, ",", "")
        if with_comma.any():
            swapped = pc.replace_substring(pc.replace_substring(self._body, ".", ""), ",", ".")
            body = pc.if_else(from_numpy(with_comma), swapped, body)
        # Shifting the exponent makes 12.3% the very float that 0.123 is, which a division would not.
        has_exponent = matches(body, "[eE]")
        body = _replace(body, traits["percent"] & ~has_exponent, "^.+$", r"\0e-2")
        if not pa.types.is_unsigned_integer(arrow_type):
            body = _replace(body, traits["negative"], "^.+$", r"-\0")
        values = body.cast(arrow_type)
        if (unshifted := traits["percent"] & has_exponent).any():
            values = from_numpy(to_numpy(values) / np.where(unshifted, 100, 1))
        return spread(values, self.found)


def some_numbers(values: pa.Array) -> frozenset[float]:
    """Distinct values, as many as a census keeps. Most columns have that many among their first."""
    distinct = pc.unique(values.slice(0, 10 * MANY_NUMBERS)).drop_null()
    if len(distinct) < MANY_NUMBERS:
        distinct = pc.unique(values).drop_null()
    return frozenset(distinct.slice(0, MANY_NUMBERS).to_pylist())


def _replace(cells: pa.Array, mask: np.ndarray, pattern: str, replacement: str) -> pa.Array:
    """Rewrite the masked cells."""
    if not mask.any():
        return cells
    changed = pc.replace_substring_regex(keep(cells, mask), pattern, replacement)
    return pc.coalesce(changed, cells)


def _marks(body: pa.Array) -> dict[str, np.ndarray]:
    point3, comma3 = matches(body, POINT3), matches(body, COMMA3)
    settled = ~(point3 | comma3) & matches(body, "[.,]")
    comma = settled & matches(body, f"^{_COMMA}$")
    return {"point3": point3, "comma3": comma3, "comma": comma, "point": settled & ~comma}


def _currencies(text: pa.Array) -> dict[str, np.ndarray]:
    priced = matches(text, _CURRENCY)
    if not priced.any():
        return {}
    signs = pc.utf8_trim(keep(text, priced), f"0123456789.,()+-−–%{_GROUPERS}")
    found = {sign: to_numpy(pc.equal(signs, strings([sign])[0])) for sign in pc.unique(signs).drop_null().to_pylist()}
    return {f"currency:{sign}": mask & priced for sign, mask in found.items()}


def _sizes(body: pa.Array, integer: np.ndarray) -> dict[str, np.ndarray]:
    """Which integers are too long for 64 bits. Digit strings of one length compare as their numbers do."""
    long = integer & matches(body, r"[\d.,]{19}")
    if not long.any():
        return {}
    digits = pc.utf8_lpad(pc.utf8_ltrim(pc.replace_substring_regex(body, "[.,]", ""), "0"), 20, "0")
    longer = to_numpy(pc.binary_length(digits)) > 20
    limits = {"over_int64": 2**63 - 1, "over_uint64": 2**64 - 1}
    return {
        trait: long & (longer | to_numpy(pc.greater(digits, strings([f"{limit:020}"])[0])))
        for trait, limit in limits.items()
    }
