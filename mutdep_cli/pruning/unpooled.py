"""The explained shares of some pairs with every level apart, for callers other than `prune`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.pruning.columns import Compared
from mutdep_cli.pruning.joint import count_pairs
from mutdep_cli.pruning.survey import Survey, add_up
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.explained.entries import Entries, explained


def unpooled_shares(rows: Rows, pairs: Sequence[tuple[str, str]]) -> Array:
    """(2, pairs): x explains y, and y explains x. NaN for a pair with too many combinations of levels."""
    names = dict.fromkeys(name for pair in pairs for name in pair)
    survey = add_up(rows, Survey([rows.fields[name] for name in names]))
    columns = {name: Compared(rows.fields[name], survey.samples[name]) for name in names}
    shares = np.full((2, len(pairs)), np.nan)
    for place, ((x, y), joint) in enumerate(count_pairs(rows, [(columns[x], columns[y]) for x, y in pairs])):
        if joint is not None and len(joint.counts):
            table = Entries.of(joint.x, joint.y, joint.counts)
            shares[:, place] = (
                explained(table, x.ordered, y.ordered),
                explained(table.transposed(), y.ordered, x.ordered),
            )
    return shares
