"""Find which columns of a table depend on each other, linearly or not.

>>> report = mutdep_cli.matrix("data.parquet")
>>> report.pairs
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mutdep_cli.errors import MutdepError

if TYPE_CHECKING:
    from mutdep_cli.api import columns, matrix, mutual_dependence, pair
    from mutdep_cli.gate.baselines import Baseline, load_baseline
    from mutdep_cli.gate.commands import baseline, check
    from mutdep_cli.gate.findings import CheckResult
    from mutdep_cli.report.build import ColumnsReport
    from mutdep_cli.report.closeup import PairReport
    from mutdep_cli.report.model import Report, load_report

__version__ = "0.1.0"
__all__ = [
    "Baseline",
    "CheckResult",
    "ColumnsReport",
    "MutdepError",
    "PairReport",
    "Report",
    "baseline",
    "check",
    "columns",
    "load_baseline",
    "load_report",
    "matrix",
    "mutual_dependence",
    "pair",
]

# Each name is imported on first use, so that `mutdep --help` loads neither numpy nor pyarrow.
_HOMES = {
    "Baseline": "gate.baselines",
    "CheckResult": "gate.findings",
    "ColumnsReport": "report.build",
    "PairReport": "report.closeup",
    "Report": "report.model",
    "baseline": "gate.commands",
    "check": "gate.commands",
    "columns": "api",
    "load_baseline": "gate.baselines",
    "load_report": "report.model",
    "matrix": "api",
    "mutual_dependence": "api",
    "pair": "api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
