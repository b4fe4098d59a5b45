"""Columns that come with a type of their own, from Parquet, Arrow or a DataFrame."""

from __future__ import annotations

import contextlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from mutdep_cli.read import arrays
from mutdep_cli.read.parse.cells import as_categories
from mutdep_cli.read.parse.rules import EMPTY_REASON, Style
from mutdep_cli.read.source import Field

_MICROSECONDS = {"s": 10**6, "ms": 10**3, "us": 1, "day": 86_400 * 10**6}


def is_text(arrow_type: pa.DataType, style: Style) -> bool:
    """Whether the column is typed from its text. Decimals are, so that they read just as they do in a CSV file."""
    if types.is_dictionary(arrow_type):
        return style.forced == "numeric" and is_text(arrow_type.value_type, style)
    return _is_string(arrow_type) or types.is_decimal(arrow_type)


def is_empty(arrow_type: pa.DataType) -> bool:
    return types.is_null(arrow_type.value_type if types.is_dictionary(arrow_type) else arrow_type)


def skip_reason(arrow_type: pa.DataType) -> str | None:
    """Why a column of this type cannot be measured, if it cannot."""
    if types.is_dictionary(arrow_type):
        return skip_reason(arrow_type.value_type)
    if types.is_null(arrow_type):
        return EMPTY_REASON
    if types.is_nested(arrow_type):
        return f"nested values ({str(arrow_type).partition('<')[0]})"
    if "binary" in str(arrow_type):
        return "binary data"
    if types.is_interval(arrow_type) or not (types.is_primitive(arrow_type) or is_text(arrow_type, Style())):
        return f"values of type {arrow_type}"
    return None


def native_field(name: str, arrow_type: pa.DataType, style: Style) -> Field:
    if types.is_dictionary(arrow_type):
        if style.forced != "numeric":
            labelled = _is_string(arrow_type.value_type)
            return Field(name, "categorical", "stored as categories", stored_categorical=not labelled)
        arrow_type = arrow_type.value_type
    if types.is_boolean(arrow_type):
        return Field(name, "boolean")
    if types.is_temporal(arrow_type):
        calendar = types.is_date(arrow_type) or types.is_timestamp(arrow_type)
        unit = (1 if _unit(arrow_type) == "ns" else 1000) / 86_400e9
        return Field(name, "datetime", "date" if calendar else "time or duration", unit=unit, calendar=calendar)
    return Field(name, "numeric", "integer" if types.is_integer(arrow_type) else "decimal")


def native_values(column: pa.ChunkedArray, style: Style) -> pa.ChunkedArray:
    if types.is_dictionary(column.type):
        if style.forced != "numeric":
            chunks = [as_categories(_labels(chunk.dictionary, style), chunk.indices) for chunk in column.chunks]
            return pa.chunked_array(chunks, pa.dictionary(pa.int32(), pa.large_string()))
        column = column.cast(column.type.value_type)
    if style.forced == "categorical":
        return pa.chunked_array([_labels(chunk, style) for chunk in column.chunks], pa.large_string())
    if types.is_temporal(column.type):
        return _ticks(column)
    if types.is_integer(column.type):
        return column if types.is_uint64(column.type) else column.cast(pa.int64())
    return column.cast(pa.float64()) if types.is_floating(column.type) else column


def without_na_numbers(column: pa.ChunkedArray, na_values: tuple[str, ...]) -> pa.ChunkedArray:
    """Null where a number equals one of the user's missing marks, so that -999 also covers -999.0."""
    marks = []
    for value in na_values:
        with contextlib.suppress(pa.ArrowInvalid):
            marks.append(arrays.strings([value]).cast(column.type))
    if not marks:
        return column
    missing = pc.is_in(column, value_set=pa.concat_arrays(marks))
    return pc.if_else(missing, pa.nulls(1, column.type)[0], column)


def _labels(values: pa.Array, style: Style) -> pa.Array:
    if types.is_floating(values.type):
        present = arrays.is_valid(values)
        single = types.is_float32(values.type)
        with np.errstate(invalid="ignore"):
            numbers = arrays.to_numpy(values if single else values.cast(pa.float64())) + 0  # -0.0 becomes 0.0
        values = arrays.from_numpy(numbers, present & ~np.isnan(numbers))
    elif types.is_timestamp(values.type):
        values = values.cast(pa.timestamp(values.type.unit))  # as UTC, which needs no zone database
    labels = values.cast(pa.large_string())
    return arrays.keep(labels, ~arrays.among(labels, style.na_values)) if style.na_values else labels


def _ticks(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Nanoseconds stay as they are, and coarser steps become microseconds."""
    ticks = column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64()).cast(pa.int64())
    factor = _MICROSECONDS.get(_unit(column.type), 1)
    if factor == 1:
        return ticks
    # Databases store "infinity" as the largest value, which must stay the largest.
    limit = (2**63 - 1) // factor
    low, high, scale = arrays.from_numpy(np.array([-limit, limit, factor], dtype=np.int64))
    ticks = pc.max_element_wise(pc.min_element_wise(ticks, high, skip_nulls=False), low, skip_nulls=False)
    return pc.multiply(ticks, scale)


def _unit(arrow_type: pa.DataType) -> str:
    return "day" if types.is_date32(arrow_type) else "ms" if types.is_date64(arrow_type) else arrow_type.unit


def _is_string(arrow_type: pa.DataType) -> bool:
    return types.is_string(arrow_type) or types.is_large_string(arrow_type) or types.is_string_view(arrow_type)
