"""The true values and the estimators behind docs/validation.md."""

from __future__ import annotations

import numpy as np
import pytest
from scipy.optimize import root
from scipy.special import digamma

import mutdep_cli
from benchmarks.families import DENSITIES, FAMILIES, SHAPES, draw, sample
from benchmarks.paper.plugin import paper_cutoff, plugin_d
from benchmarks.paper.simulation import Curves, estimate, imse
from benchmarks.paper.timing import dcor_by_definition
from benchmarks.paper.truth import normal_pair, true_dcor, true_information, true_pearson, truth
from mutdep_cli.stats.correlation.dcor_exact import distance_correlation


def test_the_normal_pair_matches_its_closed_forms() -> None:
    # I = −½ log(1 − ρ²); d = M(0.9); R from its closed form for a normal pair.
    expected = (0.83037, 0.5106, 0.9, 0.8682)
    assert truth("normal", "linear", 0.9) == pytest.approx(expected, abs=2e-4)
    assert normal_pair(np.array(expected[0])) == pytest.approx(expected[1:], abs=1e-4)


def test_true_r_follows_from_the_normal_moments() -> None:
    # E X⁴ = 3, E X⁶ = 15, E X sin X = e^−½ and E sin² X = (1 − e^−2)/2.
    assert true_pearson("normal", "quadratic", 0.5) == pytest.approx(0, abs=1e-12)
    assert true_pearson("normal", "cubic", 0.5) == pytest.approx(1.5 / np.sqrt(15 / 4 + 3 / 4))
    assert true_pearson("normal", "sine", 0.5) == pytest.approx(np.exp(-0.5) / np.sqrt((1 - np.exp(-2)) / 2 + 3))


def test_a_measure_whose_moments_are_infinite_is_undefined() -> None:
    assert np.isnan(true_pearson("band-limited", "quadratic", 0.5))
    assert np.isnan(true_pearson("band-limited", "cubic", 0.5))
    assert np.isnan(true_dcor("band-limited", "cubic", 0.5))


@pytest.mark.parametrize("family", [("normal", "cubic"), ("band-limited", "quadratic"), ("band-limited", "sine")])
def test_true_dcor_matches_a_large_sample(family: tuple[str, str]) -> None:
    x, y = sample(*family, 0.7, 65_000, np.random.default_rng(0))
    assert true_dcor(*family, 0.7) == pytest.approx(distance_correlation(x, y), abs=0.008)


def test_true_r_matches_a_large_sample() -> None:
    x, y = sample("band-limited", "sine", 0.7, 200_000, np.random.default_rng(0))
    assert true_pearson("band-limited", "sine", 0.7) == pytest.approx(np.corrcoef(x, y)[0, 1], abs=0.006)


@pytest.mark.parametrize("family", [("normal", "quadratic"), ("band-limited", "cubic")])
def test_true_information_matches_a_large_sample(family: tuple[str, str]) -> None:
    """h(Y) by the spacings of the sample (Vasicek), less the mean of −log f over the same noise."""
    (density, shape), rho, n, gap, rng = family, 0.8, 500_000, 8, np.random.default_rng(0)
    x, u, spread = draw(density, n, rng), draw(density, n, rng), np.sqrt(1 - rho**2)
    y = np.sort(rho * SHAPES[shape](x) + spread * u)
    entropy = np.log(y[gap:] - y[:-gap]).mean() + digamma(n + 1) - digamma(gap)
    expected = entropy + np.log(DENSITIES[density](u) / spread).mean()
    assert true_information(density, shape, rho) == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_plugin_agrees_with_the_product(family: tuple[str, str]) -> None:
    x, y = sample(*family, 0.5, 316, np.random.default_rng(0))
    report = mutdep_cli.matrix({"x": x, "y": y}, measure="d", scale="raw", fc=4 / 3, jobs=1)
    assert plugin_d(x, y, paper_cutoff(0.5)) == pytest.approx(report.values["d_plugin"][0], abs=1e-5)


def test_the_plugin_solves_the_papers_equations_with_a_far_outlier() -> None:
    x, y = sample("band-limited", "cubic", 0.5, 40, np.random.default_rng(0))
    x[0], y[0], fc = 200.0, 4e6, 4 / 3
    h = 1 / (fc * len(x) ** 0.25)
    s_x, s_y = (fc * np.sinc(fc * (v[:, None] - v)) for v in (h * np.floor(x / h + 0.5), h * np.floor(y / h + 0.5)))

    def coefficients(s: np.ndarray) -> np.ndarray:
        solved = root(lambda log_c: s @ np.exp(log_c) / len(s) - np.exp(-log_c), np.ones(len(s)))
        assert solved.success
        return np.exp(solved.x)

    squared = 1 - np.mean(coefficients(s_x * s_y) / (coefficients(s_x) * coefficients(s_y)))
    assert plugin_d(x, y, fc) == pytest.approx(np.sqrt(squared), abs=1e-5)


def test_dcor_by_definition_matches_double_centring() -> None:
    x, y = sample("normal", "quadratic", 0.7, 700, np.random.default_rng(0))
    a, b = (m - m.mean(0) - m.mean(1)[:, None] + m.mean() for m in (abs(v[:, None] - v) for v in (x, y)))
    assert dcor_by_definition(x, y) == pytest.approx(np.sqrt(np.vdot(a, b) / np.sqrt(np.vdot(a, a) * np.vdot(b, b))))


def test_each_estimator_nears_its_own_measure() -> None:
    assert estimate(0, 0.5, 10_000, 2).mean(axis=0) == pytest.approx([0.1972, 0.1972, 0.5, 0.4541], abs=0.02)


def test_imse_integrates_over_information_and_keeps_undefined_values_undefined() -> None:
    curves = Curves(np.array([[0.0, 1.0, 3.0]]), np.tile([0.5, np.nan, 0.2], (1, 3, 1)))
    estimates = np.tile([[0.6, 0.5, 0.3, 0.2], [0.4, 0.5, 0.3, 0.4]], (1, 3, 1, 1))
    assert imse(estimates, curves)[0] == pytest.approx([3 * 0.01, 0, np.nan, 3 * 0.02], nan_ok=True)
