"""The command's outputs, and the Python result."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from support import DATA, assert_refused

import mutdep_cli

ORDERS = DATA / "rules" / "orders.csv"
FIELDS = ["column", "sources", "kind", "rule", "rows", "broken", "examples"]


def test_each_format_has_the_same_rules(mutdep, tmp_path):
    result = pickle.loads(pickle.dumps(mutdep_cli.rules(ORDERS)))
    assert list(result.rules) == FIELDS
    done = mutdep("rules", ORDERS, "--format", "json")
    assert done.exit_code == 0 and json.loads(done.stdout)["rules"] == result.rules.to_dict("records")
    for name in ("r.csv", "r.parquet", "r.md", "r.html"):
        assert mutdep("rules", ORDERS, "-o", tmp_path / name).stdout == ""
    as_csv = pd.read_csv(tmp_path / "r.csv", converters=dict.fromkeys(("sources", "examples"), json.loads))
    assert as_csv.to_dict("records") == result.rules.to_dict("records")
    assert pd.read_parquet(tmp_path / "r.parquet").examples[0].tolist() == [18, 231]
    for shown in (*((tmp_path / name).read_text() for name in ("r.md", "r.html")), result._repr_html_()):
        assert "gross = net + tax" in shown and "18, 231" in shown and "net &gt; 80" in shown


def test_all_that_one_column_gives_is_on_one_line(mutdep, rng, tmp_path):
    code = rng.integers(0, 60, 500)
    pd.DataFrame({"post code": code, "city": code * 7 % 12, "zone": code * 7 % 5}).to_csv(
        tmp_path / "t.csv", index=False
    )
    assert "`post code` gives city, zone " in mutdep("rules", tmp_path / "t.csv").stdout


def test_a_table_without_rules_is_a_success_and_says_what_was_skipped(mutdep, tmp_path):
    pd.DataFrame({"k": [1, 1], "list": [[1], [2]]}).to_parquet(tmp_path / "t.parquet")
    done = mutdep("rules", tmp_path / "t.parquet")
    assert done.exit_code == 0 and "No rule" in done.stdout and "k: constant" in done.stdout and "list: " in done.stdout
    assert list(mutdep_cli.rules(tmp_path / "t.parquet").rules) == FIELDS


def test_names_and_labels_stay_text(mutdep, rng, tmp_path):
    x = rng.normal(size=200)
    pd.DataFrame({"x": x, "=<b>\x1b[2J": np.where(x > 0, "<i>\x1b", "[red]")}).to_parquet(
        path := tmp_path / "t.parquet"
    )
    mutdep("rules", path, "-o", tmp_path / "t.html")
    shown = {form: mutdep("rules", path, "--format", form).stdout for form in ("table", "csv", "markdown")}
    shown["html"] = (tmp_path / "t.html").read_text()
    assert not any("\x1b" in text for text in shown.values()) and "[red]" in shown["table"]
    assert "\n'=<b>" in shown["csv"] and not any(
        tag in shown[form] for tag in ("<b>", "<i>") for form in ("html", "markdown")
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--max-broken", "5"], ["--max-broken", "share"]), (["--target", "nett"], ["Did you mean 'net'"])],
)
def test_wrong_usage_is_refused(mutdep, flags, words):
    assert_refused(mutdep("rules", ORDERS, *flags), *words)
