"""Results as rows and columns, and those as CSV, TSV, Markdown and Parquet."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, BinaryIO

from mutdep_cli.render import text
from mutdep_cli.report.matrix import NUMBER_FIELDS, PAIR_FIELDS, Report


@dataclass(frozen=True)
class Sheet:
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]  # text, numbers, lists and None
    fields: Sequence[str]  # per column: the field whose numbers it holds, or "" for text
    lists: Mapping[str, str] | None = None  # the columns that hold lists, with Arrow's name of the items

    @classmethod
    def of(cls, records: Iterable[dict[str, Any]], header: Sequence[str]) -> Sheet:
        numbers = {"missing": "n", "distinct": "n", "n": "n", "before": "d", "after": "d", "chance": "d"}
        fields = [name if name in NUMBER_FIELDS else numbers.get(name, "") for name in header]
        return cls(header, ([record.get(name) for name in header] for record in records), fields)


def pair_sheet(report: Report) -> Sheet:
    return Sheet.of(report.records(), PAIR_FIELDS)


def square_rows(report: Report, field: str) -> list[list[float | None]]:
    return [[value if value == value else None for value in row] for row in report.square_array(field).tolist()]


def square_sheet(report: Report, field: str) -> Sheet:
    corner = "column"
    while corner in map(str.lower, report.names):
        corner += "_"
    rows = ([name, *row] for name, row in zip(report.names, square_rows(report, field), strict=True))
    return Sheet([corner, *report.names], rows, ["", *(field for _ in report.names)])


def delimited(sheet: Sheet, delimiter: str) -> Iterator[str]:
    """Numbers keep every digit, and undefined is an empty cell. In TSV a row is always one line."""
    keep = "\n" if delimiter == "," else ""
    safe: dict[str, str] = {}  # names and kinds recur in many rows, and are escaped once

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return json.dumps(value) if isinstance(value, list) else value
        return safe.get(value) or safe.setdefault(value, text.spreadsheet(value, keep))

    rows = chain([sheet.header], sheet.rows)
    while batch := list(islice(rows, 4096)):
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(map(cell, row) for row in batch)
        yield buffer.getvalue()


def markdown_table(sheet: Sheet) -> Iterator[str]:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(cells) + " |\n"

    yield line(map(text.markdown, sheet.header))
    yield line("---:" if field else "---" for field in sheet.fields)
    for row in sheet.rows:
        cells = zip(sheet.fields, row, strict=True)
        yield line(text.markdown(text.number(field, value, 3) if field else _as_text(value)) for field, value in cells)


def _as_text(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value or "")


def column_batches(sheet: Sheet) -> Iterator[list[Sequence[Any]]]:
    rows = iter(sheet.rows)
    while batch := list(islice(rows, 2**17)):
        yield list(zip(*batch, strict=True))


def write_parquet(sheet: Sheet, batches: Iterable[list[Any]], file: BinaryIO) -> None:
    """The sheet gives the names and types. Each batch is a list of its columns, and becomes a row group."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = [pa.int64() if field == "n" else pa.float64() if field else pa.string() for field in sheet.fields]
    for name, items in (sheet.lists or {}).items():
        types[sheet.header.index(name)] = pa.list_(pa.type_for_alias(items))
    schema = pa.schema(zip(sheet.header, types, strict=True))
    with pq.ParquetWriter(file, schema) as writer:
        for columns in batches:
            writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))
