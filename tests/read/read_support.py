"""Read an input in every way there is, insist that the ways agree, and give the cells as Python values."""

import csv
import io
import pickle
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from unittest import mock

import pytest

from mutdep_cli.errors import MutdepError
from mutdep_cli.read import open_source, parts, typed
from mutdep_cli.read.raw import ChunkSize
from mutdep_cli.read.source import NeedsSurvey, ReadOptions, Selection

NAMES = ["city", "day", "price", "stock", "open"]
ROWS = [
    ["Köln", "2024-01-02", "1234.5", "3", "true"],
    ["Paris, TX", "2024-02-13", "-0.25", "1200", "false"],
    ["", "2024-12-31", "", "0", "true"],
    ['the "Bay"', "", "19.99", "-7", ""],
    ["Köln", "2023-06-05", "250000.0", "", "false"],
    ["Oslo", "2024-03-04", "7.0", "45", "true"],
]


def ticks(*parts):
    """Microseconds since 1970."""
    return (datetime(*parts) - datetime(1970, 1, 1)) // timedelta(microseconds=1)


CLEAN = {
    "city": ("categorical", ["Köln", "Paris, TX", None, 'the "Bay"', "Köln", "Oslo"]),
    "day": (
        "datetime",
        [ticks(2024, 1, 2), ticks(2024, 2, 13), ticks(2024, 12, 31), None, ticks(2023, 6, 5), ticks(2024, 3, 4)],
    ),
    "price": ("numeric", [1234.5, -0.25, None, 19.99, 250000.0, 7.0]),
    "stock": ("numeric", [3, 1200, 0, -7, None, 45]),
    "open": ("boolean", [True, False, True, None, False, True]),
}


def as_csv(rows=(NAMES, *ROWS), **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def write(folder, content, name="table.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@dataclass
class Result:
    cells: dict  # name → (kind, values)
    skipped: dict
    fields: dict
    warnings: str
    detected: dict


@contextmanager
def small_chunks(text_bytes, rows=3):
    size = ChunkSize(rows=rows, text_bytes=text_bytes)
    with (
        mock.patch.object(typed, "LOAD_SIZE", size),
        mock.patch.object(typed, "scan_size", lambda columns: size),
        mock.patch.object(parts, "scan_size", lambda columns: size),
    ):
        yield


def read(data, *, names=None, categorical=(), numeric=(), chunk=90, rows=3, **options):
    """Load at once, load in small chunks, and scan in small chunks."""
    with open_source(data, ReadOptions(**options)) as source:
        selection = Selection(tuple(names or source.names), frozenset(categorical), frozenset(numeric))
        loaded = source.load(selection)
        values = loaded.table.to_pydict()
        with small_chunks(chunk, rows):
            again = source.load(selection)
            try:
                scan, scanned = _scan(source, selection, survey=False)
            except NeedsSurvey:
                scan, scanned = _scan(source, selection, survey=True)
    assert again.fields == scan.fields == loaded.fields
    assert again.warnings == scan.warnings == loaded.warnings
    assert repr(again.table.to_pydict()) == repr(scanned) == repr(values)  # by repr, so that NaN equals NaN
    assert all(len(column) == loaded.rows for column in values.values())
    return Result(
        {field.name: (field.kind, values[field.name]) for field in loaded.fields if field.kind},
        {field.name: field.skip_reason for field in loaded.fields if field.skip_reason},
        {field.name: field for field in loaded.fields},
        "\n".join(loaded.warnings),
        dict(source.detected),
    )


def refusal(data, **options):
    """The message with which an input is refused, the same whether it is loaded or scanned."""
    with pytest.raises(MutdepError) as loading:
        read(data, **options)
    numeric = frozenset(options.pop("numeric", ()))
    with pytest.raises(MutdepError) as scanning, open_source(data, ReadOptions(**options)) as source, small_chunks(20):
        _scan(source, Selection(source.names, numeric=numeric), survey=True)
    assert str(scanning.value) == str(loading.value)
    assert str(loading.value).count("\n") <= 1
    return str(loading.value)


def _scan(source, selection, survey):
    scan = source.scan(selection, survey)
    values = {field.name: [] for field in scan.fields if field.kind}
    for part in scan.parts:
        for chunk in pickle.loads(pickle.dumps(part)).chunks(list(values), 4):
            assert 0 < len(chunk) < 8
            for name, column in chunk.to_pydict().items():
                values[name] += column
    return scan, values
