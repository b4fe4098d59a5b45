"""Keep a change in how a table is read from passing for a change in the table.

A file format may store categories as numbers, and a few more marks among numbers may tip a column into categories.
And the release that wrote format version 1 read some files less well: it took numbers with marks or limits for
categories, knew one header row and no merged cells, and missed some marks of --na-value.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtr

from mutdep_cli.encode.columns import Summary
from mutdep_cli.encode.levels import LabelCounts
from mutdep_cli.encode.values import View
from mutdep_cli.engine.workspace import Workspace
from mutdep_cli.gate.findings import Finding
from mutdep_cli.gate.measure import BatchRows
from mutdep_cli.gate.records import Batch, reads_as_value
from mutdep_cli.gate.variables import BY_CHANCE, Variable
from mutdep_cli.options import Settings
from mutdep_cli.read.source import Field, Selection

_MADE_UP_NAME = re.compile(r"column_\d+|(.*)[_.]\d+")  # for a blank or a repeated name
_MOSTLY, _FEW_MARKS = 0.75, 3  # free choices: a share of the cells, and a count of distinct words


@dataclass(frozen=True)
class OtherKinds:
    """Columns whose kind differs from the baseline's, perhaps only by how they are read."""

    were_numbers: tuple[Field, ...]
    were_categories: tuple[Field, ...]

    def __bool__(self) -> bool:
        return bool(self.were_numbers or self.were_categories)


@dataclass(frozen=True)
class _Cells:
    """Of a column that is read as labels."""

    values: float  # the share that are numbers or dates
    words: int  # distinct labels among the others

    @property
    def are_mixed(self) -> bool:
        return self.values > 0 and self.words > 0

    @property
    def are_marked_values(self) -> bool:
        return self.values >= _MOSTLY and 0 < self.words <= _FEW_MARKS


def with_stored_categories(selection: Selection, batches: Sequence[Batch]) -> Selection:
    """Categories whose labels are digits stay categories, though a text file cannot say so."""
    digits = {name: column.digits for batch in batches for name, column in batch.by_name.items()}
    wanted = {name for name in selection.names if digits.get(name)} - selection.numeric
    return replace(selection, categorical=selection.categorical | wanted)


def other_kinds(fields: Mapping[str, Field], selection: Selection, batches: Sequence[Batch]) -> OtherKinds:
    """Against the newest batch that has each column."""
    was = {name: column.kind for batch in batches for name, column in batch.by_name.items()}
    free = [
        field for name, field in fields.items() if name not in selection.numeric and name not in selection.categorical
    ]
    return OtherKinds(
        tuple(f for f in free if f.kind == "categorical" and was.get(f.name) == "numeric"),
        tuple(f for f in free if f.kind in ("numeric", "datetime") and was.get(f.name) == "categorical"),
    )


def as_before(workspace: Workspace, selection: Selection, settings: Settings, other: OtherKinds) -> Selection:
    """The selection that reads those columns as the baseline did, unless their cells show that they truly changed."""
    names = tuple(field.name for field in (*other.were_numbers, *other.were_categories))
    views, as_labels = list(map(View, names)), Selection(names, frozenset(names))
    cells = dict(
        zip(names, workspace.run(as_labels, settings, lambda rows: rows.summarise(views, _cells)), strict=True)
    )
    numeric = {f.name for f in other.were_numbers if f.stored_categorical or cells[f.name].are_marked_values}
    categorical = {f.name for f in other.were_categories if f.annotated or cells[f.name].are_mixed}
    return Selection(selection.names, selection.categorical | categorical, selection.numeric | numeric)


def read_as_before(first: Selection, again: Selection) -> list[Finding]:
    kinds = dict.fromkeys(again.categorical - first.categorical, ("categories", "numbers with marks or limits"))
    kinds |= dict.fromkeys(again.numeric - first.numeric, ("numbers", "categories"))
    message = "Column {!r} is read as {}, as in the baseline. A new baseline would read it as {}."
    return [
        Finding("read_differently", name, None, None, None, message.format(name, *kinds[name]))
        for name in sorted(kinds)
    ]


def _cells(summary: Summary) -> _Cells:
    labels = summary.values
    assert isinstance(labels, LabelCounts)
    is_value = np.array(list(map(reads_as_value, labels.labels.to_pylist())), bool)
    return _Cells(labels.counts[is_value].sum() / max(labels.rows, 1), int(np.count_nonzero(~is_value)))


def new_names(batch: Batch, names: Sequence[str]) -> dict[str, str]:
    """From version 1's names to today's, where it made up some because a header has several rows."""
    if batch.knows_gaps or len(names) != len(batch.columns):
        return {}
    changed = {column.name: name for column, name in zip(batch.columns, names, strict=True) if column.name != name}
    made_up = {old: _MADE_UP_NAME.fullmatch(old) for old in changed}
    extended = all((found[1] or "" if (found := made_up[old]) else old) in new for old, new in changed.items())
    return changed if any(made_up.values()) and extended and not changed.keys() & set(names) else {}


def renamed(batch: Batch, names: Mapping[str, str]) -> Batch:
    def variable(old: Variable) -> Variable:
        return old._replace(name=names.get(old.name, old.name))

    if not names:
        return batch
    columns = [replace(column, name=names.get(column.name, column.name)) for column in batch.columns]
    return replace(batch, columns=columns, pairs=[(variable(x), variable(y)) for x, y in batch.pairs])


def filled_rows(batch: Batch) -> dict[str, int]:
    """Version 1 counted no gaps. But a column was filled in at least the rows of its largest pair."""
    if batch.knows_gaps:
        return {column.name: batch.rows - column.gaps for column in batch.columns if column.gaps is not None}
    filled = {column.name: 0 for column in batch.columns if column.state == "empty"}
    for pair, n in zip(batch.pairs, batch.records.n.tolist(), strict=True):
        for variable in pair:
            filled[variable.name] = max(filled.get(variable.name, 0), n)
    return filled


def filled_differently(batch: Batch, new: BatchRows, with_marks: bool, workbook: bool) -> set[str]:
    """Columns whose gaps may have come from marks that version 1 missed, or gone with merged cells now filled in."""
    if batch.knows_gaps or not (with_marks or workbook):
        return set()
    rows, before = new.table.rows, filled_rows(batch)
    names = [name for name in new.gap_counts if name in before]
    gaps, old_gaps = np.array([(new.gap_counts[name], batch.rows - before[name]) for name in names]).reshape(-1, 2).T
    share = rows / (rows + batch.rows)
    more = ((old_gaps == 0) & (gaps > 0)) | (bdtr(old_gaps, old_gaps + gaps, 1 - share) < BY_CHANCE)
    fewer = bdtr(gaps, old_gaps + gaps, share) < BY_CHANCE
    return {name for name, differs in zip(names, (more & with_marks) | (fewer & workbook), strict=True) if differs}
