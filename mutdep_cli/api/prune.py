"""The function that finds redundant columns."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from mutdep_cli.api.keywords import Names, PickingKeywords, Progress, ReadingKeywords, RelatedRowsKeywords, public
from mutdep_cli.defaults import MIN_EXPLAINED
from mutdep_cli.engine.selection import require_few_pairs, select
from mutdep_cli.engine.workspace import open_workspace
from mutdep_cli.options import Options, as_names
from mutdep_cli.pruning.policy import Policy
from mutdep_cli.pruning.result import PruneResult
from mutdep_cli.pruning.run import find_redundant


class PruneKeywords(PickingKeywords, RelatedRowsKeywords, ReadingKeywords, total=False):
    pass


@public(PruneKeywords)
def prune(
    data: Any,
    *,
    min_explained: float | None = MIN_EXPLAINED,
    derived: bool = False,
    keep: Names = None,
    target: str | int | None = None,
    write: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[PruneKeywords],
) -> PruneResult:
    """Find the redundant columns: empty and constant ones, exact copies, and twins that explain each other.

    Each dropped column is explained by one that is kept. Columns that are not examined are kept: those that `columns`
    or `exclude` leave out, and those that `order` and `group` name.

    Parameters
    ----------
    {data}
    min_explained : float, default 0.95
        The share of a column that must follow from the kept one. A normal pair has about the square of its correlation.
    derived : bool, default False
        Also drop a column that follows one way, such as a band, a flag, or a city from its postcode.
    keep : str or list of str, optional
        Never drop these columns: names or globs.
    target : str or int, optional
        Never drop this column, and report its copies and twins as likely leaks.
    write : path, optional
        Write the table without the dropped columns, as .csv, .tsv or .parquet. Kept cells are unchanged.
    {progress}
    {options}

    Returns
    -------
    PruneResult
        Its `keep` is a list of columns, and `drop` a DataFrame with the reason for each of the others.

    Raises
    ------
    MutdepError
        If an option is wrong, or the table cannot be read or written.

    Examples
    --------
    >>> import numpy as np, mutdep_cli
    >>> celsius, wind = np.random.default_rng(0).normal(10, 8, size=(2, 500))
    >>> table = {"celsius": celsius, "fahrenheit": (1.8 * celsius + 32).round(1), "frost": celsius < 0, "wind": wind}
    >>> result = mutdep_cli.prune(table)
    >>> result.keep
    ['celsius', 'frost', 'wind']
    >>> mutdep_cli.prune(table, derived=True).drop.round(1)
           column   reason       by  explained
    0  fahrenheit     twin  celsius        1.0
    1       frost  derived  celsius        1.0
    """
    chosen = Options.of({**options, "target": target})
    settings, threshold = chosen.settings, MIN_EXPLAINED if min_explained is None else min_explained
    policy = Policy(threshold, derived, () if keep is None else as_names(keep), settings)
    with open_workspace(data, chosen, progress) as workspace:
        source = workspace.source
        selection, protected = select(source, settings, paired=False), policy.protected(source)
        require_few_pairs(len(selection.names), source.label, "--columns or --exclude")
        destination = None
        if write is not None:
            from mutdep_cli.pruning.write.destination import Destination

            destination = Destination.plan(write, data, source)
        result = workspace.run(selection, settings, lambda rows: find_redundant(rows, source, policy, protected))
        if destination is not None:
            workspace.progress("Writing", 0, None)
            result = replace(
                result, warnings=result.warnings + destination.write(result.kept_names, selection.categorical)
            )
        return replace(result, labels=_own_labels(data, source.names))


def _own_labels(data: Any, names: Sequence[str]) -> dict[str, Any]:
    """The reader names every column by a unique string, but `frame[result.keep]` needs the frame's own labels."""
    pandas = sys.modules.get("pandas")
    labelled = isinstance(data, Mapping) or (pandas is not None and isinstance(data, pandas.DataFrame))
    return dict(zip(names, data.keys(), strict=True)) if labelled else {}
