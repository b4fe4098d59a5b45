"""The limits of a container, and a budget that holds for long text."""

import os
import sys
import tempfile
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mutdep_cli.engine.resources import limits
from mutdep_cli.engine.resources.budget import MemoryBudget
from mutdep_cli.engine.resources.workers import Pool
from mutdep_cli.engine.rows.chunks import to_chunk
from mutdep_cli.engine.rows.spool import Spool
from mutdep_cli.read import open_source, parts
from mutdep_cli.read.source import Selection

GB = 10**9
V2, V1 = "sys/fs/cgroup/", "sys/fs/cgroup/memory/"


def machine(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(str(content))
    return root


@pytest.mark.parametrize(
    "files",
    [
        {V2 + "memory.max": 4 * GB, V2 + "memory.high": GB},
        {V2 + "memory.max": "max", V2 + "memory.high": 2 * GB, V2 + "memory.current": GB},
        {V2 + "memory.max": 2 * GB, V2 + "memory.current": 2 * GB, V2 + "memory.stat": f"active_file {GB}"},
        {
            V1 + "memory.limit_in_bytes": 3 * GB,
            V1 + "memory.usage_in_bytes": 3 * GB,
            V1 + "memory.stat": f"total_inactive_file {GB // 2}\ntotal_active_file {GB // 2}",
        },
    ],
)
def test_memory_of_a_container(tmp_path, files):
    assert limits.available_memory(machine(tmp_path, {"proc/meminfo": "MemAvailable: 8000000 kB", **files})) == GB


def test_memory_without_proc(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "psutil", SimpleNamespace(virtual_memory=lambda: SimpleNamespace(available=GB)))
    assert limits.available_memory(tmp_path) == GB


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({V2 + "cpu.max": "max 100000"}, 8),
        ({V2 + "cpu.max": "50000 100000"}, 1),
        ({"proc/self/cgroup": "0::/pod/job", V2 + "pod/cpu.max": "250000 100000"}, 3),
        ({V2 + "cpu/cpu.cfs_quota_us": -1, V2 + "cpu/cpu.cfs_period_us": 100000}, 8),
        ({"proc/self/cgroup": "2:cpu,cpuacct:/", V2 + "cpu/cpu.cfs_quota_us": 2, V2 + "cpu/cpu.cfs_period_us": 1}, 2),
    ],
)
def test_cpu_quota(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert limits.usable_cores(machine(tmp_path, files)) == cores


def write_arrow(table, path):
    with pa.ipc.new_file(str(path), table.schema) as writer:
        writer.write_table(table[:1])
        writer.write_table(table[1:])


@pytest.mark.parametrize("write", [pq.write_table, write_arrow])
def test_long_text_is_weighed_and_streamed_by_its_bytes(tmp_path, monkeypatch, write):
    table = pa.table({"n": range(2000), "text": ["short", *(f"{n} " + "x" * 3000 for n in range(1999))]})
    write(table, tmp_path / "t")
    monkeypatch.setattr(parts, "SCAN_TEXT_BYTES", 2**20)
    with open_source(tmp_path / "t") as source:
        assert source.estimate_bytes(["text"]) > 3 * table.nbytes > 50 * source.estimate_bytes(["n"])
        assert not MemoryBudget(table.nbytes).holds(source.estimate_bytes(source.names))
        (part,) = source.scan(Selection(source.names)).parts
        chunks = list(part.chunks(source.names, 2000))
    assert sum(map(len, chunks)) == 2000 and max(chunk.nbytes for chunk in chunks) < 2 * 2**20


def test_long_labels_are_kept_short_and_distinct():
    first, second = "é" * 500 + "a", "é" * 500 + "b"
    tables = [pa.table({"x": pa.array(cells).dictionary_encode()}) for cells in ([first, None], ["k", second, first])]
    values = to_chunk(tables, Pool(), 5).columns["x"]
    assert values.filled().tolist() == [0, 1, 2, 0]
    assert [label[:2] for label in values.labels.to_pylist()] == ["éé", "k", "éé"] and values.labels.nbytes < 500


def test_spool_lines_up_bands_that_were_cut_differently():
    with tempfile.TemporaryFile(buffering=0) as file:
        spool = Spool(file)
        for name, cuts in (("a", [4]), ("b", [1, 6, 7])):
            for values in np.split(np.arange(10), cuts):
                spool.store(pa.table({name: values}))
        joined = pa.concat_tables(spool.chunks(["b", "a"], 100))
    assert joined.to_pydict() == {"b": list(range(10)), "a": list(range(10))}
