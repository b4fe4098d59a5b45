"""Forked workers, which serve where numpy does the work alone."""

import json
import multiprocessing
import os
import subprocess
import sys

import pandas as pd
import pytest
from support import COMMAND

import mutdep_cli
from mutdep_cli.engine.resources.forks import forked_map


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")
def test_forked_workers_give_the_same_report_and_a_killed_one_is_an_error(tmp_path, rng, monkeypatch):
    monkeypatch.setenv("MUTDEP_COMPILED", "0")
    pd.DataFrame(rng.normal(size=(100, 20))).add_prefix("c").to_parquet(tmp_path / "t.parquet")
    arguments = "matrix", tmp_path / "t.parquet", "--jobs", "2", "-o", tmp_path / "out.json"
    sabotage = "import os, mutdep_cli.engine.pairs.counting as t; "
    sabotage += "t.measure_tile = lambda *_, **__: os.kill(os.getpid(), 9)"
    done = subprocess.run(
        [sys.executable, "-c", f"{sabotage}; import mutdep_cli.__main__", *arguments], capture_output=True
    )
    assert done.returncode == 2 and done.stderr.startswith(b"error: A worker process was killed")
    assert done.stderr.count(b"\n") == 1 and os.listdir(tmp_path) == ["t.parquet"]
    subprocess.run([*COMMAND, *arguments], check=True)
    expected = mutdep_cli.matrix(tmp_path / "t.parquet", jobs=1).to_dict()["pairs"]
    assert json.loads((tmp_path / "out.json").read_text())["pairs"] == expected


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")
def test_forked_workers_keep_the_order_pass_on_errors_and_can_be_done_without(monkeypatch):
    assert list(forked_map(lambda item: item * item, 20, 3)) == [item * item for item in range(20)]
    with pytest.raises(ZeroDivisionError):
        list(forked_map(lambda item: 1 / (item - 5), 20, 3))
    assert not multiprocessing.active_children()

    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert list(forked_map(lambda _: os.getpid(), 2, 2)) == [os.getpid()] * 2
