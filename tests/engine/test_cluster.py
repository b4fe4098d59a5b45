"""A real scheduler and its workers, on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
import traceback

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from support import mixed_table

import mutdep_cli
from mutdep_cli import MutdepError
from mutdep_cli.engine.rows import cluster
from mutdep_cli.read.formats import parquet


class Cluster:
    def __init__(self, folder):
        self.file = folder / "scheduler.json"
        self.scheduler, self.workers, self.client = self._start("scheduler", "--port", "0"), [], None

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", self.file]
        return subprocess.Popen(command, cwd=self.file.parent, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def with_workers(self, count):
        """The scheduler's address, once it has just so many."""
        while len(self.workers) > count:
            self.kill_worker()
        self.workers += [
            self._start("worker", "--nthreads", "1", "--no-nanny") for _ in range(len(self.workers), count)
        ]
        self.client = self.client or Client(scheduler_file=str(self.file), timeout=90, set_as_default=False)
        deadline = time.monotonic() + 90
        while len(self.client.nthreads()) != count:
            assert time.monotonic() < deadline, "the workers did not start"
            time.sleep(0.05)
        return self.client.scheduler.address

    def kill_worker(self):
        (worker := self.workers.pop()).kill()
        worker.wait()

    def tasks_done(self):
        return np.array(list(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values()))

    def close(self):
        try:
            if self.client:
                self.client.close()
        finally:
            for process in (*self.workers, self.scheduler):
                process.kill()
                process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory, s3_server):
    """Its processes inherit the settings of the stand-in for S3."""
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.close()


@pytest.fixture
def address(dask):
    """Of two workers, both of which the test must give work."""
    address, before = dask.with_workers(2), dask.tasks_done()
    yield address
    assert (dask.tasks_done() > before).all()


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    """Or one worker would read all the row groups of so short a file, and nothing would be merged."""
    monkeypatch.setattr(parquet, "MIN_PART_ROWS", 1)


def in_parts(table, path, parts=4):
    table.to_parquet(path, row_group_size=-(-len(table) // parts), index=False)
    return path


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """Each part has other values than the rest, and more of them than a first pass keeps."""
    return in_parts(mixed_table(60_000).sort_values("x"), tmp_path_factory.mktemp("long") / "data.parquet", 6)


def assert_as_in_memory(report, data):
    whole = mutdep_cli.matrix(data).pairs
    pd.testing.assert_frame_equal(report.pairs.drop(columns="dcor"), whole.drop(columns="dcor"), rtol=1e-9, atol=0)
    np.testing.assert_allclose(report.pairs.dcor, whole.dcor, atol=1e-3, rtol=0)


def test_a_scheduler_without_workers_is_an_error(dask, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.1)
    with pytest.raises(MutdepError, match="has no workers"):
        mutdep_cli.matrix(mixed_table(100), scheduler=dask.with_workers(0))


def test_a_matrix_is_that_of_memory(address, long):
    assert_as_in_memory(mutdep_cli.matrix(long, scheduler=address), long)


def test_a_series_is_worth_as_many_rows_as_in_memory(address, long):
    series = {"columns": ["gappy", "count"], "order": "x"}
    n_eff = mutdep_cli.matrix(long, scheduler=address, **series).pairs.n_eff[0]
    assert n_eff == mutdep_cli.matrix(long, **series).pairs.n_eff[0] < 25_000


def test_rules_and_their_broken_rows_are_those_of_memory(address, rng, tmp_path):
    net, tax = rng.uniform(1, 99, (2, 8000)).round(2)
    item, wrong = rng.integers(0, 900, 8000), np.isin(np.arange(1, 8001), [7, 4100, 7999])
    table = {"net": net, "tax": tax, "gross": net + tax + wrong, "item": item, "large": (net > 80) ^ wrong}
    table["shelf"] = np.char.add("shelf ", (item * 7 % 30 + wrong).astype(str))
    data = in_parts(pd.DataFrame(table), tmp_path / "data.parquet")
    result = mutdep_cli.rules(data, scheduler=address)
    assert result.to_dict() == mutdep_cli.rules(data).to_dict()
    assert result.rules.examples.tolist() == [[7, 4100, 7999]] * 3


def test_a_check_finds_the_rules_and_the_leaks_that_it_finds_in_memory(address, rng, tmp_path):
    a, b, c = rng.uniform(1, 99, (3, 4000)).round(2)
    old = pd.DataFrame({"a": a, "b": b, "total": a + b, "near": a + c, "y": a > b})
    new = old.assign(
        total=old.total + (old.index % 30 == 0), near=-old.near, id=old.y.astype(str) + old.index.astype(str)
    )
    data, options = (
        in_parts(new, tmp_path / "data.parquet"),
        {"target": "y", "max_explained": 0.9, "fail_on_lost": True},
    )
    recorded = mutdep_cli.baseline(old)
    result = mutdep_cli.check(data, recorded, scheduler=address, **options)
    assert result.to_dict() == mutdep_cli.check(data, recorded, **options).to_dict()
    found = {(finding.kind, *finding.columns) for finding in result.failures}
    assert found >= {("rule_broken", "a", "b", "total"), ("reversed_dependence", "a", "near")}
    assert found >= {("too_well_explained", "a", "b", "y"), ("too_well_explained", "id", "y")}


def test_prune_drops_what_it_drops_in_memory(address, rng, tmp_path):
    row = np.arange(8000)
    x, postcode, returned = rng.normal(size=8000), rng.permutation(row % 2500), rng.random(8000) < 0.3
    table = {
        "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(row, unit="h"),
        "seconds": 1.6e9 + 3600 * row,
        "x": x,
        "again": x,
        "cube": np.where(rng.random(8000) < 0.1, np.nan, x**3),
        "telling": np.where(returned, np.nan, 2 * x),
        "returned": returned,
        "same_at_first": np.where(row < 6000, x, rng.normal(size=8000)),
        "same_at_last": np.where(row >= 2000, x, rng.normal(size=8000)),
        "postcode": 10_000 + postcode,
        "street": np.char.add("street ", rng.permutation(2500)[postcode].astype(str)),
        "city": np.char.add("city ", (postcode % 40).astype(str)),
        "source": "web",
    }
    data = in_parts(pd.DataFrame(table), tmp_path / "data.parquet")
    result = mutdep_cli.prune(data, scheduler=address)
    assert result.to_dict() == mutdep_cli.prune(data).to_dict()
    assert [entry[:3] for entry in result.dropped] == [
        ("seconds", "twin", "date"),
        ("again", "copy", "x"),
        ("cube", "twin", "x"),
        ("street", "twin", "postcode"),
        ("source", "constant", None),
    ]
    assert [entry[:3] for entry in result.derivable] == [("city", "derived", "postcode")]
    assert result.notes == [("telling", "it is a twin of 'x', but its gaps depend on 'returned'")]


def customers(rng, rows):
    table = pd.DataFrame(rng.normal(size=(rows, 3)), columns=["age", "spend", "refund"])
    branch = rng.permutation(np.arange(rows) % 1000)
    return table.assign(branch=np.char.add("b", branch.astype(str)), churned=branch % 2)


def test_a_check_finds_what_it_finds_in_memory(address, mutdep, rng, tmp_path):
    old, new = in_parts(customers(rng, 6000), tmp_path / "old.parquet"), customers(rng, 8000)
    new = new.assign(spend=new.age**2 + new.spend / 3, refund=new.refund.where(new.churned == 1))
    baseline = mutdep_cli.baseline(old, scheduler=address)
    assert baseline.to_json() == mutdep_cli.baseline(old).to_json()
    baseline.save(tmp_path / "deps.json")

    arguments = ["check", in_parts(new, tmp_path / "new.parquet"), "--baseline", tmp_path / "deps.json"]
    arguments += ["--target", "churned", "--max-explained", 0.8, "--format", "json"]
    checked = mutdep(*arguments, "--scheduler", address)
    assert checked.exit_code == 1, checked.stderr
    document = json.loads(checked.stdout)
    assert document == json.loads(mutdep(*arguments).stdout)
    assert {(finding["kind"], finding["x"], finding["y"]) for finding in document["findings"]} == {
        ("new_dependence", "age", "spend"),
        ("gaps_dependence", "refund", "churned"),
        ("gaps_dependence", "refund", "branch"),
        ("too_well_explained", "refund", "churned"),
        ("too_well_explained", "branch", "churned"),
    }


def test_a_worker_of_another_version_is_named(dask, long):
    address, (worker, _) = dask.with_workers(2), dask.client.nthreads()

    def set_version(version):
        mutdep_cli.__version__ = version

    dask.client.run(set_version, "0.0.1", workers=[worker])
    try:
        with pytest.raises(MutdepError, match=f"worker at {worker} has mutdep 0.0.1"):
            mutdep_cli.matrix(long, scheduler=address)
    finally:
        dask.client.run(set_version, mutdep_cli.__version__)


def test_a_worker_that_lacks_the_file_is_named(dask, long):
    def lose_the_file(lost):
        import pyarrow.parquet as pq

        pq.kept = getattr(pq, "kept", pq.ParquetFile)
        pq.ParquetFile = (lambda *_, **options: pq.kept(f"{long}.absent", **options)) if lost else pq.kept

    address = dask.with_workers(2)
    dask.client.run(lose_the_file, True)
    try:
        with pytest.raises(MutdepError, match=r"worker at tcp://127.0.0.1:\d+ could not read its share.*same path"):
            mutdep_cli.matrix(long, scheduler=address)
    finally:
        dask.client.run(lose_the_file, False)


def test_the_results_outlive_a_worker(dask, long):
    killed = threading.Event()

    def kill_midway(stage, done, total):
        if stage.endswith("pass 3") and not killed.is_set():
            time.sleep(0.05)  # its tasks have been handed out
            dask.kill_worker()
            killed.set()

    assert_as_in_memory(mutdep_cli.matrix(long, scheduler=dask.with_workers(2), progress=kill_midway), long)
    assert killed.is_set() and len(dask.client.nthreads()) == 1


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.1)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        with pytest.raises(MutdepError, match="No Dask scheduler answers"):
            mutdep_cli.matrix(mixed_table(100), scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}")


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_workers_read_a_folder_in_a_bucket_as_they_read_local_files(address, s3, tmp_path, form):
    table = mixed_table(8000)
    for k in range(4):
        getattr(table[2000 * k : 2000 * (k + 1)], f"to_{form}")(tmp_path / f"{k}.{form}", index=False)
    url, options = s3.upload(tmp_path), {"scheduler": address, "memory_limit": "500MB"}
    remote, local = (mutdep_cli.matrix(data, **options) for data in (url, tmp_path))
    assert remote.to_dict() | {"timing": None} == local.to_dict() | {"timing": None}
    assert_as_in_memory(remote, tmp_path)


@pytest.mark.parametrize("trouble", ["denied", "changed"])
def test_a_worker_that_cannot_read_a_url_ends_the_run_and_tells_no_secret(dask, web, trouble):
    url = web.put("t.csv", mixed_table(500).to_csv(index=False).encode()) + "?sig=TOPSECRET"

    def when_the_workers_begin(stage, *_):
        if "cluster" in stage and trouble == "denied":
            web.refuse = lambda request: 403
        elif "cluster" in stage:
            web.put("t.csv", mixed_table(500, 1).to_csv(index=False).encode())

    with pytest.raises(MutdepError, match=trouble) as error:
        mutdep_cli.matrix(url, scheduler=dask.with_workers(2), progress=when_the_workers_begin)
    assert "TOPSECRET" not in "".join(traceback.format_exception(error.value))
