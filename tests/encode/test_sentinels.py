"""Likely codes of a missing value get a warning, and honest values none."""

import numpy as np
import pandas as pd
import pytest
from support import DATA

import mutdep_cli


def warnings_for(values, **options):
    report = mutdep_cli.columns({"v": values, "other": np.arange(len(values))}, **options)
    return [warning for warning in report.warnings if "code for a missing value" in warning]


def with_code(values, *codes, share=0.05):
    values = np.array(values, float)
    for place, code in enumerate(codes):
        values[place :: round(1 / share)] = code
    return values


def test_a_sentinel_is_named_and_measured_until_the_flag_is_given():
    plain = mutdep_cli.matrix(DATA / "cases" / "sentinel.csv")
    (warning,) = plain.warnings
    assert "--na-value -200" in warning and all(repr(name) in warning for name in plain.names)
    assert plain.pairs.pearson[0] == pytest.approx(0.94, abs=0.005)
    marked = mutdep_cli.matrix(DATA / "cases" / "sentinel.csv", na_values=-200)
    assert marked.pairs.pearson[0] == pytest.approx(-0.60, abs=0.005) and not marked.warnings


CODED = {
    "-999 among temperatures": (lambda rng: rng.normal(5, 10, 600).round(1), [-999]),
    "-200 below a long tail": (lambda rng: rng.lognormal(5, 1, 600).round(), [-200]),
    "-99.9": (lambda rng: rng.normal(5, 10, 600), [-99.9]),
    "999 among ages": (lambda rng: rng.integers(18, 90, 600), [999]),
    "-1 among ages": (lambda rng: rng.integers(18, 90, 600), [-1]),
    "65535": (lambda rng: rng.integers(0, 4000, 600), [65535]),
    "9 beside 1 to 5": (lambda rng: rng.integers(1, 6, 600), [9]),
    "8 and 9 beside 1 to 5": (lambda rng: rng.integers(1, 6, 600), [8, 9]),
    "77, 88 and 99 beside 0 to 10": (lambda rng: rng.integers(0, 11, 600), [77, 88, 99]),
    "-1 beside 1 to 5": (lambda rng: rng.integers(1, 6, 600), [-1]),
    "9 beside a flag": (lambda rng: rng.integers(0, 2, 600), [9]),
}
HONEST = {
    "zeros far below the rest": lambda rng: with_code(rng.normal(1000, 10, 600), 0),
    "a cap": lambda rng: np.minimum(rng.lognormal(4, 1, 600).round(), 100),
    "a cap of nines": lambda rng: np.minimum(rng.lognormal(4, 0.7, 600).round(), 99),
    "a floor": lambda rng: np.maximum(rng.normal(0, 30, 600).round(), -40),
    "a scale to 9": lambda rng: rng.integers(1, 10, 600),
    "-1, 0 and 1": lambda rng: rng.integers(-1, 2, 600),
    "-1 and 1": lambda rng: rng.choice([-1, 1], 600),
    "counts": lambda rng: rng.poisson(2.5, 600),
    "one outlier": lambda rng: np.append(rng.normal(size=600), 9999),
    "doses": lambda rng: rng.choice([1, 10, 100, 1000], 600),
}


@pytest.mark.parametrize("case", CODED)
def test_codes_get_a_warning(rng, case):
    draw, codes = CODED[case]
    found = warnings_for(with_code(draw(rng), *codes))
    assert [warning.split()[0] for warning in found] == [f"{code:g}" for code in codes]
    assert "--column-na 'v=" in found[0]


@pytest.mark.parametrize("case", HONEST)
def test_honest_values_get_none(rng, case):
    assert warnings_for(HONEST[case](rng)) == []


def test_the_code_is_named_as_typed_in_single_precision_and_when_streamed(rng):
    values = pd.Series(with_code(rng.normal(size=40_000), -999.9), dtype="float32")
    assert warnings_for(values) == warnings_for(values, memory_limit="1MB")
    assert warnings_for(values)[0].startswith("-999.9 looks")
