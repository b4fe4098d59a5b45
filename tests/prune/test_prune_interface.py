"""The command's outputs, the Python result, and the recipe in the docs."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from support import ROOT, SAMPLES, assert_refused

import mutdep_cli

PARCELS = SAMPLES / "parcels.csv"
DROPPED = ["carrier_code", "weight_lb", "currency", "reference", "comment"]


def test_each_format_lists_the_same_drops(mutdep, tmp_path):
    assert mutdep("prune", PARCELS, "--format", "names").stdout.split() == DROPPED
    document = json.loads(mutdep("prune", PARCELS, "--format", "json").stdout)
    assert document == mutdep_cli.prune(PARCELS).to_dict()
    assert document["drop"][2:4] == [
        {"column": "currency", "reason": "constant", "by": None, "explained": None, "sources": [], "rule": None},
        {"column": "reference", "reason": "copy", "by": "parcel", "explained": 1.0}
        | {"sources": ["parcel"], "rule": "reference = parcel"},
    ]
    assert [entry["column"] for entry in document["candidates"]] == ["city", "heavy"]
    for name, read in (("result.csv", pd.read_csv), ("result.parquet", pd.read_parquet)):
        assert mutdep("prune", PARCELS, "-o", tmp_path / name).stdout == ""
        assert read(tmp_path / name).column.tolist() == DROPPED
    assert "| reference | copy | parcel | 1.000 |" in mutdep("prune", PARCELS, "--format", "markdown").stdout


def test_nothing_to_drop_is_a_success_with_no_names(mutdep):
    done = mutdep("prune", PARCELS, "--columns", "price", "--format", "names")
    assert (done.exit_code, done.stdout) == (0, "")


def test_names_stay_text(mutdep, tmp_path):
    pd.DataFrame({"x": [1, 2, 3], "=[b]|\x1b[2J": 1}).to_parquet(path := tmp_path / "odd.parquet")
    shown = {form: mutdep("prune", path, "--format", form).stdout for form in ("table", "names", "csv", "markdown")}
    assert not any("\x1b" in text for text in shown.values())
    assert "=[b]" in shown["table"] and "'=[b]" in shown["csv"] and r"\[b\]\|" in shown["markdown"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--min-explained", "95"], ["--min-explained", "at most 1"]),
        (["--keep", "prize"], ["--keep", "Did you mean 'price'"]),
        (["--target", "prize"], ["--target", "Did you mean 'price'"]),
        (["--drop", "prize"], ["--drop", "Did you mean 'price'"]),
        (["--like", "none.json"], ["Cannot open", "mutdep prune"]),
        (["--like", PARCELS], ["not valid JSON"]),
        (["--write", "no/such/folder.csv"], ["no folder", "--write"]),
    ],
)
def test_wrong_usage_is_refused(mutdep, flags, words):
    assert_refused(mutdep("prune", PARCELS, *flags), *words)


def test_the_result_fits_its_frame_and_pickles_and_shows_in_a_notebook():
    frame = pd.DataFrame({0: np.arange(9.0), 1: np.arange(9.0), "<b>": 5})
    result = pickle.loads(pickle.dumps(mutdep_cli.prune(frame)))
    assert frame[result.keep].equals(frame.drop(columns=result.drop.column)) and result.keep == [0]
    assert result.drop.iloc[0].tolist() == [1, "copy", 0, 1.0, [0], "`1` = `0`"]
    assert list(result.leaks) == list(result.drop) == ["column", "reason", "by", "explained", "sources", "rule"]
    assert list(result.candidates) == [*result.drop, "flag"]
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_the_pandas_recipe_runs(monkeypatch):
    (recipe,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "prune.md").read_text(), re.S)
    monkeypatch.chdir(ROOT)
    exec(recipe, names := {})
    assert list(names["slim"]) == ["parcel", "postcode", "carrier", "weight_kg", "price"]
