"""--order and --group, the hint, and the interval: oracles, and quick versions of benchmarks/uncertainty.py."""

import json

import numpy as np
import oracles
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PENGUINS, TRUE_D, assert_refused, measure, mixed_table

import mutdep_cli
from benchmarks.families import sample
from benchmarks.series import DESIGNS, LINKS, autoregression, by_subject
from mutdep_cli import MutdepError
from mutdep_cli.stats.serial import lags

ONLY_P = {"measure": "d", "fc": 0.5}


def unrelated(name, rng, columns):
    return DESIGNS[name].table({f"c{k}": DESIGNS[name].draw(rng) for k in range(columns)})


@pytest.mark.parametrize("ties", [1, 3])
def test_a_series_is_worth_what_bartletts_formula_says(rng, ties):
    time = np.sort(rng.integers(0, 10**6, 240 // ties)).repeat(ties)
    x, y = autoregression(0.9, rng, 240), autoregression(0.8, rng, 240)
    step = np.unique(time, return_inverse=True)[1]
    lag = np.abs(step[:, None] - step)
    expected = oracles.variance_inflation(x, y, np.where(lag <= (step.max() + 1) // 2, lag, -1))
    found = mutdep_cli.matrix({"t": time, "x": x, "y": y}, order="t").pairs.n_eff[0]
    assert expected > 2 and found == pytest.approx(240 / expected, rel=2e-3)


def test_unequal_groups_are_worth_what_the_design_effect_says(rng):
    group = rng.integers(0, 6, 240) * rng.integers(1, 5, 240)
    x, y = rng.normal(size=(2, 21))[:, group] + rng.normal(size=(2, 240))
    expected = oracles.variance_inflation(x, y, np.where(group[:, None] == group, 0, -1))
    found = mutdep_cli.matrix({"g": np.char.add("s", group.astype(str)), "x": x, "y": y}, group="g").pairs.n_eff[0]
    assert expected > 2 and found == pytest.approx(240 / expected, rel=2e-3)


@pytest.mark.parametrize("filled", [20, 5, 2])
def test_attributes_of_subjects_are_worth_one_row_each_however_often_they_are_filled(rng, filled):
    subject, visit = np.divmod(np.arange(2000), 20)
    x, y = rng.normal(size=(2, 100))[:, subject]
    table = {"subject": subject, "x": x, "y": np.where(visit < filled, y, np.nan)}
    pair = mutdep_cli.matrix(table, group="subject", **ONLY_P).pairs.iloc[0]
    assert pair.n == 100 * filled and pair.n_eff == pytest.approx(100, rel=2e-3)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([0.0, 0.001, 0.1]), st.sampled_from([0.5, 1.0]))
def test_lagged_sums_do_not_depend_on_the_chunks(seed, chunks, new_series, new_point):
    rng = np.random.default_rng(seed)
    scores, marks = rng.integers(-3, 4, (2, 3000)).astype(float), rng.random((2, 3000)) < [[new_series], [new_point]]
    marks[0, 0] = True
    whole, chunked = lags.LagSums(2, 3000), lags.LagSums(2, 3000)
    whole.add(scores, *marks)
    for rows in np.array_split(np.arange(3000), chunks):
        chunked.add(scores[:, rows], *marks[:, rows])
    np.testing.assert_allclose(chunked.by_lag(2999), whole.by_lag(2999), atol=1e-6, rtol=0)
    points = pd.Series(scores[0]).groupby([np.cumsum(marks[0]), np.cumsum(marks[0] | marks[1])]).sum()
    assert whole.by_lag(1)[0, 1] == pytest.approx(2 * (points * points.groupby(level=0).shift()).sum(), abs=1e-6)


def test_long_walks_are_worth_a_handful_of_rows(rng):
    table = {"t": np.arange(100_000)} | {name: rng.normal(size=100_000).cumsum() for name in "xyz"}
    assert mutdep_cli.matrix(table, order="t", **ONLY_P).pairs.n_eff.median() < 20


@pytest.mark.parametrize("name", DESIGNS)
def test_p_holds_its_level(rng, name):
    p = mutdep_cli.matrix(unrelated(name, rng, 20), **DESIGNS[name].flags, **ONLY_P).pairs.p
    assert p.notna().all() and (p < 0.05).mean() <= 0.06 and (p < 0.005).sum() <= 3


@pytest.mark.parametrize("name", ["AR(0.9)", "100 subjects × 20"])
@pytest.mark.parametrize("link", LINKS)
def test_real_links_are_still_found(rng, name, link):
    design = DESIGNS[name]
    x = design.draw(rng)
    table = design.table({"x": x} | {f"y{k}": LINKS[link](x, design.draw(rng)) for k in range(20)})
    assert (mutdep_cli.matrix(table, target="x", **design.flags, **ONLY_P).pairs.p < 0.05).mean() >= 0.95


@pytest.mark.parametrize("flags", [{"order": "t"}, {"group": "g"}, {"order": "t", "group": "g"}])
def test_d_stays_and_neither_the_order_of_rows_nor_streaming_matters(rng, flags):
    table = (
        mixed_table(6000)
        .sort_values("x")
        .assign(t=np.arange(6000) // 2, g=np.char.add("s", (np.arange(6000) // 50).astype(str)))
    )
    options = {"exclude": list({"t", "g"} - set(flags.values())), "measure": "d", **flags}
    report, plain = mutdep_cli.matrix(table, **options), mutdep_cli.matrix(table, exclude=["t", "g"], measure="d")
    assert report.names == plain.names and report.pairs.d.equals(plain.pairs.d)
    assert plain.pairs.n_eff.equals(plain.pairs.n.astype(float)) and report.pairs.n_eff[0] < 600
    assert report.pairs.d_low[0] < plain.pairs.d_low[0] and report.pairs.d_high[0] > plain.pairs.d_high[0]
    for other in (
        mutdep_cli.matrix(table.sample(frac=1, random_state=0), **options),
        mutdep_cli.matrix(table, memory_limit=1000, **options),
    ):
        pd.testing.assert_frame_equal(other.pairs, report.pairs, check_exact=True)
    with pytest.raises(MutdepError, match="not in order of"):
        mutdep_cli.matrix(table.sample(frac=1, random_state=0), memory_limit=1000, **options)


def test_rows_without_a_place_and_an_order_of_text_get_a_warning(rng):
    table = pd.DataFrame(unrelated("AR(0.9)", rng, 2))
    expected = mutdep_cli.matrix(table, order="order").pairs.n_eff[0]
    text = mutdep_cli.matrix(table.assign(order="week " + table.order.astype(str)), order="order")
    assert text.pairs.n_eff[0] == expected and "'week 0', 'week 1', 'week 2'" in text.warnings[0]
    gappy = mutdep_cli.matrix(table.assign(order=table.order.where(table.order > 9)), order="order")
    assert gappy.pairs.n[0] == 2000 and gappy.warnings[0].startswith("10 rows without a value in 'order'")


@pytest.mark.parametrize(
    ("flag", "key"), [("order", np.ones(2000)), ("group", np.ones(2000)), ("group", np.arange(2000))]
)
def test_a_key_that_relates_no_rows_gets_a_warning(rng, flag, key):
    table = {name: autoregression(0.9, rng) for name in "xy"} | {"key": key}
    (warning,) = mutdep_cli.matrix(table, **{flag: "key"}, **ONLY_P).warnings
    assert f"--{flag} allows for nothing" in warning


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["matrix", "--order", "yaer"], ["--order", "Did you mean 'year'"]),
        (["matrix", "--order", "year", "--group", "year"], ["both name 'year'"]),
        (["matrix", "--group", "island", "--target", "island"], ["not measured"]),
        (["pair", "year", "sex", "--order", "year"], ["not measured"]),
    ],
)
def test_wrong_usage(mutdep, flags, words):
    assert_refused(mutdep(flags[0], PENGUINS, *flags[1:]), *words)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("AR(0.5)", "--order 'order'."),
        ("random walks", "--order 'order'."),
        ("sticky categories", "--order 'order'."),
        ("100 subjects × 20", "--group 'group'."),
        ("a walk for each subject", "--group 'group' --order 'order'."),
    ],
)
def test_the_hint_names_the_flag_and_the_column(rng, name, advice):
    table = unrelated(name, rng, 3)
    assert mutdep_cli.matrix(table, **ONLY_P).hint.endswith(advice)
    assert mutdep_cli.matrix(table, **DESIGNS[name].flags, **ONLY_P).hint is None


@pytest.mark.parametrize("name", ["patient", "no"])
def test_subjects_with_scattered_numbers_get_the_hint(rng, name):
    table = unrelated("100 subjects × 20", rng, 3)
    table[name] = np.sort(rng.choice(np.arange(10_000, 99_999), 100, replace=False))[table.pop("group")]
    assert mutdep_cli.matrix(table, **ONLY_P).hint.endswith(f"--group {name!r}.")


def test_independent_rows_get_no_hint_however_they_are_sorted():
    for table in (mixed_table(1500), pd.read_csv(PENGUINS).sample(frac=1, random_state=0)):
        for key in table:
            assert mutdep_cli.matrix(table.sort_values(key, kind="stable"), **ONLY_P).hint is None, key


def test_the_hint_goes_to_stderr_and_the_page_and_not_into_the_json(mutdep, tmp_path, rng):
    table = pd.DataFrame({"x": by_subject(np.arange(2000) // 20, rng), "y": autoregression(0.9, rng)})
    table.to_csv(tmp_path / "t.csv", index=False)
    shown = mutdep("matrix", tmp_path / "t.csv", "--format", "json", "-o", tmp_path / "t.html")
    assert shown.stderr.count("hint: Neighbouring rows") == 1 and "Neighbouring" in (tmp_path / "t.html").read_text()
    assert "Neighbouring" not in shown.stdout and json.loads(shown.stdout)["warnings"] == []


@pytest.mark.parametrize("n", [316, 1000])
def test_the_interval_holds_the_true_d(rng, n):
    found = pd.DataFrame([measure(*sample(*case, n, rng), measure="d") for case in list(TRUE_D) * 2])
    truth = np.array(list(TRUE_D.values()) * 2)
    assert ((found.d_low <= truth) & (truth <= found.d_high)).mean() >= 0.9
    assert ((found.d_low <= found.d) & (found.d <= found.d_high)).all()
    assert n < 1000 or (found.d_high - found.d_low).mean() <= 0.09
