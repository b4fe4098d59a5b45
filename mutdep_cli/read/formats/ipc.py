"""Arrow files and streams, also known as Feather."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.formats.schema import StoredSchema
from mutdep_cli.read.raw import ChunkSize, RawChunk, RawTable, first_line


@dataclass(frozen=True)
class IpcPart:
    path: str
    schema: StoredSchema

    def chunks(self, names: Sequence[str], size: ChunkSize) -> Iterator[RawChunk]:
        positions = self.schema.positions(names)
        with _opened(self.path, self.schema.label) as (_, stored):
            waiting, rows = [], 0
            for batch in stored:
                waiting.append(batch.select(positions))
                waiting[-1].validate(full=True)
                rows += len(batch)
                if rows >= size.rows // 2:
                    yield RawChunk(self.schema.tidy(pa.Table.from_batches(waiting), names))
                    waiting, rows = [], 0
            if waiting:
                yield RawChunk(self.schema.tidy(pa.Table.from_batches(waiting), names))

    def locate(self, name: str, value: str) -> None:
        return None


def open_ipc(path: str, label: str) -> RawTable:
    with _opened(path, label) as (reader, stored):
        schema, first = StoredSchema.of(reader.schema, label), next(stored, ())
        if isinstance(reader, pa.ipc.RecordBatchFileReader):
            rows = len(first) * reader.num_record_batches
        else:
            rows = len(first) + sum(map(len, stored))  # a stream has no footer
    return schema.raw_table([IpcPart(path, schema)], "arrow", rows)


@contextmanager
def _opened(path: str, label: str) -> Iterator[tuple[pa.RecordBatchReader, Iterator[pa.RecordBatch]]]:
    try:
        with pa.OSFile(os.fsencode(path)) as file:
            is_file = file.read(6) == b"ARROW1"
            file.seek(0)
            reader = pa.ipc.open_file(file) if is_file else pa.ipc.open_stream(file)
            yield reader, map(reader.get_batch, range(reader.num_record_batches)) if is_file else iter(reader)
    except MemoryError:
        raise
    except (OSError, pa.ArrowException) as error:
        problem = f"is a damaged or incomplete Arrow file ({first_line(error)})"
        raise MutdepError(f"{label} {problem}. Write or copy it again.") from error
