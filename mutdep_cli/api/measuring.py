"""The Python interface. The command line is a thin layer over these functions.

`data` is a path, a folder or glob, a pandas DataFrame, an Arrow table or a dict of arrays.
Options are the command line's flags as keywords: `fc=2.0`, `exclude=["id"]`, `memory_limit="1GB"`.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from mutdep_cli.engine.pairs import Analysis, analyse, list_pairs, plan_for
from mutdep_cli.engine.reporting.matrix import (
    SHAPE_GROUPS,
    ColumnsReport,
    build_report,
    describe_columns,
    describe_skipped,
)
from mutdep_cli.engine.reporting.pair import PairReport, close_up
from mutdep_cli.engine.rows.local import Progress, Rows
from mutdep_cli.engine.selection import select, unknown_column
from mutdep_cli.engine.table import prepare_table, require_pairs
from mutdep_cli.engine.workspace import open_workspace
from mutdep_cli.errors import MutdepError, NoRows, NothingToMeasure
from mutdep_cli.options import Options
from mutdep_cli.report.matrix import Report
from mutdep_cli.stats.coarse import EVERY_CELL


def matrix(data: Any, *, shapes: bool = False, progress: Progress | None = None, **options: Any) -> Report:
    """d, r and R for every pair of columns.

    `shapes` keeps a small grid of counts for each pair, which the HTML report draws.
    `progress(stage, done, total)` is called as the work goes on; `total` may be None.
    """
    chosen = Options.of(options)
    settings = chosen.settings
    wanted = plan_for(settings, picture_groups=SHAPE_GROUPS if shapes else 0)
    with open_workspace(data, chosen, progress) as workspace:
        label = workspace.source.label

        def work(rows: Rows) -> tuple[Analysis, int]:
            table = prepare_table(rows, settings, for_dcor=wanted.dcor)
            require_pairs(table, settings.target, label)
            return analyse(rows, table, list_pairs(table, settings.target), settings, wanted), rows.passes

        analysis, passes = workspace.run(select(workspace.source, settings), settings, work)
        return build_report(analysis, workspace.timing(len(analysis.pairs), passes), label, shapes)


def pair(data: Any, x: str, y: str, *, progress: Progress | None = None, **options: Any) -> PairReport:
    """One pair in depth: its measures, its shape, and d at every cut-off."""
    chosen, names = Options.of(options), (str(x), str(y))
    if names[0] == names[1]:
        raise MutdepError(f"A pair needs two different columns, and both are {names[0]!r}.")
    settings = replace(chosen.settings, columns=names, exclude=(), target=None, top=None, min_strength=None)
    if "d" not in settings.measure:
        raise MutdepError("`pair` always shows d. Add d to --measure.")
    wanted = plan_for(settings, picture_groups=EVERY_CELL)
    with open_workspace(data, chosen, progress) as workspace:
        source = workspace.source
        for name in names:
            if name not in source.names:
                raise unknown_column("pair", name, source.names, source.label)

        def work(rows: Rows) -> PairReport:
            table = prepare_table(rows, settings, for_dcor=wanted.dcor)
            require_pairs(table, None, source.label)
            analysis = analyse(rows, table, np.array([[table.names.index(name) for name in names]]), settings, wanted)
            return close_up(rows, analysis, build_report(analysis, workspace.timing(1, rows.passes), source.label))

        return workspace.run(select(source, settings), settings, work)


def columns(data: Any, *, progress: Progress | None = None, **options: Any) -> ColumnsReport:
    """How each column is read, or why it is skipped."""
    chosen = Options.of(options)
    settings = replace(chosen.settings, measure=())
    with open_workspace(data, chosen, progress) as workspace:
        source = workspace.source
        selection = select(source, settings, paired=False)
        try:
            table = workspace.run(selection, settings, lambda rows: prepare_table(rows, settings, for_dcor=False))
        except NoRows:
            skipped = [{"name": name, "reason": "empty: the table has no rows"} for name in selection.names]
            return ColumnsReport(0, [], skipped, [], dict(source.detected), source.label)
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
        options["measure"] = "d"
        report = matrix({"x": x, "y": y}, **options)
    except NothingToMeasure as error:
        warnings.warn(f"d is undefined: {error}", stacklevel=2)
        return math.nan
    d = float(report.values["d"][0])
    for message in report.warnings + [f"d is undefined: {report.values['note'][0]}"] * math.isnan(d):
        warnings.warn(message, stacklevel=2)
    return d
