"""The steps of recording a baseline and of checking data against one."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mutdep_cli.engine.pairs import Analysis, analyse, list_pairs
from mutdep_cli.engine.reporting.matrix import SHAPE_GROUPS, build_report
from mutdep_cli.engine.results import MeasurePlan
from mutdep_cli.engine.rows.local import Progress, Rows
from mutdep_cli.engine.selection import PATTERN_FLAGS, choose, matching, require_matches, select, unknown_column
from mutdep_cli.engine.table import prepare_table, require_pairs
from mutdep_cli.engine.workspace import Workspace, open_workspace
from mutdep_cli.errors import MutdepError
from mutdep_cli.gate.baselines import STORED_SETTINGS, Baseline, PairRecords, load_baseline, record_columns
from mutdep_cli.gate.compare import FALSE_ALARMS, MIN_JUDGED_ROWS, Verdicts, compare_pairs
from mutdep_cli.gate.findings import CheckResult, Finding
from mutdep_cli.gate.schema import Changes, compare_columns
from mutdep_cli.options import Options, Settings, is_number, plain_settings
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence.cutoffs import cutoffs_for

_NO_LIMIT = 2**62


def record_baseline(data: Any, progress: Progress | None, options: Mapping[str, Any]) -> Baseline:
    return _record(data, _gate_options(options), progress, strict=True)


def run_check(
    data: Any,
    baseline: Any,
    min_increase: float,
    fail_on_lost: bool,
    shapes: bool,
    progress: Progress | None,
    options: Mapping[str, Any],
) -> CheckResult:
    if not (is_number(min_increase) and 0 <= min_increase <= 1):
        raise MutdepError(f"--min-increase must be a strength from 0 to 1, not {min_increase}.")
    given = _gate_options(options)
    path = os.fspath(baseline) if _is_baseline_file(baseline) else None
    if path is not None:
        old = load_baseline(path)
    else:
        old = baseline if isinstance(baseline, Baseline) else _record(baseline, given, progress, strict=False)
    chosen = _combine(old.options, given, options)
    with open_workspace(data, chosen, progress) as workspace:
        label = workspace.source.label
        settings = _narrow(chosen.settings, given.settings, old, workspace)
        changes, analysis, places, passes = _measure(workspace, old, settings, shapes)
        verdicts, report, notes = Verdicts(), None, [*old.warnings, *changes.notes]
        if analysis is not None:
            verdicts = compare_pairs(old.records, analysis, places, changes, min_increase)
            notes = [*old.warnings, *analysis.warnings]
            if changes.rows > old.rows:
                notes.append(f"Known pairs are judged on a seeded sample of the baseline's size, {old.rows:,} rows.")
            if shapes:
                report = build_report(analysis, workspace.timing(len(places), passes), label, shapes)
    failing, warned = (verdicts.lost, []) if fail_on_lost else ([], verdicts.lost)
    failures = _strongest_first(verdicts.failures + failing) + changes.failures
    cautions = _strongest_first(warned + verdicts.cautions) + changes.cautions
    if not failures and not verdicts.judged:
        why = f" {cautions[-1].message}" if cautions else ""
        raise MutdepError(f"No pair of {label} can be judged against the baseline.{why} Check the data and --exclude.")
    counts = changes.rows, old.rows, verdicts.judged
    accept = _how_to_accept(data, path, old.options)
    return CheckResult(failures, cautions, list(dict.fromkeys(notes)), *counts, min_increase, label, accept, report)


def _gate_options(keywords: Mapping[str, Any]) -> Options:
    options = Options.of(keywords)
    usual = Settings()
    for name, value in vars(options.settings).items():
        if name not in STORED_SETTINGS and value != getattr(usual, name):
            raise MutdepError(
                f"A baseline and a check use the default d, so {name}={value!r} does not apply. Leave it out."
            )
    return replace(options, settings=replace(options.settings, measure=("d",)))


def _record(data: Any, options: Options, progress: Progress | None, strict: bool) -> Baseline:
    """Unless `strict`, the names may be meant for the new data, and so leave this table few columns or none."""
    with open_workspace(data, options, progress) as workspace:
        names, settings = workspace.source.names, options.settings
        if not strict:
            settings = replace(
                settings,
                columns=settings.columns if choose(names, settings) else (),
                exclude=tuple(pattern for pattern in settings.exclude if matching(pattern, names)),
                target=settings.target if settings.target in names else None,
            )
        stored = Options(settings, options.read)

        def work(rows: Rows) -> Baseline:
            table = prepare_table(rows, settings, for_dcor=False)
            _require_rows(table.rows, workspace.source.label)
            if strict:
                require_pairs(table, settings.target, workspace.source.label)
            if not len(pairs := list_pairs(table, settings.target)):
                return Baseline(
                    table.rows, stored, record_columns(table), PairRecords.none(len(cutoffs_for(settings.fc)))
                )
            analysis = analyse(
                rows, table, pairs, settings, replace(MeasurePlan.of(settings), every_cutoff_below=FALSE_ALARMS)
            )
            return Baseline.from_analysis(analysis, stored)

        return workspace.run(select(workspace.source, settings, strict=strict), settings, work)


def _measure(
    workspace: Workspace, old: Baseline, settings: Settings, shapes: bool
) -> tuple[Changes, Analysis | None, Array, int]:
    """The new data, with each known pair cut down to as many rows as it had in the baseline."""
    watched = choose([column.name for column in old.columns], settings)
    before = {column.name: column for column in old.columns if column.name in watched}
    selection = select(workspace.source, settings, strict=False)
    digits = {name for name, column in before.items() if column.digits}.intersection(
        selection.names
    ) - selection.numeric
    selection = replace(selection, categorical=selection.categorical | digits)
    known = {frozenset(pair): place for place, pair in enumerate(old.records.names)}

    def work(rows: Rows) -> tuple[Changes, Analysis | None, Array, int]:
        table = prepare_table(rows, settings, for_dcor=False)
        _require_rows(table.rows, workspace.source.label)
        changes, names = compare_columns(before, old.rows, table), table.names
        pairs = list_pairs(table, settings.target)
        pairs = pairs[
            np.array([name in changes.kept or name in changes.fresh for name in names], bool)[pairs].all(axis=1)
        ]
        places = np.array([known.get(frozenset((names[x], names[y])), -1) for x, y in pairs.tolist()], np.intp)
        if not len(pairs):
            return changes, None, places, rows.passes
        old_n = np.append(old.records.n, 0)[places]
        most_rows = np.where(old_n >= MIN_JUDGED_ROWS, old_n, _NO_LIMIT)
        plan = replace(MeasurePlan.of(settings, SHAPE_GROUPS if shapes else 0), strict_atoms_below=FALSE_ALARMS)
        return changes, analyse(rows, table, pairs, settings, plan, most_rows), places, rows.passes

    return workspace.run(selection, settings, work)


def _require_rows(rows: int, label: str) -> None:
    if rows < MIN_JUDGED_ROWS:
        raise MutdepError(
            f"{label} has {rows:,} rows, too few to judge: a baseline and a check need {MIN_JUDGED_ROWS} or more."
        )


def _is_baseline_file(baseline: Any) -> bool:
    if not isinstance(baseline, str | os.PathLike):
        return False
    if os.fspath(baseline).lower().endswith(".json"):
        return True
    try:
        if os.path.isfile(baseline):
            with open(baseline, "rb") as file:
                return b'"format": "mutdep-' in file.read(200)
    except OSError:
        pass  # the reader will word it
    return False


def _combine(stored: Options, given: Options, keywords: Mapping[str, Any]) -> Options:
    """The baseline's settings, narrowed by those given. Reading flags that are given replace the stored ones."""
    old, new = stored.settings, given.settings
    for name in ("fc", "missing", "target"):
        was, now = getattr(old, name), getattr(new, name)
        if keywords.get(name) and was != now and (was or name == "fc"):
            raise MutdepError(
                f"--{name} {now} differs from the baseline's, which is {'chosen per pair' if was is None else was}. "
                "Leave it out, or record the baseline again with it."
            )
    patterns: dict[str, Any] = {
        name: tuple(dict.fromkeys(getattr(old, name) + getattr(new, name))) for name in PATTERN_FLAGS[1:]
    }
    settings = replace(old, measure=("d",), target=new.target or old.target, **patterns)
    usual = Options().read
    read = {name: value for name, value in vars(given.read).items() if value != getattr(usual, name)}
    return Options(settings, replace(stored.read, **read), given.resources)


def _narrow(settings: Settings, given: Settings, old: Baseline, workspace: Workspace) -> Settings:
    """Leave out what the given --columns lacks. A name that is given must be in the new data or in the baseline."""
    label = workspace.source.label
    names = list(dict.fromkeys([*workspace.source.names, *(column.name for column in old.columns)]))
    unheard = [pattern for pattern in given.exclude if pattern not in old.options.settings.exclude]
    for flag in PATTERN_FLAGS:
        require_matches(f"--{flag}", unheard if flag == "exclude" else getattr(given, flag), names, label)
    if given.target is not None and given.target not in names:
        raise unknown_column("--target", given.target, names, label)
    return replace(settings, exclude=(*settings.exclude, *set(names) - choose(names, given)))


def _strongest_first(findings: Sequence[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -max(finding.after or 0.0, finding.before or 0.0))


def _how_to_accept(data: Any, path: str | None, options: Options) -> str:
    """The command that records the new data with the baseline's own settings."""
    words = ["mutdep", "baseline", os.fspath(data) if isinstance(data, str | os.PathLike) else "DATA"]
    usual = plain_settings(Settings()) | plain_settings(Options().read)
    stored = plain_settings(options.settings)
    for name, value in ({name: stored[name] for name in STORED_SETTINGS} | plain_settings(options.read)).items():
        flag = "--" + name.replace("na_values", "na_value").replace("_", "-")
        if value != usual[name] and isinstance(value, bool):
            words.append(flag if value else "--monthfirst")
        elif value != usual[name]:
            words += [word for item in (value if isinstance(value, list) else [value]) for word in (flag, str(item))]
    return shlex.join([*words, "-o", path or "deps.json"])
