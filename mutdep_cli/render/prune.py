"""The result of `prune` in each of its formats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mutdep_cli.atomic import Writer, text_writer
from mutdep_cli.pruning.result import PruneResult, Redundant
from mutdep_cli.render import text
from mutdep_cli.render.formats import sheet_writer
from mutdep_cli.render.markdown import bullets
from mutdep_cli.render.sheets import Sheet, markdown_table
from mutdep_cli.report.stored import json_lines
from mutdep_cli.words import counted

if TYPE_CHECKING:
    from rich.console import Console

_CANDIDATES = "kept; --derived drops them too"
# Free choices.
_NOTES_SHOWN = 20
_EXACT = 0.999  # a re-encoding reaches this share from 100 rows up


def prune_writer(result: PruneResult, form: str) -> Writer:
    if form == "json":
        return text_writer(json_lines(result.to_dict()))
    if form == "names":
        return text_writer(f"{text.visible(entry.column)}\n" for entry in result.dropped)
    return text_writer(_markdown(result)) if form == "markdown" else sheet_writer(_sheet(result.dropped), form)


def _sheet(entries: Sequence[Redundant]) -> Sheet:
    return Sheet(Redundant._fields, entries, ["", "", "", "explained"])


def _markdown(result: PruneResult) -> Iterator[str]:
    yield f"### mutdep prune\n\n**{result.summary}** of {text.markdown(result.source)}.\n"
    if result.dropped:
        yield "\n"
        yield from markdown_table(_sheet(result.dropped))
    if result.derivable:
        yield f"\n**Candidates** ({_CANDIDATES})\n\n"
        yield from markdown_table(_sheet(result.derivable))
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
            table = new_table(["column", "reason", "by"], ["explained"])
            for column, reason, by, share in entries:
                table.add_row(plain(column), reason, plain(by or ""), "" if share is None else f"{share:.3f}")
            console.print(table)
    if close := [entry for entry in result.dropped if entry.explained is not None and entry.explained < _EXACT]:
        console.print()
        advice = f"Such a column may be a measurement of its own: --min-explained {_EXACT} or --keep keeps it."
        say(console, f"{counted(len(close), 'drop')} below {_EXACT} explained. {advice}", "dim")
    if result.notes:
        heading(console, "Kept")
        for column, note in result.notes[:_NOTES_SHOWN]:
            say(console, f"{column}: {note}")
        if (more := len(result.notes) - _NOTES_SHOWN) > 0:
            say(console, f"and {more:,} more; --format json lists them all")
