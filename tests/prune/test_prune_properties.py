"""What holds for any table: against an oracle, in any order, streamed, and on a second run."""

import itertools
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PENGUINS, fold_like_a_cluster

import mutdep_cli
from benchmarks import prune as benchmark
from mutdep_cli.engine.rows.local import StreamRows
from mutdep_cli.pruning.choose import choose, choose_in_chains
from mutdep_cli.pruning.links import Link
from mutdep_cli.stats.explained.entries import Entries, explained


def explained_on_rows(x, y, x_ordered, y_ordered):
    """The definition, one pair of rows at a time."""
    ranks, values, rows = pd.Series(y).rank().to_numpy(), sorted(set(x)), range(len(x))

    def mean_distance(pairs):
        return np.mean([(ranks[i] - ranks[j]) ** 2 if y_ordered else y[i] != y[j] for i, j in pairs])

    overall, unexplained = mean_distance(itertools.permutations(rows, 2)), []
    for i in rows:
        at = values.index(x[i])
        if alike := [(i, j) for j in rows if j != i and x[j] == x[i]]:
            unexplained.append(mean_distance(alike))
        elif x_ordered:
            beside = values[max(at - 1, 0) : at] + values[at + 1 : at + 2]
            unexplained.append(np.mean([mean_distance((i, j) for j in rows if x[j] == value) for value in beside]))
        else:
            unexplained.append(overall)
    return max(1 - np.mean(unexplained) / overall, 0)


@pytest.mark.parametrize(("x_ordered", "y_ordered"), list(itertools.product([True, False], repeat=2)))
def test_the_unpooled_share_is_that_of_the_definition(rng, x_ordered, y_ordered):
    x = rng.integers(0, 35, 70)
    y = x // 6 + (rng.random(70) < 0.2)
    entries, counts = np.unique([x, y], axis=1, return_counts=True)
    expected = explained_on_rows(x, y, x_ordered, y_ordered)
    assert 0.2 < expected < 1
    assert explained(Entries.of(*entries, counts), x_ordered, y_ordered) == pytest.approx(expected, abs=1e-8)


def test_the_share_that_is_reported_is_that_of_the_rows(rng):
    code = rng.integers(0, 30, 150)
    city = np.where(rng.random(150) < 0.03, 9, code // 5)
    table = {"code": [f"c{value}" for value in code], "city": [f"c{value}" for value in city]}
    (entry,) = mutdep_cli.prune(table, derived=True, min_explained=0.8).dropped
    assert entry.explained == pytest.approx(explained_on_rows(code, city, False, False), abs=1e-8)


MAKERS = [
    lambda x, rng: x,
    lambda x, rng: -3 * x,
    lambda x, rng: x.round(1),
    lambda x, rng: x.round(),
    lambda x, rng: x**2,
    lambda x, rng: (x > x.median()) * 1.0,
    lambda x, rng: x + 0.2 * x.std() * rng.normal(size=len(x)),
    lambda x, rng: x.mask(rng.random(len(x)) < 0.1),
    lambda x, rng: x.mask(np.arange(len(x)) % 3 == 0),
]


@settings(max_examples=16)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.sampled_from(MAKERS)), min_size=2, max_size=7),
    st.booleans(),
    st.sampled_from([None, 0.95]),
)
def test_any_family_of_columns_is_pruned_once_and_for_all_in_any_order_of_rows(recipe, derived, share):
    prune = partial(mutdep_cli.prune, derived=derived, min_explained=share, jobs=1)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=150), "third": np.arange(150) % 3})
    for number, (source, make) in enumerate(recipe):
        table[f"c{number}"] = make(table.iloc[:, source % table.shape[1]], rng)
    result = prune(table)
    for column, _, by, *_ in result.dropped:
        assert by is None or (by in result.keep and table[by][table[column].notna()].notna().all())
    assert prune(table.sample(frac=1, random_state=1)).dropped == result.dropped
    assert not prune(table[result.keep]).dropped


def test_a_circle_of_links_drops_none_of_its_columns():
    links = [Link(by, column, "derived", 0.96) for by, column in ("ab", "bc", "ca", "cd")]
    assert list(choose("abcd", (), links, {})) == ["d"]


def test_a_gap_predictor_that_is_dropped_blocks_nothing():
    blocked = Link("a", "b", "twin", 1.0)
    assert set(choose("abcd", (), [blocked, Link("c", "d", "derived", 1.0)], {blocked: ["d"]})) == {"b", "d"}
    assert set(choose("abcd", (), [blocked], {blocked: ["d"]})) == set()


def test_twins_planted_in_a_real_table_go_and_noisy_neighbours_stay():
    wide, planted = benchmark.plant(pd.read_csv(PENGUINS), seed=0)
    kept = benchmark.prune(wide).keep
    for column, (kind, source) in planted.items():
        assert (column in kept and source in kept) != benchmark.is_twin(kind), column


def test_a_streamed_row_number_is_still_no_twin_of_a_sorted_column(rng):
    table = {"row": np.arange(5000), "price": np.sort(rng.lognormal(size=5000))}
    assert mutdep_cli.prune(table, derived=True, min_explained=0.95, memory_limit=1000).keep == ["row", "price"]


def test_streaming_and_merging_give_the_result_of_memory(rng, tmp_path, monkeypatch):
    n = 8192
    x, code = rng.normal(size=n), rng.integers(0, 2500, n) // rng.integers(1, 3, n)
    date = pd.Timestamp("2000-01-01") + pd.to_timedelta(np.arange(n), unit="h")
    table = pd.DataFrame({"x": x, "cube": np.where(np.arange(n) < 3000, np.nan, x**3), "rounded": x.round(2)})
    table = table.assign(code=code, name=[f"n{value}" for value in code], city=code * 7 % 50, again=code)
    table = table.assign(date=date, hours=np.arange(n) + 0.5, early=np.arange(n) < n / 2, late=np.arange(n) >= n / 2)
    table.to_parquet(path := tmp_path / "long.parquet", row_group_size=1024)
    options = {"derived": True, "min_explained": 0.9}
    whole = mutdep_cli.prune(path, **options)
    assert whole.keep == ["x", "cube", "code", "date"]
    assert mutdep_cli.prune(path, memory_limit="1MB", **options).to_dict() == whole.to_dict()
    monkeypatch.setattr(StreamRows, "fold", fold_like_a_cluster)
    monkeypatch.setattr(StreamRows, "remote", True)
    assert mutdep_cli.prune(path, memory_limit="1MB", **options).to_dict() == whole.to_dict()


def test_a_column_does_not_go_for_one_that_was_dropped_for_it():
    dropped = {"b": Link("a", "b", "twin", 1.0, rule=SimpleNamespace(sources=("a",)))}
    ways = [[Link("b", "a", "derived", 1.0), Link("b", "c", "derived", 1.0)]]
    assert list(choose_in_chains(dropped, (), ways, {})) == ["b", "c"]
