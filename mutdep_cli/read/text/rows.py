"""Read the rows of delimited text as strings: through Arrow, or through the tolerant parser where Arrow cannot."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from mutdep_cli.errors import MutdepError
from mutdep_cli.read import arrays
from mutdep_cli.read.raw import ChunkSize, RawChunk, quoted
from mutdep_cli.read.text.decode import Bytes, Text
from mutdep_cli.read.text.records import Dialect, TextChunk, chunk_line, text_chunks
from mutdep_cli.read.text.totals import has_cells, total_row
from mutdep_cli.words import counted

_USUAL_CHUNK_BYTES = 8 * 2**20
_MIN_BLOCK_BYTES = 2**20
_TOLERANT_CELLS = 2**18  # held as Python strings at a time


@dataclass(frozen=True)
class DelimitedPart:
    text: Text
    dialect: Dialect
    start: int  # the byte at which the data begin
    width: int
    columns: Mapping[str, int]
    drops_total: bool  # false where Total is a category like any other

    def chunks(self, names: Sequence[str], size: ChunkSize) -> Iterator[RawChunk]:
        positions = [self.columns[name] for name in names]
        # Small chunks keep memory low, but each costs a little time for every column.
        chunk_bytes = min(max(len(names) * 2**17, _USUAL_CHUNK_BYTES), size.text_bytes)
        for chunk, warnings in self._chunks(chunk_bytes):
            data, guessed = self.text.mend(chunk.data)
            warnings += guessed
            table = self._read_fast(data, positions) if chunk.regular else None
            if table is None:
                table, skipped = self._read_tolerant(chunk, data, positions)
                warnings += tuple(f"{self.text.stream.label}: skipped {what}." for what in sorted(skipped))
            del chunk, data
            yield RawChunk(table.rename_columns(list(names)), warnings)
            del table

    def locate(self, name: str, value: str) -> str | None:
        at = self.columns[name]
        for chunk in text_chunks(self.text, self.dialect, self.start, _MIN_BLOCK_BYTES):
            content = self.text.mend(chunk.data)[0].decode()
            for before, row in self.dialect.rows(content) if value in content else ():
                if at < len(row) and row[at].strip() == value:
                    return self._place(chunk, before)
        return None

    def _chunks(self, size: int) -> Iterator[tuple[TextChunk, tuple[str, ...]]]:
        """The chunks, without a closing row of totals, which would outweigh all the others."""
        stream = text_chunks(self.text, self.dialect, self.start, size)
        waiting: list[TextChunk] = []
        while chunk := waiting.pop(0) if waiting else next(stream, None):
            total = total_row(chunk.data, self.dialect) if self.drops_total else None
            if total is not None:
                waiting += islice((later for later in stream if has_cells(later.data, self.dialect)), 1)
            if total is None or waiting:
                yield chunk, ()
            else:
                warning = f"{self.text.stream.label}: left out the last row, which holds totals."
                yield replace(chunk, data=chunk.data[:total] + b"\n"), (warning,)

    def _read_fast(self, data: Bytes, positions: Sequence[int]) -> pa.Table | None:
        """The rows, or None if any is ragged or very long."""
        spare = sorted(set(range(self.width)) - set(self.columns.values()))
        try:
            table = self._parse(data, [*positions, *spare])
            if not all(_blank(column).all() for column in table.columns[len(positions) :]):
                return None
            blank = _blank_rows(table)
            if blank.any() and table.num_columns < self.width:
                blank = _blank_rows(self._parse(data, range(self.width)))
        except pa.ArrowInvalid:
            return None
        table = table.select(range(len(positions)))
        return table.filter(arrays.from_numpy(~blank)) if blank.any() else table

    def _parse(self, data: Bytes, positions: Sequence[int]) -> pa.Table:
        wanted = [str(at) for at in positions]
        # Arrow's time grows with blocks times columns, so wide tables get larger blocks.
        block_size = max(_MIN_BLOCK_BYTES, min(self.width * 2**13, len(data) // pa.cpu_count() + 1))
        return csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=[str(at) for at in range(self.width)], block_size=block_size),
            csv.ParseOptions(delimiter=self.dialect.delimiter, newlines_in_values=b'"' in data),
            csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string()), check_utf8=False
            ),
        )

    def _read_tolerant(self, chunk: TextChunk, data: Bytes, positions: Sequence[int]) -> tuple[pa.Table, set[str]]:
        """The rows, with trailing separators evened out, and what was passed over."""
        first, needed = min(self.columns.values()), max(self.columns.values()) + 1
        tables, rows, skipped = [], [], set()
        for before, row in self.dialect.rows(data.decode()):
            if not "".join(row).strip():
                continue
            if len(row) >= needed and not "".join(row[:first] + row[needed:]).strip():
                rows.append(row)
            elif len(row) == self.width:
                rows.append(row)
                skipped.add("values beside the table, in a column that has no name")
            elif row[0].startswith("#") and (len(row) == 1 or row[0].startswith("# ")):
                skipped.add("comment lines (#) among the rows")
            else:
                raise self._ragged(chunk, before, row)
            if len(rows) * self.width >= _TOLERANT_CELLS:
                tables.append(_as_table(rows, positions))
                rows = []
        return pa.concat_tables([*tables, _as_table(rows, positions)]), skipped

    def _ragged(self, chunk: TextChunk, before: int, row: list[str]) -> MutdepError:
        found = f"{counted(len(row), 'cell')} where the table has {len(self.columns)}"
        shown = quoted(self.dialect.delimiter.join(row), 60)
        remedy = "Mend or remove the row, quote cells that hold the delimiter, or check --delimiter and --skip-rows."
        return MutdepError(f"{self._place(chunk, before)}: {found}: {shown}.\n{remedy}")

    def _place(self, chunk: TextChunk, before: int) -> str:
        return f"{self.text.stream.label}, line {chunk_line(self.text, chunk, before)}"


def _as_table(rows: list[list[str]], positions: Sequence[int]) -> pa.Table:
    columns = [arrays.strings([row[at] for row in rows]) for at in positions]
    return pa.Table.from_arrays(columns, names=[str(at) for at in positions])


def _blank(column: pa.ChunkedArray) -> np.ndarray:
    return arrays.to_numpy(arrays.whole(pc.binary_length(pc.ascii_trim_whitespace(column)))) == 0


def _blank_rows(table: pa.Table) -> np.ndarray:
    blank = np.ones(len(table), dtype=bool)
    for column in table.itercolumns():
        blank &= _blank(column)
        if not blank.any():
            break
    return blank
