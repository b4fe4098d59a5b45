"""The steps of checking data against a baseline, a limit, or both."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mutdep_cli.engine.hint import related_rows_hint
from mutdep_cli.engine.reporting.matrix import build_report
from mutdep_cli.engine.rows.local import Progress, Rows
from mutdep_cli.engine.selection import choose, select
from mutdep_cli.engine.table import require_pairs
from mutdep_cli.engine.workspace import Workspace, open_workspace
from mutdep_cli.errors import MutdepError
from mutdep_cli.gate import rereading
from mutdep_cli.gate.baselines import Baseline
from mutdep_cli.gate.findings import TOO_WELL_EXPLAINED, CheckResult, Finding
from mutdep_cli.gate.ignored import Ignored, resolve_ignored, without_ignored
from mutdep_cli.gate.judge import Criteria, Judgement, judge_pairs
from mutdep_cli.gate.locate import find_baseline
from mutdep_cli.gate.measure import BatchRows
from mutdep_cli.gate.problems import group_findings, listed
from mutdep_cli.gate.record import record_for_check
from mutdep_cli.gate.records import Batch, record_columns
from mutdep_cli.gate.schema import Changes, column_findings, compare_columns
from mutdep_cli.gate.settings import adding_command, for_check, gate_options, narrowed, require_known
from mutdep_cli.gate.variables import MIN_JUDGED_ROWS, names_of
from mutdep_cli.options import Options, Settings, is_number
from mutdep_cli.words import counted


@dataclass(frozen=True)
class _Check:
    """All that is settled before the rows are read."""

    workspace: Workspace
    settings: Settings
    criteria: Criteria
    shapes: bool
    batches: Sequence[Batch]  # none without a baseline
    names: Sequence[str]  # of the new data and of the baseline
    ignored: Ignored
    with_marks: bool  # the baseline has --na-value


def run_check(
    data: Any,
    baseline: Any,
    criteria: Criteria,
    ignore_pairs: Any,
    shapes: bool,
    progress: Progress | None,
    keywords: Mapping[str, Any],
) -> CheckResult:
    _require_criteria(data, baseline, criteria)
    given, old, path = gate_options(keywords), None, None
    if baseline is not None:
        # Beside a limit, --target says what the limit is about, and does not narrow what the baseline watches.
        limited = criteria.max_explained is not None
        widest = replace(given, settings=replace(given.settings, target=None)) if limited else given
        old, path = find_baseline(baseline, lambda earlier: record_for_check(earlier, widest, progress))
    options = given if old is None else for_check(old.options, given, keywords)
    criteria = replace(criteria, limit_target=options.settings.target)
    if old is not None and limited and criteria.limit_target is not None and old.options.settings.target is None:
        options = replace(options, settings=replace(options.settings, target=None))
    with open_workspace(data, options, progress) as workspace:
        source, settings = workspace.source, options.settings
        batches, notes = ([], []) if old is None else _under_todays_names(old, source.names, settings)
        names = list(dict.fromkeys([*source.names, *(name for batch in batches for name in batch.by_name)]))
        if old is not None:
            require_known(given.settings, old.options.settings, names, source.label)
            settings = narrowed(settings, given.settings, names)
        ignored = resolve_ignored(ignore_pairs, old.ignore_pairs if old else (), names, source.label)
        with_marks = old is not None and bool(old.options.read.na_values)
        result = _read_and_judge(_Check(workspace, settings, criteria, shapes, batches, names, ignored, with_marks))
    if old is None:
        return result
    notes = [*old.warnings, *notes, *_baseline_notes(old, settings), *result.notes]
    addable = result.passed or any(finding.kind != TOO_WELL_EXPLAINED for finding in result.failures)
    accept = adding_command(data, path, Options(old.options.settings, options.read)) if addable else None
    return replace(result, notes=list(dict.fromkeys(notes)), accept=accept)


def _require_criteria(data: Any, baseline: Any, criteria: Criteria) -> None:
    if not (is_number(criteria.min_increase) and 0 <= criteria.min_increase <= 1):
        raise MutdepError(f"--min-increase must be a strength from 0 to 1, not {criteria.min_increase}.")
    if (share := criteria.max_explained) is not None and not (is_number(share) and 0 < share <= 1):
        raise MutdepError(f"--max-explained must be a share above 0 and up to 1, such as 0.8, not {share!r}.")
    if baseline is None and share is None:
        raise MutdepError(
            "A check needs something to judge by. Give --baseline with a file from `mutdep baseline`, or "
            "--max-explained 0.8, or both."
        )
    if baseline is None and criteria.fail_on_lost:
        raise MutdepError("--fail-on-lost needs a baseline to compare with. Add --baseline, or leave it out.")
    if all(isinstance(path, str) and path == "-" for path in (data, baseline)):
        raise MutdepError("Standard input cannot be both the data and --baseline. Name a file for one of them.")


def _under_todays_names(old: Baseline, names: Sequence[str], settings: Settings) -> tuple[list[Batch], list[str]]:
    chosen = choose(names, settings)
    renames = [rereading.new_names(batch, [name for name in names if name in chosen]) for batch in old.batches]
    changed = [name for rename in renames for name in rename.values()]
    note = "The header has several rows, so the baseline has other names for {}. They are matched by position."
    return list(map(rereading.renamed, old.batches, renames)), [note.format(listed(changed))] if changed else []


def _baseline_notes(old: Baseline, settings: Settings) -> list[str]:
    notes = []
    if not any(batch.knows_gaps for batch in old.batches) and settings.missing != "category":
        notes.append(
            "This baseline is of format version 1, which holds nothing on gaps, so only the plainest leaks through "
            "them are seen. A new baseline, or one more batch with `mutdep baseline --add`, would watch them all."
        )
    if settings.related_rows != old.options.settings.related_rows:
        notes.append("The baseline was recorded without this --order or --group. Its rows are taken to be as alike.")
    return notes


def _read_and_judge(check: _Check) -> CheckResult:
    """A column whose kind differs from the baseline's only by how it is read is read again, as it was then."""
    workspace, settings = check.workspace, check.settings
    selection = select(workspace.source, settings, strict=not check.batches)
    selection = rereading.with_stored_categories(selection, check.batches)

    def work(rows: Rows) -> CheckResult | rereading.OtherKinds:
        return rereading.other_kinds(rows.fields, selection, check.batches) or _judge(check, rows)

    outcome = workspace.run(selection, settings, work)
    if isinstance(outcome, CheckResult):
        return outcome
    again = rereading.as_before(workspace, selection, settings, outcome)
    result = workspace.run(again, settings, lambda rows: _judge(check, rows))
    return replace(result, cautions=result.cautions + rereading.read_as_before(selection, again))


def _judge(check: _Check, rows: Rows) -> CheckResult:
    workspace, settings, label = check.workspace, check.settings, check.workspace.source.label
    batch = BatchRows.prepare(rows, settings, label)
    against, every_pair = _compare_columns(check, batch), batch.pairs()
    if not against and not every_pair:
        require_pairs(batch.table, settings.target, label)
    if (target := check.criteria.limit_target) != settings.target and not any(
        variable.name == target for pair in every_pair for variable in pair
    ):
        raise MutdepError(
            f"The target {target!r} is left out or cannot be measured, so --max-explained cannot judge it."
        )
    pairs = without_ignored(every_pair, check.ignored, check.names)
    judgement = judge_pairs(batch, pairs, against, check.criteria, check.shapes)
    column_failures, column_cautions = column_findings(against) if against else ([], [])
    failures = _strongest_first(judgement.failures) + column_failures
    cautions = _strongest_first(judgement.cautions) + column_cautions
    if not failures:
        _require_judged(check, batch, judgement, cautions)

    values, notes = judgement.values, list((judgement.values or batch.table).warnings)
    if skipped := len(names_of(every_pair)) - len(names_of(pairs)):
        notes.append(f"--ignore-pair leaves out {counted(skipped, 'pair')}.")
    if batch.table.rows > (largest := max((old.rows for old in check.batches), default=batch.table.rows)):
        whose = "baseline's size" if len(check.batches) == 1 else "size of the baseline's largest batch"
        notes.append(f"Known pairs are judged on a seeded sample of the {whose}, {largest:,} rows.")
    fresh = {variable.name for changes in against[-1:] for variable in changes.was if not variable.gaps}
    report = None
    if check.shapes and values is not None:
        report = build_report(values, workspace.timing(len(values.pairs), rows.passes), label, shapes=True)
    return CheckResult(
        failures,
        cautions,
        notes,
        rows=batch.table.rows,
        baseline_rows=check.batches[-1].rows if check.batches else None,
        pairs_judged=len(names_of(judgement.judged)),
        min_increase=check.criteria.min_increase,
        source=label,
        accept=None,
        report=report,
        problems=group_findings(failures, fresh, check.criteria.limit_target),
        baseline_batches=len(check.batches),
        max_explained=check.criteria.max_explained,
        hint=related_rows_hint(rows, settings),
    )


def _compare_columns(check: _Check, batch: BatchRows) -> list[Changes]:
    source, watched, records = check.workspace.source, choose(check.names, check.settings), record_columns(batch)
    workbook = source.format == "memory" and bool(source.paths)
    return [
        compare_columns(
            old, watched, batch, records, rereading.filled_differently(old, batch, check.with_marks, workbook)
        )
        for old in check.batches
    ]


def _require_judged(check: _Check, batch: BatchRows, judgement: Judgement, cautions: Sequence[Finding]) -> None:
    """Data that cannot be judged is never a pass. Gaps alone are enough only if some batch, too, had nothing else."""
    if any(not x.gaps for x, _ in judgement.judged):
        return
    had_values = [old.judges_values(check.settings.target) for old in check.batches]
    if judgement.judged and not (had_values and all(had_values)):
        return
    if not check.batches:
        require_pairs(batch.table, check.settings.target, check.workspace.source.label)
    against = " against the baseline" if check.batches else f": each needs {MIN_JUDGED_ROWS} rows in which both vary"
    why = f" {cautions[-1].message}" if cautions else ""
    flags = "--exclude and --ignore-pair" if check.ignored else "--exclude"
    raise MutdepError(
        f"No pair of {check.workspace.source.label} can be judged{against}.{why} Check the data and {flags}."
    )


def _strongest_first(findings: Sequence[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -max(finding.after or 0.0, finding.before or 0.0))
