"""The result of `rules` in each of its formats."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from mutdep_cli.atomic import Writer, text_writer
from mutdep_cli.exact_rules.result import Listed, RulesResult
from mutdep_cli.exact_rules.wording import joined_lookups
from mutdep_cli.render import text
from mutdep_cli.render.formats import sheet_writer
from mutdep_cli.render.markdown import bullets
from mutdep_cli.render.sheets import Sheet, markdown_table
from mutdep_cli.report.stored import json_lines
from mutdep_cli.words import counted

if TYPE_CHECKING:
    from rich.console import Console

_HEADER, _FIELDS = ("rule", "kind", "rows", "broken", "in rows"), ("", "", "n", "n", "")


def rules_writer(result: RulesResult, form: str) -> Writer:
    if form == "json":
        return text_writer(json_lines(result.to_dict()))
    if form in ("markdown", "html"):
        return text_writer(_markdown(result) if form == "markdown" else [_page(result)])
    lists = {"sources": "string", "examples": "int64"}
    return sheet_writer(Sheet(Listed._fields, result.listed, ["", "", "", "", "n", "n", ""], lists), form)


def _lines(result: RulesResult) -> list[tuple[str, str, int, int, str]]:
    """For people: the unbroken lookups from one column share a line, which has the least of their rows."""
    lines = []
    for _, same in groupby(result.listed, lambda e: e.sources if e.kind == "lookup" and not e.broken else id(e)):
        first, *others = entries = list(same)
        rule = joined_lookups([entry.rule for entry in entries]) if others else first.rule
        examples = ", ".join([*map(str, first.examples), *["..."] * (first.broken > len(first.examples))])
        lines.append((rule, first.kind, min(entry.rows for entry in entries), first.broken, examples))
    return lines


def _headline(result: RulesResult) -> str:
    rows = "" if result.rows is None else f" {counted(result.rows, 'row')}."
    return f"{result.source}:{rows} {result.summary}."


def _skipped(result: RulesResult) -> list[str]:
    return [f"Column {column['name']!r}: {column['reason']}" for column in result.skipped]


def _markdown(result: RulesResult) -> Iterator[str]:
    yield f"### mutdep rules\n\n{text.markdown(_headline(result))}\n"
    if result.listed:
        yield "\n"
        yield from markdown_table(Sheet(_HEADER, _lines(result), _FIELDS))
    yield from bullets("Skipped", _skipped(result))
    yield from bullets("Warnings", result.warnings)


def _page(result: RulesResult) -> str:
    from mutdep_cli.render.page import bulleted, escape, page

    sections = f"<section><p>{escape(_headline(result))}</p></section>"
    for title, style, broken in (("Broken rules", "failed", True), ("Rules that hold in every row", "passed", False)):
        items = [
            f"<li><code>{escape(rule)}</code> {kind}, "
            + (f"broken in {count:,} of {rows:,} rows: {examples}</li>" if broken else f"{rows:,} rows</li>")
            for rule, kind, rows, count, examples in _lines(result)
            if bool(count) == broken
        ]
        sections += f'<section class="{style}"><h2>{title}</h2><ul>{"".join(items)}</ul></section>' if items else ""
    sections += bulleted("Skipped columns", _skipped(result)) + bulleted("Warnings", result.warnings)
    return page(None, source=result.source, opening=sections)


def show_rules(console: Console, result: RulesResult) -> None:
    from mutdep_cli.render.terminal.parts import heading, new_table, plain, say, show_skipped

    say(console, _headline(result), "bold")
    lines = _lines(result)
    if broken := [line for line in lines if line[3]]:
        heading(console, "Broken", "these rows are the likely errors")
        table = new_table(_HEADER[:2], _HEADER[2:4], _HEADER[4])
        for rule, kind, rows, count, examples in broken:
            table.add_row(plain(rule), kind, f"{rows:,}", f"{count:,}", examples)
        console.print(table)
    if unbroken := [line for line in lines if not line[3]]:
        heading(console, "Unbroken", "`mutdep prune` tells what can be dropped")
        table = new_table(_HEADER[:2], _HEADER[2:3])
        for rule, kind, rows, _, _ in unbroken:
            table.add_row(plain(rule), kind, f"{rows:,}")
        console.print(table)
    show_skipped(console, result.skipped)
