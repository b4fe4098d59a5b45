import numpy as np
import pytest

from mutdep_cli.encode.profile import count_values

COLUMNS = {
    "small integers": lambda v: v,
    "whole floats with both zeros": lambda v: v * np.resize([1.0, -1.0], len(v)),
    "one late fraction": lambda v: np.append(v, 0.5),
    "at the top of int64": lambda v: v + (2**63 - 100),
    "all of int64": lambda v: np.append(v, [-(2**63), 2**63 - 1]),
    "huge floats": lambda v: v * 0 + 1e300,
    "int8": lambda v: (2 * v).astype(np.int8),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_long_columns_are_counted_as_numpy_counts_them(rng, kind):
    values = COLUMNS[kind](rng.integers(-60, 60, 5000))
    (found, counts), (expected, expected_counts) = count_values(values), np.unique(values, return_counts=True)
    assert found.dtype == values.dtype and found.tobytes() == (expected + 0).tobytes()
    assert counts.tolist() == expected_counts.tolist()
