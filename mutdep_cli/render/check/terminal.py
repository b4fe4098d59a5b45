"""A check in the terminal."""

from __future__ import annotations

from rich.console import Console
from rich.text import Text

from mutdep_cli.gate.findings import CheckResult
from mutdep_cli.render.terminal.parts import heading, say

_WARNINGS_SHOWN = 20


def show_check(console: Console, result: CheckResult) -> None:
    say(console, result.summary, "bold green" if result.passed else "bold red")
    say(console, f"{result.source} has {result.rows:,} rows, and the baseline had {result.baseline_rows:,}.", "dim")
    if result.failures:
        heading(console, "Findings", "strongest first")
        for number, finding in enumerate(result.failures, 1):
            console.print(Text(f"{number:>{len(str(len(result.failures)))}}. ", "red"), end="")
            say(console, finding.message)
    if result.cautions:
        heading(console, "Warnings", "these do not fail the check")
        for caution in result.cautions[:_WARNINGS_SHOWN]:
            say(console, f"- {caution.message}")
        if (more := len(result.cautions) - _WARNINGS_SHOWN) > 0:
            say(console, f"and {more:,} more; --format json lists them all")
    if result.failures:
        console.print()
        say(console, "If the change is intended, accept it with a new baseline:")
        say(console, f"  {result.accept}", "bold")
        say(console, "To ignore a column instead, add --exclude COLUMN.")
