"""Open clean CSV, Parquet and in-memory tables."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import csv, parquet

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.source import Field, Loaded, Scan, Selection


@dataclass(frozen=True)
class Whole:
    table: pa.Table
    label: str = "the table"
    paths: tuple[Path, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.table.column_names)

    @property
    def detected(self) -> Mapping[str, str]:
        return {}

    def estimate_bytes(self, names: Sequence[str]) -> int:
        return self.table.select(names).nbytes

    def chunks(self, names: Sequence[str], rows: int) -> Iterator[pa.Table]:
        for start in range(0, len(self.table), rows):
            yield self.table.select(names).slice(start, rows)

    def load(self, selection: Selection) -> Loaded:
        fields, columns = [], {}
        for name in selection.names:
            column = self.table[name]
            if pa.types.is_integer(column.type) and name not in selection.categorical:
                field, column = Field(name, "numeric"), column.cast(pa.int64())
            elif pa.types.is_floating(column.type) and name not in selection.categorical:
                field, column = Field(name, "numeric"), column.cast(pa.float64())
            elif pa.types.is_boolean(column.type):
                field = Field(name, "boolean")
            elif pa.types.is_timestamp(column.type):
                field, column = Field(name, "datetime"), column.cast(pa.int64())
            else:
                field, column = Field(name, "categorical"), column.cast(pa.string())
            fields.append(field)
            columns[name] = column
        return Loaded(tuple(fields), pa.table(columns), len(self.table))

    def scan(self, selection: Selection, survey: bool = False) -> Scan:
        loaded = self.load(selection)
        return Scan(loaded.fields, (Whole(loaded.table),))


def open_clean(data: Any) -> Whole:
    if not isinstance(data, str | os.PathLike):
        return Whole(pa.table(data))
    path = Path(data)
    if not path.exists():
        raise MutdepError(f"{path}: no such file.")
    if path.suffix == ".parquet":
        return Whole(parquet.ParquetFile(path).read(), str(path), (path,))
    return Whole(csv.read_csv(path, convert_options=csv.ConvertOptions(strings_can_be_null=True)), str(path), (path,))
