"""The explained share with every level apart. A pooled level explains nothing, which would hide a postcode's city."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mutdep_cli.encode.values import Pair
from mutdep_cli.engine.passes.joint_counts import count_in_cells
from mutdep_cli.engine.passes.survey import survey
from mutdep_cli.engine.rows import Rows
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.explained.entries import Entries, explained


def unpooled_shares(rows: Rows, pairs: Sequence[Pair]) -> Array:
    """(2, pairs): x explains y, and y explains x. NaN for a pair with too many combinations of levels."""
    columns = survey(rows, list(dict.fromkeys(variable.name for pair in pairs for variable in pair)))
    shares = np.full((len(pairs), 2), np.nan)
    surveyed = [(columns[x.name], columns[y.name]) for x, y in pairs]
    for place, ((x, y), joint) in enumerate(zip(surveyed, count_in_cells(rows, surveyed), strict=True)):
        if joint is not None and len(joint.counts):
            table = Entries.of(*joint)
            shares[place] = explained(table, x.ordered, y.ordered), explained(table.transposed(), y.ordered, x.ordered)
    return shares.T
