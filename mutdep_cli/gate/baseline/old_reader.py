"""Allowances for an upgraded batch, so that unchanged data still passes against it.

The release that wrote format version 1 read some files less well. It knew one header row and no merged cells, and
missed some marks of --na-value. Which columns that touched shows only beside the new data, and not on loading.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.special import bdtr

from mutdep_cli.gate.baseline.batch import Batch
from mutdep_cli.gate.data import BatchData
from mutdep_cli.gate.thresholds import BY_CHANCE
from mutdep_cli.words import listed

_MADE_UP_NAME = re.compile(r"column_\d+|(.*)[_.]\d+")  # for a blank or a repeated name
_FEW_FILLED = 100  # derived: in fewer rows, the five further rows that a header may have are over 5% of strays


@dataclass(frozen=True)
class Misread:
    """The columns of a batch that may differ from the new data's only by how they were read."""

    gaps: frozenset[str] = frozenset()
    kinds: frozenset[str] = frozenset()


def under_todays_names(batches: Sequence[Batch], names: Sequence[str], missing: str) -> tuple[list[Batch], list[str]]:
    """The batches with the new data's `names` where theirs were made up, and notes on what upgraded batches lack."""
    renames = [_new_names(batch, names) for batch in batches]
    notes = []
    if changed := [name for rename in renames for name in rename.values()]:
        notes.append(
            f"The header has several rows, so the baseline has other names for {listed(changed)}. They are matched by "
            "position."
        )
    if all(map(_is_upgraded, batches)) and missing != "category":
        notes.append(
            "This baseline is of format version 1, which holds nothing on gaps, so only the plainest leaks through "
            "them are seen. A new baseline, or one more batch with `mutdep baseline --add`, would watch them all."
        )
    return [_renamed(batch, new) if new else batch for batch, new in zip(batches, renames, strict=True)], notes


def find_misread(batch: Batch, data: BatchData, with_marks: bool, workbook: bool) -> Misread:
    """`with_marks` says that the baseline has --na-value, and `workbook` that the new data is one."""
    if not _is_upgraded(batch):
        return Misread()
    gaps, share = set(), data.rows.count / (data.rows.count + batch.rows)
    for name in data.gap_counts.keys() & batch.filled.keys():
        # If nothing has changed, each gap falls in the new data with the chance `share`.
        old, new = batch.rows - batch.filled[name], data.gap_counts[name]
        more = (old == 0 and new > 0) or bdtr(old, old + new, 1 - share) < BY_CHANCE  # marks that were missed
        fewer = bdtr(new, old + new, share) < BY_CHANCE  # merged cells that are now filled in
        if (more and with_marks) or (fewer and workbook):
            gaps.add(name)
    # Further rows of a header were taken for data. Their words made categories of booleans and of sparse numbers.
    kinds = set()
    for name, field in data.table.fields.items():
        was_categorical = name in batch.by_name and batch.by_name[name].kind == "categorical"
        sparse = batch.filled.get(name, _FEW_FILLED) < _FEW_FILLED and data.rows.count < batch.rows
        if was_categorical and field.kind is not None and (field.kind == "boolean" or sparse):
            kinds.add(name)
    return Misread(frozenset(gaps), frozenset(kinds))


def _is_upgraded(batch: Batch) -> bool:
    return batch.fingerprint is None


def _new_names(batch: Batch, names: Sequence[str]) -> dict[str, str]:
    """By position, if some old name was made up and each new name extends its old one."""
    if not _is_upgraded(batch) or len(names) != len(batch.columns):
        return {}
    changed = {column.name: name for column, name in zip(batch.columns, names, strict=True) if column.name != name}
    made_up = {old: _MADE_UP_NAME.fullmatch(old) for old in changed}
    extended = all((found[1] or "" if (found := made_up[old]) else old) in new for old, new in changed.items())
    return changed if any(made_up.values()) and extended and not changed.keys() & set(names) else {}


def _renamed(batch: Batch, names: dict[str, str]) -> Batch:
    columns = [replace(column, name=names.get(column.name, column.name)) for column in batch.columns]
    sides = [[side._replace(name=names.get(side.name, side.name)) for side in pair] for pair in batch.pairs]
    return replace(batch, columns=columns, pairs=[(x, y) for x, y in sides])
