import json

import numpy as np
import oracles
import pandas as pd
import pytest
from support import DATA, measure, mixed_table

import mutdep_cli
from benchmarks.shapes import DCOR_LINKS, DCOR_MARGINS, long_dcor_pair

DCOR = json.loads((DATA / "reference" / "dcor.json").read_text())["values"]


@pytest.mark.parametrize("n", [300, 1500])
@pytest.mark.parametrize("margin", DCOR_MARGINS)
def test_distance_correlation_matches_its_definition(rng, margin, n):
    x = DCOR_MARGINS[margin](n, rng)
    table = pd.DataFrame({name: link(x, DCOR_MARGINS[margin](n, rng)) for name, link in DCOR_LINKS.items()})
    table["some gaps"] = table["sum"].where(rng.random(n) < 0.7)
    table["mostly gaps"] = table["sum"].where(rng.random(n) < 0.1)
    table["one band"] = table["sum"].where((x > np.quantile(x, 0.55)) & (x < np.quantile(x, 0.65)))
    expected = [oracles.distance_correlation(x[y.notna()], y.dropna().to_numpy()) for _, y in table.items()]
    for exact, tolerance in ((False, 1e-3), (True, 1e-7)):
        report = mutdep_cli.matrix(table.assign(source=x), target="source", measure="R", exact=exact)
        np.testing.assert_allclose(report.pairs.dcor, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("name", DCOR)
def test_distance_correlation_of_long_columns_matches_dcor(name):
    x, y = long_dcor_pair(name)
    assert measure(x, y).dcor == pytest.approx(DCOR[name], abs=1e-3)
    assert measure(x, y, measure="R").dcor == pytest.approx(DCOR[name], abs=1e-3)
    assert measure(x, y, measure="R", exact=True).dcor == pytest.approx(DCOR[name], abs=1e-7)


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
