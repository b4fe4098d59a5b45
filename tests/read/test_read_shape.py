"""Headers of several rows, footers and short rows, and the honest tables that must not be taken for them."""

import openpyxl
import pytest
from read_support import read, refusal, write

BODY = "".join(f"site{n},{n}.5,{10 * n}\n" for n in range(8))
TABLE = "site,x,y\n" + BODY
X = [n + 0.5 for n in range(8)]
ANSWERS = "yes please,no\nnever,maybe\n" * 10
SHORT = "id,x,note\n" + "1,2.5\n2,3.5,late\n3,4.5\n" * 2


@pytest.fixture
def table(tmp_path):
    return lambda text, **options: read(write(tmp_path, text), **{"chunk": 70, **options})


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("site,x,y\n,m,kg\n", ["site", "x", "y"]),
        ("site,x,y\nname,mm,mm\n", ["site", "x", "y"]),
        ("site,x,y\n,[m],\n", ["site", "x", "y"]),
        ("site,x,y\nWhere?,How far?,How many?\nstring,float,int\n", ["site", "x", "y"]),
        ("site,size,\n,min,max\n", ["site", "size_min", "size_max"]),
        ("site,size,size\n,min,max\n,cm,cm\n", ["site", "size_min", "size_max"]),
        ("site,men,men\nyear,2020,2021\n", ["site", "men_2020", "men_2021"]),
        (",2020,2021\nsite,mean,mean\n", ["site", "2020", "2021"]),
    ],
)
def test_header_of_several_rows(table, header, names):
    result = table(header + BODY)
    assert list(result.cells) == names and result.cells[names[1]][1] == X
    assert "--header-rows" in result.warnings


def test_sparse_groups_above_the_names(table):
    result = table("Trial\n,Before,,,After,,\nid,a,b,c,a,b,c\n" + "1,2,3,4,5,6,7\n" * 4)
    assert list(result.cells) == ["id", *(f"{when}_{name}" for when in ("Before", "After") for name in "abc")]
    assert "skipped 1 line above" in result.warnings


@pytest.mark.parametrize(
    "rows", ["Would you come again?,Would you tell a friend?\n", 'Q,R\n"{""ImportId"":""a""}","{""ImportId"":""b""}"\n']
)
def test_header_of_several_rows_above_text(table, rows):
    assert table("a,b\n" + rows + ANSWERS, chunk=150).cells["a"][1] == ["yes please", "never"] * 10


def test_header_rows_overrules(table):
    assert table("site,x,y\n,m,kg\n" + BODY, header_rows=1).cells["x"][1] == [None, *X]
    assert table(BODY, header_rows=0).cells["column_2"][1] == X
    told = table("a,b\nc,d\n" + ANSWERS, header_rows=2)
    assert (told.cells["a"][1][0], told.warnings) == ("yes please", "")
    assert list(table(",size,\nsite,m,m\n" + BODY, header_rows=2).cells) == ["site", "size_m", "size_m_2"]
    assert "line 2 looks like data" in table(TABLE, header_rows=2).warnings


@pytest.mark.parametrize(
    "text",
    [
        "site,x,y\nfirst,absent,absent\n" + BODY,
        "site,x,y\nfirst,DNF,DNF\n" + BODY,
        "site,x,y\nfirst,ND,:\n" + BODY,
        "site,x,y\nfirst,NA,NA\n" + BODY,
        "site,x,y\nsite3,low,high\n" + BODY,
        "a,b\nseldom,perhaps\n" + ANSWERS,
        "a,b\nonly on very rare occasions,no\n" + ANSWERS,
        TABLE + "Zimbabwe,,\n",
        "n,x\n" + "1,2\n" * 9 + "lost,3\n",
        TABLE + "Alien: Covenant,2.5,3\n",
        "a,b\n" + ANSWERS + "Alien: Covenant,no\n",
    ],
)
def test_odd_first_and_last_rows_are_data(table, text):
    assert {len(values) for _, values in table(text, chunk=150).cells.values()} == {text.count("\n") - 1}


@pytest.mark.parametrize("years", ["2020,2021", "2021,2020", "2020*,2021*", "2020,change"])
def test_years_are_names(table, years):
    result = table(f"Source,A bank\n\nsite,{years}\n" + BODY)
    assert list(result.cells) == ["site", *years.split(",")] and len(result.cells["site"][1]) == 8


def test_one_year_is_a_name_unless_years_follow(table):
    assert list(table("site,2020\n" + "a,1.5\nb,2\n" * 3).cells) == ["site", "2020"]
    assert list(table("site,2020\n" + "a,2019\nb,2021\n" * 3).cells) == ["column_1", "column_2"]


@pytest.mark.parametrize(
    "footer",
    [
        "(8 rows)\n\n",
        "Source: a survey",
        "Source: one, two, three, and four\n",
        ",,\nAcme Ltd,,\nRows:,8,\n,,\n",
        '"* Not audited\nas yet",,\n',
        "All figures were rounded by the office\r\n",
        "Total,32,280\n\nNotes\nSee page 2\n",
    ],
)
def test_footer(table, footer):
    result = table(TABLE + footer, chunk=23)
    assert result.cells["x"][1] == X
    assert "below the table" in result.warnings and "--skip-footer" in result.warnings


def test_footer_below_columns_aligned_with_spaces(table):
    assert table(TABLE.replace(",", "  ") + "(8 rows)\n").cells["x"][1] == X


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_skip_footer_overrules(table, end):
    result = table((TABLE + 'mean,4,35\n\n"open quote\n\n').replace("\n", end), skip_footer=3, chunk=23)
    assert (result.cells["x"][1], result.warnings) == (X, "")


def test_skip_footer_0_keeps_every_line(table):
    assert table(TABLE + "Total,32,280\n", skip_footer=0).cells["x"][1] == [*X, 32]


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (SHORT, [None, "late", None] * 2),
        ("id,x,note\n1,2.5,\n2,3.5\n3,4.5,late\n", [None, None, "late"]),
        ("id,x,note\na,b\nc,d\ne,f\ng,h,late\n", [None, None, None, "late"]),
        ("id;x;note;more\n" + "1,5;2\n2,5;3;a\n0,5;1\n3,5;4;b;c\n" * 4, [None, "a", None, "b"] * 4),
        (SHORT + "TRAILER,6\n", [None, "late", None] * 2),
        (SHORT + "(6 rows)\n", [None, "late", None] * 2),
    ],
)
def test_rows_that_leave_out_their_last_cells(table, text, notes):
    result = table(text, chunk=20)
    assert result.cells["note"][1] == notes
    assert "fewer cells" in result.warnings


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE + "site8,8.", {}, "line 10: 2 cells"),
        (TABLE + "site8,8.5\n", {}, "line 10: 2 cells"),
        (SHORT + "4,5.", {}, "line 8: 2 cells"),
        (SHORT + "4\n", {}, "line 8: 1 cell"),
        (SHORT + "4,5,6,7\n", {}, "line 8: 4 cells"),
        ("id,note,x\n" + "1,a,2\n2,two\nlines,3\n" * 2 + "3,b,4\n", {}, "line 3: 2 cells"),
        ("a b c\n" + "1 2 3\n4 5\n" * 2, {"delimiter": "space"}, "line 3: 2 cells"),
        (TABLE + "(8 rows)\n", {"skip_footer": 0}, "line 10: 1 cell"),
        (TABLE, {"skip_footer": 9}, "nothing left after --skip-footer 9"),
        (TABLE, {"skip_footer": -1}, "--skip-footer cannot be negative"),
        (TABLE, {"header_rows": 1.5}, "--header-rows must be a whole number"),
        (TABLE, {"header_rows": 20}, "no rows"),
        (TABLE, {"header_rows": 2, "no_header": True}, "--no-header contradicts"),
    ],
)
def test_what_is_still_refused(tmp_path, text, options, message):
    assert message in refusal(write(tmp_path, text), **options)


def test_merged_cells_hold_their_value_throughout(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    rows = [["Trial"], ["site", "a", "b", "c"], ["north", 1, 2, 3], [None, 4, None, 5], [None, 6, 7, 8], ["Source: us"]]
    for row in rows:
        sheet.append(row)
    for cells in ("A1:D1", "A3:A4", "B4:C4", "A6:D6"):
        sheet.merge_cells(cells)
    book.save(tmp_path / "t.xlsx")
    result = read(tmp_path / "t.xlsx")
    assert (result.cells["site"][1], result.cells["b"][1]) == (["north", "north", None], [2, 4, 7])
    assert "merged" in result.warnings
