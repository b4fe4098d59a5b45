"""A real scheduler and two workers, on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from support import COMMAND, mixed_table

import mutdep_cli
from mutdep_cli import MutdepError
from mutdep_cli.engine.rows import cluster


@contextmanager
def start_cluster(folder, workers):
    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(folder / "scheduler.json")]
        return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    processes = [dask("scheduler", "--port", "0")]
    processes += [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(workers)]
    try:
        with Client(scheduler_file=str(folder / "scheduler.json"), timeout=90, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=90)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def assert_faults_of_a_worker_name_it(client, data):
    address, (worker, _) = client.scheduler.address, client.nthreads()
    client.run(lambda: setattr(mutdep_cli, "__version__", "0.0.1"), workers=[worker])
    with pytest.raises(MutdepError, match=f"worker at {worker} has mutdep 0.0.1"):
        mutdep_cli.matrix(data, scheduler=address)
    client.run(lambda version: setattr(mutdep_cli, "__version__", version), mutdep_cli.__version__)

    def lose_the_file(lost):
        import pyarrow.parquet as pq

        pq.kept = getattr(pq, "kept", pq.ParquetFile)
        pq.ParquetFile = (lambda *_, **options: pq.kept(f"{data}.absent", **options)) if lost else pq.kept

    client.run(lose_the_file, True)
    with pytest.raises(MutdepError, match=r"worker at tcp://127.0.0.1:\d+ could not read its share.*same path"):
        mutdep_cli.matrix(data, scheduler=address)
    client.run(lose_the_file, False)


def test_a_cluster_gives_the_in_memory_results_even_when_a_worker_dies(tmp_path):
    table = mixed_table(120_000).sort_values("x")
    data, leaky = tmp_path / "data.parquet", tmp_path / "leaky.parquet"
    table.to_parquet(data, row_group_size=15_000, index=False)
    table.assign(zeros=table.heavy + 1).to_parquet(leaky, row_group_size=15_000, index=False)
    whole = mutdep_cli.matrix(data).pairs

    def assert_same(report):
        pd.testing.assert_frame_equal(report.pairs.drop(columns="dcor"), whole.drop(columns="dcor"), rtol=1e-9, atol=0)
        np.testing.assert_allclose(report.pairs.dcor, whole.dcor, atol=1e-3, rtol=0)

    with start_cluster(tmp_path, workers=2) as (client, workers):
        address = client.scheduler.address
        assert_same(mutdep_cli.matrix(data, scheduler=address))
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        series = {"columns": ["gappy", "count"], "order": "x"}
        assert (
            mutdep_cli.matrix(data, scheduler=address, **series).pairs.n_eff[0]
            == mutdep_cli.matrix(data, **series).pairs.n_eff[0]
            < 50_000
        )

        few = {"columns": ["x", "heavy", "zeros", "group"]}
        baseline = mutdep_cli.baseline(data, scheduler=address, **few)
        assert baseline.to_json() == mutdep_cli.baseline(data, **few).to_json()
        baseline.save(tmp_path / "deps.json")
        flags = ["--baseline", tmp_path / "deps.json", "--scheduler", address, "--format", "json"]
        done = subprocess.run([*COMMAND, "check", leaky, *flags], capture_output=True, text=True)
        assert done.returncode == 1, done.stderr
        assert [(finding["x"], finding["y"]) for finding in json.loads(done.stdout)["findings"]] == [("heavy", "zeros")]

        assert_faults_of_a_worker_name_it(client, data)

        killed = threading.Event()

        def kill_midway(stage, done, total):
            if stage.endswith("pass 3") and not killed.is_set():
                time.sleep(0.1)  # its tasks have been handed out
                workers[0].kill()
                killed.set()

        assert_same(mutdep_cli.matrix(data, scheduler=address, progress=kill_midway))
        assert killed.is_set() and len(client.nthreads()) == 1


def test_a_scheduler_without_workers_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0.3)
    with start_cluster(tmp_path, workers=0) as (client, _), pytest.raises(MutdepError, match="has no workers"):
        mutdep_cli.matrix(mixed_table(100), scheduler=client.scheduler.address)


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        with pytest.raises(MutdepError, match="No Dask scheduler answers"):
            mutdep_cli.matrix(mixed_table(100), scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}")
