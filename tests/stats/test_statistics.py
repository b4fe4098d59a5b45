"""Quick seeded versions of benchmarks/accuracy.py."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import PENGUINS, TRUE_D, measure

import mutdep_cli
from benchmarks.families import sample, true_d
from benchmarks.shapes import AWKWARD_COLUMNS, FAINT_SHAPES
from mutdep_cli.stats.independence import tails


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (("normal", "linear"), (0.1972, 0.5106)),
        (("normal", "quadratic"), (0.2449, 0.4962)),
        (("normal", "sine"), (0.1330, 0.4071)),
        (("band-limited", "cubic"), (0.4880, 0.6664)),
    ],
)
def test_the_true_d_matches_independent_quadrature(family, expected):
    for computed in (lambda rho: true_d(*family, rho), lambda rho: TRUE_D[*family, rho]):
        assert [computed(0.5), computed(0.9)] == pytest.approx(expected, abs=1e-4)


def test_d_is_near_the_truth(rng):
    cases = list(TRUE_D)
    for n, runs, target in ((316, 3, 0.035), (1000, 3, 0.019), (10_000, 1, 0.007)):
        errors = [mutdep_cli.mutual_dependence(*sample(*case, n, rng)) - TRUE_D[case] for case in cases * runs]
        assert np.sqrt(np.mean(np.square(errors))) <= target


def test_the_early_stop_does_not_miss_a_fast_sine(rng):
    x = rng.uniform(-1, 1, 20_000)
    assert measure(x, np.sin(8 * np.pi * x) + 0.3 * rng.normal(size=len(x))).d > 0.4


def test_shuffled_real_columns_score_near_zero(rng):
    penguins = pd.read_csv(PENGUINS)
    table = {f"{name}{k}": rng.choice(column.to_numpy(), 1000) for name, column in penguins.items() for k in range(4)}
    assert mutdep_cli.matrix(table, measure="d").pairs.d.quantile(0.95) < 0.06


@pytest.mark.parametrize(("n", "fc"), [(1000, 2), (100, 2), (30, 8), (5000, 4)])
def test_a_fixed_cutoff_is_adjusted_for_chance(rng, n, fc):
    table = {f"c{i}": rng.normal(size=n) for i in range(12)}
    pairs = mutdep_cli.matrix(table, fc=fc, measure="d").pairs
    assert pairs.d_plugin.min() > 0.1
    assert pairs.d.median() < 0.03


@pytest.mark.parametrize("kind", AWKWARD_COLUMNS)
def test_the_chance_level_is_the_mean_over_shuffles(rng, kind):
    x, y = AWKWARD_COLUMNS[kind](1000, rng), AWKWARD_COLUMNS["skewed categories"](1000, rng)
    levels = pd.Categorical(y)
    shuffles = {f"s{i}": levels[rng.permutation(1000)] for i in range(200)}
    plugin = mutdep_cli.matrix({"x": x, **shuffles}, target="x", fc=2, measure="d").pairs.d_plugin
    chance = mutdep_cli.pair({"x": x, "y": y}, "x", "y", fc=2).cutoffs.set_index("fc").chance[2]
    assert chance**2 == pytest.approx(np.mean(plugin**2), rel=0.1)


@pytest.mark.parametrize("n", [200, 1000])
def test_p_holds_its_level(rng, n):
    table = {f"{kind}:{i}": draw(n, rng) for kind, draw in AWKWARD_COLUMNS.items() for i in range(22)}
    pairs = mutdep_cli.matrix(table, measure="d", fc=0.5).pairs.dropna(subset="p")
    kinds = [pairs[side].str.split(":").str[0] for side in "xy"]
    for _, p in [*pairs.p.groupby(kinds), ("all", pairs.p)]:
        for level in (0.05, 0.001):
            assert (p <= level).sum() <= stats.binom.ppf(0.9999, len(p), level)
    assert (pairs.p <= 0.05).mean() > 0.01


@pytest.mark.parametrize("shape", FAINT_SHAPES)
def test_no_shape_is_a_blind_spot(rng, shape):
    assert np.mean([measure(*FAINT_SHAPES[shape](500, rng), measure="d", fc=0.5).p <= 0.05 for _ in range(60)]) >= 0.65


@pytest.mark.parametrize("table", [[[990, 2], [5, 3]], [[3, 9], [11, 2]], [[40_000, 39_000], [39_500, 39_400]]])
def test_the_fourfold_test_is_twice_fishers_smaller_tail(table):
    smaller = min(stats.fisher_exact(table, side).pvalue for side in ("less", "greater"))
    assert tails.fisher_p(np.array([table], float))[0] == pytest.approx(2 * smaller, rel=1e-7)


def test_the_grid_test_is_the_g_test_where_counts_are_large():
    table = np.array([[5200, 4900, 5050], [4900, 5100, 5000]], float)
    expected = stats.chi2_contingency(table, lambda_="log-likelihood").pvalue
    assert tails.g_test_p(tails.g_statistics(table[None]))[0] == pytest.approx(expected, rel=0.02)


def test_q_is_benjamini_hochberg():
    pairs = mutdep_cli.matrix(PENGUINS).pairs
    np.testing.assert_allclose(pairs.q, stats.false_discovery_control(pairs.p), rtol=1e-12)
