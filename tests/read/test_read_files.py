"""Compression, pipes, folders, and inputs that are refused."""

import bz2
import gzip
import io
import lzma
import os
import random
import sys
import tempfile
import threading
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from read_support import CLEAN, NAMES, ROWS, as_csv, read, refusal, write

from mutdep_cli.read import open_source

CSV = as_csv().encode()


def zipped(*contents):
    stored = io.BytesIO()
    with zipfile.ZipFile(stored, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._0.csv", b"\0")
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return stored.getvalue()


def parquet(columns):
    stored = io.BytesIO()
    pq.write_table(pa.table(columns), stored)
    return stored.getvalue()


PARQUET = parquet(dict(zip(NAMES, map(list, zip(*ROWS, strict=True)), strict=True)))
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": zipped,
}
either_format = pytest.mark.parametrize("content", [CSV, PARQUET], ids=["csv", "parquet"])


@either_format
@pytest.mark.parametrize("packer", PACKERS)
def test_compressed(tmp_path, packer, content):
    result = read(write(tmp_path, PACKERS[packer](content), "table.bin"))
    assert (result.cells, result.detected["compression"]) == (CLEAN, packer)


@pytest.mark.parametrize("packer", PACKERS)
def test_cut_short_archive(tmp_path, packer):
    packed = PACKERS[packer](as_csv([NAMES, *ROWS * 50]).encode())
    assert f"damaged or incomplete {packer} file" in refusal(write(tmp_path, packed[:-12]))


@pytest.mark.parametrize("name", ["T.CSV", "t.parquet", "t.xlsx", "t.csv.gz", "t", "t[1].csv"])
def test_name_does_not_matter(tmp_path, name):
    content = PARQUET if name in ("T.CSV", "t") else CSV
    assert read(write(tmp_path, content, name)).cells == CLEAN


@pytest.mark.parametrize("content", [CSV, PARQUET, gzip.compress(CSV)], ids=["csv", "parquet", "gzip"])
def test_standard_input_leaves_no_file_behind(tmp_path, monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert read("-").cells == CLEAN
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@either_format
def test_named_pipe(tmp_path, content):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    assert read(pipe).cells == CLEAN


def test_folder_glob_and_list(tmp_path):
    first = write(tmp_path, as_csv([NAMES, *ROWS[:3]]), "a.csv")
    second = write(tmp_path, as_csv([row[::-1] for row in (NAMES, *ROWS[3:])], delimiter=";"), "b.CSV")
    write(tmp_path, "", "_SUCCESS")
    write(tmp_path, b"\0\1", ".a.csv.crc")
    for data in (tmp_path, str(tmp_path / "*"), [first, second]):
        result = read(data)
        assert (result.cells, result.warnings) == (CLEAN, "")
    with open_source(tmp_path) as source:
        assert source.paths == (first, second)


def test_files_left_out_of_a_folder_are_named(tmp_path):
    for name, content in {"a.csv": CSV, "b.csv": "", "c.csv": ",".join(NAMES), "README.md": "About"}.items():
        write(tmp_path, content, name)
    result = read(tmp_path)
    assert result.cells == CLEAN
    assert "README.md" in result.warnings and "b.csv" in result.warnings


def test_hive_partitions(tmp_path):
    folders = ["year=2023/city=New%20York", "year=2024/city=__HIVE_DEFAULT_PARTITION__"]
    paths = [write(tmp_path, parquet({"x": [n, n]}), f"{folder}/part.parquet") for n, folder in enumerate(folders)]
    for data in (tmp_path, str(tmp_path / "**" / "*.parquet"), paths):
        assert read(data).cells == {
            "x": ("numeric", [0, 0, 1, 1]),
            "year": ("numeric", [2023, 2023, 2024, 2024]),
            "city": ("categorical", ["New York", "New York", None, None]),
        }
    assert read(tmp_path, names=["year"]).cells["year"][1] == [2023, 2023, 2024, 2024]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ([1], [2.5], ("numeric", [1.0, 2.5])),
        ([1], ["2"], ("numeric", [1, 2])),
        ([None], [True], ("boolean", [None, True])),
        ([None], pa.array(["a"]).dictionary_encode(), ("categorical", [None, "a"])),
        (pa.array([1], pa.timestamp("s")), pa.array([1], pa.timestamp("us", "UTC")), ("datetime", [10**6, 1])),
    ],
)
def test_types_that_differ_between_files(tmp_path, first, second, expected):
    write(tmp_path, parquet({"x": first}), "a.parquet")
    write(tmp_path, parquet({"x": second}), "b.parquet")
    assert read(tmp_path).cells["x"] == expected


def test_files_that_add_a_column(tmp_path):
    write(tmp_path, parquet({"x": [1]}), "a.parquet")
    write(tmp_path, parquet({"new": pa.array(["k"]).dictionary_encode(), "x": [2], "n": [0.5]}), "b.parquet")
    write(tmp_path, parquet({"x": [3]}), "c.parquet")
    result = read(tmp_path)
    assert {name: values for name, (_, values) in result.cells.items()} == {
        "new": [None, "k", None],
        "x": [1, 2, 3],
        "n": [None, 0.5, None],
    }
    assert "2 of the 3 files" in result.warnings and "no column 'new', 'n'" in result.warnings
    assert read(tmp_path, names=["n"]).cells["n"][1] == [None, 0.5, None]


@pytest.mark.parametrize("pattern", ["", "*", "**", "**/*.parquet", "*/*/*.parquet"])
def test_hidden_folders_are_passed_over_at_any_depth(tmp_path, pattern):
    for number, folder in enumerate(["a/b", "_temporary/0", "a/_temporary", "a/.staging"]):
        write(tmp_path, parquet({"x": [number]}), f"{folder}/part.parquet")
    assert read(str(tmp_path / pattern)).cells == {"x": ("numeric", [0])}


def test_hidden_folder_is_read_when_named(tmp_path):
    write(tmp_path, parquet({"x": [1]}), "a/_out/part.parquet")
    for pattern in ("a/_out", "a/_out/*", "*/_out", "*/_o*/*.parquet"):
        assert read(str(tmp_path / pattern)).cells == {"x": ("numeric", [1])}


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("_delta_log/0.json", "Delta"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("metadata/00001-a.metadata.json", "Iceberg"),
    ],
)
def test_tables_that_keep_old_versions_are_refused(tmp_path, log, kind):
    write(tmp_path, "{}", f"t/{log}")
    file = write(tmp_path, parquet({"x": [1]}), "t/data/k=1/part.parquet")
    for pattern in ("", "t/data", "t/*", "**/*.parquet", "t/data/k=1/*.parquet"):
        message = refusal(str(tmp_path / pattern))
        assert f"{kind} table" in message and ("Name that folder" if kind == "Delta" else "Export it") in message
    assert f"{kind} table" in refusal(tmp_path / "t")  # which for Delta has no valid log
    assert read(file).cells == {"x": ("numeric", [1])}


def test_zstd_that_starts_with_a_skippable_frame(tmp_path):
    assert read(write(tmp_path, b"\x5e\x2a\x4d\x18\x04\0\0\0note" + PACKERS["zstd"](CSV))).cells == CLEAN


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs /proc")
def test_copy_of_standard_input_has_no_name_that_a_kill_could_leave(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(PARQUET))))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with open_source("-") as source:
        assert list(source.names) == NAMES and not list(tmp_path.iterdir())


def test_files_whose_columns_disagree_are_named(tmp_path):
    first, second = write(tmp_path, "a,b\n1,2\n", "1.csv"), write(tmp_path, "a,c\n1,2\n", "2.csv")
    assert f"{second} does not have the columns of {first}: it lacks 'b' and adds 'c'" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\n \n", "is empty"),
        (gzip.compress(b""), "is empty"),
        (b"a,b\n", "no rows"),
        (b"a,b\n,\n", "no rows"),
        (parquet({"a": pa.array([], pa.int64())}), "no rows"),
        (PARQUET[:-20], "damaged or incomplete Parquet file"),
        (PARQUET[:5] + b"\xff" * 60 + PARQUET[65:], "damaged or incomplete Parquet file"),
        (b"ARROW1\0\0junk", "damaged or incomplete Arrow file"),
        (random.Random(0).randbytes(2000), "binary data"),
        (b"SQLite format 3\0", "SQLite"),
        (b"<!DOCTYPE html>\n<p>Sign in</p>", "HTML"),
        (zipped(CSV, CSV), "zip of 2 files (0.csv, 1.csv)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_file(tmp_path, content, message):
    found = refusal(write(tmp_path, content))
    assert message in found and "table.csv" in found


def test_missing_input(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.csv")
    assert "no file matches" in refusal(str(tmp_path / "*.csv"))
    assert "holds no CSV" in refusal(tmp_path)


def test_unreadable_file(tmp_path, monkeypatch):
    def deny(*arguments):
        raise PermissionError(13, "Permission denied")

    path = write(tmp_path, CSV)
    monkeypatch.setattr("mutdep_cli.read.streams.open", deny, raising=False)
    assert refusal(path) == f"Cannot read {path}: Permission denied."
