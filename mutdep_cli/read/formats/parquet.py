"""Parquet files, in parts of whole row groups."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.formats.schema import StoredSchema
from mutdep_cli.read.raw import ChunkSize, RawChunk, RawTable, first_line

MIN_PART_ROWS = 2**16
_BUFFER_BYTES = 2**16  # for each column; without a buffer, Arrow reads a column's whole row group at once


@dataclass(frozen=True)
class ParquetPart:
    path: str
    schema: StoredSchema
    row_groups: tuple[int, ...]

    def chunks(self, names: Sequence[str], size: ChunkSize) -> Iterator[RawChunk]:
        with _opened(self.path, self.schema.label) as file:
            stored = file.schema_arrow.names
            positions = self.schema.positions(names)
            wanted = list(dict.fromkeys(stored[at] for at in positions))
            copies = [stored[:at].count(stored[at]) for at in positions]  # a name that is stored twice gives both
            for batch in file.iter_batches(size.rows, self.row_groups, wanted):
                schema = batch.schema
                found = [schema.get_all_field_indices(stored[at])[k] for at, k in zip(positions, copies, strict=True)]
                table = self.schema.tidy(pa.Table.from_batches([batch.select(found)]), names)
                for column in table.itercolumns():
                    column.validate(full="string" in str(column.type))  # the reader does not check UTF-8
                yield RawChunk(table)

    def locate(self, name: str, value: str) -> None:
        return None


def open_parquet(path: str, label: str) -> RawTable:
    with _opened(path, label) as file:
        schema, metadata = StoredSchema.of(file.schema_arrow, label), file.metadata
    shares: list[list[int]] = []
    rows, share_rows = 0, MIN_PART_ROWS
    for group in range(metadata.num_row_groups):
        if share_rows >= MIN_PART_ROWS:
            shares.append([])
            share_rows = 0
        shares[-1].append(group)
        share_rows += metadata.row_group(group).num_rows
        rows += metadata.row_group(group).num_rows
    return schema.raw_table([ParquetPart(path, schema, tuple(share)) for share in shares], "parquet", rows)


@contextmanager
def _opened(path: str, label: str) -> Iterator[pq.ParquetFile]:
    try:
        # Microseconds keep the year 9999 of Spark's timestamps from overflowing.
        with (
            pa.OSFile(os.fsencode(path)) as stored,
            pq.ParquetFile(
                stored,
                buffer_size=_BUFFER_BYTES,
                pre_buffer=False,
                coerce_int96_timestamp_unit="us",
                page_checksum_verification=True,
            ) as file,
        ):
            yield file
    except MemoryError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise MutdepError(f"Cannot read {label}: {first_line(error)}.") from error
    except (OSError, pa.ArrowException, UnicodeError) as error:
        problem = f"is a damaged or incomplete Parquet file ({first_line(error)})"
        raise MutdepError(f"{label} {problem}. Write or copy it again.") from error
