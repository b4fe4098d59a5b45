"""Find which columns of a table depend on each other, linearly or not.

`matrix` measures every pair, `pair` one in depth, and `columns` shows how a table is read. `baseline` and `check` fail
a job when columns have become dependent, `rules` lists the exact rules between them, and `prune` finds the redundant
ones. Each has examples in its own help.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mutdep_cli.errors import MutdepError

if TYPE_CHECKING:
    from mutdep_cli.api.gate import baseline, check
    from mutdep_cli.api.measuring import columns, matrix, mutual_dependence, pair
    from mutdep_cli.api.prune import prune
    from mutdep_cli.api.rules import rules
    from mutdep_cli.exact_rules.result import RulesResult
    from mutdep_cli.gate.baseline.model import Baseline, load_baseline
    from mutdep_cli.gate.result import CheckResult
    from mutdep_cli.pruning.result import PruneResult
    from mutdep_cli.report.columns import ColumnsReport
    from mutdep_cli.report.matrix import Report, load_report
    from mutdep_cli.report.pair import PairReport

__version__ = "0.3.0"
__all__ = [
    "Baseline",
    "CheckResult",
    "ColumnsReport",
    "MutdepError",
    "PairReport",
    "PruneResult",
    "Report",
    "RulesResult",
    "baseline",
    "check",
    "columns",
    "load_baseline",
    "load_report",
    "matrix",
    "mutual_dependence",
    "pair",
    "prune",
    "rules",
]

# Each name is imported on first use, so that `mutdep --help` loads neither numpy nor pyarrow.
_HOMES = {
    "api.gate": ("baseline", "check"),
    "api.measuring": ("columns", "matrix", "mutual_dependence", "pair"),
    "api.prune": ("prune",),
    "api.rules": ("rules",),
    "gate.baseline.model": ("Baseline", "load_baseline"),
    "gate.result": ("CheckResult",),
    "pruning.result": ("PruneResult",),
    "report.columns": ("ColumnsReport",),
    "report.matrix": ("Report", "load_report"),
    "report.pair": ("PairReport",),
    "exact_rules.result": ("RulesResult",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
