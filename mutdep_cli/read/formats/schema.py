"""Describe and tidy the columns of a format that has an Arrow schema."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.raw import RawPart, RawTable, is_index_name, unique_names

_PERIOD = "pandas.period"
_USUAL_TEXT_BYTES = 32.0


@dataclass(frozen=True)
class StoredSchema:
    """The stored fields under unique names, with their positions."""

    label: str
    fields: dict[str, tuple[int, pa.DataType, str | None]]  # position, plain type, and the frequency of periods
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, schema: pa.Schema, label: str) -> StoredSchema:
        if not len(schema):
            raise MutdepError(f"{label} has no columns.")
        names, warnings = unique_names(schema.names, label)
        fields = {}
        for at, (name, field) in enumerate(zip(names, schema, strict=True)):
            frequency = _period_frequency(field)
            fields[name] = (at, pa.timestamp("us") if frequency else _plain_type(field.type), frequency)
        return cls(label, fields, warnings)

    def positions(self, names: Sequence[str]) -> list[int]:
        return [self.fields[name][0] for name in names]

    def tidy(self, table: pa.Table, names: Sequence[str]) -> pa.Table:
        """The stored columns for these names, without their extension types."""
        columns = [_plain(column, self.fields[name][2]) for name, column in zip(names, table.columns, strict=True)]
        return pa.Table.from_arrays(columns, names=list(names))

    def raw_table(self, parts: Sequence[RawPart], format_name: str, rows: int) -> RawTable:
        types = {name: arrow_type for name, (_, arrow_type, _) in self.fields.items()}
        text_bytes = {name: _USUAL_TEXT_BYTES for name, kind in types.items() if not pa.types.is_primitive(kind)}
        index = frozenset(filter(is_index_name, types))
        detected = {"format": format_name}
        return RawTable(self.label, types, tuple(parts), detected, rows, text_bytes, {}, index, ".", self.warnings)


def _period_frequency(field: pa.Field) -> str | None:
    """Until pandas registers its period type, Arrow leaves it in the field's metadata."""
    if getattr(field.type, "extension_name", None) == _PERIOD:
        return json.loads(field.type.__arrow_ext_serialize__())["freq"]
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == _PERIOD.encode():
        return json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return None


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
