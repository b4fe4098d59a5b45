"""CountTables that go wrong in tools of this kind."""

import numpy as np
import pandas as pd
import pytest
from support import measure, mixed_table

import mutdep_cli
from mutdep_cli import MutdepError


def reasons(report):
    return {column["name"]: column["reason"] for column in report.skipped}


def test_columns_with_nothing_to_measure_are_skipped(rng):
    table = mixed_table(100)[["x", "square"]].assign(
        constant=0.42,
        word="same",
        empty=np.nan,
        nothing=None,
        infinite=np.inf,
        signed_zero=[0.0, -0.0] * 50,
        once=[1.5] + [np.nan] * 99,
        key=[f"id-{i}" for i in range(99)] + ["id-0"],
        pairs=[f"id-{i // 2}" for i in range(100)],
    )
    report = mutdep_cli.matrix(table)
    assert {name: reason.split(":")[0] for name, reason in reasons(report).items()} == {
        **dict.fromkeys(["constant", "word", "signed_zero", "once"], "constant"),
        **dict.fromkeys(["empty", "nothing", "infinite"], "empty"),
        **dict.fromkeys(["key", "pairs"], "identifier"),
    }
    assert len(report.pairs) == 1


@pytest.mark.parametrize(("n", "ones"), [(300, 3), (1000, 10), (1000, 500), (50_000, 50)])
@pytest.mark.parametrize("form", [bool, int, lambda flag: "on" if flag else "off"])
def test_a_copied_flag_is_strong_and_significant(n, ones, form):
    flag = np.arange(n) < ones
    pair = measure(flag, [form(value) for value in flag.tolist()])
    assert pair.strength > 0.9 and pair.p < 0.001
    assert pair.d_plugin == pytest.approx(np.sqrt(1 - (ones / n) ** 1.5 - (1 - ones / n) ** 1.5))


@pytest.mark.parametrize(
    "make",
    [
        lambda k: (10**12 + k, 3 * k - 7),
        lambda k: (2**60 + k, 2 * k + 2**61),
        lambda k: (k.astype(np.uint64) + np.uint64(2**63 + 5), k - 2**62),
        lambda k: ((k - 500) * 2**54, k),
        lambda k: (k * 1e305, k * 1e-305),
        lambda k: ((k - 500) * 3e305, k * 5e-324),
        lambda k: (pd.Timestamp("2024-05-01") + pd.to_timedelta(k, unit="ns"), k),
        lambda k: (pd.Timestamp("1969-01-01", tz="Asia/Tokyo") + pd.to_timedelta(k, unit="D"), k),
    ],
)
@pytest.mark.parametrize("exact", [False, True])
def test_affine_copies_at_extreme_scales(rng, make, exact):
    k = rng.permutation(1000)
    pair = measure(*make(k), exact=exact)
    assert pair.pearson == pytest.approx(1, abs=1e-9) and pair.dcor == pytest.approx(1, abs=1e-3)
    assert pair.d == measure(k, k).d


def test_an_infinity_is_missing_with_a_warning():
    table = mixed_table(200)[["x", "square"]]
    report = mutdep_cli.matrix(table.assign(x=table.x.where(table.index != 5, -np.inf)))
    assert report.warnings == ["Column 'x' has 1 infinite value, counted as missing."]
    assert report.columns[0]["missing"] == 1
    assert report.pairs.pearson[0] == pytest.approx(table.drop(5).corr().iloc[0, 1])


def test_columns_that_never_meet_leave_the_rest_computed(rng):
    x, early = rng.normal(size=200), np.arange(200) < 100
    table = {"a": np.where(early, x, np.nan), "b": np.where(early, np.nan, x), "c": x}
    pairs = mutdep_cli.matrix(table, shapes=True).pairs
    assert pairs.n.tolist() == [0, 100, 100]
    assert pairs.loc[0, "d":"fc"].isna().all() and "never" in pairs.note[0]
    assert pairs.pearson[1:].tolist() == pytest.approx([1, 1])
    with pytest.raises(MutdepError, match="listwise' leaves no rows"):
        mutdep_cli.matrix(table, missing="listwise")


def test_a_column_that_is_constant_where_the_other_is_filled_is_undefined(rng):
    pair = measure(np.repeat([0.1, 7.0], 100), np.r_[rng.normal(size=100), np.full(100, np.nan)])
    assert pair["d":"fc"].isna().all() and "constant" in pair.note


def test_five_rows_give_r_but_no_d():
    pair = measure([1, 2, 3, 4, 5], [2, 1, 4, 3, 5])
    assert pair[["d", "strength", "p"]].isna().all() and pair.note == "d needs 20 rows"
    assert pair.pearson == pytest.approx(0.8)


@pytest.mark.parametrize("draw", [lambda rng: rng.integers(0, 3000, 20_000), lambda rng: rng.zipf(1.2, 20_000) % 5000])
def test_thousands_of_levels_are_pooled_and_said_so(rng, draw):
    a, b = (np.char.add("level ", draw(rng).astype(str)) for _ in range(2))
    report = mutdep_cli.matrix({"a": a, "b": b, "x": rng.normal(size=20_000), "copy": np.char.upper(a)})
    pairs = report.pairs.set_index(["x", "y"])
    assert "pooled" in report.columns[0]["note"] and "pooled" in report.warnings[0]
    assert pairs.strength["a", "copy"] > 0.9
    assert pairs.d.drop(("a", "copy")).max() < 0.05


def test_missing_as_a_category_finds_a_leak_through_gaps(rng):
    label = rng.random(1000) < 0.3
    fillers = {"number": rng.normal(size=1000), "mark": np.ones(1000), "comment": [f"text {i}" for i in range(1000)]}
    table = pd.DataFrame(fillers).mask(pd.Series(label), axis=0).assign(label=label)
    pairs = mutdep_cli.matrix(table, missing="category", target="label").pairs
    assert pairs.x.tolist() == list(fillers) and (pairs.n == 1000).all() and (pairs.strength > 0.9).all()
    assert mutdep_cli.matrix(table, target="label").pairs.d.isna().all()


def test_listwise_is_the_table_without_its_incomplete_rows():
    table = mixed_table(1500).assign(empty=np.nan)
    report = mutdep_cli.matrix(table, missing="listwise")
    complete = table.drop(columns="empty").dropna()
    pd.testing.assert_frame_equal(report.pairs, mutdep_cli.matrix(complete).pairs, atol=1e-12)
    assert report.warnings == [f"--missing listwise left out {1500 - len(complete)} of 1,500 rows."]


def test_a_pair_within_a_narrow_band_of_one_column_is_measured_on_its_own_rows(rng):
    x = rng.normal(size=30_000)
    band = np.abs(x - 0.1) < 0.03
    y = np.where(band, np.sin(100 * x) + 0.3 * rng.normal(size=len(x)), np.nan)
    pd.testing.assert_series_equal(measure(x, y), measure(x[band], y[band]), atol=1e-9)


def test_levels_that_only_a_pair_leaves_rare_do_not_look_dependent(rng):
    levels = np.char.add("k", rng.integers(0, 200, 8000).astype(str))
    flags = {f"f{i}": np.where(rng.random(8000) < 0.04, rng.integers(0, 2, 8000), np.nan) for i in range(40)}
    pairs = mutdep_cli.matrix({"levels": levels, **flags}, target="levels").pairs
    assert pairs.p.min() > 0.001 and pairs.note.str.contains("pooled").all()


@pytest.mark.parametrize("copies", [lambda t: [t, t], lambda t: [t] * 12, lambda t: [t, t[:300]]])
def test_copied_rows_get_a_warning(copies):
    (warning,) = mutdep_cli.matrix(pd.concat(copies(mixed_table(1000))), measure="d", fc=0.5).warnings
    assert "Duplicated rows inflate dependence" in warning


@pytest.mark.parametrize("values", [2, 5, 12, 40])
def test_rows_that_repeat_naturally_get_none(rng, values):
    a, b = rng.integers(0, values, (2, 2000))
    assert mutdep_cli.matrix({"a": a, "b": b, "sum": a + b, "c": rng.poisson(1, 2000)}, fc=1).warnings == []


def test_rows_that_differ_only_in_a_pooled_level_get_none(rng):
    unit = np.r_[np.repeat(np.arange(400), 3), np.repeat(np.arange(400, 430), 6)]
    table = {"level": np.char.add("k", rng.permutation(unit).astype(str)), "value": rng.normal(size=430)[unit]}
    assert [warning for warning in mutdep_cli.matrix(table).warnings if "pooled" not in warning] == []


def test_raw_units_too_small_for_the_cutoff_get_a_warning(rng):
    x = rng.normal(size=200)
    (warning,) = mutdep_cli.matrix({"a": x, "b": x * 1e-6}, fc=1, scale="raw").warnings
    assert "'b' spans only" in warning


def test_min_strength_says_that_it_leaves_out_undefined_pairs():
    report = mutdep_cli.matrix({"a": range(19), "b": range(19)}, min_strength=0.1)
    assert report.pairs.empty and "undefined" in report.warnings[0]


def test_a_balanced_design_gets_none():
    a, b, c, _ = np.indices((6, 5, 4, 2)).reshape(4, -1)
    assert mutdep_cli.matrix({"a": a, "b": b, "c": c}).warnings == []


@pytest.mark.parametrize("stray", ["new york", "New\u00a0York", "New York.", "Ko\u0308ln"])
def test_labels_that_look_alike_get_a_warning(rng, stray):
    cities = ["New York", "Köln", "A", "a"] * 20
    assert mutdep_cli.columns({"city": cities}).warnings == []
    (warning,) = mutdep_cli.columns({"city": [*cities, stray]}).warnings
    assert "look alike" in warning and ascii(stray) in warning


def test_a_table_without_rows_has_columns_but_no_matrix(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n")
    assert reasons(mutdep_cli.columns(tmp_path / "t.csv")) == dict.fromkeys("ab", "empty: the table has no rows")
    with pytest.raises(MutdepError, match="no rows"):
        mutdep_cli.matrix(tmp_path / "t.csv")


def test_kinds_can_be_overruled(rng):
    table = {"code": rng.integers(1, 5, 100), "price": pd.Categorical(rng.integers(1, 9, 100).astype(str))}
    report = mutdep_cli.matrix(table, categorical="code", numeric=["price"])
    assert [column["kind"] for column in report.columns] == ["categorical", "numeric"]
    assert np.isnan(report.pairs.pearson[0]) and "categorical" in report.pairs.note[0]


def test_mutual_dependence_is_nan_with_a_warning_where_undefined():
    with pytest.warns(UserWarning, match="constant"):
        assert np.isnan(mutdep_cli.mutual_dependence(np.ones(50), np.arange(50)))
    with pytest.raises(MutdepError, match="equally long"):
        mutdep_cli.mutual_dependence([1, 2, 3], [1, 2])
