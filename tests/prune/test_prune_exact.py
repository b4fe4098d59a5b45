"""By default only what a rule rebuilds is dropped. Also --derived, the leaks of a target, and --like."""

import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from support import DATA, SAMPLES

import mutdep_cli

CASES = DATA / "rules"


def drops(table, **options):
    return {entry.column: entry.rule for entry in mutdep_cli.prune(table, jobs=1, **options).dropped}


@pytest.fixture
def orders():
    return pd.read_csv(CASES / "orders.csv")


@pytest.mark.parametrize(
    ("name", "near"), [("customers", []), ("prices", ["listed"]), ("trends", ["spending"]), ("orders", ["gross"])]
)
def test_a_share_drops_nothing_unless_its_flag_is_given(mutdep, name, near):
    result = mutdep_cli.prune(path := CASES / f"{name}.csv")
    listed = result.candidates.query("reason == 'near'")
    assert not result.dropped and listed.column.tolist() == near and set(listed.flag) <= {"--min-explained 0.95"}
    assert mutdep("prune", path, "--min-explained", 0.95, "--format", "names").stdout.split() == near


def test_derived_drops_one_column_for_each_unbroken_identity(orders):
    assert drops(orders, derived=True) == {
        "each": "each = net / units",
        "west": "north + south + west = 1",
        "large": "large = net > 80",
    }
    assert list(drops(orders, derived=True, keep="west")) == ["each", "south", "large"]


def test_a_total_and_its_subtotal_both_go_and_are_rebuilt_from_kept_columns(rng):
    a, b, c = rng.uniform(1, 99, (3, 300)).round(2)
    result = mutdep_cli.prune({"a": a, "b": b, "c": c, "sub": a + b, "total": a + b + c}, derived=True)
    assert result.keep == ["a", "b", "c"]
    assert result.dropped[1][2:6] == ("c", 1.0, ["c", "a", "b"], "total = c + sub, where sub = a + b")


def test_a_total_stays_if_it_has_a_value_that_its_parts_lack_or_gaps_of_its_own(rng):
    a, b, third = rng.normal(size=(3, 500))
    assert (
        drops({"a": np.append(a[1:], np.nan), "b": b, "total": np.append(a[1:], 0) + b}, derived=True, keep=["a", "b"])
        == {}
    )
    assert drops({"a": a, "b": b, "third": third, "total": np.where(third > 0, a + b, np.nan)}, derived=True) == {}
    assert list(drops({"a": a, "b": b, "total": np.where(third > 0, a + b, np.nan)}, derived=True)) == ["total"]


def test_a_share_of_1_drops_exact_multiples_and_a_flat_column_is_named():
    result = mutdep_cli.prune(CASES / "multiples.csv", min_explained=1)
    assert result.keep == ["x", "flat", "other"]
    (flat,) = result.derivable
    assert (flat.column, flat.reason, flat.flag) == ("flat", "near", "--drop flat") and "but for rounding" in flat.rule
    assert mutdep_cli.prune(CASES / "multiples.csv", drop="flat").keep == ["x", "other"]


def test_a_nearly_empty_column_is_named_and_nothing_rests_on_one_that_is_dropped_by_name(rng):
    x = rng.normal(size=300)
    result = mutdep_cli.prune({"x": x, "rare": np.where(np.arange(300) < 3, x**2, np.nan), "twice": 2 * x}, drop="x")
    assert result.keep == ["rare", "twice"] and result.candidates.rule.tolist() == ["nearly empty: 3 values"]


def test_a_finer_column_never_goes_for_a_coarser(rng):
    x = rng.normal(0, 9, 500).round(3)
    assert drops({"coarse": x.round(1), "x": x}) == {"coarse": "coarse = round(x, 1)"}
    assert drops({"coarse": x.round(1), "x": x}, keep="coarse", derived=True) == {}


def test_an_amount_never_goes_for_a_lookup(rng):
    item = rng.integers(0, 12, 400)
    table = {"item": np.array(list("abcdefghijkl"))[item], "area": rng.integers(10_000, 99_999, 12)[item]}
    assert drops(table | {"fee": np.array([2.5, 9, 4])[item % 3]}, derived=True) == {}
    assert drops(table | {"code": rng.permutation(12)[item]}) == {"code": "item gives code"}
    assert drops({"area": table["area"], "zipcode": rng.integers(10_000, 99_999, 12)[item]}) == {}


def test_nanoseconds_between_two_times_are_not_lost(rng):
    sent = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 10**16, 300), unit="ns")
    table = {"sent": sent, "received": sent + pd.to_timedelta(rng.integers(1, 900, 300), unit="ns")}
    assert drops(table) == {} and mutdep_cli.rules(table).listed == []


def test_an_infinity_is_not_lost_with_its_column(rng):
    x = rng.lognormal(size=200)
    assert drops({"x": np.append(x, 1), "twice": np.append(2 * x, np.inf)}) == {}
    assert drops({"a": np.append(x, np.inf), "b": np.append(x, -np.inf)}) == {}


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_digits_that_a_float_cannot_hold_still_tell_cells_apart(tmp_path, form):
    def decimals(base, step):
        return [Decimal(base(k)) + Decimal(step(k)) / 10**21 for k in range(60)]

    table = pd.DataFrame({"fine": decimals(lambda k: 1, lambda k: k + 1), "same": decimals(lambda k: 1, lambda k: 7)})
    table = table.assign(a=decimals(lambda k: k * k + 1, lambda k: 1), b=decimals(lambda k: k * k + 1, lambda k: 2))
    getattr(table, f"to_{form}")(path := tmp_path / f"t.{form}", index=False)
    result = mutdep_cli.prune(path)
    assert result.keep == ["fine", "a", "b"] and any("'fine' has more digits" in text for text in result.warnings)
    assert mutdep_cli.rules(path).listed == []


def test_every_rule_that_gives_the_target_is_a_leak_even_if_it_is_broken(orders):
    leaks = mutdep_cli.prune(orders, target="gross").leaks
    assert leaks[["column", "by", "sources"]].values.tolist() == [
        ["net", "gross", ["gross", "tax"]],
        ["tax", "gross", ["gross", "net"]],
    ]
    assert set(leaks.rule) == {"gross = net + tax, but for 2 rows"}
    result = mutdep_cli.prune(orders, target="each", derived=True)
    assert result.leaks.column.tolist() == ["net", "units"] and {"net", "units", "each"} <= set(result.keep)


def test_whatever_a_check_would_fail_is_a_leak_and_a_near_duplicate_of_the_target_stays(rng):
    x, noise = rng.normal(size=(2, 3000))
    table = {
        "y": x,
        "near": x + noise / 20,
        "wave": np.arcsin(np.tanh(x)) + 9 * rng.integers(0, 2, 3000),
        "z": noise[::-1],
    }
    result = mutdep_cli.prune(table, target="y", derived=True)
    failed = mutdep_cli.check(table, target="y", max_explained=0.95).findings.x
    assert sorted(result.leaks.column) == sorted(failed) == ["near", "wave"] and not result.dropped
    gaps = {"y": x > 0, "refund": np.where(x > 0, noise, np.nan)}
    assert mutdep_cli.prune(gaps, target="y").leaks.column.tolist() == ["refund"]


def test_like_drops_the_same_columns_and_names_the_rows_in_which_a_rule_fails(mutdep, orders, tmp_path):
    orders = orders.assign(name=orders.units.map("{} units".format), k=1, none=None, again=orders.rating)
    orders[:300].to_csv(tmp_path / "train.csv", index=False)
    mutdep("prune", tmp_path / "train.csv", "--derived", "-o", train := tmp_path / "train.json")
    test = orders[300:].reset_index(drop=True)
    assert mutdep_cli.prune(test, like=train).warnings == []
    for row, (column, value) in enumerate(
        {"each": 0.5, "west": 2, "large": 7, "name": "none", "again": 0, "k": 2}.items()
    ):
        test.loc[row, column] = value
    test.assign(none=5).to_csv(tmp_path / "test.csv", index=False)
    done = mutdep("prune", tmp_path / "test.csv", "--like", train, "--write", tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv")) == json.loads(train.read_text())["keep"]
    for row, rule in enumerate(
        ["each = net / units", "north + south + west = 1", "large = net > 80", "units gives name", "again = rating"], 1
    ):
        assert f"{rule} does not hold in 1 of 100 rows: {row}." in done.stderr
    assert (
        "'k' is dropped, but it is not constant" in done.stderr
        and "'none' is dropped, but it is not empty" in done.stderr
    )


def test_like_says_where_the_second_table_has_another_shape(orders):
    earlier = mutdep_cli.prune(orders, derived=True)
    result = mutdep_cli.prune(orders.drop(columns="units").assign(extra=1), like=earlier, keep="large")
    assert result.drop.column.tolist() == ["each", "west"] and "extra" in result.keep
    assert all(
        any(words in text for text in result.warnings)
        for words in ("lacks 'units'", "know 'extra'", "follows from 'units'")
    )
    assert (
        "1 value where a source is empty"
        in mutdep_cli.prune(orders.assign(units=orders.units[1:]), like=earlier).warnings[0]
    )
    with pytest.raises(mutdep_cli.MutdepError, match="Leave out derived"):
        mutdep_cli.prune(orders, like=earlier, derived=True)


def test_a_result_of_version_0_2_opens_and_its_shares_are_tested(rng):
    stored, parcels = json.loads((DATA / "prune_v1.json").read_text()), pd.read_csv(SAMPLES / "parcels.csv")
    result = mutdep_cli.prune(parcels, like=DATA / "prune_v1.json")
    assert result.keep == stored["keep"] and result.warnings == []
    assert [dict(list(entry.items())[:4]) for entry in result.to_dict()["drop"]] == stored["drop"]
    (warning,) = mutdep_cli.prune(parcels.assign(weight_lb=rng.random(400)), like=DATA / "prune_v1.json").warnings
    assert "'weight_kg' explains only 0.0" in warning


def test_like_knows_the_table_of_a_lookup_and_the_value_of_a_constant(rng):
    code = rng.integers(0, 4, 400)
    train = pd.DataFrame({"code": code, "name": np.array(list("abcd"))[code], "year": 2020})
    earlier = mutdep_cli.prune(train)
    assert mutdep_cli.prune(train.astype({"code": float, "year": float}), like=earlier).warnings == []
    later, swapped = mutdep_cli.prune(train.assign(name=np.array(list("bacd"))[code], year=2021), like=earlier).warnings
    assert f"does not hold in {(code < 2).sum()} of 400 rows" in swapped and "another value" in later


def test_a_difference_of_one_step_is_no_rounding(rng):
    start, late, bid = rng.integers(1920, 1990, 400), rng.integers(0, 2, 400), rng.uniform(1, 99, 400).round(2)
    assert drops({"start": start, "end": start + late, "bid": bid, "ask": (bid + late / 100).round(2)}) == {}
    cents = {"dollars": bid, "cents": (100 * bid).round() + (np.arange(400) < 3)}
    assert drops(cents) == {} and mutdep_cli.rules(cents).rules.examples.tolist() == [[1, 2, 3]]


def test_what_was_measured_stays(rng):
    weight, height, plan = (
        rng.uniform(50, 100, 400).round(1),
        rng.uniform(1.5, 2, 400).round(2),
        rng.integers(0, 4, 400),
    )
    assert drops({"w": weight, "h": height, "bmi": (weight / height**2).round(1)}, derived=True) == {
        "bmi": "bmi = w / h^2"
    }
    assert list(drops({"single": (weight / 7).astype("float32"), "double": weight / 7})) == ["single"]
    assert list(drops({"plan": np.array(list("abcd"))[plan], "price": np.array([4, 1, 2, 3])[plan]})) == ["plan"]
    assert drops({"id": np.arange(1, 401), "day": pd.date_range("2020", periods=400)}) == {}


def test_no_column_is_dropped_for_an_identity_with_the_target(rng):
    a, b = rng.normal(size=(2, 300))
    assert drops({"a": a, "b": b, "total": a + b}, target="total", derived=True) == {}


def test_labels_that_match_in_a_few_subjects_are_no_twins_under_group():
    subject = np.repeat(np.arange(6), 40)
    table = {"subject": subject, "ward": np.array(list("aabbcc"))[subject], "diet": np.array(list("xxyyzz"))[subject]}
    assert list(drops(table)) == ["diet"] and drops(table, group="subject") == {}
