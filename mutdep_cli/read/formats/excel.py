"""Workbooks. A sheet is written out as CSV, so that titles, headers and cells are read by the same rules."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mutdep_cli.errors import MutdepError, import_extra
from mutdep_cli.read.raw import RawTable, first_line, listing
from mutdep_cli.read.source import ReadOptions
from mutdep_cli.read.streams import Stream
from mutdep_cli.read.text.decode import Text
from mutdep_cli.read.text.delimited import open_delimited
from mutdep_cli.words import counted


def open_workbook(path: str, label: str, options: ReadOptions) -> RawTable:
    calamine = import_extra("python_calamine", "excel", f"Reading {label}")
    try:
        with open(path, "rb") as file:
            workbook = calamine.CalamineWorkbook.from_filelike(file)
        sheet, warnings = _choose_sheet(workbook, calamine.SheetVisibleEnum.Visible, label, options.sheet)
        name, rows = sheet.name, sheet.to_python(skip_empty_area=False)
    except calamine.CalamineError as error:
        problem = f"cannot be read as a workbook ({first_line(error)})"
        raise MutdepError(f"{label} {problem}. Save it again as xlsx or CSV, without a password.") from error
    except BaseException as error:
        # A panic in calamine's Rust is no `Exception`, and its class cannot be imported.
        if type(error).__name__ not in ("PanicException", "OverflowError", "ValueError"):
            raise
        problem = f"has a cell that cannot be read, such as a date far outside the calendar ({first_line(error)})"
        raise MutdepError(f"{label} {problem}. Format such cells as numbers, or save the sheet as CSV.") from error
    if filled := _fill_merged(rows, sheet.merged_cell_ranges or ()):
        warnings += (f"{label}: the value of {counted(filled, 'merged range')} is read in each of its cells.",)
    written = io.StringIO()
    csv.writer(written).writerows(map(_text, row) for row in rows)
    stream = Stream(f"{label}, sheet {name!r}", written.getvalue().encode(errors="replace"))
    raw = open_delimited(Text(stream, None), replace(options, delimiter=","))
    detected = {"format": "workbook", "sheet": name, "header": raw.detected["header"]}
    return replace(raw, label=label, format="memory", detected=detected, warnings=warnings + raw.warnings)


def _choose_sheet(workbook: Any, visible: Any, label: str, wanted: str | None) -> tuple[Any, tuple[str, ...]]:
    """The sheet with that name or number, or else the first visible one that holds a table."""
    names = workbook.sheet_names
    if wanted is not None:
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        name = (numbered | {n.casefold(): n for n in names}).get(wanted.casefold())
        if name is None:
            raise MutdepError(f"{label} has no sheet {wanted!r}. Its sheets are {listing(list(map(repr, names)), 12)}.")
        return workbook.get_sheet_by_name(name), ()
    shown = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == visible] or names
    sheets = (workbook.get_sheet_by_name(name) for name in shown)
    sheet = next((s for s in sheets if s.height > 1 and s.width > 1), None) or workbook.get_sheet_by_name(shown[0])
    others = listing([repr(name) for name in shown if name != sheet.name])
    warnings = (f"{label}: read the sheet {sheet.name!r}. For {others}, pass --sheet.",) if others else ()
    return sheet, warnings


def _fill_merged(rows: list[list[Any]], ranges: Iterable[tuple[tuple[int, int], tuple[int, int]]]) -> int:
    """A merged range stores its value in its first cell only. Copy it to the others, and count the ranges changed."""
    changed = 0
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]) or (value := rows[top][left]) == "":
            continue
        # Words across a row without values are a title, a note or the name of a group, which the header finds itself.
        across = any(not isinstance(cell, str) for cell in rows[top]) and 2 * (right - left + 1) <= len(rows[top]) + 1
        columns = range(left, min(right + 1 if across else left + 1, len(rows[top])))
        filled = [row for row in rows[top : bottom + 1] if any(cell != "" for cell in row)]  # a blank row stays blank
        for row in filled:
            row[columns.start : columns.stop] = [value] * len(columns)
        changed += len(filled) * len(columns) > 1
    return changed


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 2**63:
            return str(int(cell))
        text = repr(cell)
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(cell)
