import dcor
import numpy as np
import oracles
import pandas as pd
import pytest
from support import measure, mixed_table

import mutdep_cli

MARGINS = {
    "normal": lambda n, rng: rng.normal(size=n),
    "cauchy": lambda n, rng: rng.standard_cauchy(n),
    "lognormal": lambda n, rng: rng.lognormal(0, 2.5, n),
    "ties": lambda n, rng: rng.normal(size=n).round(2),
    "sentinel": lambda n, rng: np.where(rng.random(n) < 0.013, -9999, rng.normal(size=n)),
    "clusters": lambda n, rng: rng.normal(size=n) + 1e5 * rng.choice(3, n, p=[0.47, 0.31, 0.22]),
}
LINKS = {
    "none": lambda x, noise: noise,
    "sum": lambda x, noise: x + noise,
    "fold": lambda x, noise: np.abs(x - np.median(x)),
    "step": lambda x, noise: 1.0 * (x > np.quantile(x, 0.9)),
}


@pytest.mark.parametrize("n", [300, 1500])
@pytest.mark.parametrize("margin", MARGINS)
def test_distance_correlation_matches_its_definition(rng, margin, n):
    x = MARGINS[margin](n, rng)
    table = pd.DataFrame({name: link(x, MARGINS[margin](n, rng)) for name, link in LINKS.items()})
    table["some gaps"] = table["sum"].where(rng.random(n) < 0.7)
    table["mostly gaps"] = table["sum"].where(rng.random(n) < 0.1)
    table["one band"] = table["sum"].where((x > np.quantile(x, 0.55)) & (x < np.quantile(x, 0.65)))
    expected = [oracles.distance_correlation(x[y.notna()], y.dropna().to_numpy()) for _, y in table.items()]
    for exact, tolerance in ((False, 1e-3), (True, 1e-7)):
        report = mutdep_cli.matrix(table.assign(source=x), target="source", measure="R", exact=exact)
        np.testing.assert_allclose(report.pairs.dcor, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("margin", ["normal", "sentinel", "lognormal"])
def test_distance_correlation_of_long_columns_matches_dcor(rng, margin):
    x = MARGINS[margin](30_000, rng)
    y = np.cbrt(x) ** 2 + MARGINS[margin](30_000, rng)
    expected = dcor.distance_correlation(x, y, method="mergesort")
    assert measure(x, y, measure="R").dcor == pytest.approx(expected, abs=1e-3)
    assert measure(x, y, measure="R", exact=True).dcor == pytest.approx(expected, abs=1e-7)


def test_a_ripple_as_fine_as_the_cells_does_not_spoil_distance_correlation(rng):
    x = rng.normal(size=20_000)
    y = np.sin(25 * x)
    assert measure(x, y).dcor == pytest.approx(dcor.distance_correlation(x, y, method="mergesort"), abs=1e-3)


@pytest.mark.parametrize("missing", ["pairwise", "category", "listwise"])
def test_pearson_matches_pandas(missing):
    table = mixed_table(3000).drop(columns=["group", "when"]).astype(float)
    table.loc[::7, "square"] = np.nan
    expected = (table.dropna() if missing == "listwise" else table).corr()
    np.testing.assert_allclose(mutdep_cli.matrix(table, missing=missing).square("r"), expected, atol=1e-9, rtol=0)


@pytest.mark.parametrize("far", [1e9, 1e250])
def test_pearson_keeps_its_digits_where_the_shared_rows_are_far_from_the_rest(rng, far):
    x, noise = rng.normal(size=(2, 100))
    y = x + noise
    pair = measure(np.r_[x, far * (1 + rng.random(400))], np.r_[y, np.full(400, np.nan)])
    assert pair.pearson == pytest.approx(np.corrcoef(x, y)[0, 1], abs=1e-9)
    assert pair.dcor == pytest.approx(oracles.distance_correlation(x, y), abs=1e-3)
