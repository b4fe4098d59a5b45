"""Keep a change in how a table is read from passing for a change in the table.

A file format may store categories as numbers, and a few more marks among numbers may tip a column into categories.
Such a column is read again, as the kind that the baseline has for it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mutdep_cli.encode.columns import Summary
from mutdep_cli.encode.levels import LabelCounts
from mutdep_cli.encode.values import Variable
from mutdep_cli.engine.passes.summaries import summarise
from mutdep_cli.engine.workspace import Workspace
from mutdep_cli.gate.baseline.batch import Batch, reads_as_value
from mutdep_cli.options import Settings
from mutdep_cli.read.source import Field, Selection

_MOSTLY, _FEW_MARKS = 0.75, 3  # free choices: a share of the cells, and a count of distinct words
_SWITCHES = {("numeric", "categorical"), ("categorical", "numeric"), ("categorical", "datetime")}  # then, and now


def with_stored_categories(selection: Selection, batches: Sequence[Batch]) -> Selection:
    """Categories whose labels are digits stay categories, though a text file cannot say so."""
    digits = {name: column.digits for batch in batches for name, column in batch.by_name.items()}
    wanted = {name for name in selection.names if digits.get(name)} - selection.numeric
    return replace(selection, categorical=selection.categorical | wanted)


def switched_kinds(fields: Mapping[str, Field], selection: Selection, batches: Sequence[Batch]) -> list[Field]:
    """The columns that have turned to or from categories since the newest batch that has them, with no flag to ask."""
    was = {name: column.kind for batch in batches for name, column in batch.by_name.items()}
    forced = selection.numeric | selection.categorical
    return [field for name, field in fields.items() if name not in forced and (was.get(name), field.kind) in _SWITCHES]


def kinds_to_restore(workspace: Workspace, settings: Settings, switched: Sequence[Field]) -> dict[str, str]:
    """The baseline's kind for each of those columns, unless its cells show that it has truly changed."""
    names = tuple(field.name for field in switched)
    as_labels, variables = Selection(names, categorical=frozenset(names)), list(map(Variable, names))
    found = workspace.run(as_labels, settings, lambda rows: summarise(rows, variables, _values_and_words))
    kinds = {}
    for field, (values, words) in zip(switched, found, strict=True):
        if field.kind == "categorical":
            if field.stored_categorical or (values >= _MOSTLY and 0 < words <= _FEW_MARKS):
                kinds[field.name] = "numeric"
        elif field.annotated or (values > 0 and words > 0):
            kinds[field.name] = "categorical"
    return kinds


def with_kinds(selection: Selection, kinds: Mapping[str, str]) -> Selection:
    numeric = {name for name, kind in kinds.items() if kind == "numeric"}
    return Selection(selection.names, selection.categorical | (kinds.keys() - numeric), selection.numeric | numeric)


def _values_and_words(summary: Summary) -> tuple[float, int]:
    """The share of a column's cells that are numbers or dates, and the distinct labels among the others."""
    labels = summary.values
    assert isinstance(labels, LabelCounts)
    is_value = np.array(list(map(reads_as_value, labels.labels.to_pylist())), bool)
    return labels.counts[is_value].sum() / max(labels.rows, 1), int(np.count_nonzero(~is_value))
