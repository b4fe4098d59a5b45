"""The report of `matrix`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mutdep_cli.options import square_field
from mutdep_cli.report.notebook import html_summary
from mutdep_cli.report.stored import open_document
from mutdep_cli.stats.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

FORMAT, FORMAT_VERSION = "mutdep-report", 1
NUMBER_FIELDS = ("d", "strength", "rho", "pearson", "dcor", "p", "q", "d_plugin", "fc")
PAIR_FIELDS = ("x", "y", "n", *NUMBER_FIELDS, "note")
# Free choices, which decide only what is marked.
SIGNIFICANT_Q = 0.05
_NONLINEAR_STRENGTH, _NONLINEAR_LEAD, _NONLINEAR_R = 0.15, 0.3, 0.5


@dataclass(frozen=True)
class Shape:
    """A pair's rows in a small grid: `counts[i, j]` lie in group i of x and group j of y."""

    counts: Array
    x_labels: tuple[str, ...]
    y_labels: tuple[str, ...]

    def log_ratio(self) -> Array:
        """log₂ of each count over what independence expects. Both get one more row, which calms sparse cells."""
        counts = self.counts.astype(float)
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1.0)
        return np.log2((counts + 1) / (expected + 1))


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """d, r and R for pairs of columns, as `matrix` returns them.

    Undefined values are NaN here and null in JSON, and `note` says why.

    Attributes
    ----------
    pairs : pandas.DataFrame
        One row for each listed pair. `square` gives one of its fields as a matrix.
    columns, skipped : list of dict
        The columns that were measured, and the others with the reason.
    warnings : list of str
        Whatever was assumed, left out or approximated.
    timing : dict
        Seconds by stage.
    """

    rows: int
    settings: dict[str, Any]
    columns: list[dict[str, Any]]
    skipped: list[dict[str, str]]
    warnings: list[str]
    timing: dict[str, float]
    values: Mapping[str, Array]  # every measured pair by field; x and y index `columns`
    listed: Array  # the pairs that `top` and `min_strength` leave, in their order
    source: str = ""
    shapes: Mapping[int, Shape] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<mutdep Report: {self.rows:,} rows, {len(self.columns):,} columns, {len(self.listed):,} pairs>"

    def _repr_html_(self) -> str:
        headline = f"{self.rows:,} rows, {len(self.columns):,} columns, {len(self.listed):,} pairs, strongest first"
        return html_summary(headline, [self._frame(self.strongest_first())], self.warnings)

    @cached_property
    def names(self) -> list[str]:
        return [column["name"] for column in self.columns]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """One row for each listed pair."""
        return self._frame(self.listed)

    def _frame(self, pairs: Array) -> pd.DataFrame:
        import pandas as pd

        frame = {name: self.values[name][pairs] for name in PAIR_FIELDS}
        names = np.array(self.names, object)
        return pd.DataFrame(frame | {"x": names[frame["x"]], "y": names[frame["y"]]})

    def square(self, measure: str = "d") -> pd.DataFrame:
        """One measure as a symmetric matrix, with NaN for pairs that are undefined or were not measured."""
        import pandas as pd

        return pd.DataFrame(self.square_array(measure), index=self.names, columns=self.names)

    def square_array(self, measure: str) -> Array:
        name = square_field(measure, self.settings["measure"])
        matrix = np.full((len(self.columns),) * 2, np.nan)
        x, y = self.values["x"], self.values["y"]
        matrix[x, y] = matrix[y, x] = self.values[name]
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def records(self, pairs: Array | None = None) -> Iterator[dict[str, Any]]:
        """Pairs in plain Python values, with None where undefined. By default the listed ones."""
        pairs = self.listed if pairs is None else pairs
        for start in range(0, len(pairs), 4096):
            columns = [self.values[name][pairs[start : start + 4096]].tolist() for name in PAIR_FIELDS]
            for x, y, *rest in zip(*columns, strict=True):
                plain = (value if value == value else None for value in rest)
                yield dict(zip(PAIR_FIELDS, (self.names[x], self.names[y], *plain), strict=True))

    def strongest_first(self) -> Array:
        return strongest_first(self.values, self.listed)

    @cached_property
    def nonlinear(self) -> Array:
        """Per measured pair: it is clearly dependent, and r shows little of it."""
        values = self.values
        clear = (values["q"] < SIGNIFICANT_Q) & (values["strength"] >= _NONLINEAR_STRENGTH)
        return clear & (np.abs(values["pearson"]) <= np.minimum(values["rho"] - _NONLINEAR_LEAD, _NONLINEAR_R))

    def nonlinear_square(self) -> Array:
        marks = np.zeros((len(self.columns),) * 2, bool)
        marks[self.values["x"], self.values["y"]] = self.nonlinear
        return marks | marks.T

    def to_dict(self) -> dict[str, Any]:
        """The JSON report as plain Python values."""
        return self.document() | {"pairs": list(self.records())}

    def document(self) -> dict[str, Any]:
        """The same with its pairs as an iterator, for writing long reports."""
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "rows": self.rows,
            "settings": self.settings,
            "columns": self.columns,
            "skipped": self.skipped,
            "warnings": self.warnings,
            "pairs": self.records(),
            "timing": self.timing,
        }

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Report:
        place = {column["name"]: index for index, column in enumerate(document["columns"])}
        pairs = document["pairs"]
        values = {name: np.array([pair[name] for pair in pairs], float) for name in NUMBER_FIELDS}
        values |= {side: np.array([place[pair[side]] for pair in pairs], np.intp) for side in "xy"}
        values["n"] = np.array([pair["n"] for pair in pairs], np.int64)
        values["note"] = np.array([pair["note"] for pair in pairs], object)
        parts = {name: document[name] for name in ("rows", "settings", "columns", "skipped", "warnings", "timing")}
        return cls(**parts, values=values, listed=np.arange(len(pairs)))


def load_report(path: str | os.PathLike[str]) -> Report:
    """Open a report that `mutdep matrix` wrote as JSON.

    Parameters
    ----------
    path : str or path
        A file of this release or of any earlier one.

    Returns
    -------
    Report
    """
    return open_document(path, FORMAT, FORMAT_VERSION, Report.from_dict, "Write it again with `mutdep matrix`.")


def strongest_first(values: Mapping[str, Array], pairs: Array) -> Array:
    """By strength, then by R and |r| where there is none. Undefined pairs come last; ties stay in column order."""
    keys = (np.abs(values["pearson"][pairs]).round(9), values["dcor"][pairs].round(9), values["strength"][pairs])
    return pairs[np.lexsort([pairs, *(-np.nan_to_num(key, nan=-1.0) for key in keys)])]
