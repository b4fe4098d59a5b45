"""No rule by chance; the same rules in any order of rows and however they are read; and quick runs of the benchmark."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PENGUINS, fold_like_a_cluster

import mutdep_cli
from benchmarks import planted_rules, rebuild
from mutdep_cli.engine.rows.local import StreamRows

AWKWARD = [
    lambda n, rng: rng.permutation(n),
    lambda n, rng: np.char.add("id", rng.integers(0, 3 * n, n).astype(str)),
    lambda n, rng: rng.integers(0, n // 2, n),
    lambda n, rng: rng.permutation(n) < 2,
    lambda n, rng: (rng.random(n) < 0.004) * rng.lognormal(size=n),
    lambda n, rng: rng.random(n) < 0.5,
    lambda n, rng: rng.integers(1, 4, n),
    lambda n, rng: rng.normal(size=n).round(1),
    lambda n, rng: np.where(rng.random(n) < 0.9, np.nan, rng.integers(0, 30, n)),
    lambda n, rng: np.where(rng.random(n) < 0.5, None, "x"),
]


@settings(max_examples=12)
@given(st.sampled_from([6, 15, 40, 300, 3000]), st.integers(0, 999))
def test_keys_rare_flags_and_short_tables_give_no_rule(n, seed):
    rng = np.random.default_rng(seed)
    table = {f"c{k}": make(n, rng) for k, make in enumerate(AWKWARD * 3)}
    assert mutdep_cli.rules(table, jobs=1).listed == []


def test_columns_that_only_come_close_give_no_rule(rng):
    x, fees = rng.normal(50, 9, 1500), rng.exponential(size=(2, 1500)) * (rng.random(1500) < 0.3)
    nudged = x.round(1) + 0.1 * rng.choice([-1, 0, 1], 1500, p=[0.03, 0.94, 0.03])
    walks = (1 + 0.3 * rng.normal(size=(2, 1500))).cumsum(axis=1).round(1)
    for a, b in ((x.round(1), nudged), (x.round(), (x + rng.normal(0, 0.6, 1500)).round()), fees, walks):
        assert mutdep_cli.rules({"a": a, "b": b}).listed == []
    assert mutdep_cli.rules({"row": np.append(np.arange(1499), 99_999), "sorted": np.arange(1500) // 500}).listed == []


def test_a_rule_must_break_few_of_the_rows_that_differ_from_the_commonest(rng):
    a = np.arange(5000) < 100
    assert mutdep_cli.rules({"a": a, "b": np.roll(a, 20)}).listed == []
    assert mutdep_cli.rules({"a": a, "b": np.roll(a, 2)}).rules.broken.tolist() == [4]


@pytest.mark.parametrize("kind", planted_rules.KINDS)
def test_a_rule_that_is_planted_in_a_real_table_is_found(kind):
    table = pd.read_csv(PENGUINS).assign(plot=np.arange(344) * 7 % 23)
    planted = [planted_rules.plant(table, kind, np.random.default_rng(seed)) for seed in range(4)]
    assert {planted_rules.outcome(each, mutdep_cli.rules(each.table, jobs=1).rules) for each in planted} == {"found"}


def test_the_oracle_rebuilds_each_default_drop_and_can_fail(rng):
    table = pd.read_csv(PENGUINS)
    mass, bill = table.body_mass_g, table.bill_length_mm
    table = table.assign(
        lb=(mass / 453.6).round(1), log=np.log(bill), code=pd.factorize(table.island)[0], rank=mass.rank()
    )
    result = mutdep_cli.prune(table)
    drops = result.to_dict()["drop"]
    assert [entry["column"] for entry in drops] == ["lb", "log", "code"]
    assert [rebuild.fault(table, result.keep, entry) for entry in drops] == [None] * 3
    wrong = table.assign(lb=table.lb + 0.3, log=table.log * 1.001, code=rng.permutation(table.code))
    assert all(rebuild.fault(wrong, result.keep, entry) for entry in drops)


def test_the_oracle_follows_a_chain_and_holds_a_copy_to_equality(rng):
    x = rng.lognormal(size=200).round(2)
    table = pd.DataFrame({"x": x, "log": np.log(x), "again": np.log(x), "same": x})
    drops = mutdep_cli.prune(table).to_dict()["drop"][1:]
    assert [entry["rule"] for entry in drops] == ["again = log, where log = log(x)", "same = x"]
    assert [rebuild.fault(table, ["x"], entry) for entry in drops] == [None, None]
    assert all(rebuild.fault(table.assign(again=x, same=2 * x), ["x"], entry) for entry in drops)


@pytest.fixture(scope="module")
def long():
    """Longer than the sample, with rules that few of its rows would show."""
    rng, n = np.random.default_rng(3), 60_000
    x, postcode, rare = rng.lognormal(size=n).round(4), rng.permutation(n) // 3, rng.permutation(n) < 15
    city = postcode * 7 % 50
    city[[10, 40_000]] += 1
    table = {"postcode": postcode, "city": np.char.add("c", city.astype(str)), "x": x, "a": rare, "b": rare}
    table |= {"sparse": np.where(rng.permutation(n) < 30, 2 * x, np.nan), "size": np.digitize(x, [0.5, 2, 30])}
    return pd.DataFrame(table | {"lb": (x * 2.20462).round(2)})


def test_a_long_table_gives_rules_that_a_uniform_sample_would_miss(long):
    found = {entry.column: entry for entry in mutdep_cli.rules(long).listed}
    assert (found["city"].rule, found["city"].examples) == ("postcode gives city", [11, 40_001])
    assert {name: (found[name].sources, found[name].broken) for name in ("b", "sparse", "size", "lb")} == {
        "b": (["a"], 0),
        **dict.fromkeys(("sparse", "size", "lb"), (["x"], 0)),
    }


def test_the_order_of_rows_changes_only_the_numbers_of_the_broken_ones(long):
    first, second = (mutdep_cli.rules(table).listed for table in (long, long[::-1]))
    assert [entry[:-1] for entry in first] == [entry[:-1] for entry in second]
    assert second[0].examples == [len(long) - 40_000, len(long) - 10]


def test_streaming_and_merging_give_the_rules_of_memory(long, tmp_path, monkeypatch):
    long.to_parquet(path := tmp_path / "long.parquet", row_group_size=8192)
    whole = mutdep_cli.rules(long).to_dict()
    assert mutdep_cli.rules(path, memory_limit="30MB").to_dict() == whole
    monkeypatch.setattr(StreamRows, "fold", fold_like_a_cluster)
    assert mutdep_cli.rules(path, memory_limit="30MB").to_dict() == whole


@pytest.mark.parametrize(("n", "rules"), [(28, []), (34, ["a gives b"])])
def test_a_lookup_needs_a_chance_under_1e_8(n, rules):
    """Two balanced flags match, one way or the other, with the chance 2/C(n, n/2): 5e-8 at 28 rows, and 9e-10 at 34."""
    flag = np.arange(n) % 2 == 0
    table = {"a": np.where(flag, "p", "q"), "b": np.where(flag, "r", "s")}
    assert mutdep_cli.rules(table).rules.rule.tolist() == rules


def test_noise_that_is_small_but_larger_than_rounding_gives_no_formula(rng):
    parts = pd.DataFrame(rng.uniform(0, 99, (500, 4)).round(1), columns=list("abcd"))
    assert mutdep_cli.rules(parts.assign(y=(parts.sum(axis=1) + rng.uniform(-0.2, 0.2, 500)).round(1))).listed == []


def test_two_points_are_no_evidence_for_a_line(rng):
    late = rng.integers(0, 2, 200)
    assert mutdep_cli.rules({"year": 1980 + late, "late": late}).rules.kind.tolist() == ["lookup"]
