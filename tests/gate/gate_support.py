import numpy as np
import pandas as pd
from support import SAMPLES

PASSING, FAILING = SAMPLES / "customers_february.csv", SAMPLES / "customers_march_leaky.csv"
STORED = SAMPLES / "customers_baseline.json"


def found(frame):
    return [(row.kind, row.x, row.y if isinstance(row.y, str) else None) for row in frame.itertuples()]


def unrelated(seed, rows=600, names="abc"):
    """Independent normal columns, and a label that is 1 in three rows of ten."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(rows, len(names))), columns=list(names))
    return table.assign(label=(rng.random(rows) < 0.3).astype(int))


def blanked(column, share, seed):
    return column.where(np.random.default_rng([seed, 1]).random(len(column)) >= share)


def two_flags(rows, agreeing):
    """Each is set in half of the rows, and they are equal in so many. Both counts must be even."""
    row = np.arange(rows)
    return pd.DataFrame({"flag": (row % 2) ^ (row >= agreeing), "label": row % 2})
