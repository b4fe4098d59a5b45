import json

import numpy as np
import oracles
import pandas as pd
import pytest
from support import DATA, measure, mixed_table

import mutdep_cli
from mutdep_cli import MutdepError
from mutdep_cli.stats.blml import solver, unbinned
from mutdep_cli.stats.blml.kernel import sinc_factor
from mutdep_cli.stats.dependence import scales

REFERENCE = json.loads((DATA / "reference" / "expected.json").read_text())


@pytest.mark.parametrize("algorithm", ["quick", "trivial"])
@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["file"])
def test_matches_the_authors_estimator(case, algorithm):
    report = mutdep_cli.matrix(DATA / "reference" / case["file"], fc=case["fc"], scale="raw", algorithm=algorithm)
    assert report.pairs.d_plugin[0] == pytest.approx(case[algorithm], abs=1e-6)


@pytest.mark.parametrize("fc", [0.4, 1.0, 3.0])
@pytest.mark.parametrize("algorithm", ["quick", "trivial"])
def test_raw_scale_matches_a_dense_solver(rng, fc, algorithm):
    x = rng.standard_t(3, 150).round(1)
    y = np.sin(x) + rng.exponential(size=150)
    expected = oracles.plugin(x, y, fc, binned=algorithm == "quick")
    assert measure(x, y, fc=fc, scale="raw", algorithm=algorithm).d_plugin == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("fc", [0.5, 2.0, 6.0])
def test_rank_scale_matches_a_dense_solver(rng, fc):
    x = rng.exponential(size=200)
    y = np.cos(2 * x) + 0.4 * rng.normal(size=200)
    assert measure(x, y, fc=fc).d_plugin == pytest.approx(oracles.rank_plugin(x, y, fc), abs=1e-6)


def _long_pair(rng, n):
    x = rng.normal(size=n)
    return x, np.sin(2 * x) + 0.5 * rng.normal(size=n)


@pytest.mark.parametrize("fc", [0.5, 0.71, 1.0, 1.41, 2.0, 2.83, 4.0])
def test_long_columns_match_a_dense_solver_on_their_cells_and_nearly_on_their_rows(rng, fc):
    x, y = _long_pair(rng, 400)
    found = measure(x, y, fc=fc).d_plugin
    lined_up = fc in (0.5, 1.0, 2.0, 4.0)  # the errors are those that docs/method.md states
    assert found == pytest.approx(oracles.rank_plugin(x, y, fc), abs=1e-6 if lined_up else 0.01)
    if not lined_up:  # otherwise the cells give the same bins as the rows
        assert found == pytest.approx(oracles.rank_plugin(x, y, fc, cells=True), abs=1e-6)


@pytest.mark.parametrize("fc", [None, 0.71, 2.0])
@pytest.mark.parametrize("kind", ["zeros", "zeros inside", "counts", "levels"])
def test_atoms_match_a_dense_solver(rng, kind, fc):
    x, y = _long_pair(rng, 600)
    y = {
        "zeros": np.maximum(y, -0.3),
        "zeros inside": np.where(np.abs(y) < 0.7, 0.0, y),
        "counts": rng.poisson(np.exp(y)),
        "levels": np.array(list("cadb"))[np.digitize(y, [-1, 0, 0.5])],
    }[kind]
    x = np.minimum(x, 1.0)
    found = measure(x, y, fc=fc)
    expected = oracles.rank_plugin(x, y, found.fc, cells=True)
    assert found.d_plugin == pytest.approx(expected, abs=1e-6 if fc else 1e-4)


def test_the_chosen_cutoff_in_single_precision_is_within_the_solvers_tolerance():
    table = mixed_table(3000)
    for row in mutdep_cli.matrix(table, measure="d").pairs.itertuples():
        assert measure(table[row.x], table[row.y], fc=row.fc).d_plugin == pytest.approx(row.d_plugin, abs=1e-4)


def test_raw_bins_follow_the_rows_that_the_pair_has(rng):
    x, y = rng.normal(size=(2, 200))
    y[:80] = np.nan
    assert measure(x, y, fc=1, scale="raw").d_plugin == pytest.approx(oracles.plugin(x[80:], y[80:], 1), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"fc": 1, "scale": "raw"}, {"fc": 1, "algorithm": "trivial"}])
def test_two_categorical_columns_give_the_discrete_hellinger_distance(rng, options):
    x = rng.choice(list("abc"), 600, p=[0.6, 0.3, 0.1])
    y = np.where(rng.random(600) < 0.4, x, rng.choice(list("abcd"), 600))
    assert measure(x, y, **options).d_plugin == pytest.approx(oracles.hellinger(pd.crosstab(x, y).to_numpy()), abs=1e-9)


def test_the_factor_of_a_long_axis_gives_back_the_kernel(rng):
    positions = np.sort(rng.uniform(0, 60, 400))
    factor = sinc_factor(positions)
    assert factor.shape[1] < 80
    np.testing.assert_allclose(factor @ factor.T, np.sinc(positions[:, None] - positions), atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"fc": 2}, {"fc": 2, "scale": "raw"}, {"fc": 2, "algorithm": "trivial"}])
def test_a_solve_that_does_not_converge_is_reported_for_that_pair(monkeypatch, rng, options):
    monkeypatch.setattr(solver, "MAX_NEWTON_STEPS", 1)
    table = {"x": rng.normal(size=300), "y": rng.normal(size=300), "a": list("uv") * 150, "b": list("uvw") * 100}
    pairs = mutdep_cli.matrix(table, **options).pairs.set_index(["x", "y"])
    assert pairs.loc["x", "y"][["d", "strength", "d_plugin"]].isna().all()
    assert "did not converge" in pairs.note["x", "y"]
    assert np.isfinite(pairs.pearson["x", "y"])
    if options.get("algorithm") is None:
        assert np.isfinite(pairs.d["a", "b"])


def _problem(seed, n, dimensions):
    rng = np.random.default_rng(seed)
    return oracles.kernel(rng.normal(size=(n, dimensions)), rng.uniform(0.5, 1.5)), np.full(n, 1 / n)


@pytest.mark.parametrize(
    ("seed", "n", "dimensions"), [(0, 5, 1), (1, 7, 2), (2, 8, 2), (3, 9, 2), (4, 10, 2), (5, 8, 2)]
)
def test_bqp_finds_the_best_of_all_sign_patterns(seed, n, dimensions):
    s, w = _problem(seed, n, dimensions)
    best = oracles.best_log_likelihood(s, w)
    assert unbinned.log_likelihood(unbinned.fit_best_signs(s, w), w) == pytest.approx(best, abs=1e-7)
    assert unbinned.log_likelihood(unbinned.search_signs(s, w), w) == pytest.approx(best, abs=1e-7)


def test_bqp_solves_the_equations_and_is_never_less_likely_than_trivial():
    gains = []
    for seed in range(12):
        s, w = _problem(seed, 15 + 7 * seed, 1 + seed % 2)
        a = unbinned.fit_best_signs(s, w)
        np.testing.assert_allclose(a * (s @ a), w, rtol=1e-6)
        gains.append(unbinned.log_likelihood(a, w) + 2 * w @ np.log(oracles.solve(s, w)))
    assert min(gains) > -1e-8 and max(gains) > 0.01


@pytest.mark.parametrize(("algorithm", "rows", "limit"), [("bqp", 100, "99"), ("trivial", 5001, "5,000")])
def test_unbinned_algorithms_refuse_too_many_rows(rng, algorithm, rows, limit):
    with pytest.raises(MutdepError, match=f"at most {limit} rows.*algorithm='quick'"):
        measure(*rng.normal(size=(2, rows)), fc=1, algorithm=algorithm)


def test_raw_units_that_need_too_large_a_grid_are_refused(rng):
    with pytest.raises(MutdepError, match=r"column 'y' spans.*scale='rank'"):
        measure(rng.normal(size=500), 1e6 * rng.normal(size=500), fc=2, scale="raw")


def test_rho_inverts_the_normal_curve():
    np.testing.assert_allclose(
        scales.equivalent_correlation(np.array([0, 0.1972, 0.5106, 1])), [0, 0.5, 0.9, 1], atol=1e-4
    )
