"""The bulk writers are held to the standard library's."""

import json
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support import mixed_table

import mutdep_cli
from mutdep_cli.render.pair_lines import delimited_pairs, json_pairs
from mutdep_cli.render.sheets import delimited, pair_sheet

NAMES = {"x": 'a "b", c', "square": "=1+2", "heavy": "two\nlines\t", "gappy": "île"}
REPORT = mutdep_cli.matrix(mixed_table(60).rename(columns=NAMES))
floats = st.floats(allow_infinity=False) | st.floats(0, 1) | st.sampled_from([0.0, -0.0, 1.0, 1e-4, 1e-300, 1e9, 1e16])


@settings(max_examples=40)
@given(st.lists(floats, min_size=36, max_size=36), st.sampled_from([0, 1, 36]))
def test_every_value_is_written_as_python_writes_it(values, listed):
    report = replace(REPORT, values={**REPORT.values, "p": np.array(values)}, listed=np.arange(listed)[::-1])
    assert list(json_pairs(report)) == list(map(json.dumps, report.records()))
    for delimiter in ",\t":
        assert "".join(delimited_pairs(report, delimiter)) == "".join(delimited(pair_sheet(report), delimiter))
