"""The closed forms under independence, against shuffles and exact draws."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import xlogy

import mutdep_cli
from benchmarks.shapes import AWKWARD_COLUMNS
from mutdep_cli.stats.dependence.bins import bin_margins
from mutdep_cli.stats.dependence.chance import null_mean_and_sd
from mutdep_cli.stats.independence.tails import Scores, score_test_p
from mutdep_cli.stats.null_moments import Side, likelihood_ratio


def _score_p(tables, scores):
    x, y = (Scores.standardised(scores, tables[:1].sum(axis=axis)) for axis in (2, 1))
    return score_test_p(x.values @ tables @ y.values.mT, tables.sum(axis=(1, 2)), x, y)


def _fit(values, fc):
    counts = np.unique(values, return_counts=True)[1][None]
    return bin_margins(counts, np.full(counts.shape, values.dtype.kind == "U"), fc).fit


@pytest.mark.parametrize("kind", ["continuous", "5% flag", "one common level", "heavy ties", "zero-inflated"])
@pytest.mark.parametrize("fc", [1.0, 2.0])
def test_sigma_is_the_spread_over_shuffles(rng, kind, fc):
    x, y = AWKWARD_COLUMNS[kind](1000, rng), rng.normal(size=1000)
    shuffles = {f"s{i}": rng.permutation(y) for i in range(300)}
    plugin = mutdep_cli.matrix({"x": x, **shuffles}, target="x", fc=fc, measure="d").values["d_plugin"]
    sd = null_mean_and_sd(np.array([1000]), _fit(x, fc), _fit(y, fc))[1][0]
    assert sd == pytest.approx(np.std(plugin**2, ddof=1), rel=0.25)


@pytest.mark.parametrize(
    ("rows", "columns"),
    [([300] * 4, [400] * 3), ([20] * 6, [20] * 6), ([970, 20, 10], [250] * 4), ([600, 300, 60, 30, 10], [900, 70, 30])],
)
def test_the_three_cumulants_of_g_are_those_of_exact_draws(rows, columns):
    n, draws = sum(rows), stats.random_table(rows, columns, seed=0).rvs(60_000)
    g = 2 * xlogy(draws, draws * n / np.outer(rows, columns)).sum(axis=(1, 2))
    sides = (Side.plain(np.array([side]) / n) for side in (rows, columns))
    mean, variance, third = np.ravel(likelihood_ratio().over_tables(np.array([n]), *sides, skew=True))
    assert mean == pytest.approx(g.mean(), rel=0.02)
    assert variance == pytest.approx(g.var(), rel=0.06)
    assert third == pytest.approx(stats.moment(g, 3), rel=0.2)  # as docs/method.md states


def test_the_score_test_on_midranks_is_spearmans(rng):
    x = rng.integers(0, 6, 4000)
    y = rng.permutation(x)
    y[:200] = x[:200]
    table = stats.contingency.crosstab(x, y).count[None].astype(float)
    ranks = np.unique(stats.rankdata(x))[None, None]
    z = stats.spearmanr(x, y).statistic * np.sqrt(len(x) - 1)
    assert _score_p(table, ranks).item() == pytest.approx(2 * stats.norm.sf(z), rel=0.01)


def test_the_score_test_holds_its_size_on_the_long_side_of_skewed_scores():
    margin, scores = [120, 50, 20, 10], np.array([[[0.0, 1.0, 3.0, 6.0]]])
    draws = stats.random_table(margin, margin, seed=0).rvs(200_000).astype(float)
    p = _score_p(draws, scores).ravel()
    assert 0.0003 < np.mean(p < 0.001) <= 0.001
    standard = stats.zscore(np.repeat(scores.ravel(), margin))[np.cumsum(margin) - 1]
    r = standard @ draws @ standard / 200
    assert np.mean(2 * stats.norm.sf(np.abs(r) * np.sqrt(199)) < 0.001) > 0.0015  # which the plain normal tail does not


def test_the_score_test_is_left_out_where_a_few_rows_would_decide_it():
    scores = np.array([[[0.0, 1.0]]])
    assert np.isnan(_score_p(np.array([[[990.0, 4], [4, 2]]]), scores)).all()
