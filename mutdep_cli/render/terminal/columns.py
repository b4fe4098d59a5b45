"""How each column was read."""

from __future__ import annotations

from rich.console import Console
from rich.text import Text

from mutdep_cli.render.terminal.parts import new_table, plain, say, show_skipped
from mutdep_cli.report.columns import ColumnsReport
from mutdep_cli.words import counted


def show_columns(console: Console, report: ColumnsReport) -> None:
    size = f"{counted(report.rows, 'row')}, {counted(len(report.columns), 'usable column')}"
    console.print(Text.assemble(plain(report.source, "bold"), f": {size}"), soft_wrap=True)
    say(console, "; ".join(f"{name}: {value}" for name, value in report.detected.items()), "dim")
    noted = any(column["note"] for column in report.columns)
    table = new_table(("column", "kind", "read as"), ("missing", "distinct"), "note" if noted else None)
    for column in report.columns:
        cells = column["name"], column["kind"], column["read_as"], f"{column['missing']:,}", f"{column['distinct']:,}"
        table.add_row(*map(plain, [*cells, column["note"] or ""] if noted else cells))
    if report.columns:
        console.print()
        console.print(table)
    show_skipped(console, report.skipped)
