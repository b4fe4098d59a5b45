"""Describe and tidy the columns of a format that has an Arrow schema."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.arrays import is_string, stored_bytes, whole
from mutdep_cli.read.chunk_size import ChunkSize
from mutdep_cli.read.raw import RawPart, RawTable, is_index_name, unique_names
from mutdep_cli.read.source import Format
from mutdep_cli.read.stored import Cells, StoredFile

_PERIOD = "pandas.period"
_USUAL_TEXT_BYTES = 32.0
_TEXT_COPIES = 3  # that exist at once while a column of text is loaded


@dataclass(frozen=True)
class StoredSchema:
    """The stored fields under unique names, with their positions."""

    label: str
    fields: dict[str, tuple[int, pa.DataType, str | None]]  # position, plain type, and the frequency of periods
    warnings: tuple[str, ...]
    arrow: pa.Schema

    @classmethod
    def of(cls, schema: pa.Schema, label: str, categorical: Collection[str] = ()) -> StoredSchema:
        """`categorical` names the fields that were dictionaries when they were written, and are no longer."""
        if not len(schema):
            raise MutdepError(f"{label} has no columns.")
        names, warnings = unique_names(schema.names, label)
        fields = {}
        for at, (name, field) in enumerate(zip(names, schema, strict=True)):
            frequency = _period_frequency(field)
            kind = pa.timestamp("us") if frequency else _plain_type(field.type)
            if field.name in categorical and pa.types.is_primitive(kind) and not pa.types.is_null(kind):
                kind = pa.dictionary(pa.int32(), kind)
            fields[name] = (at, kind, frequency)
        return cls(label, fields, warnings, schema)

    def positions(self, names: Sequence[str]) -> list[int]:
        return [self.fields[name][0] for name in names]

    def tidy(self, table: pa.Table, names: Sequence[str]) -> pa.Table:
        """The stored columns for these names, without their extension types."""
        columns = []
        for name, stored in zip(names, table.columns, strict=True):
            _, kind, frequency = self.fields[name]
            column = _plain(stored, frequency)
            columns.append(column.dictionary_encode() if pa.types.is_dictionary(kind) else column)
        return pa.Table.from_arrays(columns, names=list(names))

    def raw_table(self, parts: Sequence[RawPart], form: Format, rows: int, cell_bytes: Mapping[str, float]) -> RawTable:
        """`cell_bytes` has the mean size of a cell in the columns of text."""
        types = {name: arrow_type for name, (_, arrow_type, _) in self.fields.items()}
        text_bytes = {
            name: max(_TEXT_COPIES * cell_bytes.get(name, 0), _USUAL_TEXT_BYTES)
            for name, kind in types.items()
            if not pa.types.is_primitive(kind)
        }
        index = frozenset(filter(is_index_name, types))
        detected = {"format": form}
        return RawTable(
            self.label, types, tuple(parts), form, detected, rows, text_bytes, index=index, warnings=self.warnings
        )

    def stored_file(self, tables: Callable[[Sequence[str], ChunkSize], Iterable[pa.Table]]) -> StoredFile:
        fields = {name: self.arrow.field(at).with_name(name) for name, (at, _, _) in self.fields.items()}
        periods = {name: _period_type(frequency) for name, (_, _, frequency) in self.fields.items() if frequency}
        fields |= {name: pa.field(name, kind) for name, kind in periods.items()}

        def chunks(names: Sequence[str], size: ChunkSize) -> Iterator[list[Cells]]:
            for table in tables(names, size):
                columns = zip(names, map(whole, table.columns), strict=True)
                yield [Cells(values.view(periods[name]) if name in periods else values) for name, values in columns]

        return StoredFile(chunks, fields, self.arrow.metadata or {})

    def text_positions(self) -> dict[str, int]:
        return {name: at for name, (at, kind, _) in self.fields.items() if is_string(kind)}

    def in_chunks(self, stored: Iterable[pa.Table], names: Sequence[str], size: ChunkSize) -> Iterator[pa.Table]:
        """Tables of about this size, by rows and by bytes of text, out of stored ones of any size."""
        text = [at for at, name in enumerate(names) if is_string(self.fields[name][1])]
        waiting: list[pa.Table] = []
        filled = 0.0  # the share of a chunk that is waiting
        for table in filter(len, stored):
            share = max(len(table) / size.rows, sum(stored_bytes(table.column(at)) for at in text) / size.text_bytes)
            step = math.ceil(len(table) / math.ceil(share))
            for start in range(0, len(table), step):
                waiting.append(table.slice(start, step))
                filled += share * len(waiting[-1]) / len(table)
                if filled >= 0.5:
                    yield pa.concat_tables(waiting)
                    waiting, filled = [], 0.0
            del table  # before the next is read
        if waiting:
            yield pa.concat_tables(waiting)


def _period_frequency(field: pa.Field) -> str | None:
    """Until pandas registers its period type, Arrow leaves it in the field's metadata."""
    if getattr(field.type, "extension_name", None) == _PERIOD:
        return json.loads(field.type.__arrow_ext_serialize__())["freq"]
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == _PERIOD.encode():
        return json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return None


def _period_type(frequency: str) -> pa.DataType:
    import pandas as pd

    return pa.array(pd.PeriodIndex([], freq=frequency).array).type


def _plain_type(arrow_type: pa.DataType) -> pa.DataType:
    if isinstance(arrow_type, pa.BaseExtensionType):
        return pa.bool_() if arrow_type.extension_name == "arrow.bool8" else arrow_type.storage_type
    if pa.types.is_dictionary(arrow_type) and (values := _plain_type(arrow_type.value_type)) != arrow_type.value_type:
        return pa.dictionary(arrow_type.index_type, values)
    return arrow_type.value_type if pa.types.is_run_end_encoded(arrow_type) else arrow_type


def _plain(column: pa.ChunkedArray, frequency: str | None) -> pa.ChunkedArray:
    wanted = _plain_type(column.type)
    if pa.types.is_run_end_encoded(column.type):
        import pyarrow.compute as pc

        return pc.run_end_decode(column)
    if isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)
    if frequency is None:
        return column if column.type == wanted else column.cast(wanted)
    import pandas as pd

    ordinals = column.fill_null(-(2**63)).to_numpy()  # the smallest integer is pandas' NaT
    starts = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).to_timestamp()
    return pa.chunked_array([pa.array(starts).cast(pa.timestamp("us"), safe=False)])
