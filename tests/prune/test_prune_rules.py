"""What is dropped and what is not, by default and with --min-explained 0.95."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import mutdep_cli
from benchmarks import prune as benchmark


def near_drops(table, min_explained=0.95, **options):
    result = mutdep_cli.prune(table, jobs=1, min_explained=min_explained, **options)
    return {entry.column: (entry.reason, entry.by) for entry in result.dropped}


@pytest.fixture(params=[None, 0.95])
def drops(request):
    return partial(near_drops, min_explained=request.param)


def labels(codes):
    return [f"level {code}" for code in codes]


def test_every_safe_kind_is_dropped_and_the_rest_are_candidates(rng):
    x, code, ids = rng.lognormal(size=500), rng.integers(0, 6, 500), labels(range(500))
    table = {
        "rounded": (x * 2.2).round(1),
        "x": x,
        "log": np.log(x),
        "rank": pd.Series(x).rank(),
        "code": code,
        "label": labels(code * 5 % 6),
        "as_float": code + 0.0,
        "id": ids,
        "id_again": ids,
        "other_id": [f"#{label}" for label in ids],
        "nothing": [None] * 500,
        "same": ["a"] * 500,
        "square": np.log(x) ** 2,
        "flag": x > 2,
        "neighbour": benchmark.neighbour(pd.Series(x), 0.9, rng),
    }
    assert "rank" in mutdep_cli.prune(table).keep
    result = mutdep_cli.prune(table, min_explained=0.95)
    assert {entry.column: entry[1:3] for entry in result.dropped} == {
        **dict.fromkeys(("rounded", "log", "rank"), ("twin", "x")),
        "label": ("twin", "code"),
        "as_float": ("copy", "code"),
        "id_again": ("copy", "id"),
        "nothing": ("empty", None),
        "same": ("constant", None),
    }
    assert [entry[:3] for entry in result.derivable] == [("square", "derived", "x"), ("flag", "derived", "x")]
    assert mutdep_cli.prune(table, derived=True).keep == ["x", "rank", "code", "id", "other_id", "neighbour"]


@pytest.mark.parametrize("bands", [5, 10, 20])
@pytest.mark.parametrize("named", [False, True])
def test_a_band_is_derived_and_never_stands_in_for_its_source(drops, rng, bands, named):
    x = rng.normal(size=1000)
    band = pd.qcut(x, bands, labels=False)
    table = {"band": labels(band) if named else band, "x": x}
    assert drops(table) == drops(table, derived=True, keep="band") == {}
    assert drops(table, derived=True) == {"band": ("derived", "x")}


def test_the_threshold_is_about_the_square_of_the_correlation(rng):
    x = pd.Series(rng.normal(size=1000))
    table = {"x": x, "y": benchmark.neighbour(x, 0.95, rng)}
    assert near_drops(table, derived=True) == {}
    assert near_drops(table, min_explained=0.85) == {"y": ("twin", "x")}


@pytest.mark.parametrize(("levels", "rows"), [(40, 160), (600, 3000), (3000, 15_000)])
def test_many_levels_and_rare_ones_are_judged_unpooled(drops, rng, levels, rows):
    code = rng.integers(0, levels, rows)
    other = rng.permutation(levels)[code]
    table = {"code": code + 10_000, "name": labels(other), "city": labels(other % 30), "z": rng.normal(size=rows)}
    assert drops(table, derived=True) == {"name": ("twin", "code"), "city": ("derived", "code")}


def test_of_twins_the_protected_is_kept_then_the_fuller_then_the_finer_then_the_earlier(rng):
    x = rng.normal(size=6000).round(3)  # more values than the survey counts exactly
    gappy = np.where(rng.random(6000) < 0.1, np.nan, x)
    assert list(near_drops({"gappy": gappy, "coarse": x.round(1)})) == ["gappy"]
    assert list(near_drops({"coarse": x.round(2), "x": x})) == ["coarse"]
    assert list(near_drops({"a": x, "b": np.exp(x)})) == list(near_drops({"a": np.exp(x), "b": x})) == ["b"]
    assert near_drops({"x": x, "copy": x, "coarse": x.round(1)}, keep="coa*") == dict.fromkeys(
        ("x", "copy"), ("twin", "coarse")
    )


def test_no_drop_rests_on_a_chain(rng):
    a, step, next_step = rng.normal(size=(3, 2000))
    b = a + 0.18 * step
    assert near_drops({"a": a, "b": b, "c": b + 0.18 * next_step}) == {"b": ("twin", "a")}


def test_gaps_count(drops, rng):
    x, churned = rng.normal(size=800), rng.random(800) < 0.3
    crossed = {"a": np.where(rng.random(800) < 0.1, np.nan, x), "b": np.where(rng.random(800) < 0.1, np.nan, 2 * x)}
    assert drops(crossed) == {}
    telling = mutdep_cli.prune({"x": x, "y": np.where(churned, np.nan, 2 * x), "churned": churned})
    assert not telling.dropped
    assert telling.notes == [("y", "it is a twin of 'x', but its gaps depend on 'churned'")]


def test_the_same_values_in_other_rows_are_no_copy(drops, rng):
    x = pd.Series(np.append(rng.normal(size=199), np.nan))
    assert drops({"x": x, "lagged": x.shift(), "again": x}) == {"again": ("copy", "x")}


def test_the_same_digits_in_another_unit_are_no_copy(drops, rng):
    ticks = rng.integers(100, 10**6, 200)
    table = {"micro": ticks.astype("timedelta64[us]"), "nano": ticks.astype("timedelta64[ns]")}
    assert drops(table) == {"nano": ("twin", "micro")}


def test_a_duration_is_no_copy_of_the_date_that_long_after_1970(drops, rng):
    elapsed = pd.to_timedelta(rng.integers(0, 10**8, 200), unit="s")
    assert drops({"date": pd.Timestamp("1970-01-01") + elapsed, "elapsed": elapsed}) == {"elapsed": ("twin", "date")}


def test_one_value_that_its_twin_lacks_keeps_a_column(drops, rng):
    x = pd.Series(rng.normal(size=2000))
    table = {"x": x.mask(x.index == 0), "y": 2 * x.mask(x.index.isin([1, 2]))}
    result = mutdep_cli.prune(table)
    assert not result.dropped and "has values where that is empty" in result.notes[0].note
    assert drops(table | {"x": x}) == {"y": ("twin", "x")}


def test_gaps_that_the_kept_column_gives_exactly_say_nothing_of_a_third(drops, rng):
    x, noise = rng.normal(size=(2, 800))
    assert drops({"x": x, "y": np.where(x > 1, np.nan, 2 * x), "near": x + noise}) == {"y": ("twin", "x")}


def test_gaps_that_go_only_with_what_follows_from_the_kept_column_say_nothing(drops, rng):
    x, noise = rng.normal(size=(2, 800))
    table = {"x": x, "y": np.where((x > 0) & (rng.random(800) < 0.5), np.nan, 2 * x)}
    assert drops(table | {"positive": x > 0}) == {"y": ("twin", "x")}
    assert drops(table | {"near": x + noise / 2}) == {}


def test_a_twin_that_is_filled_only_in_a_narrow_band_is_found(drops, rng):
    x = rng.normal(size=4000)
    assert drops({"x": x, "y": np.where((x > 0.01) & (x < 0.11), 2 * x, np.nan)}) == {"y": ("twin", "x")}


def test_a_constant_with_gaps_is_a_flag(drops, rng):
    flag = rng.random(300) < 0.4
    tick = np.where(flag, "x", None)
    assert drops({"tick": tick, "z": rng.normal(size=300)}) == {}
    assert drops({"tick": tick, "flag": flag}) == {"tick": ("twin", "flag")}


def test_a_handful_of_rows_is_never_enough(drops):
    rare, less_rare = np.arange(1000) < 2, np.arange(1000) < 12
    result = mutdep_cli.prune({"a": rare, "b": rare, "c": np.where(rare, "on", "off")}, derived=True)
    assert not result.dropped and "too few rows" in result.notes[0].note
    assert drops({"a": less_rare, "b": np.where(less_rare, "on", "off")}) == {"b": ("twin", "a")}


def test_a_tiny_table_loses_only_plain_duplicates_and_constants(drops):
    table = {
        "a": [1, 2, 3, 4],
        "b": [1, 2, 3, 4],
        "c": [2, 4, 6, 8],
        "f": [0, 1, 0, 1],
        "g": [0, 1, 0, 1],
        "k": [7] * 4,
    }
    assert drops(table) == {"b": ("copy", "a"), "k": ("constant", None)}
    assert drops({"a": [1], "b": [1]}) == {}


def test_shared_zeros_make_no_twins(drops, rng):
    a, b = rng.exponential(size=(2, 2000)) * (rng.random(2000) < 0.15)
    assert mutdep_cli.matrix({"a": a, "b": b}).pairs.x_explains_y[0] > 0.95
    assert drops({"a": a, "b": b, "c": 3 * a}, derived=True) == {"c": ("twin", "a")}


def test_attributes_of_one_customer_are_no_twins(rng):
    customer = rng.integers(0, 150, 1500)
    income, balance = rng.lognormal(10, 1, (2, 150))
    joined = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 10**8, 150), unit="s")
    table = {"id": labels(customer), "income": income.round()[customer], "balance": balance[customer]}
    table["joined"] = joined[customer]
    assert near_drops(table) == {}
    assert near_drops(table, derived=True) == dict.fromkeys(("income", "balance", "joined"), ("derived", "id"))


def test_a_label_of_an_amount_goes_but_the_amount_never_does(drops, rng):
    level = np.append(rng.integers(0, 30, 500), 30)  # the last occurs once
    amount, label = rng.lognormal(size=31)[level], labels(level)
    assert drops({"amount": amount, "label": label}) == {"label": ("twin", "amount")}
    assert drops({"label": label, "amount": amount}) == {}


def test_a_clock_explains_what_is_computed_from_it_and_not_what_drifts(drops, rng):
    days = np.arange(1000)
    date = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, unit="D")
    shipped = date + pd.to_timedelta(rng.integers(0, 6, 1000), unit="D")
    assert drops({"date": date, "shipped": shipped}, derived=True) == {}
    table = {"date": date, "seconds": 1.6e9 + 86_400 * days, "year": date.year}
    assert drops(table, derived=True) == {"seconds": ("twin", "date"), "year": ("derived", "date")}
    assert drops({"date": date, "walk": rng.normal(size=1000).cumsum()}, derived=True) == {}
    assert drops({"row": days, "price": np.sort(rng.lognormal(size=1000))}, derived=True) == {}
    assert drops({"row": days + 1, "log": np.log(days + 1)}) == {"log": ("twin", "row")}


def test_trends_are_no_twins_under_order_but_copies_still_are(rng):
    a, b = (1 + rng.normal(size=(2, 600))).cumsum(axis=1)
    noise = rng.normal(size=600)
    table = {"t": np.arange(600), "a": a, "b": b, "a_again": a, "noise": noise, "doubled": 2 * noise}
    assert "b" in near_drops(table)
    assert near_drops(table, order="t") == {"a_again": ("copy", "a"), "doubled": ("twin", "noise")}


def test_the_attributes_of_a_few_subjects_are_no_twins_under_group(drops, rng):
    subject = np.repeat(np.arange(12), 30)
    table = {"subject": subject, "age": rng.permutation(12)[subject], "height": rng.normal(size=12)[subject]}
    assert drops(table, group="subject", derived=True) == {}


def test_the_target_stays_and_its_twins_are_leaks(rng):
    y = rng.normal(size=300)
    gappy = np.where(rng.random(300) < 0.1, np.nan, y)
    result = mutdep_cli.prune({"copy": y, "cube": y**3, "z": rng.normal(size=300), "y": y}, target="y")
    assert result.keep == ["z", "y"]
    assert sorted(entry[:3] for entry in result.leaking) == [("copy", "copy", "y"), ("cube", "twin", "y")]
    result = mutdep_cli.prune({"cube": y**3, "y": gappy}, target="y")
    assert result.keep == ["cube", "y"] and "Likely leak: 'cube'" in result.warnings[0]


def test_columns_that_are_not_examined_are_kept(rng):
    x = rng.normal(size=50)
    table = pd.DataFrame({"x": x, "y": x, "z": x, "lists": [[1]] * 50, "bytes": [b"a"] * 50})
    result = mutdep_cli.prune(table, exclude="z")
    assert result.keep == ["x", "z", "lists", "bytes"]
    assert [note.column for note in result.notes] == ["lists", "bytes"]


def test_the_shares_meet_their_targets_at_100_rows():
    copy, numbers, levels = benchmark.shares(100, repeats=20)
    assert copy >= 0.99 and max(numbers, levels) < 0.05
