import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mutdep_cli

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SAMPLES = ROOT / "sample_data"
PENGUINS, SHAPES = SAMPLES / "penguins.csv", SAMPLES / "shapes.parquet"
TRUE_D = {tuple(case): d for *case, d in json.loads((DATA / "reference" / "true_d.json").read_text())}
COMMAND = [sys.executable, "-m", "mutdep_cli"]


def measure(x, y, **options):
    """The report's fields for one pair."""
    return mutdep_cli.matrix({"x": x, "y": y}, **options).pairs.iloc[0]


def mixed_table(n, seed=0):
    """Every kind of column, with ties, gaps, heavy tails and some real dependence."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    return pd.DataFrame(
        {
            "x": x,
            "square": x**2 + rng.normal(size=n),
            "heavy": rng.standard_cauchy(n),
            "gappy": np.where(rng.random(n) < 0.2, np.nan, x + 2 * rng.normal(size=n)),
            "zeros": rng.exponential(size=n) * (rng.random(n) < 0.3),
            "count": rng.poisson(np.exp(x / 2)),
            "flag": rng.random(n) < 0.1,
            "group": np.array(list("abcde"))[np.clip((x + rng.normal(size=n) + 2.5).astype(int), 0, 4)],
            "when": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 10**7, n), unit="s"),
        }
    )


def assert_refused(result, *words):
    """Exit 2 with a line or two that hold these words, and nothing on stdout."""
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ") and result.stderr.count("\n") <= 2, result.stderr
    assert "Unexpected" not in result.stderr
    for word in words:
        assert word in result.stderr


def fold_like_a_cluster(rows, empty):
    """Each chunk is added to a copy that has travelled, and the copies are merged."""
    merged, rows.count = pickle.loads(pickle.dumps(empty)), 0
    for chunk in rows.chunks(empty.variables):
        share = pickle.loads(pickle.dumps(empty))
        share.add(chunk, rows.pool)
        merged.merge(pickle.loads(pickle.dumps(share)))
        rows.count += chunk.rows
    return merged
