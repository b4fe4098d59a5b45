"""The fast path: a run of cells that Arrow can cast as they are, apart from missing marks."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mutdep_cli.read import arrays
from mutdep_cli.read.parse.census import Census
from mutdep_cli.read.parse.marks import MISSING
from mutdep_cli.read.parse.numbers import some_numbers
from mutdep_cli.read.parse.rules import Rule
from mutdep_cli.read.parse.times import NANOSECOND_DAYS

_PROBE = 16  # a cast that fails is slow, so a few cells are tried first
_ZERO, _NINE, _MINUS, _PLUS, _ZULU = b"09-+Z"


@dataclass(frozen=True)
class Plain:
    """Parsed values whose text is gone. Their census is the one that the slow path would give."""

    census: Census
    parsed: pa.Array

    def full_census(self) -> Census:
        """With the distinct numbers, which take time to find and matter only if other cells are no numbers."""
        return replace(self.census, numbers=some_numbers(self.parsed)) if self.census["number"] else self.census

    def values(self, rule: Rule) -> pa.Array | None:
        """The cells under this rule, or None if that takes their text."""
        if rule.target == "number" and self.census["number"]:
            regrouped = self.census["comma3" if rule.decimal == "." else "point3"]
            return None if regrouped else self.parsed.cast(rule.storage, safe=False)
        if rule.target == "date" and self.census["date"] and rule.tick == 1000:
            return self.parsed
        return None


def parse_plain(cells: pa.Array) -> Plain | None:
    """Read plain numbers or ISO timestamps, or give None if any cell is something else."""
    offsets, data = arrays.string_bytes(cells)
    if offsets[-1] == offsets[0]:
        return None
    last = data[offsets[1:] - 1]
    filled = (_is_digit(last) | (last == _ZULU)) & (offsets[1:] > offsets[:-1]) & arrays.is_valid(cells)
    if not filled.any():
        return None
    if not filled.all():
        if not arrays.among(arrays.select(cells, ~filled).drop_null(), MISSING).all():
            return None
        cells = arrays.select(cells, filled)
    plain = _numbers(cells) or _timestamps(cells)
    return plain and Plain(plain.census, arrays.spread(plain.parsed, filled))


def _numbers(cells: pa.Array) -> Plain | None:
    offsets, data = arrays.string_bytes(cells)
    text = data[offsets[0] : offsets[-1]]
    first, lengths = data[offsets[:-1]], np.diff(offsets)
    counts = Counter(filled=len(cells), number=len(cells), negative=int(np.count_nonzero(first == _MINUS)))
    mark, trait = ord("."), "point"
    if not (marks := np.count_nonzero(text == mark)):
        mark, trait = ord(","), "comma"
        marks = np.count_nonzero(text == mark)
    if not marks:
        padded = ((first == _ZERO) & (lengths > 1)).any()  # 007 is a code, and Arrow would read 0x1F too
        parsed = None if padded else _cast(cells, pa.int64())
        return None if parsed is None else Plain(Census(counts), parsed)
    parsed = _cast(cells if trait == "point" else _with_points(cells), pa.float64())
    if parsed is None:
        return None
    signed = (first == _MINUS) | (first == _PLUS)
    # Find cells such as 1.234, whose mark may separate thousands: 1 to 3 digits, not led by 0, the mark, and 3 digits.
    at = np.flatnonzero((lengths - signed >= 5) & (lengths - signed <= 7))
    ends = offsets[1:][at]
    digits = _is_digit(data[ends - 3]) & _is_digit(data[ends - 2])
    at = at[(data[ends - 4] == mark) & digits & (data[offsets[at] + signed[at]] != _ZERO)]
    counts.update({f"{trait}3": len(at), trait: int(marks) - len(at), "real": int(marks) - len(at)})
    examples = {f"{trait}3": pc.min(cells.take(arrays.from_numpy(at))).as_py()} if len(at) else {}
    if counts["comma"]:
        sure = np.ones(len(cells), dtype=bool)
        sure[at] = False
        examples["comma"] = pc.min(arrays.select(cells, sure & arrays.to_numpy(pc.match_substring(cells, ",")))).as_py()
    return Plain(Census(counts, examples), parsed)


def _timestamps(cells: pa.Array) -> Plain | None:
    for zone in (None, "UTC"):
        if (parsed := _cast(cells, pa.timestamp("us", zone))) is not None:
            ticks = parsed.cast(pa.int64())
            far = int(np.count_nonzero(np.abs(arrays.to_numpy(ticks) // 86_400_000_000) > NANOSECOND_DAYS))
            counts = Counter(filled=len(cells), date=len(cells), zoned=len(cells) if zone else 0, far=far)
            return Plain(Census(counts), ticks)
    return None


def _with_points(cells: pa.Array) -> pa.Array:
    data = arrays.string_bytes(cells)[1].copy()
    data[data == ord(",")] = ord(".")
    buffers = [None, cells.buffers()[1], pa.py_buffer(data)]
    return pa.Array.from_buffers(cells.type, len(cells), buffers, offset=cells.offset)


def _cast(cells: pa.Array, arrow_type: pa.DataType) -> pa.Array | None:
    try:
        cells.slice(0, _PROBE).cast(arrow_type)
        return cells.cast(arrow_type)
    except pa.ArrowInvalid:
        return None


def _is_digit(codes: np.ndarray) -> np.ndarray:
    return (codes >= _ZERO) & (codes <= _NINE)
