"""The function that lists the rules of a table."""

from __future__ import annotations

from functools import partial
from typing import Any, Unpack

from mutdep_cli.api.keywords import ColumnsKeywords, Progress, public
from mutdep_cli.defaults import MAX_BROKEN
from mutdep_cli.engine.selection import require_few_pairs, select
from mutdep_cli.engine.surveyed import run_surveyed
from mutdep_cli.engine.workspace import open_workspace
from mutdep_cli.errors import MutdepError
from mutdep_cli.exact_rules.result import RulesResult
from mutdep_cli.exact_rules.run import list_rules
from mutdep_cli.options import Options, is_number


@public(ColumnsKeywords)
def rules(
    data: Any,
    *,
    max_broken: float | None = MAX_BROKEN,
    target: str | int | None = None,
    progress: Progress | None = None,
    **options: Unpack[ColumnsKeywords],
) -> RulesResult:
    """List the copies, formulas, lookups and bands that hold in a table, and the rows that break them.

    Parameters
    ----------
    {data}
    max_broken : float, default 0.01
        The share of its rows in which a rule may be broken, from 0 to 0.5.
    target : str or int, optional
        Only the rules with this column, solved for it where they can be.
    {progress}
    {options}

    Returns
    -------
    RulesResult
        Its `rules` is a DataFrame.

    Raises
    ------
    MutdepError
        If an option is wrong, or the table cannot be read.

    Examples
    --------
    >>> import numpy as np, mutdep_cli
    >>> net, tax = np.random.default_rng(0).uniform(1, 99, size=(2, 500)).round(2)
    >>> gross = net + tax
    >>> gross[41] = 0
    >>> mutdep_cli.rules({"net": net, "tax": tax, "gross": gross}).rules[["rule", "broken", "examples"]]
                    rule  broken examples
    0  gross = net + tax       1     [42]
    """
    chosen, share = Options.of({**options, "target": target}), MAX_BROKEN if max_broken is None else max_broken
    settings = chosen.settings
    if not (is_number(share) and 0 <= share <= 0.5):
        raise MutdepError(f"--max-broken must be a share of the rows from 0 to 0.5, such as 0.01, not {share!r}.")
    if settings.missing != "pairwise":
        raise MutdepError(f"A rule is judged where its columns are filled. Leave out --missing {settings.missing}.")
    with open_workspace(data, chosen, progress) as workspace:
        label, selection = workspace.source.label, select(workspace.source, settings, paired=False)
        require_few_pairs(len(selection.names), label, "--columns or --exclude")
        work = partial(list_rules, label=label, max_broken=float(share), target=settings.target)
        return run_surveyed(workspace, selection, settings, work)
