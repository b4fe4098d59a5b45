"""What a caller in Python sees."""

import doctest
import inspect
import pickle

import numpy as np
import pytest
from support import PENGUINS, mixed_table

import mutdep_cli
from mutdep_cli import MutdepError
from mutdep_cli.options import DEFAULTS
from mutdep_cli.words import flags_as_keywords

FUNCTIONS = [name for name in mutdep_cli.__all__ if name.islower() and not name.startswith("load_")]


@pytest.mark.parametrize("name", [*FUNCTIONS, "load_report", "load_baseline"])
def test_the_examples_in_the_docstrings_run(name):
    example = doctest.DocTestParser().get_doctest(getattr(mutdep_cli, name).__doc__, {}, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_keyword_is_in_the_signature_and_described(name):
    function = getattr(mutdep_cli, name)
    parameters = inspect.signature(function).parameters
    assert {"jobs", "na_values"} <= set(parameters)
    for keyword in set(parameters) - {"x", "y"}:
        assert f"\n{keyword} : " in function.__doc__


def test_matrix_shows_every_option_with_its_default():
    parameters = inspect.signature(mutdep_cli.matrix).parameters
    assert {name: parameters[name].default for name in DEFAULTS} == DEFAULTS
    assert len(mutdep_cli.matrix(PENGUINS, **DEFAULTS).pairs) == 28


@pytest.mark.parametrize(
    ("options", "keyword", "flags"),
    [
        ({"min_strength": 3}, "min_strength= must be", ["--min-strength", 3]),
        ({"scale": "raw"}, "scale='raw' needs", ["--scale", "raw"]),
        ({"exclude": "--top"}, "exclude=: .* no column '--top'", ["--exclude=--top"]),
    ],
)
def test_errors_name_the_keyword_in_python_and_the_flag_on_the_command_line(mutdep, options, keyword, flags):
    with pytest.raises(MutdepError, match=keyword):
        mutdep_cli.matrix(PENGUINS, **options)
    assert f"error: {flags[0].partition('=')[0]}" in mutdep("matrix", PENGUINS, *flags).stderr


def test_flags_become_keywords():
    message = "Pass --dayfirst or --monthfirst; the file's --na-value -999, --fc 1. See `mutdep x --add` and a--b.csv."
    expected = (
        "Pass dayfirst=True or dayfirst=False; the file's na_values=-999, fc=1. See `mutdep x --add` and a--b.csv."
    )
    assert flags_as_keywords(message) == expected


@pytest.fixture(scope="module")
def results():
    table = mixed_table(200)[["x", "square", "group"]].rename(columns={"x": "<b>x"})
    return [
        mutdep_cli.matrix(table, shapes=True),
        mutdep_cli.pair(table, "<b>x", "square"),
        mutdep_cli.pair(table, "<b>x", "group", scale="raw", fc=1),
        mutdep_cli.columns(table),
        mutdep_cli.baseline(table),
        mutdep_cli.check(table.assign(copy=table["<b>x"]), table, shapes=True),
    ]


def test_every_result_pickles(results):
    for result in results:
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(results[1])).fit().joint, results[1].densities.joint)


def test_every_result_shows_as_a_table_in_which_names_stay_text(results):
    for result in results:
        shown = result._repr_html_()
        assert "<table" in shown and "&lt;b&gt;x" in shown and "<b>" not in shown
