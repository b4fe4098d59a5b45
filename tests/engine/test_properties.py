import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import measure, mixed_table

import mutdep_cli
from mutdep_cli.encode.cells import make_cells
from mutdep_cli.encode.profile import Profile, count_values
from mutdep_cli.encode.values import Values
from mutdep_cli.errors import NothingToMeasure

seeds, sizes = st.integers(0, 10**6), st.sampled_from([21, 60, 257, 501, 2000])


@st.composite
def pairs(draw):
    rng, n = np.random.default_rng(draw(seeds)), draw(sizes)
    x = rng.normal(size=n).round(draw(st.sampled_from([0, 1, 2, 9])))
    x = np.maximum(x, draw(st.sampled_from([-9, 0])))
    y = draw(st.sampled_from([0, 0.3, 2])) * np.sin(2 * x) + rng.normal(size=n)
    y[rng.random(n) < draw(st.sampled_from([0, 0.3])) * (n > 50)] = np.nan
    return x, y


@settings(max_examples=60)
@given(pairs(), st.sampled_from([None, 2.0, 5.0]))
def test_d_depends_on_ranks_alone_and_not_on_their_direction(pair, fc):
    x, y = pair
    d = measure(x, y, fc=fc).d
    assert measure(np.exp(3 * x), y**3 + 5 * y, fc=fc).d == d
    assert measure(-x, y, fc=fc).d == pytest.approx(d, abs=1e-4)
    assert measure(y, np.exp(-x), fc=fc).d == pytest.approx(d, abs=1e-4)


@settings(max_examples=8)
@given(seeds, sizes, st.sampled_from(["pairwise", "listwise", "category"]))
def test_row_order_and_cores_do_not_change_the_report(seed, n, missing):
    table = mixed_table(n, seed)
    first = mutdep_cli.matrix(table, jobs=1, missing=missing)
    second = mutdep_cli.matrix(table.sample(frac=1, random_state=seed), jobs=3, missing=missing)
    rounded = ["pearson", "dcor"]
    pd.testing.assert_frame_equal(
        first.pairs.drop(columns=rounded), second.pairs.drop(columns=rounded), check_exact=True
    )
    np.testing.assert_allclose(first.pairs[rounded], second.pairs[rounded], atol=1e-12, rtol=0)
    assert (first.columns, first.settings, first.warnings) == (second.columns, second.settings, second.warnings)


def test_a_pair_does_not_depend_on_the_other_columns():
    table = mixed_table(1200)
    for row in mutdep_cli.matrix(table).pairs[::4].itertuples():
        alone = measure(table[row.y], table[row.x])
        assert (alone.d, alone.fc) == pytest.approx((row.d, row.fc), abs=1e-6)
        assert alone.p == pytest.approx(row.p, rel=1e-6, abs=0)


_cells = st.one_of(st.floats(), st.integers(-3, 3).map(float), st.none())


@settings(max_examples=60)
@given(st.lists(st.tuples(_cells, _cells, st.sampled_from(["a", "b", "c", None])), min_size=1, max_size=70), st.data())
def test_any_table_gives_values_in_range_or_a_note(rows, data):
    table = pd.DataFrame(rows * data.draw(st.sampled_from([1, 9])), columns=list("uvw")).astype(
        {"u": float, "v": float}
    )
    options = data.draw(st.sampled_from([{}, {"missing": "category"}, {"fc": 3}, {"exact": True}]))
    try:
        report = mutdep_cli.matrix(table, shapes=True, **options)
    except NothingToMeasure:
        assume(False)
    json.dumps(report.to_dict(), allow_nan=False)
    numbers = report.pairs.loc[:, "d":"d_plugin"].assign(pearson=lambda frame: frame.pearson.abs())
    assert ((numbers >= 0) & (numbers <= 1) | numbers.isna()).all(axis=None)
    assert report.pairs.note[numbers.isna().any(axis=1)].notna().all()


@settings(max_examples=60)
@given(seeds, st.sampled_from([1.0, 5.0, 200.0]), st.booleans())
def test_every_row_lands_in_the_cell_that_holds_its_value(seed, skew, whole):
    rng = np.random.default_rng(seed)
    values = np.exp(np.clip(skew * rng.normal(size=3000), -700, 700)) * rng.choice([-1, 1], 3000)
    values = 2**60 + np.clip(1000 * values, -(2**62), 2**62).astype(np.int64) if whole else values
    cells = make_cells(Profile.exact(*count_values(values)), for_dcor=True)
    codes = cells.encode(Values(values))
    assert ((cells.low[codes] <= values) & (values <= cells.high[codes])).all()
