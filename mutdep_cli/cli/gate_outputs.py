"""Where a baseline and the result of a check go."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mutdep_cli.atomic import check_writable, text_writer
from mutdep_cli.cli.outputs import EXTENSIONS, STDOUT, Outputs, input_files, print_result, warn
from mutdep_cli.cli.running import tell
from mutdep_cli.errors import MutdepError
from mutdep_cli.report.stored import json_lines
from mutdep_cli.words import counted

if TYPE_CHECKING:
    from mutdep_cli.gate.baselines import Baseline
    from mutdep_cli.gate.findings import CheckResult

_DATA_EXTENSIONS = (".xlsx", ".feather", ".arrow", ".jsonl", ".gz", ".bz2", ".xz", ".zst", ".zip")


def plan_baseline(output: str | None, data: list[str]) -> Outputs:
    if output is None or output in STDOUT:
        return Outputs("json")
    if Path(output).suffix.lower() in {*EXTENSIONS, *_DATA_EXTENSIONS} - {".json"}:
        raise MutdepError(f"A baseline is JSON, and {output} is named like something else. Try -o deps.json.")
    check_writable(Path(output), input_files(data))
    return Outputs(None, Path(output), "json")


def deliver_baseline(outputs: Outputs, baseline: Baseline) -> None:
    unwatched = [{"name": c.name, "reason": c.state} for c in baseline.columns if c.state != "measured"]
    warn(baseline.warnings, unwatched)
    writer = text_writer(json_lines(baseline.to_dict()))
    outputs.write(lambda _: writer, f": {counted(len(baseline.records.names), 'pair')} in {baseline.rows:,} rows")
    print_result(outputs.screen_format, None, lambda _: writer)


def deliver_check(outputs: Outputs, result: CheckResult) -> None:
    from mutdep_cli.render.check.formats import check_writer
    from mutdep_cli.render.check.terminal import show_check

    for note in result.notes:
        tell(note, "note: ")
    if outputs.screen_format in ("csv", "tsv"):
        warn(caution.message for caution in result.cautions)
    if outputs.screen_format not in (None, "table") and not result.passed:
        tell(f"{result.summary}. If the change is intended, accept it with: {result.accept}")
    outputs.deliver(partial(show_check, result=result), partial(check_writer, result), always_show=True)
