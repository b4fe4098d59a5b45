"""Where a baseline and the result of a check go."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mutdep_cli.atomic import check_writable, text_writer, updating
from mutdep_cli.cli.outputs import EXTENSIONS, STDOUT, Outputs, advise, input_files, print_result, warn, warn_of_joining
from mutdep_cli.cli.running import tell
from mutdep_cli.errors import MutdepError
from mutdep_cli.report.stored import json_lines
from mutdep_cli.urls import require_local

if TYPE_CHECKING:
    from mutdep_cli.gate.baseline.model import Baseline
    from mutdep_cli.gate.result import CheckResult

_DATA_EXTENSIONS = (".xlsx", ".feather", ".arrow", ".jsonl", ".gz", ".bz2", ".xz", ".zst", ".zip")


def plan_baseline(output: str | None, add: bool, data: list[str]) -> Outputs:
    if output is None or output in STDOUT:
        if add:
            raise MutdepError("--add needs the baseline file to add to. Name it with -o, such as -o deps.json.")
        return Outputs("json")
    require_local(output, "Give -o a local path, and upload the file.")
    if Path(output).suffix.lower() in {*EXTENSIONS, *_DATA_EXTENSIONS} - {".json"}:
        raise MutdepError(f"A baseline is JSON, and {output} is named like something else. Try -o deps.json.")
    check_writable(Path(output), input_files(data))
    warn_of_joining(Path(output), data)
    return Outputs(None, Path(output), "json")


def adding_alone(outputs: Outputs, add: bool) -> AbstractContextManager[None]:
    """Runs with --add take turns, so that each reads the batches of those before it."""
    if not add or outputs.path is None:
        return nullcontext()
    return updating(outputs.path, partial(tell, f"Waiting for another run that adds to {outputs.path}.", "note: "))


def deliver_baseline(outputs: Outputs, baseline: Baseline) -> None:
    warn(baseline.warnings)
    for column in baseline.columns:
        if column.state != "measured":
            but = "" if column.gaps is None else "; only its gaps are watched"
            tell(f"Column {column.name!r} is skipped ({column.state}){but}.", "note: ")
    _remark(baseline.notes, baseline.hint)
    writer = text_writer(json_lines(baseline.to_dict()))
    outputs.write(lambda _: writer, f": {baseline.summary}")
    print_result(outputs.screen_format, None, lambda _: writer)


def deliver_check(outputs: Outputs, result: CheckResult) -> None:
    from mutdep_cli.render.check.formats import check_writer
    from mutdep_cli.render.check.terminal import show_check
    from mutdep_cli.render.check.wording import remedies

    _remark(result.notes, result.hint)
    if outputs.screen_format in ("csv", "tsv"):
        warn(warning.message for warning in result.warned)
        _remark((f"Not judged: {each}." for each in result.not_judged), None)
    if outputs.screen_format not in (None, "table") and not result.passed:
        tell(f"{result.summary}. {remedies(result)[0]}")
    elif outputs.screen_format not in (None, "table") and result.lost:
        tell(result.summary)
    outputs.deliver(partial(show_check, result=result), partial(check_writer, result), always_show=True)


def _remark(notes: Iterable[str], hint: str | None) -> None:
    for note in notes:
        tell(note, "note: ")
    advise(hint)
