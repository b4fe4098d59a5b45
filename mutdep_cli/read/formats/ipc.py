"""Arrow files and streams, also known as Feather."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import pyarrow as pa

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.arrays import stored_bytes
from mutdep_cli.read.chunk_size import ChunkSize
from mutdep_cli.read.formats.schema import StoredSchema
from mutdep_cli.read.raw import RawChunk, RawPart, RawTable, first_line
from mutdep_cli.read.streams import Stream


@dataclass(frozen=True)
class IpcPart(RawPart):
    stream: Stream
    schema: StoredSchema

    def chunks(self, names: Sequence[str], size: ChunkSize) -> Iterator[RawChunk]:
        return (RawChunk(self.schema.tidy(table, names)) for table in self.tables(names, size))

    def tables(self, names: Sequence[str], size: ChunkSize) -> Iterator[pa.Table]:
        with _opened(self.stream, self.schema.positions(names)) as (_, stored):
            yield from self.schema.in_chunks(stored, names, size)


def open_ipc(stream: Stream) -> RawTable:
    with _opened(stream, []) as (stored_schema, _):
        schema = StoredSchema.of(stored_schema, stream.label)
    # No footer tells the size, and batches may differ in any way, so the text is measured and the rows are counted.
    text = schema.text_positions()
    rows, sizes = 0, dict.fromkeys(text, 0)
    with _opened(stream, list(text.values()) or [0]) as (_, stored):
        for table in stored:
            rows += len(table)
            sizes = {name: size + stored_bytes(table[at]) for at, (name, size) in enumerate(sizes.items())}
            del table
    cell_bytes = {name: size / max(rows, 1) for name, size in sizes.items()}
    part = IpcPart(stream, schema)
    return replace(
        schema.raw_table([part], "arrow", rows, cell_bytes), stored=lambda: [schema.stored_file(part.tables)]
    )


@contextmanager
def _opened(stream: Stream, positions: Sequence[int]) -> Iterator[tuple[pa.Schema, Iterator[pa.Table]]]:
    """The schema and the stored batches of the columns at these positions, or of all if none is given."""
    options = pa.ipc.IpcReadOptions(included_fields=sorted(positions))
    places = {at: place for place, at in enumerate(sorted(positions))}

    def as_table(batch: pa.RecordBatch) -> pa.Table:
        batch.validate(full=True)
        return pa.Table.from_batches([batch.select([places[at] for at in positions])])

    try:
        with stream.open_stored() as file:
            is_file = file.read(6) == b"ARROW1"
            file.seek(0)
            reader = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(file, options=options)
            batches = map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader
            yield reader.schema, map(as_table, batches)
    except MemoryError:
        raise
    except (OSError, pa.ArrowException) as error:
        problem = f"is a damaged or incomplete Arrow file ({first_line(error)})"
        raise MutdepError(f"{stream.label} {problem}. Write or copy it again.") from error
