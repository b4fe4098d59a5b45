"""Gaps that would be lost with their column.

A twin with more gaps than the column that is kept can go if those gaps fall at random, or follow from the kept column.
If they go with some third column, they say something of their own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn, gap_column
from mutdep_cli.engine.count.tiles import Pairs
from mutdep_cli.engine.pairs import count_and_measure
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.pruning.columns import Compared
from mutdep_cli.pruning.relations import Link
from mutdep_cli.pruning.screen import SHARES_ONLY

# Free choice: for each third column. It does not shrink with their number, or dropping one could change a verdict.
_ALPHA = 1e-5


def find_witnesses(
    rows: Rows,
    columns: Sequence[Compared],
    encoded: Sequence[EncodedColumn],
    links: Sequence[Link],
    min_explained: float,
) -> dict[Link, list[str]]:
    """For the links that have any: the third columns that the extra gaps depend on, the closest first."""
    named = {column.name: column for column in columns}
    doubtful = [
        link
        for link in links
        if named[link.column].present < named[link.by].present and not named[link.column].only_gaps
    ]
    if not doubtful:
        return {}
    # A third column is tested by its values, and by its own gaps.
    gappy = [column for column in columns if column.present < rows.count and not column.only_gaps]
    thirds = [*encoded, *(gap_column(column.name, column.present, rows.count) for column in gappy)]
    extra = [_extra_gaps(named[link.column], named[link.by], rows.count) for link in doubtful]
    tested = {gaps.view: gaps for gaps in extra}
    pairs = np.array([(len(thirds) + at, third) for at in range(len(tested)) for third in range(len(thirds))])
    found = count_and_measure(rows, [*thirds, *tested.values()], Pairs.of(pairs), SHARES_ONLY).dependence
    p_values = dict(zip(tested, found.p.reshape(len(tested), -1), strict=True))
    shares = dict(zip(tested, found.y_explains_x.reshape(len(tested), -1), strict=True))

    names, follows = [third.view.name for third in thirds], {(link.by, link.column) for link in links}
    witnesses = {}
    for link, gaps in zip(doubtful, extra, strict=True):
        p, share = p_values[gaps.view], shares[gaps.view]
        if share[names.index(link.by)] >= min_explained:
            continue
        closest = dict.fromkeys(names[at] for at in np.argsort(-share, kind="stable") if p[at] < _ALPHA)
        # What itself follows from the kept column can add nothing to it.
        if others := [
            name for name in closest if name not in (link.by, link.column) and (link.by, name) not in follows
        ]:
            witnesses[link] = others
    return witnesses


def _extra_gaps(column: Compared, by: Compared, rows: int) -> EncodedColumn:
    """Whether `column` is filled, in the rows where `by` is."""
    gaps = gap_column(column.name, column.present, by.present)
    return replace(gaps, view=gaps.view.beside(by.view)) if by.present < rows else gaps
