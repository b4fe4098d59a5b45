"""The Python interface. The command line is a thin layer over these functions.

`data` is a path, a folder or glob, a pandas DataFrame, an Arrow table or a dict of arrays.
Options are the command line's flags as keywords: `fc=2.0`, `exclude=["id"]`, `memory_limit="1GB"`.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any

from .analysis.pairs import Analysis, analyse, list_pairs, wanted_by
from .analysis.selection import select
from .analysis.session import open_session
from .analysis.table import prepare_table, require_pairs
from .count.rows import Progress, Rows
from .errors import MutdepError, NothingToMeasure
from .options import Options
from .report.build import ColumnsReport, build_report, describe_columns, describe_skipped
from .report.model import Report

_SHAPE_GROUPS = 12


def matrix(data: Any, *, shapes: bool = False, progress: Progress | None = None, **options: Any) -> Report:
    """d, r and R for every pair of columns.

    `shapes` keeps a small grid of counts for each pair, which the HTML report draws.
    `progress(stage, done, total)` is called as the work goes on; `total` may be None.
    """
    chosen = Options.of(options)
    settings = chosen.settings
    wanted = wanted_by(settings, picture_groups=_SHAPE_GROUPS if shapes else 0)
    with open_session(data, chosen, progress) as session:
        label = session.source.label

        def work(rows: Rows) -> tuple[Analysis, int]:
            table = prepare_table(rows, settings, for_dcor=wanted.dcor)
            require_pairs(table, settings.target, label)
            return analyse(rows, table, list_pairs(table, settings.target), settings, wanted), rows.passes

        analysis, passes = session.run(select(session.source, settings), settings, work)
        return build_report(analysis, session.timing(len(analysis.pairs), passes), label, shapes)


def columns(data: Any, *, progress: Progress | None = None, **options: Any) -> ColumnsReport:
    """How each column is read, or why it is skipped."""
    chosen = Options.of(options)
    settings = replace(chosen.settings, measure=())
    with open_session(data, chosen, progress) as session:
        source = session.source
        selection = select(source, settings, paired=False)
        table = session.run(selection, settings, lambda rows: prepare_table(rows, settings, for_dcor=False))
        described = [column | {"read_as": table.fields[column["name"]].detail} for column in describe_columns(table)]
        return ColumnsReport(
            table.rows, described, describe_skipped(table), table.warnings, dict(source.detected), source.label
        )


def mutual_dependence(x: Any, y: Any, **options: Any) -> float:
    """The chance-adjusted d of two sequences, matched by position. NaN, with a warning, where it is undefined."""
    for name, values in (("x", x), ("y", y)):
        if getattr(values, "ndim", 1) != 1 or isinstance(values, str) or not hasattr(values, "__len__"):
            raise MutdepError(f"{name} must be a one-dimensional sequence. For whole tables use matrix().")
    if len(x) != len(y):
        raise MutdepError(f"x has {len(x):,} values and y has {len(y):,}. They must be equally long.")
    try:
        report = matrix({"x": x, "y": y}, **(options | {"measure": "d"}))
    except NothingToMeasure as error:
        warnings.warn(f"d is undefined: {error}", stacklevel=2)
        return math.nan
    d = float(report.values["d"][0])
    for message in report.warnings + [f"d is undefined: {report.values['note'][0]}"] * math.isnan(d):
        warnings.warn(message, stacklevel=2)
    return d
