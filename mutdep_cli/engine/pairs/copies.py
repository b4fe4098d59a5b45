"""The pairs that are copies. No share can tell: two series that both rise reach 1 as well."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mutdep_cli.engine.pairs.values import Analysis
from mutdep_cli.engine.passes.survey import survey
from mutdep_cli.engine.rows import Rows
from mutdep_cli.report.matrix import FOLLOWS


def find_copies(rows: Rows, analysis: Analysis) -> Analysis:
    """It takes a pass over the rows only if some pair looks like one."""
    found, columns = analysis.results.dependence, analysis.table.columns
    close = np.flatnonzero(np.minimum(found.x_explains_y, found.y_explains_x) >= FOLLOWS).tolist()
    pairs = {place: [columns[index] for index in analysis.pairs[place]] for place in close}
    alike = {
        p: (x.name, y.name)
        for p, (x, y) in pairs.items()
        if (x.present, x.distinct) == (y.present, y.distinct) or x.estimated
    }
    with rows.watch("encode"):
        surveyed = survey(rows, list(dict.fromkeys(name for pair in alike.values() for name in pair)))
    return replace(
        analysis, copies=frozenset(p for p, (x, y) in alike.items() if surveyed[x].content == surveyed[y].content)
    )
