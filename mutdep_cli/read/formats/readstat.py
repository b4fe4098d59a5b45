"""Stata, SPSS and SAS files. pyreadstat turns their own missing values (.a, or a declared 99) into nulls."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import pyarrow as pa

from mutdep_cli.errors import MutdepError, import_extra
from mutdep_cli.read import arrays
from mutdep_cli.read.formats.schema import StoredSchema
from mutdep_cli.read.raw import ChunkSize, RawChunk, RawPart, RawTable, first_line, listing

_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
_NUMBER_TYPES = {"float": pa.float32(), "int8": pa.int64(), "int16": pa.int64(), "int32": pa.int64()}
_SAMPLE_CELLS = 2**17
_CHUNK_CELLS = 2**21  # each is a Python object for a moment


@dataclass(frozen=True)
class _File:
    path: str
    label: str
    extension: str
    encoding: str | None

    def read(self, **options: Any) -> tuple[Mapping[str, Sequence[Any]], Any]:
        """Columns of Python values, and the file's metadata."""
        library = import_extra("pyreadstat", "stats", f"Reading {self.label}")
        if self.encoding and self.extension != "por":
            options["encoding"] = self.encoding
        try:
            return getattr(library, f"read_{self.extension}")(self.path, output_format="dict", **options)
        except MemoryError:
            raise
        except Exception as error:  # its errors share no other base class
            problem = f"cannot be read as a file of {_PROGRAMS[self.extension]} ({first_line(error)})"
            raise MutdepError(f"{self.label} {problem}. Copy it again, or check --encoding.") from error


@dataclass(frozen=True)
class ReadstatPart(RawPart):
    file: _File
    columns: Mapping[str, tuple[str, pa.DataType]]  # name → variable and type
    widths: Mapping[str, int]  # of the text variables, in bytes
    rows: int | None  # the portable formats do not say

    def chunks(self, names: Sequence[str], size: ChunkSize) -> Iterator[RawChunk]:
        wanted = [self.columns[name] for name in names]
        text = sum(self.widths.get(variable, 0) for variable, _ in wanted)
        rows = max(min(size.rows, _CHUNK_CELLS // len(names), size.text_bytes // max(text, 1)), 1)
        for start in count(0, rows):
            cells, _ = self.file.read(usecols=[variable for variable, _ in wanted], row_offset=start, row_limit=rows)
            table = pa.table([_array(cells.get(variable, ()), kind) for variable, kind in wanted], names=list(names))
            del cells
            yield RawChunk(table)
            if len(table) < rows or start + rows == self.rows:
                return


def open_readstat(path: str, label: str, extension: str, encoding: str | None) -> RawTable:
    file = _File(path, label, extension, encoding)
    _, about = file.read(metadataonly=True)
    variables = about.column_names
    sample, _ = file.read(row_limit=max(_SAMPLE_CELLS // max(len(variables), 1), 10))
    types = {name: _arrow_type(about.readstat_variable_types[name], sample.get(name, ())) for name in variables}
    # Long strings are stored apart, and have no width.
    widths = {
        name: max([about.variable_storage_width[name], *map(len, filter(None, sample.get(name, ())))])
        for name in variables
        if about.readstat_variable_types[name] == "string"
    }
    schema = StoredSchema.of(pa.schema(types), label)
    part = ReadstatPart(file, dict(zip(schema.fields, types.items(), strict=True)), widths, about.number_rows)
    rows = about.number_rows or os.path.getsize(path) // sum(widths.get(name, 8) or 1 for name in variables)
    raw = schema.raw_table([part], "readstat", rows, widths)
    warnings = raw.warnings
    if coded := [repr(name) for name in about.variable_value_labels if name in types and name not in widths]:
        reading = f"the codes of {listing(coded)} are read as numbers, without their labels"
        warnings += (f"{label}: {reading}. Where they have no order, pass --categorical.",)
    return replace(raw, detected={"format": _PROGRAMS[extension].lower()}, warnings=warnings)


def _arrow_type(stored: str, sample: Sequence[Any]) -> pa.DataType:
    """A number may stand for a date, which only its value shows. Without a value, text can hold either."""
    found = pa.array(sample, from_pandas=True).type
    if stored == "string" or pa.types.is_null(found):
        return pa.large_string()
    return found if pa.types.is_temporal(found) else _NUMBER_TYPES.get(stored, pa.float64())


def _array(cells: Sequence[Any], kind: pa.DataType) -> pa.Array:
    if pa.types.is_large_string(kind):
        return arrays.strings(None if cell is None else str(cell) for cell in cells)
    return pa.array(cells, from_pandas=True).cast(kind, safe=False)
