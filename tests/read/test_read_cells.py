"""How text cells become numbers, booleans, times and categories."""

import math
from datetime import date

import pyarrow as pa
import pytest
from read_support import as_csv, read, refusal, ticks, write

SECOND = 10**6


@pytest.fixture
def table(tmp_path):
    """Write cells as the column x of a CSV file."""

    def make(cells, delimiter=","):
        rows = [["n", "x"], *([f"row{n}", cell] for n, cell in enumerate(cells))]
        return write(tmp_path, as_csv(rows, delimiter=delimiter))

    return make


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0", "1", "1"], [0, 1, 1]),
        (["+5", "-6", "−7"], [5, -6, -7]),
        (["1", "2.5", "1e3", ".5", "5.", "-1.5E-2"], [1.0, 2.5, 1000.0, 0.5, 5.0, -0.015]),
        (["inf", "-Infinity", "1"], [math.inf, -math.inf, 1.0]),
        (["1,5", "-2,25", "3", "1,234"], [1.5, -2.25, 3.0, 1.234]),
        (["1,234.5", "1,234", "12,34,567", "9"], [1234.5, 1234.0, 1234567.0, 9.0]),
        (["1.234,5", "1.234", "2.000.000", "9"], [1234.5, 1234.0, 2e6, 9.0]),
        (["1.234", "12.500", "999", "1.234.567"], [1234, 12500, 999, 1234567]),
        (["1 234,5", "12\u00a0345", "1\u202f000"], [1234.5, 12345.0, 1000.0]),
        (["1'234.50", "1’000"], [1234.5, 1000.0]),
        (["$1,200.50", "-$3", "$-4", "($5.25)", "$ 6", "7.50-"], [1200.5, -3.0, -4.0, -5.25, 6.0, -7.5]),
        (["12,50 €", "-3 €"], [12.5, -3.0]),
        (["EUR 5", "EUR 6"], [5, 6]),
        (["12.3%", "-5 %", "1e1%"], [0.123, -0.05, 0.1]),
        (["１２", "３"], [12, 3]),
        (["007.25", "01"], [7.25, 1.0]),
        ([str(2**53 + 1), "", str(-(2**63))], [2**53 + 1, None, -(2**63)]),
        (["1", str(2**64 - 1), str(2**63)], [1, 2**64 - 1, 2**63]),
    ],
)
def test_numbers(table, cells, expected):
    result = read(table(cells, ";"), chunk=12)
    assert repr(result.cells["x"]) == repr(("numeric", expected))
    assert not result.warnings


def test_missing_marks_in_every_kind(tmp_path):
    marks = ["", " ", "NA", "N/A", "null", "NULL", "NaN", "?", "-", "#N/A", "#DIV/0!", "\\N"]
    rows = [
        list("kabcd"),
        [1, "2.5", "red", "yes", "2024-01-02"],
        *([2, *[mark] * 4] for mark in marks),
        [3, "1", "tan", "no", "2024-01-03"],
    ]
    result = read(write(tmp_path, as_csv(rows)))
    assert [(kind, values[1:-1]) for kind, values in result.cells.values()][1:] == [
        (kind, [None] * len(marks)) for kind in ("numeric", "categorical", "boolean", "datetime")
    ]
    assert not result.warnings


@pytest.mark.parametrize(
    "cells",
    [
        ["DE", "NA", "FR"],
        ["NO", "NA"],
        ["+", "-", "++"],
        ["None", "mild", "severe"],
        ["Na", "K", "Cl"],
        ["0x1F", "0x20"],
        ["F", "F"],
        ["yes", "no", "maybe"],
        ["t", "n"],
        ["1.2.10", "1.3.11"],
        ["10.0.0.1", "10.0.0.2"],
    ],
)
def test_labels_stay_as_written(table, cells):
    result = read(table(cells), chunk=12)
    assert (result.cells["x"], result.warnings) == (("categorical", cells), "")


@pytest.mark.parametrize(
    "cells",
    [
        [str(10**20), str(10**20 + 1)],
        ["-1", str(2**63)],
        ["90210", "10001", "02134", "2134"],
        ["007", "010", "A1", "B2"],
        ["50-", "55-"],
    ],
)
def test_digits_that_are_read_as_labels_name_the_way_out(table, cells):
    result = read(table(cells))
    assert result.cells["x"] == ("categorical", cells)
    assert "--numeric" in result.warnings


def test_none_is_missing_among_numbers(table):
    assert read(table(["1", "None", ".", "2"])).cells["x"] == ("numeric", [1, None, None, 2])


@pytest.mark.parametrize(
    ("cells", "mark", "expected"),
    [
        (["1.5", "-999", "-999.0"], "-999", [1.5, None, None]),
        (["yes", "no", "9"], "9", [True, False, None]),
        (["DE", "NA", "FR"], "NA", ["DE", None, "FR"]),
    ],
)
def test_na_value(table, cells, mark, expected):
    assert read(table(cells), na_values=(mark,)).cells["x"][1] == expected


@pytest.mark.parametrize("cells", [["TRUE", "false", "True"], ["Yes", "NO", "yes"], ["T", "f", "t"], ["y", "N", "Y"]])
def test_booleans(table, cells):
    assert read(table(cells), chunk=8).cells["x"] == ("boolean", [True, False, True])


def test_empty_column_is_skipped(table):
    assert read(table(["", "NA"])).skipped == {"x": "empty: every value is missing"}


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-15",
        "2024/3/15",
        "15/03/2024",
        "3/15/2024",
        "15.03.2024",
        "15-Mar-2024",
        "15MAR2024",
        "2024年3月15日",
        "March 15th, 2024",
        "Fri, 15 Mar 2024",
        "15 March 2024",
        "2024-Mar-15",
    ],
)
def test_dates(table, cell):
    result = read(table([cell, "", cell]))
    assert (result.cells["x"], result.warnings) == (("datetime", [ticks(2024, 3, 15), None, ticks(2024, 3, 15)]), "")
    assert result.fields["x"].unit * 86_400 * SECOND == pytest.approx(1)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-15 13:05",
        "2024-03-15T13:05:00.000",
        "2024-03-15T13:05:00Z",
        "2024-03-15T18:35:00+05:30",
        "2024-03-15 08:05:00 -0500",
        "2024-03-15 13:05:00 UTC",
        "3/15/2024 1:05 PM",
        "15.03.2024, 13:05",
        "Fri, 15 Mar 2024 13:05:00 GMT",
        "Fri Mar 15 13:05:00 2024",
        "20240315T130500Z",
        "2024-03-15 14:05:00+01",
    ],
)
def test_timestamps(table, cell):
    assert read(table([cell, cell])).cells["x"] == ("datetime", [ticks(2024, 3, 15, 13, 5)] * 2)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2024-04", "Apr 2024", "04/2024", "2024Q2"], [ticks(2024, 4, 1)] * 4),
        (["12:30 AM", "12:30 pm", "9:05"], [1800 * SECOND, 45_000 * SECOND, 32_700 * SECOND]),
        (["0:00:01.5", "100:00:00", "-0:00:02"], [1_500_000, 360_000 * SECOND, -2 * SECOND]),
        (["1 days 00:00:01", "-1 days +23:00:00", "2 days"], [86_401 * SECOND, -3600 * SECOND, 172_800 * SECOND]),
        (["59:30", "1:02:03"], [3570 * SECOND, 3723 * SECOND]),
        (["1970-01-01 00:00:01", "1970-01-01 00:00:01.000000001"], [10**9, 10**9 + 1]),
        (["0001-01-01", "9999-12-31"], [ticks(1, 1, 1), ticks(9999, 12, 31)]),
        (["01/02/2024", "02/03/2024", "13/02/2024"], [ticks(2024, 2, 1), ticks(2024, 3, 2), ticks(2024, 2, 13)]),
        (["01/02/2024", "02/13/2024"], [ticks(2024, 1, 2), ticks(2024, 2, 13)]),
        (["25/11/63", "25/11/72"], [ticks(1963, 11, 25), ticks(1972, 11, 25)]),
        (["25/11/98", "25/11/03"], [ticks(1998, 11, 25), ticks(2003, 11, 25)]),
        (["25/11/45", "25/11/49"], [ticks(1945, 11, 25), ticks(1949, 11, 25)]),
        (["25/11/05", "25/11/45", "25/11/98"], [ticks(2005, 11, 25), ticks(1945, 11, 25), ticks(1998, 11, 25)]),
        (["25/11/00", "25/11/24"], [ticks(2000, 11, 25), ticks(2024, 11, 25)]),
    ],
)
def test_other_times(table, cells, expected):
    assert read(table(cells), chunk=16).cells["x"] == ("datetime", expected)


def test_open_order_of_day_and_month_needs_a_flag(table):
    path = table(["03/04/2024", "01/02/2024"])
    assert "line 3: column 'x' has '01/02/2024'" in refusal(path)
    assert "--dayfirst or --monthfirst" in refusal(path)
    assert read(path, dayfirst=True).cells["x"][1] == [ticks(2024, 4, 3), ticks(2024, 2, 1)]
    assert read(path, dayfirst=False).cells["x"][1] == [ticks(2024, 3, 4), ticks(2024, 1, 2)]
    assert list(read(path, names=["n"]).cells) == ["n"]
    assert read(path, categorical=["x"]).cells["x"][1] == ["03/04/2024", "01/02/2024"]


@pytest.mark.parametrize("cells", [["01/02/2024", "01/03/2024", "02/02/2024"], ["01/02/2024 10:00", "01/03/2024 9:30"]])
def test_only_firsts_of_months_settle_the_order(table, cells):
    assert "--dayfirst or --monthfirst" in refusal(table(cells))


def test_a_century_of_two_digit_years_ends_this_year(table):
    values = read(table([f"25/06/{year:02}" for year in range(100)]), chunk=1000).cells["x"][1]
    this_year = date.today().year
    assert (min(values), max(values)) == (ticks(this_year - 99, 6, 25), ticks(this_year, 6, 25))


def test_both_orders_in_one_column(table):
    path = table(["13/01/2024", "01/02/2024", "01/13/2024"])
    assert "day first ('13/01/2024') and with the month first ('01/13/2024')" in refusal(path)
    result = read(path, dayfirst=True)
    assert result.cells["x"][1] == [ticks(2024, 1, 13), ticks(2024, 2, 1), None]
    assert "1 date in the other order" in result.warnings


def test_open_decimal_mark_needs_a_flag(table):
    path = table(["999", "1.234"], ";")
    assert "line 3: column 'x' has '1.234'" in refusal(path)
    assert read(path, decimal=",").cells["x"][1] == [999, 1234]
    assert read(path, decimal=".").cells["x"][1] == [999, 1.234]


def test_other_columns_settle_the_decimal_mark(tmp_path):
    assert read(write(tmp_path, "a;x\n0,5;999\n1,25;1.234\n")).cells["x"][1] == [999, 1234]


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected", "warning"),
    [
        (["1,234", "5,678"], ";", [1.234, 5.678], "--decimal ."),
        (["1,234", "999"], ",", [1234, 999], "--decimal ,"),
        (["1,5", "2.5"], ";", [1.5, 2.5], "both decimal points and decimal commas"),
        (["1,2", "3", "4,5,6", "7", "8"], "\t", [1.2, 3, None, 7, 8], "not a number ('4,5,6')"),
        (["$5", "€6"], ",", [5, 6], "mixes currencies"),
        (["5%", "0.5"], ",", [0.05, 0.5], "percent sign"),
        (["01.02.2024", "03.04.2024"], ";", [ticks(2024, 2, 1), ticks(2024, 4, 3)], "--monthfirst"),
        (["01/02/1990", "01/03/1991"], ",", [ticks(1990, 2, 1), ticks(1991, 3, 1)], "first of a month"),
        (["2/1/1990", "3/1/1991"], ",", [ticks(1990, 2, 1), ticks(1991, 3, 1)], "pass --dayfirst"),
        (["2024-01-02 00:00Z", "2024-01-02 00:00"], ",", [ticks(2024, 1, 2)] * 2, "without a zone"),
        (["2024-01-02"] * 5 + ["2024-02-30"], ",", [ticks(2024, 1, 2)] * 5 + [None], "not a date ('2024-02-30')"),
    ],
)
def test_assumptions_are_stated(table, cells, delimiter, expected, warning):
    result = read(table(cells, delimiter), chunk=12)
    assert result.cells["x"][1] == expected
    assert warning in result.warnings


def test_decimal_comma_beside_columns_with_points_may_be_a_list(tmp_path):
    assert "pass --categorical" in read(write(tmp_path, 'a,x\n0.5,"1,2"\n1.5,3\n')).warnings


def test_stray_words_become_missing(table):
    result = read(table([*range(60), "oops", "5x", "oops"]), chunk=200)
    assert result.cells["x"] == ("numeric", [*range(60), None, None, None])
    assert "3 values that are not numbers (such as '5x')" in result.warnings


def test_real_mix_stays_categorical_unless_forced(table):
    cells = ["1", "2", "3", "low", "high", "low"]
    result = read(table(cells), chunk=16)
    assert result.cells["x"] == ("categorical", cells)
    assert "--numeric" in result.warnings
    forced = read(table(cells), numeric=["x"], chunk=16)
    assert forced.cells["x"] == ("numeric", [1, 2, 3, None, None, None])
    assert "3 values" in forced.warnings


def test_forcing_numbers(table):
    assert read(table(["007", "010"]), numeric=["x"]).cells["x"] == ("numeric", [7, 10])
    assert read(table(["yes", "no"]), numeric=["x"]).cells["x"] == ("numeric", [1, 0])
    assert "line 2: column 'x' holds no numbers" in refusal(table(["a", "b"]), numeric=["x"])


def test_forcing_categories(table):
    cells = read(table(["1", "1.0", "NaN", "2.5", "1.000"]), categorical=["x"]).cells["x"]
    assert cells == ("categorical", ["1", "1", None, "2.5", "1"])


@pytest.mark.parametrize(
    "cells",
    [
        ["1"] * 8 + ["2.5"],
        ["1"] * 8 + ["007"],
        [""] * 8 + ["5"],
        ["1.234"] * 8 + ["1.234,5"],
        ["1"] * 4 + ["word"] * 8,
        ["word"] * 3 + ["1"] * 70,
        ["DE", "NA"] * 4 + ["USA"],
        ["1"] * 8 + ["2024-01-02"] * 2,
        ["12:30"] * 4 + ["1.5"] * 4,
        ["yes", "no"] * 4 + ["maybe"],
    ],
)
def test_order_of_rows_and_format_do_not_matter(table, cells):
    kind, values = read(table(cells), chunk=30).cells["x"]
    assert read(table(cells[::-1]), chunk=30).cells["x"] == (kind, values[::-1])
    assert read(pa.table({"x": cells})).cells["x"] == (kind, values)
