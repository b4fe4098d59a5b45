"""An order of columns that puts related ones side by side."""

from __future__ import annotations

import numpy as np

from mutdep_cli.report.matrix import SIGNIFICANT_Q, Report

_BEST_ORDER_UP_TO = 300  # columns; the optimal order of leaves costs their cube


def related_order(report: Report) -> list[int]:
    from scipy.cluster import hierarchy

    measures, size = report.settings["measure"], len(report.columns)
    if "d" in measures:
        closeness = report.square_array("strength") * (report.square_array("q") < SIGNIFICANT_Q)
    else:
        closeness = np.abs(report.square_array(measures[-1]))
    distances = 1 - np.nan_to_num(closeness)[np.triu_indices(size, 1)]
    tree = hierarchy.linkage(distances, "average", optimal_ordering=size <= _BEST_ORDER_UP_TO)
    return hierarchy.leaves_list(tree).tolist()
