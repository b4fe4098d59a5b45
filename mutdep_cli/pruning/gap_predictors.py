"""Gaps that would be lost with their column.

A twin with more gaps than the column that is kept can go if those gaps fall at random, or follow from the kept column.
If they go with some third column, they say something of their own. Such a column is a gap predictor.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mutdep_cli.encode.values import Variable
from mutdep_cli.engine.pairs.missingness import Variables
from mutdep_cli.engine.pairs.results import SHARES_ONLY
from mutdep_cli.engine.passes.survey import SurveyedColumn
from mutdep_cli.pruning.links import Link

# Free choice: for each third column. It does not shrink with their number, or dropping one could change a verdict.
_ALPHA = 1e-5


def find_gap_predictors(
    variables: Callable[[], Variables],
    columns: Sequence[SurveyedColumn],
    rows: int,
    links: Sequence[Link],
    min_explained: float,
) -> dict[Link, list[str]]:
    """For the links that have any: the third columns that the extra gaps depend on, the closest first.

    `variables` is called only if some link has extra gaps, as it costs passes over the rows.
    """
    named = {column.name: column for column in columns}
    extra_gaps = {}  # whether the column is filled, in the rows where the kept one is
    for link in links:
        column, by = named[link.column], named[_emptiest(link, named)]
        if column.present < by.present and not column.only_gaps:
            gaps = Variable(column.name, gaps=True)
            extra_gaps[link] = gaps.beside(by.variable) if by.present < rows else gaps
    if not extra_gaps:
        return {}
    # A third column is tested by its values, and by its own gaps.
    thirds = [column.variable for column in columns]
    thirds += [Variable(c.name, gaps=True) for c in columns if c.present < rows and not c.only_gaps]
    tested = list(dict.fromkeys(extra_gaps.values()))
    found = variables().measure([(gaps, third) for gaps in tested for third in thirds], SHARES_ONLY)
    p_values, shares = found.p.reshape(len(tested), -1), found.y_explains_x.reshape(len(tested), -1)

    names, follows = [third.name for third in thirds], {(link.by, link.column) for link in links}
    predictors = {}
    for link, gaps in extra_gaps.items():
        p, share = p_values[tested.index(gaps)], shares[tested.index(gaps)]
        if share[names.index(_emptiest(link, named))] >= min_explained:  # the kept column tells where the gaps are
            continue
        closest = dict.fromkeys(names[at] for at in np.argsort(-share, kind="stable") if p[at] < _ALPHA)
        # What itself follows from the kept column can add nothing to it.
        if others := [n for n in closest if n not in (*link.sources, link.column) and (link.by, n) not in follows]:
            predictors[link] = others
    return predictors


def _emptiest(link: Link, columns: Mapping[str, SurveyedColumn]) -> str:
    return min(link.sources, key=lambda name: columns[name].present)
