"""A check as Markdown, for the summary of a CI job."""

from __future__ import annotations

from collections.abc import Iterator

from mutdep_cli.gate.findings import CheckResult
from mutdep_cli.render import text
from mutdep_cli.render.markdown import bullets
from mutdep_cli.render.sheets import Sheet, markdown_table


def check_markdown(result: CheckResult) -> Iterator[str]:
    yield f"### mutdep check\n\n**{result.summary}.** "
    yield f"{text.markdown(result.source)} has {result.rows:,} rows, and the baseline had {result.baseline_rows:,}.\n"
    if result.failures:
        yield "\n"
        yield from markdown_table(Sheet.of(map(vars, result.failures), ("x", "y", "before", "after", "message")))
        yield f"\nIf the change is intended, accept it with a new baseline:\n\n    {text.visible(result.accept)}\n"
    yield from bullets("Warnings", (caution.message for caution in result.cautions))
    yield from bullets("Notes", result.notes)
