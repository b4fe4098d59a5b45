"""Random tables, written in random dialects, read back as they were."""

import csv
import datetime
import gzip
import tempfile
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from read_support import as_csv, read, ticks, write

LABELS = st.text('ab é,;|\t"\n\r#5', max_size=6).map(lambda middle: f"k{middle}z")
VALUES = {
    "integer": st.integers(-(2**63), 2**63 - 1),
    "float": st.floats(allow_nan=False, allow_infinity=False),
    "boolean": st.booleans(),
    "date": st.dates(datetime.date(1000, 1, 1)),
    "label": LABELS,
}
KINDS = {"integer": "numeric", "float": "numeric", "boolean": "boolean", "date": "datetime", "label": "categorical"}
DIALECTS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "quote_all": st.booleans(),
        "decimal": st.sampled_from(".,"),
        "missing": st.sampled_from(["", "NA", "null", "#N/A", "?"]),
        "truth": st.sampled_from([("false", "true"), ("FALSE", "TRUE"), ("No", "Yes")]),
        "date": st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%Y", "%d %b %Y"]),
        "padding": st.sampled_from(["", " "]),
        "title": st.sampled_from([[], [["Results"], []], [["# a note"]]]),
        "trailing": st.sampled_from([[], [""]]),
        "gzip": st.booleans(),
    }
)


@st.composite
def tables(draw):
    """Columns of one type each, beside a counter that keeps any row from being blank."""
    rows = draw(st.integers(2, 8))
    table = {"row": ("integer", list(range(rows)))}
    for number, kind in enumerate(draw(st.lists(st.sampled_from(list(VALUES)), min_size=1, max_size=4))):
        values = draw(st.lists(VALUES[kind] | st.none(), min_size=rows - 2, max_size=rows - 2))
        values += [True, False] if kind == "boolean" else [draw(VALUES[kind]), draw(VALUES[kind])]
        table[f"{kind} {number}"] = (kind, draw(st.permutations(values)))
    return table


def spell(kind, value, dialect):
    if value is None:
        return dialect["missing"]
    if kind == "boolean":
        return dialect["truth"][value]
    if kind == "date":
        return value.strftime(dialect["date"])
    return repr(value).replace(".", dialect["decimal"]) if kind == "float" else str(value)


def save(table, dialect):
    columns = [[name, *(spell(kind, value, dialect) for value in values)] for name, (kind, values) in table.items()]
    rows = [[dialect["padding"] + cell for cell in row] + dialect["trailing"] for row in zip(*columns, strict=True)]
    quoting = csv.QUOTE_ALL if dialect["quote_all"] else csv.QUOTE_MINIMAL
    lines = (
        as_csv([row], delimiter=dialect["delimiter"], quoting=quoting, lineterminator="\r\n").removesuffix("\r\n")
        for row in dialect["title"] + rows
    )
    data = "".join(line + dialect["lineterminator"] for line in lines).encode(dialect["encoding"])
    return gzip.compress(data) if dialect["gzip"] else data


@settings(max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(tables(), DIALECTS, st.integers(20, 200))
def test_round_trip(table, dialect, chunk):
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder), save(table, dialect))
        result = read(path, chunk=chunk, dayfirst=True, decimal=dialect["decimal"])
    assert result.cells == {
        name: (KINDS[kind], [ticks(v.year, v.month, v.day) if kind == "date" and v else v for v in values])
        for name, (kind, values) in table.items()
    }
