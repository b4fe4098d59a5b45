"""From an analysis to its report."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mutdep_cli.engine.pairs import Analysis
from mutdep_cli.engine.reporting.labels import Labeller
from mutdep_cli.engine.table import Table
from mutdep_cli.options import Settings
from mutdep_cli.report.matrix import Report, strongest_first
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence.cutoffs import MIN_ROWS
from mutdep_cli.stats.dependence.scales import equivalent_correlation, q_values, to_strength

SHAPE_GROUPS = 12


@dataclass(frozen=True)
class ColumnsReport:
    """How each column was read, or why it is skipped."""

    rows: int
    columns: list[dict[str, Any]]
    skipped: list[dict[str, str]]
    warnings: list[str]
    detected: dict[str, str]
    source: str

    def to_dict(self) -> dict[str, Any]:
        return {"rows": self.rows, "columns": self.columns, "skipped": self.skipped}


def describe_columns(table: Table) -> list[dict[str, Any]]:
    return [
        {
            "name": column.view.name,
            "kind": table.fields[column.view.name].kind,
            "missing": missing,
            "distinct": column.distinct,
            "note": "; ".join(column.notes) or None,
        }
        for column, missing in zip(table.columns, table.missing, strict=True)
    ]


def describe_skipped(table: Table) -> list[dict[str, str]]:
    return [{"name": skipped.view.name, "reason": skipped.reason} for skipped in table.skipped]


def plain_settings(settings: Any) -> dict[str, Any]:
    return {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(settings).items()}


def pair_values(analysis: Analysis) -> dict[str, Array]:
    arrays, ladder = analysis.arrays, analysis.ladder
    squared = np.maximum(ladder.at_chosen(ladder.adjusted()[0]), 0.0)
    d = np.sqrt(squared)
    return {
        "x": analysis.pairs[:, 0],
        "y": analysis.pairs[:, 1],
        "n": arrays["n"],
        "d": d,
        "strength": to_strength(squared, arrays["ceiling"]),
        "rho": equivalent_correlation(d),
        "pearson": arrays["pearson"],
        "dcor": arrays["dcor"],
        "p": arrays["p"],
        "q": q_values(arrays["p"]),
        "d_plugin": np.sqrt(ladder.at_chosen(ladder.plugin)),
        "fc": ladder.at_chosen(np.array(ladder.rungs)),
        "note": _notes(analysis, d),
    }


def build_report(analysis: Analysis, timing: dict[str, float], source: str, shapes: bool = False) -> Report:
    table, settings = analysis.table, analysis.settings
    values = pair_values(analysis)
    labeller = Labeller(table)
    return Report(
        rows=table.rows,
        settings=plain_settings(settings),
        columns=describe_columns(table),
        skipped=describe_skipped(table),
        warnings=analysis.warnings + _unranked(values, settings),
        timing=timing,
        values=values,
        listed=_listed(values, settings),
        source=source,
        shapes={place: labeller.shape(picture) for place, picture in analysis.pictures.items()} if shapes else {},
    )


def _unranked(values: dict[str, Array], settings: Settings) -> list[str]:
    undefined = int(np.isnan(values["strength"]).sum()) if settings.min_strength is not None else 0
    return [f"--min-strength also leaves out the pairs whose strength is undefined: {undefined:,}."] * bool(undefined)


def _listed(values: dict[str, Array], settings: Settings) -> Array:
    listed = np.arange(len(values["n"]))
    if settings.min_strength is not None:
        listed = listed[values["strength"] >= settings.min_strength]
    return listed if settings.top is None else strongest_first(values, listed)[: settings.top]


def _notes(analysis: Analysis, d: Array) -> Array:
    """Why a value that was asked for is undefined, or less exact than promised."""
    arrays, measures = analysis.arrays, analysis.settings.measure
    n, with_d = arrays["n"], "d" in measures
    ordered = np.array([column.ordered for column in analysis.table.columns])[analysis.pairs].all(axis=1)
    linear = [name for name in ("pearson", "dcor") if name in measures]
    undefined = np.isnan([arrays[name] for name in linear]).any(axis=0) if linear else np.zeros(len(n), bool)
    letters = " and ".join({"pearson": "r", "dcor": "R"}[name] for name in linear) + (" is", " are")[len(linear) > 1]
    constant = arrays["constant"] & (n > 1) & (np.isnan(d) if with_d else undefined)
    reasons = {
        "the two columns are never filled in the same row": n == 0,
        f"d needs {MIN_ROWS} rows": with_d & (n > 0) & (n < MIN_ROWS),
        "a column is constant in the rows that have both": constant,
        "levels that are rare in this pair's rows are pooled": arrays["pooled"] & (n >= MIN_ROWS),
        "the solver did not converge": arrays["failed"],
        f"{letters} undefined for a categorical column": ~ordered & bool(linear) & (n > 0),
        f"{letters} undefined unless both columns vary where both are filled": ordered
        & undefined
        & ~constant
        & (n > 0),
        "R may be off by more than 0.001 without --exact": arrays["blurred"],
    }
    kinds, which = np.unique(
        sum(mask.astype(int) << bit for bit, mask in enumerate(reasons.values())), return_inverse=True
    )
    texts = ["; ".join(text for bit, text in enumerate(reasons) if kind >> bit & 1) or None for kind in kinds]
    return np.array(texts, object)[which]
