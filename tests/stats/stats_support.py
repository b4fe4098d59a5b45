"""A tile of count tables, made without the engine."""

import numpy as np

from mutdep_cli.stats.tables import CellLayout, CountTables, CumulativeCounts


def count_tables(columns, pairs):
    """Each value has a cell of its own. A column of text is categorical."""
    layouts, codes = [], []
    for column in columns:
        values, code = np.unique(column, return_inverse=True)
        size = len(values)
        layouts.append(
            CellLayout(size, np.arange(size + 1), np.full(size, values.dtype.kind == "U"), np.ones(size, bool))
        )
        codes.append(code.astype(np.uint16))
    cumulative = CumulativeCounts(layouts, np.array(pairs), len(codes[0]))
    cumulative.count(np.arange(len(pairs)), codes)
    return CountTables(cumulative)
