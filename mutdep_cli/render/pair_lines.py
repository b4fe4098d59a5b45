"""The pairs of a report as lines of CSV, TSV or JSON, or as Arrow columns, a whole field at a time.

A wide table has so many pairs that writing them value by value would take longer than measuring them.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mutdep_cli.read.arrays import from_numpy, is_valid, strings, to_numpy
from mutdep_cli.render.sheets import Sheet, delimited
from mutdep_cli.report.matrix import Report
from mutdep_cli.stats.arrays import Array

_PAIRS_AT_ONCE = 2**15  # free choice


def pair_columns(report: Report, quoted: Callable[[str], str] = str) -> Iterator[list[pa.Array]]:
    """The listed pairs in batches, with a column for each field and null where a value is undefined."""
    names = strings(map(quoted, report.names))
    for start in range(0, max(len(report.listed), 1), _PAIRS_AT_ONCE):
        columns = []
        for field in report.stored_fields:
            values = report.values[field][report.listed[start : start + _PAIRS_AT_ONCE]]
            if field in ("x", "y"):
                columns.append(names.take(from_numpy(values)))
            elif values.dtype == object:
                texts: dict[str | None, int] = {}
                which = np.array([texts.setdefault(text, len(texts)) for text in values.tolist()], np.int64)
                columns.append(strings(text and quoted(text) for text in texts).take(from_numpy(which)))
            else:
                columns.append(from_numpy(values, values == values))
        yield columns


def delimited_pairs(report: Report, delimiter: str) -> Iterator[str]:
    """As `sheets.delimited` would write them."""

    def cell(text: str) -> str:
        alone = Sheet(header=[text], rows=(), fields=[""])
        return "".join(delimited(alone, delimiter)).removesuffix("\n")

    yield delimiter.join(report.stored_fields) + "\n"
    for columns in pair_columns(report, cell):
        yield "".join(_lines(columns, ["", *(delimiter for _ in report.stored_fields[1:]), "\n"], ""))


def json_pairs(report: Report) -> Iterator[str]:
    """Each as `json.dumps` would write it."""
    keys = [f'{", " if place else "{"}"{field}": ' for place, field in enumerate(report.stored_fields)]
    for columns in pair_columns(report, json.dumps):
        yield from _lines(columns, [*keys, "}"], "null")


def _lines(columns: Sequence[pa.Array], between: Sequence[str], undefined: str) -> list[str]:
    """`between` has the text before each field, and that after the last."""
    *fixed, null, nothing = strings([*between, undefined, ""])
    parts = [
        part for text, column in zip(fixed, columns, strict=False) for part in (text, pc.coalesce(_text(column), null))
    ]
    return list(pc.binary_join_element_wise(*parts, fixed[-1], nothing).to_pylist())


def _text(column: pa.Array) -> pa.Array:
    """Both Arrow and Python write a float's shortest digits. They differ in whole numbers and in exponents."""
    text = column.cast(pa.large_string())
    if not pa.types.is_floating(column.type) or not len(column):
        return text
    values: Array = to_numpy(column)
    odd = is_valid(column) & ((np.abs(values) < 1e-4) | (np.abs(values) > 1e9) | (values == np.rint(values)))
    bits, which = np.unique(values[odd].view(np.int64), return_inverse=True)  # by their bits, so that −0.0 stays
    return pc.replace_with_mask(
        text, from_numpy(odd), strings(map(repr, bits.view(float).tolist())).take(from_numpy(which))
    )
