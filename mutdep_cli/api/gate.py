"""The functions that guard a data job."""

from __future__ import annotations

from typing import Any, Unpack

from mutdep_cli.api.keywords import GateKeywords, Progress, public
from mutdep_cli.defaults import MIN_INCREASE
from mutdep_cli.gate.baselines import Baseline
from mutdep_cli.gate.findings import CheckResult
from mutdep_cli.gate.run import record_baseline, run_check


@public(GateKeywords)
def baseline(data: Any, *, progress: Progress | None = None, **options: Unpack[GateKeywords]) -> Baseline:
    """Record today's dependencies, for `check` to compare later data with.

    Parameters
    ----------
    {data}
    {progress}
    {options}

    Returns
    -------
    Baseline
        Its `save` writes a file to commit.

    Examples
    --------
    >>> import numpy as np, mutdep_cli
    >>> x, y = np.random.default_rng(0).normal(size=(2, 500))
    >>> mutdep_cli.baseline({"x": x, "y": y}).rows
    500
    """
    return record_baseline(data, progress, options)


@public(GateKeywords)
def check(
    data: Any,
    baseline: Any,
    *,
    min_increase: float = MIN_INCREASE,
    fail_on_lost: bool = False,
    shapes: bool = False,
    progress: Progress | None = None,
    **options: Unpack[GateKeywords],
) -> CheckResult:
    """Find the columns that have become dependent since a baseline.

    Parameters
    ----------
    {data}
    baseline : Baseline, path or table
        A baseline, its file, or the earlier data itself.
    min_increase : float, default 0.15
        The rise in strength that fails.
    fail_on_lost : bool, default False
        Fail on dependence that was lost, too.
    shapes : bool, default False
        Keep the new data's report, which the HTML page draws.
    {progress}
    {options}

    Returns
    -------
    CheckResult
        True if it passed, so `assert check(...)` works.

    Examples
    --------
    >>> import numpy as np, mutdep_cli
    >>> x, y = np.random.default_rng(0).normal(size=(2, 500))
    >>> result = mutdep_cli.check({"x": x, "y": x**2}, baseline={"x": x, "y": y})
    >>> result.passed, result.findings.kind.tolist()
    (False, ['new_dependence'])
    """
    return run_check(data, baseline, min_increase, fail_on_lost, shapes, progress, options)
