"""What a scan reads, how it is shared out, and what reading imports."""

import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from read_support import as_csv, read, small_chunks, write

import mutdep_cli
from mutdep_cli.errors import MutdepError
from mutdep_cli.read import open_source
from mutdep_cli.read.formats import memory
from mutdep_cli.read.source import NeedsSurvey, Selection
from mutdep_cli.read.text import delimited

LONG = "a,b\n" + "1,2\n" * 20_000


def test_scan_of_a_clean_start_reads_no_further(tmp_path):
    with open_source(write(tmp_path, LONG + "1,2,3\n")) as source, small_chunks(30_000):
        scan = source.scan(Selection(source.names))
        assert [field.kind for field in scan.fields] == ["numeric", "numeric"]
        with pytest.raises(MutdepError, match="line 20002"):
            list(scan.parts[0].chunks(["a"], 1000))


@pytest.mark.parametrize("late", ["2.5", "oops", "007"])
def test_late_change_asks_for_a_survey(tmp_path, late):
    with open_source(write(tmp_path, f"{LONG}1,{late}\n")) as source, small_chunks(30_000):
        (part,) = source.scan(Selection(source.names)).parts
        with pytest.raises(NeedsSurvey):
            list(part.chunks(["b"], 1000))
        (part,) = source.scan(Selection(source.names), survey=True).parts
        assert [len(chunk) for chunk in part.chunks(["b"], 8000)] == [8000, 8000, 4001]


def test_type_that_changes_after_the_first_megabyte(tmp_path):
    path = write(tmp_path, "a,b,c\n" + f"1,2,{'x' * 500}\n" * 3000 + "2.5,007,y\n")
    cells = read(path, names=["a", "b"], chunk=2**20).cells
    assert cells == {"a": ("numeric", [1.0] * 3000 + [2.5]), "b": ("categorical", ["2"] * 3000 + ["007"])}


def test_parquet_parts_are_row_groups_that_read_from_anywhere(tmp_path, monkeypatch):
    pq.write_table(pa.table({"x": np.arange(200_000)}), tmp_path / "t.parquet", row_group_size=40_000)
    monkeypatch.chdir(tmp_path)
    with open_source("t.parquet") as source:
        parts = source.scan(Selection(("x",))).parts
    monkeypatch.chdir(tmp_path.parent)
    assert [sum(map(len, part.chunks(["x"], 30_000))) for part in parts] == [80_000, 80_000, 40_000]


def test_part_of_a_table_in_memory_pickles_only_its_rows(monkeypatch):
    monkeypatch.setattr(memory, "PART_ROWS", 10_000)
    table = pa.table({"x": np.arange(100_000)})
    with open_source(table) as source:
        parts = source.scan(Selection(("x",))).parts
    assert len(parts) == 10
    assert len(pickle.dumps(parts[3])) < table.nbytes / 8


def test_estimate_covers_the_loaded_table(tmp_path):
    with open_source(write(tmp_path, LONG)) as source:
        size = source.load(Selection(source.names)).table.nbytes
        assert size < source.estimate_bytes(source.names) < 20 * size


def test_very_wide_text_is_opened_from_a_few_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_SAMPLE_CELLS", 10_000)
    monkeypatch.setattr(delimited, "_SAMPLE_BLOCK_BYTES", 1000)
    path = write(tmp_path, as_csv([[f"c{n}" for n in range(2000)], *[["1.5"] * 2000] * 100]))
    with mock.patch.object(delimited, "find_header", wraps=delimited.find_header) as spy, open_source(path) as source:
        assert len(source.names) == 2000 and len(spy.call_args.args[0]) < 12
        assert source.load(Selection(("c7",))).rows == 100


def test_parquet_names_are_compared_a_linear_number_of_times(tmp_path):
    class Name(str):
        __hash__ = str.__hash__

        def __eq__(self, other):
            compared.append(other)
            return str.__eq__(self, other)

    compared = []
    pq.write_table(pa.table({f"c{n}": [n] for n in range(300)}), tmp_path / "t")
    with open_source(tmp_path / "t") as source:
        stored = SimpleNamespace(names=list(map(Name, source.names)))
        with mock.patch.object(pq.ParquetFile, "schema_arrow", stored):
            assert source.load(Selection(source.names)).table["c299"].to_pylist() == [299]
    assert 0 < len(compared) < 10 * 300


def run_python(script, *arguments):
    root = Path(mutdep_cli.__file__).parents[1]
    return subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, cwd=root, check=True
    )


def test_csv_and_parquet_are_read_without_pandas(tmp_path):
    columns = {
        "text": ["a", "NA", "b"],
        "number": ["1.5", "NA", "2"],
        "money": ["$1,200.50", "$3", "(4.00)"],
        "day": ["13/01/2024", "", "2 Jan 2024"],
        "flag": ["yes", "no", ""],
    }
    text = write(tmp_path, as_csv([list(columns), *zip(*columns.values(), strict=True)]))
    typed = {"date": pa.array([1, 2, None], pa.date32()), "level": pa.array(["a", "b", None]).dictionary_encode()}
    pq.write_table(pa.table(columns | typed | {"float": [1.0, None, 2.0]}), tmp_path / "t.parquet")
    script = """
import sys
from mutdep_cli.read import ReadOptions, open_source
from mutdep_cli.read.source import Selection
for path in sys.argv[1:]:
    with open_source(path, ReadOptions(na_values=("-9",))) as source:
        source.estimate_bytes(source.names)
        source.load(Selection(source.names))
        source.load(Selection(source.names, categorical=frozenset(source.names)))
        for part in source.scan(Selection(source.names)).parts:
            list(part.chunks(source.names, 2))
print("pandas" in sys.modules)
"""
    assert run_python(script, text, tmp_path / "t.parquet").stdout == "False\n"


def test_importing_the_package_is_light():
    script = "import sys, mutdep_cli.read; print({'pyarrow', 'numpy', 'pandas'} & set(sys.modules))"
    assert run_python(script).stdout == "set()\n"
