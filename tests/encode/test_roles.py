import numpy as np
import pytest

from mutdep_cli.encode.roles import Role, TimeSign, may_be_key, role_of, time_sign
from mutdep_cli.encode.sample import ValueSample
from mutdep_cli.encode.values import Values
from mutdep_cli.read.source import Field

NUMBERS, LABELS = Field("x", "numeric"), Field("x", "categorical")
DATES = Field("x", "datetime", calendar=True)
SQUARES = np.arange(1, 101) ** 2


def sample_of(values):
    sample = ValueSample()
    sample.add(Values(np.asarray(values)))
    return sample


@pytest.mark.parametrize(
    ("field", "values", "role"),
    [
        (LABELS, SQUARES, Role.IDENTIFIER),
        (LABELS, SQUARES[:10], Role.CODE),  # too few rows to tell
        (LABELS, SQUARES % 7, Role.CODE),
        (DATES, SQUARES, Role.TIME),
        (NUMBERS, np.arange(5000)[::-1], Role.ROW_NUMBER),
        (NUMBERS, [1, 2, 2, 4], Role.NUMBER),  # its range fits its rows, but it repeats
        (NUMBERS, np.arange(2, 50), Role.CODE),
        (NUMBERS, 10_000 + SQUARES, Role.CODE),  # as postcodes are
        (NUMBERS, SQUARES, Role.AMOUNT),
        (NUMBERS, np.sqrt(np.arange(100)), Role.AMOUNT),
        (Field("x", "numeric", unit=0.01), 10_000 + SQUARES, Role.AMOUNT),  # not whole in its own unit
        (NUMBERS, [0.5, 1.0, 2.0], Role.NUMBER),
    ],
)
def test_roles(field, values, role):
    assert role_of(field, sample_of(values)) is role


def test_a_name_is_a_weaker_sign_of_time_than_the_type():
    names = ["weight", "dep_time", "birth_year", "Month", "day_of_year"]
    signs = [TimeSign.NONE, TimeSign.WEAK, TimeSign.WEAK, TimeSign.NAMED, TimeSign.NAMED]
    assert [time_sign(Field(name, "numeric")) for name in names] == signs
    assert (time_sign(DATES), time_sign(Field("x", "datetime"))) == (TimeSign.DATES, TimeSign.WEAK)


def test_an_amount_may_be_a_key_only_by_its_name():
    named = [may_be_key(Field(name, "numeric"), sample_of(SQUARES)) for name in ("price", "patient", "visit")]
    assert named == [False, True, True]
