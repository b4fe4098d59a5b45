"""The steps of recording a batch, as a new baseline or as one more batch of an old one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mutdep_cli.engine.pairs.results import MeasurePlan
from mutdep_cli.engine.passes.table import require_pairs
from mutdep_cli.engine.related_rows.hint import related_rows_hint
from mutdep_cli.engine.rows import Progress, Rows
from mutdep_cli.engine.selection import choose, matching, select, unknown_column
from mutdep_cli.engine.workspace import Workspace, open_workspace
from mutdep_cli.errors import MutdepError
from mutdep_cli.gate.baseline.batch import Batch
from mutdep_cli.gate.baseline.column_kinds import with_stored_categories
from mutdep_cli.gate.baseline.model import Addition, Baseline, load_baseline
from mutdep_cli.gate.data import BatchData
from mutdep_cli.gate.ignored import resolve_ignored
from mutdep_cli.gate.settings import changed_flags, for_adding, gate_options, require_known
from mutdep_cli.gate.thresholds import FALSE_ALARMS
from mutdep_cli.options import Options
from mutdep_cli.read.source import Selection
from mutdep_cli.stats.dependence.cutoffs import cutoffs_for
from mutdep_cli.urls import require_local


def record_baseline(
    data: Any, add_to: Any, ignore_pairs: Any, progress: Progress | None, keywords: Mapping[str, Any]
) -> Baseline:
    given, old = gate_options(keywords), _baseline_to_extend(add_to)
    if isinstance(add_to, str | os.PathLike):
        addition: Addition | None = Addition(Path(add_to).resolve(), old.fingerprints if old else frozenset())
    else:
        addition = old.addition if old else None
    options = given if old is None else for_adding(_with_related_rows(old.options, given), given, keywords)
    with open_workspace(data, options, progress) as workspace:
        source, settings = workspace.source, options.settings
        names = list(dict.fromkeys([*source.names, *(old.names if old else ())]))
        ignored = resolve_ignored(ignore_pairs, old.ignore_pairs if old else (), names, source.label)
        if old is None:
            first = _record(workspace, select(source, settings), options, 1)
            return replace(first, ignore_pairs=ignored, addition=addition)
        require_known(given.settings, old.options.settings, names, source.label)
        if settings.target is not None and settings.target not in source.names:
            raise unknown_column("The baseline's --target", settings.target, source.names, source.label)
        selection = with_stored_categories(select(source, settings, strict=False), old.batches)
        new = _record(workspace, selection, options, old.batches[-1].number + 1)
        same = _recorded_without_flags(workspace, old, new)
    notes = [f"From now on the baseline has {flag}." for flag in changed_flags(old.options, options)]
    if same is not None:
        notes.append(f"This data was already in the baseline, as batch {same.number}, which it replaces.")
    kept = tuple(batch for batch in old.batches if batch is not same)
    if kept and settings.related_rows != old.options.settings.related_rows:
        notes.append("The earlier batches were recorded without that. Their rows are taken to be as alike.")
    extended = replace(new, batches=kept, ignore_pairs=ignored, version=old.version, notes=tuple(notes))
    return replace(extended.with_batch(new.batches[0]), addition=addition)


def _with_related_rows(stored: Options, given: Options) -> Options:
    """A baseline may gain --order or --group, since they change no d, and only say how far each can be trusted.

    A check takes the larger variance inflation of its two sides, which so covers the batches that have none.
    """
    old, new = stored.settings, given.settings
    return replace(stored, settings=replace(old, order=old.order or new.order, group=old.group or new.group))


def _recorded_without_flags(workspace: Workspace, old: Baseline, new: Baseline) -> Batch | None:
    """The batch that holds the same data, where --order or --group is new: the hint comes once it has been added.

    These flags change a fingerprint, so the data is measured once more without them.
    """
    was, now = old.options.settings, new.options.settings
    if was.related_rows == now.related_rows or all(batch.rows != new.rows for batch in old.batches):
        return None
    settings = replace(now, order=was.order, group=was.group)
    selection = with_stored_categories(select(workspace.source, settings, strict=False), old.batches)
    (plain,) = _record(workspace, selection, replace(new.options, settings=settings), 1, to_keep=False).batches
    return next((batch for batch in old.batches if batch.fingerprint == plain.fingerprint), None)


def record_for_check(data: Any, options: Options, progress: Progress | None) -> Baseline:
    """Of the earlier data itself. The names may be meant for the new data, and so leave it few columns or none."""
    with open_workspace(data, options, progress) as workspace:
        names, settings = workspace.source.names, options.settings
        settings = replace(
            settings,
            columns=settings.columns if choose(names, settings) else (),
            exclude=tuple(pattern for pattern in settings.exclude if matching(pattern, names)),
            target=settings.target if settings.target in names else None,
        )
        selection = select(workspace.source, settings, strict=False)
        return _record(workspace, selection, replace(options, settings=settings), 1, to_keep=False)


def _baseline_to_extend(add_to: Any) -> Baseline | None:
    if add_to is None or isinstance(add_to, Baseline):
        return add_to
    if not isinstance(add_to, str | os.PathLike):
        raise MutdepError(f"--add takes a Baseline or the path of its file, not a {type(add_to).__name__}.")
    require_local(add_to, "Download it, add to the copy, and upload that.")
    return load_baseline(add_to) if os.path.lexists(add_to) else None


def _record(
    workspace: Workspace, selection: Selection, options: Options, number: int, to_keep: bool = True
) -> Baseline:
    """A baseline of one batch. A dependent pair is fitted at every cut-off, as later data may choose any of them."""
    settings, label = options.settings, workspace.source.label
    plan = replace(MeasurePlan.of(settings), every_cutoff_below=FALSE_ALARMS)

    def work(rows: Rows) -> Baseline:
        prepared = BatchData(rows, settings, label)
        pairs = prepared.pairs()
        if to_keep and not pairs:
            require_pairs(prepared.table, settings.target, label)
        measured = prepared.measure(pairs, plan) if pairs else None
        return Baseline(
            Options(settings, options.read),
            (Batch.of(number, prepared, measured, len(cutoffs_for(settings.fc))),),
            warnings=tuple(measured.values.warnings if measured and measured.values else prepared.table.warnings),
            hint=related_rows_hint(rows, settings) if to_keep else None,
        )

    return workspace.run(selection, settings, work)
