import numpy as np
import oracles
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import measure

import mutdep_cli
from mutdep_cli.stats.explained.entries import Entries, explained


def _column(values, kind):
    return {"fine": values, "rounded": values.round(1), "few": values.round()}.get(
        kind, np.char.add("k", (2 * values).clip(-8, 8).astype(int).astype(str))
    )


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(20, 200), *[st.sampled_from(["fine", "rounded", "few", "levels"])] * 2)
def test_the_shares_are_those_of_all_pairs_of_rows(seed, n, x_kind, y_kind):
    z, noise = np.random.default_rng(seed).normal(size=(2, n))
    x, y = _column(z, x_kind), _column(z**2 + noise / 2, y_kind)
    assume(len(set(x)) > 1 and len(set(y)) > 1)
    found, expected = measure(x, y, measure="d", fc=0.5), (oracles.explained(x, y), oracles.explained(y, x))
    assert (found.x_explains_y, found.y_explains_x) == pytest.approx(expected, abs=1e-9)

    entries = pd.DataFrame({"x": x, "y": y}).value_counts().reset_index()
    table, ordered = (
        Entries.of(*(entries[name].to_numpy() for name in entries)),
        (x_kind != "levels", y_kind != "levels"),
    )
    sparse = explained(table, *ordered), explained(table.transposed(), *ordered[::-1])
    assert sparse == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("y_ordered", [True, False])
def test_an_exact_relation_among_very_many_levels_scores_one(y_ordered):
    x = np.arange(400_000)  # a dense table would have 8·10¹⁰ entries
    assert explained(Entries(x, x // 2, 2 + x % 9000), False, y_ordered) == 1


@pytest.mark.parametrize("n", [100, 1000, 20_000])
def test_a_copy_follows_both_ways_and_a_square_one_way(rng, n):
    x = rng.normal(size=n)
    square = mutdep_cli.matrix({"x": x, "log": -np.exp(x), "square": x**2}, fc=0.5).square("explained")
    assert min(square.loc["x", "log"], square.loc["log", "x"], square.loc["x", "square"]) >= 0.99
    assert square.loc["square", "x"] < 0.25


def test_a_normal_pair_scores_the_correlation_ratio_of_its_ranks(rng):
    x, noise = rng.normal(size=(2, 50_000))
    expected = 6 / np.pi * np.arcsin(0.9**2 / 2)  # Spearman's correlation of two draws of y at one x
    assert measure(x, 0.9 * x + np.sqrt(0.19) * noise, fc=0.5).x_explains_y == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("n", [100, 600])
def test_independent_columns_score_near_zero_however_many_levels_they_have(rng, n):
    table = {f"v{k}": rng.normal(size=n) for k in range(15)}
    table |= {f"k{k}": np.char.add("k", rng.integers(0, n // 6, n).astype(str)) for k in range(15)}
    pairs = mutdep_cli.matrix(table, fc=0.5).pairs
    assert (
        pairs.groupby([pairs.x.str[0], pairs.y.str[0]])[["x_explains_y", "y_explains_x"]].mean().max(axis=None) < 0.05
    )


def test_the_direction_survives_a_tile_that_turns_the_pair_round(rng):
    code = rng.integers(0, 60, 2000)
    pair = measure(np.char.add("k", code.astype(str)), code % 2)
    assert pair.x_explains_y == pytest.approx(1) and pair.y_explains_x < 0.05


def test_undefined_shares_are_not_zero():
    assert pd.isna(measure([1, 2, 3], [1, 2, 4]).x_explains_y)
