"""JSON Lines, and a JSON list of objects. Any row may add a key or change a type, so opening reads the whole file."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from mutdep_cli.errors import MutdepError
from mutdep_cli.read import arrays
from mutdep_cli.read.formats.memory import open_memory
from mutdep_cli.read.formats.schema import StoredSchema
from mutdep_cli.read.raw import ChunkSize, RawChunk, RawTable
from mutdep_cli.read.text.decode import Bytes, Text

CHUNK_BYTES = 8 * 2**20
_NESTED = pa.list_(pa.null())  # stands for any nested value, since none is read
_SPACE = re.compile(r"(?:[\s,]+|(?:#|//).*)*")  # between objects


@dataclass(frozen=True)
class JsonPart:
    text: Text
    columns: Mapping[str, tuple[str, pa.DataType]]  # name → key and type

    def chunks(self, names: Sequence[str], size: ChunkSize) -> Iterator[RawChunk]:
        for chunk in _chunks(self.text):
            table = chunk.table
            columns = [_as_type(table, *self.columns[name]) for name in names]
            yield RawChunk(pa.Table.from_arrays(columns, names=list(names)))

    def locate(self, name: str, value: str) -> None:
        return None


def open_json(text: Text) -> RawTable:
    label = text.stream.label
    head = next(text.blocks(2**20)).lstrip()
    line = next((line.strip() for line in head.splitlines() if line.startswith((b"{", b"["))), b"")
    if line.startswith(b"[") or not line.endswith(b"}"):
        data, warnings = text.mend(b"".join(text.blocks(CHUNK_BYTES)))
        raw = open_memory(_from_objects(_objects(data, text, 0)), label, "json")
        return replace(raw, warnings=raw.warnings + warnings)
    types: dict[str, pa.DataType] = {}
    rows, warnings = 0, ()
    for chunk in _chunks(text):
        rows, warnings = rows + len(chunk.table), warnings or chunk.warnings
        for field in chunk.table.schema:
            types[field.name] = _common_type(types.get(field.name, pa.null()), field.type)
    schema = StoredSchema.of(pa.schema(types), label)
    part = JsonPart(text, dict(zip(schema.fields, types.items(), strict=True)))
    return replace(schema.raw_table([part], "json lines", rows), warnings=schema.warnings + warnings)


def _chunks(text: Text) -> Iterator[RawChunk]:
    rest, offset = b"", 0
    for block in text.blocks(CHUNK_BYTES):
        data = rest + block
        end = data.rfind(b"\n") + 1
        if data[:end].strip():
            yield _parse(data[:end], text, offset)
        rest, offset = data[end:], offset + end
    if rest.strip():
        yield _parse(rest, text, offset)


def _parse(stored: bytes, text: Text, offset: int) -> RawChunk:
    data, warnings = text.mend(stored)
    try:
        table = pyarrow.json.read_json(pa.BufferReader(data))
        if not any(map(_may_be_rounded, table.columns)):
            return RawChunk(table, warnings)
    except pa.ArrowException:
        pass  # a type changes, or a line is broken: Python's parser copes with the one and finds the other
    return RawChunk(_from_objects(_objects(data, text, offset)), warnings)


def _may_be_rounded(column: pa.ChunkedArray) -> bool:
    """Arrow reads integers beyond int64 as floats."""
    return pa.types.is_floating(column.type) and 2**63 <= (pc.max(pc.abs(column)).as_py() or 0) < float("inf")


def _objects(data: Bytes, text: Text, offset: int) -> Iterator[dict[str, Any]]:
    """Each object, with its numbers left as text."""
    content, decoder = data.decode(), json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    end = 0
    while (start := _SPACE.match(content, end).end()) < len(content):  # type: ignore[union-attr]
        try:
            value, end = decoder.raw_decode(content, start)
            objects = value if isinstance(value, list) else [value]
            if not all(isinstance(item, dict) for item in objects):
                raise json.JSONDecodeError("Expecting an object", content, start)
        except json.JSONDecodeError as error:
            at = error.pos if content[start] == "[" else start
            where = f"{text.stream.label}, line {text.line_at(offset) + content.count(chr(10), 0, at)}"
            raise MutdepError(f"{where}: not valid JSON ({error.msg}). Each row must be one object.") from None
        yield from objects


def _from_objects(objects: Iterable[dict[str, Any]]) -> pa.Table:
    rows = list(objects)
    columns = {}
    for key in dict.fromkeys(key for row in rows for key in row):
        cells = [row.get(key) for row in rows]
        if any(isinstance(cell, list | dict) for cell in cells):
            columns[key] = pa.nulls(len(cells), _NESTED)
        else:
            columns[key] = arrays.strings(json.dumps(cell) if isinstance(cell, bool) else cell for cell in cells)
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def _common_type(first: pa.DataType, second: pa.DataType) -> pa.DataType:
    kinds = {first, second} - {pa.null()}
    if any(map(pa.types.is_nested, kinds)):
        return _NESTED
    if len(kinds) <= 1:
        return kinds.pop() if kinds else pa.null()
    return pa.float64() if kinds == {pa.int64(), pa.float64()} else pa.large_string()


def _as_type(table: pa.Table, key: str, arrow_type: pa.DataType) -> pa.Array | pa.ChunkedArray:
    if arrow_type == _NESTED or table.schema.get_field_index(key) < 0:
        return pa.nulls(len(table), arrow_type)
    return table[key].cast(arrow_type, safe=False)
