"""The report of `columns`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mutdep_cli.report.notebook import html_summary
from mutdep_cli.words import counted


@dataclass(frozen=True)
class ColumnsReport:
    """How each column was read, or why it is skipped, as `columns` returns it.

    Attributes
    ----------
    columns : list of dict
        `name`, `kind`, `missing`, `distinct`, `note` and `read_as` of each usable column.
    skipped : list of dict
        `name` and `reason` of each other one.
    detected : dict
        The format and the dialect of the input.
    """

    rows: int
    columns: list[dict[str, Any]]
    skipped: list[dict[str, str]]
    warnings: list[str]
    detected: dict[str, str]
    source: str

    def _repr_html_(self) -> str:
        import pandas as pd

        headline = f"{counted(self.rows, 'row')}, {counted(len(self.columns), 'usable column')}"
        return html_summary(headline, map(pd.DataFrame, (self.columns, self.skipped)), self.warnings)

    def to_dict(self) -> dict[str, Any]:
        return {"rows": self.rows, "columns": self.columns, "skipped": self.skipped}
