"""--write: kept cells are unchanged, and the input is never touched."""

import gzip
import json
import subprocess
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import COMMAND, DATA, assert_refused

import mutdep_cli
from mutdep_cli import MutdepError
from mutdep_cli.pruning.write import delimited

ROWS = [(f"0{2134 + 7 * k % 5}", f"{k * k % 7},50") for k in range(12)]


def lines(template):
    """What stands between < and > is in the input only."""
    return "".join(template.format(*row) for row in ROWS)


TEXTS = {
    "semicolons": "zip;<k;>price\r\n" + lines("{};<a;>{}\r\n"),
    "first and last": "<k,>zip,price<,e>\n" + lines('<a,>{},"{}"<,>\n').rstrip("\n"),
    "quotes": '"zip",<"k",>"text"\n' + lines('"{}",<"a,""b""\nc",>"say ""{}""\r\nnow"\n'),
    "stray quotes": "zip;<k;>text\n" + lines('{};<5" a;> "{};" x\n'),
    "backslashes": "zip,<k,>text\n" + lines('{},<"a\\",b",>"{} \\"q\\""\n'),
    "padding": "zip | <k | >price\r" + lines("{} | <a | >{} \r"),
    "spaces": "  zip<  k>  price\n" + lines("{}<  a>   {} \n").replace(",", "."),
    "title": "Report, März,,\n\nzip;<k;>price\n" + lines("{};<a;>{}\n"),
    "padded title": "Report;;\n<k;>zip;price\n" + lines("<a;>{};{}\n"),
    "comments": "# made; today\n<k;>zip;price\n" + lines("<a;>{};{}\n# checked\n\n"),
    "footer": "<k;>zip;price\n" + lines("<a;>{};{}\n") + "\nSource: our records\n",
    "units": "<k;>zip;price;mass\n<->;code;EUR;kg\n".replace("<->;", "<-;>") + lines("<a;>{0};{1};{1}1\n"),
    "row names": '"zip" <"k" >"price"\n'.replace(" ", ";")
    + "".join(f'"r{k}";{a};<1;>{b}\n' for k, (a, b) in enumerate(ROWS)),
    "trailing separator": "zip;<k;>price;\n" + lines("{};<a;>{};\n"),
    "short rows": "zip;<k;>price\n" + lines("{0};<a;>{1}\n{0}<;a>\n{0};<a;>{1}\n"),
    "one column left": "zip<;k>\n" + lines("{}<;a>\n"),
}


def before_and_after(template):
    pieces = template.replace(">", "<").split("<")
    return "".join(pieces), "".join(pieces[::2])


def rewritten(tmp_path, content, name="in.csv", to="out.csv", **options):
    (tmp_path / name).write_bytes(content)
    mutdep_cli.prune(tmp_path / name, write=tmp_path / to, jobs=1, **options)
    return (tmp_path / to).read_bytes()


@pytest.mark.parametrize("kind", TEXTS)
def test_text_loses_the_dropped_cells_and_no_other_byte(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(delimited, "_CHUNK_BYTES", 64)
    before, after = before_and_after(TEXTS[kind])
    assert rewritten(tmp_path, before.encode(), keep="mass" if kind == "units" else None).decode() == after


@pytest.mark.parametrize(
    ("encoding", "mark", "given"),
    [("utf-8", "\ufeff", None), ("utf-16-be", "\ufeff", None), ("cp1252", "", None), ("cp1250", "", "cp1250")],
)
def test_the_encoding_and_its_mark_stay(tmp_path, encoding, mark, given):
    before, after = before_and_after(mark + "<k;>größe;preis\n" + lines("<ä;>{};{} €\n"))
    assert rewritten(tmp_path, before.encode(encoding), encoding=given) == after.encode(encoding)


@pytest.mark.parametrize("name", ["three_headers.csv", "footer.csv", "short.csv", "years_as_names.csv", "flagged.tsv"])
def test_an_untidy_file_with_nothing_to_drop_is_copied_exactly(tmp_path, name):
    content = (DATA / "cases" / name).read_bytes()
    assert rewritten(tmp_path, content, name, f"new_{name}", keep="*") == content


def test_a_group_name_passes_to_the_next_column_and_a_lone_gap_stays_a_row(tmp_path):
    body = "".join(f"7,{k},{k * k % 11},{k % 5}\n" for k in range(12))
    assert rewritten(tmp_path, f"A,,B,\nx,y,x,y\n{body}".encode()).startswith(b"A,B,\ny,x,y\n0,0,0\n")
    assert rewritten(tmp_path, b"x,k\n1,a\n,a\n2,a\n") == b'x\n1\n""\n2\n'


@pytest.mark.parametrize("packing", [".gz", ".bz2", ".xz", ".zst"])
def test_compression_follows_the_new_name(tmp_path, packing):
    before, after = before_and_after(TEXTS["semicolons"])
    packed = rewritten(tmp_path, gzip.compress(before.encode()), "in.csv.gz", f"out.csv{packing}")
    assert packed != after.encode()
    assert rewritten(tmp_path, packed, f"again.csv{packing}") == after.encode()


def test_text_becomes_numbers_in_parquet_only_where_no_value_changes(tmp_path):
    content = b'zip,price,n,x,k\n02134,"1,50",1,0.5,a\n02135,"2,50",NA,2.25,a\n10001,"1,25",7,,a\n'
    rewritten(tmp_path, content, to="out.parquet")
    assert pq.read_table(tmp_path / "out.parquet").to_pydict() == {
        "zip": ["02134", "02135", "10001"],
        "price": ["1,50", "2,50", "1,25"],
        "n": [1, None, 7],
        "x": [0.5, 2.25, None],
    }
    assert rewritten(tmp_path, content, to="out.tsv").startswith(b"zip\tprice\tn\tx\n02134\t1,50\t1\t0.5\n")


def test_parquet_keeps_its_types_its_metadata_and_its_index(tmp_path):
    frame = pd.DataFrame(
        {
            "small": pd.array([1, None, 3, 9], "Int8"),
            "same": 1.5,
            "kind": pd.Categorical(list("baab"), ["b", "a", "unused"], ordered=True),
            "when": pd.to_datetime(["2024-01-01", "2024-03-01", None, "2024-02-01"]).tz_localize("Europe/Paris"),
            "money": [Decimal("1.50"), Decimal("2.00"), None, Decimal("0.10")],
            "lists": [[1], [], None, [2, 3]],
        },
        index=pd.Index(list("wxyz"), name="key"),
    )
    table = pa.Table.from_pandas(frame)
    spark, fields = b"org.apache.spark.sql.parquet.row.metadata", [{"name": "small"}, {"name": "same"}]
    added = {b"owner": b"us", spark: json.dumps({"fields": fields})}
    table = table.replace_schema_metadata(table.schema.metadata | added)
    pq.write_table(table, tmp_path / "in.parquet", compression="zstd", row_group_size=3)
    mutdep_cli.prune(tmp_path / "in.parquet", write=tmp_path / "out.parquet")
    old, new = pq.ParquetFile(tmp_path / "in.parquet"), pq.ParquetFile(tmp_path / "out.parquet")
    assert new.read().equals(old.read().drop_columns("same"))
    assert new.schema_arrow.metadata[b"owner"] == b"us" and new.metadata.row_group(0).column(0).compression == "ZSTD"
    assert json.loads(new.schema_arrow.metadata[spark]) == {"fields": fields[:1]}
    assert "same" not in [column["name"] for column in new.schema_arrow.pandas_metadata["columns"]]
    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "out.parquet"), pd.read_parquet(tmp_path / "in.parquet").drop(columns="same")
    )
    with pytest.raises(MutdepError, match=r"'lists' holds list.*\.parquet"):
        mutdep_cli.prune(tmp_path / "in.parquet", write=tmp_path / "out.csv")


def test_other_inputs_are_written_by_the_extension(tmp_path):
    records = [{"zip": "02134", "k": 1, "text": 'a,"b"'}, {"zip": "02135", "k": 1, "text": None}]
    expected = b'zip,text\n02134,"a,""b"""\n02135,\n'
    assert rewritten(tmp_path, "\n".join(map(json.dumps, records)).encode(), "in.jsonl") == expected
    mutdep_cli.prune(pd.DataFrame(records), write=tmp_path / "frame.csv")
    assert (tmp_path / "frame.csv").read_bytes() == expected
    with pytest.raises(MutdepError, match="would lose column 'tags'"):
        rewritten(tmp_path, b'{"x": 1, "tags": [1]}\n{"x": 2, "tags": []}\n', "nested.jsonl", "nested.parquet")


def test_a_folder_is_written_as_one_table_but_not_into_itself(mutdep, tmp_path):
    (folder := tmp_path / "parts").mkdir()
    (folder / "1.csv").write_text("zip,k\n02134,a\n02135,a\n")
    (folder / "2.csv").write_text("zip,k\n02136,a\n")
    assert_refused(mutdep("prune", folder, "--write", folder / "slim.csv"), "part of the input")
    assert mutdep("prune", folder, "--write", tmp_path / "slim.csv").exit_code == 0
    assert (tmp_path / "slim.csv").read_text() == "zip\n02134\n02135\n02136\n"


def test_the_input_is_never_overwritten(mutdep, tmp_path):
    (data := tmp_path / "in.csv").write_text(content := "x,k\n1,a\n2,a\n")
    (link := tmp_path / "link.csv").symlink_to(data)
    for name in (data, link):
        assert_refused(mutdep("prune", data, "--write", name), "never overwritten", "--write")
    assert_refused(mutdep("prune", data, "--write", tmp_path / "a.csv", "-o", tmp_path / "a.csv"), "both name")
    assert_refused(mutdep("prune", data, "--write", tmp_path / "a.xlsx"), ".parquet")
    with data.open() as piped:
        done = subprocess.run([*COMMAND, "prune", "-", "--write", data], stdin=piped, capture_output=True, text=True)
    assert done.returncode == 2 and "never overwritten" in done.stderr
    assert data.read_text() == content


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail_halfway(*arguments):
        arguments[-1].write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(MutdepError, match="Every column"):
        rewritten(tmp_path, b"a,b\n1,x\n1,x\n")
    monkeypatch.setattr(delimited, "copy_columns", fail_halfway)
    with pytest.raises(MutdepError, match=r"No space left.*write="):
        rewritten(tmp_path, b"a,b\n1,x\n2,x\n")
    assert (tmp_path / "out.csv").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "out.csv"]


def test_totals_do_not_become_a_row_when_their_label_is_dropped(tmp_path):
    rows = [(k % 7, k * k % 11) for k in range(100)]
    lines = ["k,a,b", *(f"site,{a},{b}" for a, b in rows), "Total,{},{}".format(*map(sum, zip(*rows, strict=True)))]
    (tmp_path / "in.csv").write_text("\n".join(lines) + "\n")
    result = mutdep_cli.prune(tmp_path / "in.csv", write=tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").to_numpy().tolist() == list(map(list, rows))
    assert "'Total' is not written" in result.warnings[-1]


def test_a_file_that_reads_back_with_other_columns_gets_a_warning(tmp_path):
    (tmp_path / "in.csv").write_text("k;a\n" + "".join(f"x;{k},{k % 9}\n" for k in range(50)))
    assert "reads it back" in mutdep_cli.prune(tmp_path / "in.csv", write=tmp_path / "out.csv").warnings[-1]
    (tmp_path / "in.csv").write_text("k,a,b\n" + "".join(f"x,{k},{k * k % 9}\n" for k in range(50)))
    assert not mutdep_cli.prune(tmp_path / "in.csv", write=tmp_path / "out.csv").warnings


def test_a_named_index_outlives_its_copy(tmp_path):
    frame = pd.DataFrame({"key": list("abcdefgh"), "again": list("abcdefgh"), "v": [3, 1, 4, 1, 5, 9, 2, 6]})
    frame.set_index("key").to_parquet(tmp_path / "in.parquet")
    assert mutdep_cli.prune(tmp_path / "in.parquet").drop.column.tolist() == ["again"]
