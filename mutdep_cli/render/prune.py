"""The result of `prune` in each of its formats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mutdep_cli.atomic import Writer, text_writer
from mutdep_cli.pruning.result import CANDIDATE_FIELDS, FIELDS, PruneResult, Redundant
from mutdep_cli.render import text
from mutdep_cli.render.formats import sheet_writer
from mutdep_cli.render.markdown import bullets
from mutdep_cli.render.sheets import Sheet, markdown_table
from mutdep_cli.report.stored import json_lines
from mutdep_cli.words import counted

if TYPE_CHECKING:
    from rich.console import Console

_CANDIDATES = "kept; each would go with its flag"
_NOTES_SHOWN = 20  # free choice


def prune_writer(result: PruneResult, form: str) -> Writer:
    if form == "json":
        return text_writer(json_lines(result.to_dict()))
    if form == "names":
        return text_writer(f"{text.visible(entry.column)}\n" for entry in result.dropped)
    return text_writer(_markdown(result)) if form == "markdown" else sheet_writer(_sheet(result.dropped), form)


def _sheet(entries: Sequence[Redundant], fields: Sequence[str] = FIELDS) -> Sheet:
    rows = [list(entry.to_dict(fields).values()) for entry in entries]
    return Sheet(fields, rows, [name if name == "explained" else "" for name in fields], {"sources": "string"})


def _markdown(result: PruneResult) -> Iterator[str]:
    yield f"### mutdep prune\n\n**{result.summary}** of {text.markdown(result.source)}.\n"
    if result.dropped:
        yield "\n"
        yield from markdown_table(_sheet(result.dropped))
    if result.derivable:
        yield f"\n**Candidates** ({_CANDIDATES})\n\n"
        yield from markdown_table(_sheet(result.derivable, CANDIDATE_FIELDS))
    yield from bullets("Kept", (f"Column {column!r}: {note}" for column, note in result.notes))
    yield from bullets("Warnings", [*result.warnings, *filter(None, [result.hint])])


def show_prune(console: Console, result: PruneResult) -> None:
    from mutdep_cli.render.terminal.parts import heading, new_table, plain, say

    rows = "" if result.rows is None else f" {counted(result.rows, 'row')}."
    say(console, f"{result.source}:{rows} {result.summary}.", "bold")
    for title, aside, entries in (
        ("Drop", "", result.dropped),
        ("Candidates", _CANDIDATES, result.derivable),
        ("Likely leaks", "each gives the target away", result.leaking),
    ):
        if entries:
            heading(console, title, aside)
            table = new_table(["column", "reason", "rule", *["flag"] * (entries is result.derivable)])
            for entry in entries:
                cells = entry.column, entry.reason, _why(entry, entries is result.leaking), *filter(None, [entry.flag])
                table.add_row(*map(plain, cells))
            console.print(table)
    if close := [entry for entry in result.dropped if entry.by is not None and entry.rule is None]:
        console.print()
        advice = "Such a column may be a measurement of its own, and cannot be rebuilt."
        say(console, f"{counted(len(close), 'drop')} by a share and not by a rule. {advice}", "dim")
    if result.notes:
        heading(console, "Kept")
        for column, note in result.notes[:_NOTES_SHOWN]:
            say(console, f"{column}: {note}")
        if (more := len(result.notes) - _NOTES_SHOWN) > 0:
            say(console, f"and {more:,} more; --format json lists them all")


def _why(entry: Redundant, is_leak: bool) -> str:
    if entry.rule is not None or entry.explained is None:
        return entry.rule or ""
    return f"none; {'it' if is_leak else entry.by} explains {entry.explained:.3f}"
