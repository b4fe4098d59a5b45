"""Write any input as delimited text or Parquet, from its cells as they are stored and not as they are measured."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mutdep_cli.errors import MutdepError
from mutdep_cli.read import arrays
from mutdep_cli.read.parse.marks import MISSING
from mutdep_cli.read.parts import scan_size
from mutdep_cli.read.raw import NESTED_JSON, RawTable, first_line

# Numerals that a number gives back: no leading zero or plus sign, and no more digits than the type holds.
_INTEGER = r"^(?:0|-?[1-9]\d{0,17})$"
_DECIMAL = r"^-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][+-]?\d\d?)?$"


def require_writable(raw: RawTable, as_text: bool) -> None:
    """A column that cannot be examined is kept, so it must be possible to write it."""
    for name, kind in raw.types.items():
        if name in raw.unreadable or kind == NESTED_JSON:
            raise MutdepError(
                f"--write would lose column {name!r} of {raw.label}, whose values cannot be read "
                f"({raw.unreadable.get(name, 'nested values')}). Leave out --write, and drop the columns yourself."
            )
        if as_text and (pa.types.is_nested(kind) or "binary" in str(kind)):
            raise MutdepError(f"Column {name!r} holds {kind}, which text cannot. Give --write a .parquet file.")


def write_text(raw: RawTable, names: Sequence[str], delimiter: str, file: BinaryIO) -> None:
    """UTF-8, with quotes only where they are needed. A missing value is an empty cell."""
    file.write(_lines([arrays.strings([name]) for name in names], delimiter))
    for table in _tables(raw, names):
        file.write(_lines([_as_text(table[name], name) for name in names], delimiter))


def write_parquet(raw: RawTable, names: Sequence[str], categorical: Collection[str], file: BinaryIO) -> None:
    """Text has no types. A column of it becomes numbers if that changes no value, so 02134 and 1,50 stay text."""
    untyped = [name for name in names if name not in categorical] if "header" in raw.detected else []
    numbers = _number_types(raw, untyped)
    schema = pa.schema((name, numbers.get(name, raw.types[name])) for name in names)
    with pq.ParquetWriter(file, schema) as writer:
        for table in _tables(raw, names):
            columns = dict(zip(names, table.columns, strict=True))
            for name in untyped:
                cells = arrays.whole(columns[name])
                columns[name] = arrays.keep(cells, ~arrays.among(cells, MISSING if name in numbers else [""]))
            writer.write_table(pa.Table.from_arrays([columns[f.name].cast(f.type) for f in schema], schema=schema))


def _tables(raw: RawTable, names: Sequence[str]) -> Iterator[pa.Table]:
    tables = (chunk.table for part in raw.parts for chunk in part.chunks(names, scan_size(len(names))))
    return filter(len, tables)


def _number_types(raw: RawTable, names: Sequence[str]) -> dict[str, pa.DataType]:
    """A pass of its own, since the last cell may be the one that is no plain number."""
    names = [name for name in names if raw.types[name] in (pa.string(), pa.large_string())]
    # Beside decimal commas, 1.234 is over a thousand.
    integers, decimals, filled = set(names), set() if raw.decimal == "," else set(names), set()
    for table in _tables(raw, names) if names else ():
        for name in integers | decimals:
            cells = arrays.whole(table[name])
            cells = arrays.select(cells, arrays.is_valid(cells) & ~arrays.among(cells, MISSING))
            for fitting, numeral in ((integers, _INTEGER), (decimals, _DECIMAL)):
                if name in fitting and not arrays.matches(cells, numeral).all():
                    fitting.remove(name)
            if len(cells):
                filled.add(name)
    return {name: pa.int64() if name in integers else pa.float64() for name in (integers | decimals) & filled}


def _as_text(column: pa.ChunkedArray, name: str) -> pa.Array:
    try:
        return arrays.whole(column.cast(pa.large_string()))
    except pa.ArrowException as error:
        problem = f"Column {name!r} cannot be written as text ({first_line(error)})"
        raise MutdepError(f"{problem}. Give --write a .parquet file.") from error


def _lines(columns: Sequence[pa.Array], delimiter: str) -> memoryview:
    nothing, quote, between, end = arrays.strings(["", '"', delimiter, "\n"])
    # In a table of one column, an empty cell without quotes would be a blank line, which readers pass over.
    needs_quotes = f'["\\r\\n{delimiter}]' + ("|^$" if len(columns) == 1 else "")
    cells = []
    for column in columns:
        text = pc.coalesce(column, nothing)
        if (awkward := arrays.matches(text, needs_quotes)).any():
            quoted = pc.binary_join_element_wise(quote, pc.replace_substring(text, '"', '""'), quote, nothing)
            text = pc.if_else(arrays.from_numpy(awkward), quoted, text)
        cells.append(text)
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, between), end, nothing)
    offsets, text_bytes = arrays.string_bytes(lines)
    return text_bytes[offsets[0] : offsets[-1]].data
