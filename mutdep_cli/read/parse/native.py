"""Columns that come with a type of their own, from Parquet, Arrow or a DataFrame."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from mutdep_cli.read import arrays
from mutdep_cli.read.parse.cells import as_categories
from mutdep_cli.read.parse.missing import without_marks
from mutdep_cli.read.parse.rules import EMPTY_REASON, Style
from mutdep_cli.read.parse.times import DAY, step_nanoseconds
from mutdep_cli.read.source import Field


def is_text(arrow_type: pa.DataType, style: Style) -> bool:
    """Whether the column is typed from its text. Decimals are, so that they read just as they do in a CSV file."""
    if types.is_dictionary(arrow_type):
        return style.forced == "numeric" and is_text(arrow_type.value_type, style)
    return arrays.is_string(arrow_type) or types.is_decimal(arrow_type)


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
            of_values = not arrays.is_string(arrow_type.value_type)
            return Field(name, "categorical", "stored as categories", stored_categorical=of_values)
        arrow_type = arrow_type.value_type
    if types.is_boolean(arrow_type):
        return Field(name, "boolean")
    if types.is_temporal(arrow_type):
        calendar = types.is_date(arrow_type) or types.is_timestamp(arrow_type)
        unit = min(step_nanoseconds(arrow_type), 1000) / DAY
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
    if style.na_values and len(column):
        column = pa.chunked_array([without_marks(chunk, style) for chunk in column.chunks])
    if types.is_temporal(column.type):
        return _ticks(column)
    if types.is_integer(column.type):
        return column if types.is_uint64(column.type) else column.cast(pa.int64())
    return column.cast(pa.float64()) if types.is_floating(column.type) else column


def _labels(values: pa.Array, style: Style) -> pa.Array:
    values = without_marks(values, style)
    if types.is_floating(values.type):
        present = arrays.is_valid(values)
        single = types.is_float32(values.type)
        with np.errstate(invalid="ignore"):
            numbers = arrays.to_numpy(values if single else values.cast(pa.float64())) + 0  # -0.0 becomes 0.0
        values = arrays.from_numpy(numbers, present & ~np.isnan(numbers))
    elif types.is_timestamp(values.type):
        values = values.cast(pa.timestamp(values.type.unit))  # as UTC, which needs no zone database
    return values.cast(pa.large_string())


def _ticks(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Nanoseconds stay as they are, and coarser steps become microseconds."""
    ticks = column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64()).cast(pa.int64())
    factor = max(step_nanoseconds(column.type) // 1000, 1)
    if factor == 1:
        return ticks
    # Databases store "infinity" as the largest value, which must stay the largest.
    limit = (2**63 - 1) // factor
    low, high, scale = arrays.from_numpy(np.array([-limit, limit, factor], dtype=np.int64))
    ticks = pc.max_element_wise(pc.min_element_wise(ticks, high, skip_nulls=False), low, skip_nulls=False)
    return pc.multiply(ticks, scale)
