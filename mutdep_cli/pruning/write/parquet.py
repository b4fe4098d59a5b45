"""Copy some columns of a Parquet file, with their types, their compression and the file's metadata."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from mutdep_cli.read.formats.parquet import parquet_file

_BATCH_BYTES = 2**25  # free choice: of stored data at a time, and so in a row group of the copy
_BATCH_CELLS = 2**22  # free choice: the same for data that is stored in far less room than it needs in memory
_SPARK = b"org.apache.spark.sql.parquet.row.metadata"


def copy_columns(path: str, positions: Sequence[int], file: BinaryIO) -> None:
    with parquet_file(path, verify_checksums=False) as stored:
        old, metadata = stored.schema_arrow, stored.metadata
        fields = [old.field(at) for at in positions]
        gone = set(old.names) - {field.name for field in fields}
        schema = pa.schema(fields, _without_columns(old.metadata or {}, gone))
        leaves = [metadata.row_group(0).column(at) for at in range(metadata.num_columns)]
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        rows = max(min(_BATCH_BYTES * metadata.num_rows // max(size, 1), _BATCH_CELLS // len(leaves)), 1)
        with pq.ParquetWriter(
            file,
            schema,
            compression=_codec(leaves[0].compression),
            use_deprecated_int96_timestamps=any(leaf.physical_type == "INT96" for leaf in leaves),
            store_decimal_as_integer=any(
                leaf.physical_type in ("INT32", "INT64") and metadata.schema.column(at).logical_type.type == "DECIMAL"
                for at, leaf in enumerate(leaves)
            ),
        ) as writer:
            # One row group at a time, since a batch cannot span the dictionaries of two. Names may repeat, so the
            # columns are picked by position.
            for group in range(metadata.num_row_groups):
                for batch in stored.iter_batches(rows, [group]):
                    writer.write_batch(pa.RecordBatch.from_arrays(batch.select(positions).columns, schema=schema))


def _codec(stored: str) -> str:
    """Arrow writes under other names than it reads, and cannot write LZO."""
    return {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "LZO": "SNAPPY", "UNKNOWN": "LZ4"}.get(stored, stored)


def _without_columns(metadata: dict[bytes, bytes], gone: set[str]) -> dict[bytes, bytes]:
    """pandas and Spark each list the columns again, and fail on one that is not in the file."""
    updated = dict(metadata)
    for key in {b"pandas", _SPARK} & set(metadata):
        try:
            described = json.loads(metadata[key])
            if key == b"pandas":
                described["columns"] = [c for c in described["columns"] if c.get("field_name", c["name"]) not in gone]
                # An index that is a range is described by a dict, and has no column.
                described["index_columns"] = [c for c in described["index_columns"] if str(c) not in gone]
            else:
                described["fields"] = [field for field in described["fields"] if field["name"] not in gone]
        except (ValueError, LookupError, TypeError, AttributeError):
            continue  # not what its key promises, so it is passed on as it is
        updated[key] = json.dumps(described).encode()
    return updated
