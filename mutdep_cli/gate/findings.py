"""The result of a check."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mutdep_cli.report.notebook import html_summary
from mutdep_cli.words import counted

if TYPE_CHECKING:
    import pandas as pd

    from mutdep_cli.report.matrix import Report

FORMAT, FORMAT_VERSION = "mutdep-check", 1


@dataclass(frozen=True)
class Finding:
    """About a pair, or with no `y` about one column. `before` and `after` are strengths, None where there is none."""

    kind: str
    x: str
    y: str | None
    before: float | None
    after: float | None
    message: str


FINDING_FIELDS = tuple(field.name for field in fields(Finding))


@dataclass(frozen=True, eq=False, repr=False)
class CheckResult:
    failures: list[Finding]  # strongest first
    cautions: list[Finding]  # the warnings, which do not fail the check
    notes: list[str]  # from reading the data, and on sampling
    rows: int
    baseline_rows: int
    pairs_judged: int
    min_increase: float
    source: str
    accept: str  # how to accept the change
    report: Report | None = None  # the new data as it was judged, if shapes were asked for

    def __repr__(self) -> str:
        return "\n".join([f"<mutdep CheckResult: {self.summary}>", *(finding.message for finding in self.failures)])

    def _repr_html_(self) -> str:
        return html_summary(self.summary, [self.findings], [caution.message for caution in self.cautions])

    def __bool__(self) -> bool:
        """So that `assert check(...)` can fail."""
        return self.passed

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def summary(self) -> str:
        found, judged = counted(len(self.failures), "finding"), counted(self.pairs_judged, "pair")
        return f"Passed: nothing new in {judged}" if self.passed else f"Failed: {found} in {judged}"

    @cached_property
    def findings(self) -> pd.DataFrame:
        return _frame(self.failures)

    @cached_property
    def warnings(self) -> pd.DataFrame:
        return _frame(self.cautions)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "passed": self.passed,
            "rows": self.rows,
            "baseline_rows": self.baseline_rows,
            "pairs_judged": self.pairs_judged,
            "min_increase": self.min_increase,
            "findings": [vars(finding).copy() for finding in self.failures],
            "warnings": [vars(finding).copy() for finding in self.cautions],
            "notes": self.notes,
            "accept": None if self.passed else self.accept,
        }


def _frame(findings: list[Finding]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(map(vars, findings), columns=list(FINDING_FIELDS)).astype({"before": float, "after": float})
