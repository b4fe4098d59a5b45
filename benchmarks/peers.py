"""What a user would run instead, each as a whole process: python -m benchmarks.peers TOOL FILE [PAIRS]"""

from __future__ import annotations

import itertools
import sys
import time

import numpy as np
import pandas as pd


def run_pandas(table: pd.DataFrame, _pairs: int) -> float:
    table.corr(numeric_only=True)
    return 0.0


def run_phik(table: pd.DataFrame, _pairs: int) -> float:
    import phik

    phik.phik_matrix(table, interval_cols=list(table.select_dtypes("number")), njobs=-1, verbose=False)
    return 0.0


def run_dcor(table: pd.DataFrame, pairs: int) -> float:
    """Time a seeded sample of the pairs, after one call that compiles, and return the time of all the others."""
    import dcor

    columns = [column.to_numpy(float) for _, column in table.select_dtypes("number").items()]
    varying = [column for column in columns if np.nanmin(column) < np.nanmax(column)]
    every = list(itertools.combinations(varying, 2))
    chosen = np.random.default_rng(0).permutation(len(every))[:pairs]
    dcor.distance_correlation(*np.random.default_rng(0).random((2, 1000)))
    start = time.perf_counter()
    for x, y in (every[place] for place in chosen):
        both = ~np.isnan(x + y)
        dcor.distance_correlation(x[both], y[both])
    return (time.perf_counter() - start) * (len(every) / len(chosen) - 1)


TOOLS = {"pandas": run_pandas, "phik": run_phik, "dcor": run_dcor}

if __name__ == "__main__":
    tool, path, *sample = sys.argv[1:]
    print(TOOLS[tool](pd.read_parquet(path), int(sample[0]) if sample else 0))
