"""Whole results as Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from mutdep_cli.render import text
from mutdep_cli.render.sheets import Sheet, markdown_table
from mutdep_cli.report.matrix import PAIR_FIELDS, Report

if TYPE_CHECKING:
    from mutdep_cli.engine.reporting.pair import PairReport
    from mutdep_cli.gate.findings import CheckResult


def _bullets(title: str, items: Iterable[str]) -> Iterator[str]:
    if lines := [f"- {text.markdown(item)}\n" for item in items]:
        yield f"\n**{title}**\n\n"
        yield from lines


def report_markdown(report: Report, sheet: Sheet) -> Iterator[str]:
    yield from markdown_table(sheet)
    yield from _bullets("Skipped", (f"Column {column['name']!r}: {column['reason']}" for column in report.skipped))
    yield from _bullets("Warnings", report.warnings)
    yield "\nTiming: {}; {}.\n".format(*text.timing_lines(report.timing, report.settings["measure"]))


def pair_markdown(pair: PairReport) -> Iterator[str]:
    yield f"Reading: {text.markdown(pair.reading)}\n\n"
    yield from markdown_table(Sheet.of([pair.measures], PAIR_FIELDS))
    if pair.by_cutoff:
        yield "\n"
        yield from markdown_table(Sheet.of(pair.by_cutoff, ("fc", "d", "d_plugin", "chance")))
    yield from _bullets("Warnings", pair.report.warnings)


def check_markdown(result: CheckResult) -> Iterator[str]:
    yield f"### mutdep check\n\n**{result.summary}.** "
    yield f"{text.markdown(result.source)} has {result.rows:,} rows, and the baseline had {result.baseline_rows:,}.\n"
    if result.failures:
        yield "\n"
        yield from markdown_table(Sheet.of(map(vars, result.failures), ("x", "y", "before", "after", "message")))
        yield f"\nIf the change is intended, accept it with a new baseline:\n\n    {text.visible(result.accept)}\n"
    yield from _bullets("Warnings", (caution.message for caution in result.cautions))
    yield from _bullets("Notes", result.notes)
