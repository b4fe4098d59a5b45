"""Marks of missing values from the user, and marks, footnotes and limits among numbers."""

import datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from read_support import as_csv, read, ticks, write

import mutdep_cli

OLD, NEW = datetime.datetime(1900, 1, 1), datetime.datetime(2024, 1, 2)
REALS = [f"{n}.5" for n in range(12)]
COUNTS = [str(n) for n in range(5, 35)]


def read_cells(tmp_path, cells, **options):
    rows = [["n", "x"], *enumerate(cells)]
    return read(write(tmp_path, as_csv(rows)), names=["x"], chunk=max(5 * len(cells) // 2, 40), **options)


@pytest.mark.parametrize(
    ("column", "mark"),
    [
        (pa.array([1.5, -999.9], pa.float32()), "-999.9"),
        (pa.array([1.5, -999.9], pa.float32()).cast(pa.float64()), "-999.9"),
        (pa.array([1.5, 99999999.0], pa.float32()), "99999999"),
        (pa.array(np.array([1.5, -99.9], np.float16)), "-99.9"),
        (pa.array([0.5, -999.0]), "-999"),
        (pa.array([1, -999], pa.int16()), "-999.0"),
        (pa.array([2**63, 2**63 + 1], pa.uint64()), str(2**63 + 1)),
        (pa.array([Decimal("1.500"), Decimal("-999.000")]), "-999"),
        (pa.array([NEW, OLD], pa.timestamp("ns")), "1900-01-01"),
        (pa.array([NEW, OLD], pa.timestamp("s", "UTC")), "1900-01-01T01:00+01:00"),
        (pa.array([0, 15 * 3600], pa.timestamp("s", "Asia/Tokyo")), "1970-01-02"),
        (pa.array([NEW.date(), datetime.date.max]), "31/12/9999"),
        (pa.array([60, 0], pa.time32("s")), "00:00"),
        (pa.array([1, 86_400], pa.duration("s")), "1 days"),
        (pa.array([True, False]), "False"),
        (pa.array([1, -9]).dictionary_encode(), "-9.0"),
        (pa.array(["a", "-9"]).dictionary_encode(), "-9"),
        (pa.array(["1", "-999"]), "-999.0"),
        (pa.array(["1,5", "-999,90"]), "-999,9"),
        (pa.array(["low", "-999.0"]), "-999"),
        (pa.array(["2024-01-02 10:00:00", "1900-01-01 00:00:00"]), "1900-01-01"),
    ],
    ids=lambda value: str(getattr(value, "type", value)),
)
def test_mark_holds_for_every_type(column, mark):
    result = read({"x": column}, na_values=(mark,))
    assert [value is None for value in result.cells["x"][1]] == [False, True]
    assert "matches no cell" not in result.warnings


def test_mark_holds_where_the_kind_is_forced():
    data = {"x": pa.array([1.5, -999.9], pa.float32())}
    assert read(data, na_values=("-999.90",), categorical=["x"]).cells["x"] == ("categorical", ["1.5", None])


def test_mark_that_matches_nothing_is_named_and_takes_nothing():
    data = {"i": pa.array([1, 2], pa.uint8()), "f": [1e8, 2.5], "t": [OLD, NEW], "s": ["a", "b"]}
    marks = ("1.5", "-999", "99999999", "1e999", "01/02/2024", "b ")
    result = read(data, na_values=marks)
    assert result.cells == read(data).cells | {"s": ("categorical", ["a", None])}
    assert [line.split()[1] for line in result.warnings.splitlines()] == list(map(repr, marks[:-1]))


@pytest.mark.parametrize("late", ["-9", "-9.000e0"])
def test_mark_that_matches_only_the_last_row(tmp_path, late):
    result = read_cells(tmp_path, [*COUNTS * 2, late], na_values=("-9",))
    assert (result.cells["x"][1][-2:], result.warnings) == ([34, None], "")


@pytest.mark.parametrize(
    ("given", "blanked", "warning"),
    [
        (("q*", "9"), ["q1", "q2", "q*x"], ""),
        (("q*x", "9"), ["q*x"], ""),
        (("q1, age", "9"), ["q1", "age"], ""),
        (("age>", "65=9"), ["age>=65"], ""),
        (("q1,agee", "9"), ["q1"], "--column-na 'q1,agee=9': the table has no column 'agee'."),
        (("z*", "9"), [], "has no column 'z*'"),
        (("q1", "8"), [], "--column-na 'q1=8' matches no cell"),
    ],
)
def test_marks_by_column(given, blanked, warning):
    result = read({name: pa.array([1, 9]) for name in ("q1", "q2", "q*x", "age", "age>=65")}, column_na=(given,))
    assert [name for name, (_, values) in result.cells.items() if values == [1, None]] == blanked
    assert warning in result.warnings and bool(warning) == bool(result.warnings)


def test_mark_for_a_column_that_is_not_selected_is_quiet():
    assert not read({"a": [1], "b": [2]}, names=["a"], column_na=(("b", "9"),)).warnings


@pytest.mark.parametrize(
    ("cell", "value", "warning"),
    [
        *((mark, None, "counted as missing") for mark in (":", ": c", "x", "*", "(D)", "[c]", "ND", "<LOD", "calm")),
        *((cell, 7.25, "the number alone") for cell in ("7.25 p", "7.25 bep", "7.25E", "7.25*", "7.25 [note 1]")),
        *((cell, 7.25, "the limit itself") for cell in ("<7.25", "> 7.25", "≤7.25", "<=7.25 U")),
    ],
)
def test_annotated_numbers_are_numeric_whatever_the_share(cell, value, warning):
    for copies in (1, 120):
        result = read({"x": pa.array([cell] * copies + REALS * 2)}, rows=100)
        assert result.cells["x"] == ("numeric", [value] * copies + [float(real) for real in REALS] * 2)
        assert warning in result.warnings and repr(cell) in result.warnings
        assert result.fields["x"].annotated == (copies > 1)


@pytest.mark.parametrize(
    ("cells", "last"),
    [
        (["<5"] * 60 + COUNTS, 34),
        ([*COUNTS, *["suppressed", "closed"] * 9], None),
        ([*COUNTS, *["35+"] * 9], 35),
        (["1", "2", "3", ":"] * 9, None),
        (["1", "2", "3", "2 p"] * 9, 2),
        ([f"{real} p" for real in REALS], 11.5),
        (["1,5", "2,25", "<0,5"] * 5, 0.5),
        (["2024-01-02", ":", ":", "2024-01-03"] * 5, ticks(2024, 1, 3)),
    ],
)
def test_other_annotated_columns(tmp_path, cells, last):
    result = read_cells(tmp_path, cells)
    assert result.fields["x"].annotated and result.cells["x"][1][-1] == last


@pytest.mark.parametrize(
    "cells",
    [
        ["<5", "5-17", "18-64", "65+"],
        ["<50", ">50"],
        ["1+", "2+", "3+"],
        ["1", "1a", "1b", "2", "2 a", "3"],
        ["720p", "1080p"],
        ["0", "x"],
        [":", "01/02/2024", "03/04/2024"],
        [*map(str, range(1, 23)), "X", "Y", "X", "Y"],
        [*COUNTS, *(f"{count}A" for count in COUNTS)],
        [*REALS, *(f"{real} kg" for real in REALS)],
        [*REALS, *(f"{real}k" for real in REALS)],
        [f"{real} s" for real in REALS],
        [*COUNTS, *["red", "tan", "blue"] * 50],
    ],
    ids=lambda cells: cells[-1],
)
def test_labels_that_look_like_annotated_numbers(tmp_path, cells):
    assert read_cells(tmp_path, cells * 4).cells["x"] == ("categorical", cells * 4)


@pytest.mark.parametrize("traces", [8, 12, 80])
def test_rainfall_stays_numeric_however_many_days_have_a_trace(traces):
    rain = (["T"] * traces + ["0", "0", "0.01", "0.2"] * 50)[:200]
    report = mutdep_cli.columns({"rain": rain})
    assert (report.columns[0]["kind"], report.columns[0]["missing"]) == ("numeric", traces)
    assert "'T'" in report.warnings[0]
