"""Leaks through gaps, and the gaps that real tables have anyway."""

import numpy as np
import pandas as pd
import pytest
from gate_support import blanked, found, unrelated
from support import DATA

import mutdep_cli
from mutdep_cli import baseline, check

KIND = "gaps_dependence"


def test_a_refund_that_is_filled_when_a_customer_leaves(mutdep):
    result = mutdep("check", DATA / "gaps_new.csv", "--baseline", DATA / "gaps_old.csv")
    assert result.exit_code == 1 and "'refund' is filled exactly when 'churned' is 1" in result.stdout
    assert "1 finding" in result.stdout and "not judged" not in result.stdout


CONTENTS = {
    "numbers": lambda table: table.c,
    "identifiers": lambda table: table.c.map("ticket {}".format),
    "one value": lambda table: pd.Series("yes", table.index),
}


@pytest.mark.parametrize("content", CONTENTS.values(), ids=CONTENTS)
@pytest.mark.parametrize("gaps_before", [0.0, 0.003, 0.7, 1.0, None])
def test_gaps_are_watched_whatever_a_column_holds_or_held(content, gaps_before):
    old, new = unrelated(1), unrelated(2)
    old = old.drop(columns="c") if gaps_before is None else old.assign(c=blanked(content(old), gaps_before, 1))
    result = check(new.assign(c=content(new).where(new.label == 1)), old)
    assert found(result.findings) == [(KIND, "c", "label")]
    assert "'c' is filled exactly when 'label' is 1" in result.failures[0].message


def test_more_gaps_at_random_are_no_finding():
    old = baseline(unrelated(1).assign(a=lambda table: blanked(table.a, 0.05, 1)))
    for seed in range(2, 8):
        new = unrelated(seed)
        result = check(
            new.assign(**{name: blanked(new[name], 0.4, 10 * seed + k) for k, name in enumerate("abc")}), old
        )
        assert result.passed and not result.warned


def test_gaps_that_were_dependent_all_along_are_no_finding():
    old, new = (table.assign(c=table.c.where(table.label == 1)) for table in (unrelated(1), unrelated(2, 3000)))
    assert check(new, old).passed and check(old, new).passed
    assert check(new, old, columns="c,label").pairs_judged == 1


@pytest.mark.parametrize(("opposite", "words"), [(False, "'a' is filled"), (True, "'a' is empty")])
def test_gaps_that_come_to_follow_the_gaps_of_another_column(opposite, words):
    old, new = (t.assign(a=blanked(t.a, 0.6, k)) for k, t in enumerate((unrelated(1), unrelated(2))))
    result = check(new.assign(b=new.b.where(new.a.notna() ^ opposite)), old.assign(b=blanked(old.b, 0.2, 5)))
    assert found(result.findings) == [(KIND, "b", "a")]
    assert f"'b' is filled exactly when {words}" in result.failures[0].message


@pytest.mark.parametrize("gaps_before", [0.0, 0.05])
def test_columns_of_one_record_that_go_missing_together_get_one_warning(gaps_before):
    def table(seed):
        whole = unrelated(seed, names="abcd")
        return whole.assign(**{name: blanked(whole[name], gaps_before, 10 * seed + k) for k, name in enumerate("abc")})

    new = table(2)
    new.loc[new.index % 6 == 0, ["a", "b", "c"]] = np.nan
    result = check(new, table(1))
    assert result.passed and [warning.kind for warning in result.warned] == [KIND]
    assert "'a', 'b' and 'c' have new gaps in the same rows" in result.warned[0].message


def month(seed, time):
    """Hourly readings. The temperature drifts, so that it follows the date too."""
    table, hour = unrelated(seed, 720, "ab"), np.arange(720)
    clock = hour // 24 + 1 if time == "day" else pd.Timestamp("2024-04-01") + pd.to_timedelta(hour, "h")
    return table.assign(**{time: clock}, temperature=hour / 100 + table.pop("b") / 2)


@pytest.mark.parametrize("time", ["read_at", "day"])
def test_a_sensor_that_is_out_for_three_days_only_warns(time):
    old, new = baseline(month(1, time)), month(2, time)
    result = check(new.assign(a=new.a.where(new.index < 648)), old)
    assert result.passed and found(result.warnings) == [(KIND, "a", time)]
    assert check(new.assign(a=new.a.where(new.index < 648)), old, target="temperature").passed
    assert (KIND, "a", time) in found(check(new.assign(a=new.a.where(new.index < 360)), old).findings)
    assert found(check(new.assign(a=new.a.where((new.label == 0) | (new.index % 2 == 0))), old).findings) == [
        (KIND, "a", "label")
    ]


def test_a_few_gaps_in_one_category_pass_but_a_rare_label_that_gaps_give_away_fails():
    old, new = (
        t.assign(fraud=t.index % 25 == 0, a=blanked(t.a, 0.3, 1)) for t in (unrelated(1, 3000), unrelated(2, 3000))
    )
    old = baseline(old)
    assert check(new.assign(b=new.b.mask((new.label == 1) & (new.index % 25 == 1))), old).passed
    assert found(check(new.assign(a=new.a.mask(new.fraud)), old).findings) == [(KIND, "a", "fraud")]


def test_gaps_so_rare_that_a_small_baseline_may_have_missed_them_only_warn():
    old, new = unrelated(1, 100), unrelated(2, 5000)
    result = check(new.assign(a=new.a.mask(new.b > 2.6)), old)
    assert result.passed and found(result.warnings) == [(KIND, "a", "b")]


@pytest.mark.parametrize(("missing", "kind"), [("category", "new_dependence"), ("listwise", KIND)])
def test_each_policy_for_gaps_reports_the_leak_once(missing, kind):
    old = baseline(DATA / "gaps_old.csv", missing=missing)
    assert found(check(DATA / "gaps_new.csv", old).findings) == [(kind, "refund", "churned")]
    leaky = mutdep_cli.Baseline.from_dict(baseline(DATA / "gaps_new.csv", add_to=old).to_dict())
    assert check(DATA / "gaps_new.csv", leaky).passed


def test_the_words_do_not_claim_rows_in_which_the_other_column_is_missing():
    new = unrelated(2)
    new = new.assign(c=new.c.where(new.label == 1), label=blanked(new.label, 0.1, 3))
    assert "is 1 (of the rows that have 'label')" in check(new, unrelated(1)).failures[0].message


def test_streaming_finds_the_same(tmp_path):
    old, new = baseline(unrelated(1, names="c")), unrelated(2, 20_000, "c")
    new.assign(c=new.c.where(new.label == 1)).to_parquet(tmp_path / "new.parquet")
    stages = []
    whole = check(tmp_path / "new.parquet", old, max_explained=0.8)
    streamed = check(
        tmp_path / "new.parquet", old, max_explained=0.8, memory_limit="200kB", progress=lambda s, *_: stages.append(s)
    )
    assert "Reading, pass 2" in stages and streamed.failures == whole.failures and len(whole.failures) == 2
