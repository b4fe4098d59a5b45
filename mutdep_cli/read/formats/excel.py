"""Workbooks. A sheet is written out as CSV, so that titles, headers and cells are read by the same rules."""

from __future__ import annotations

import csv
import io
from dataclasses import replace
from typing import Any

from mutdep_cli.errors import MutdepError, import_extra
from mutdep_cli.read.raw import RawTable, first_line, listing
from mutdep_cli.read.source import ReadOptions
from mutdep_cli.read.streams import Stream
from mutdep_cli.read.text.decode import Text
from mutdep_cli.read.text.delimited import open_delimited


def open_workbook(path: str, label: str, options: ReadOptions) -> RawTable:
    calamine = import_extra("python_calamine", "excel", f"Reading {label}")
    try:
        with open(path, "rb") as file:
            workbook = calamine.CalamineWorkbook.from_filelike(file)
        name, rows, warnings = _choose_sheet(workbook, calamine.SheetVisibleEnum.Visible, label, options.sheet)
    except calamine.CalamineError as error:
        problem = f"cannot be read as a workbook ({first_line(error)})"
        raise MutdepError(f"{label} {problem}. Save it again as xlsx or CSV, without a password.") from error
    written = io.StringIO()
    csv.writer(written).writerows(map(_text, row) for row in rows)
    stream = Stream(f"{label}, sheet {name!r}", written.getvalue().encode(errors="replace"))
    raw = open_delimited(Text(stream, None), replace(options, delimiter=","))
    detected = {"format": "workbook", "sheet": name, "header": raw.detected["header"]}
    return replace(raw, label=label, detected=detected, warnings=warnings + raw.warnings)


def _choose_sheet(workbook: Any, visible: Any, label: str, wanted: str | None) -> tuple[str, Any, tuple[str, ...]]:
    """The sheet with that name or number, or else the first visible one that holds a table."""
    names = workbook.sheet_names
    if wanted is not None:
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        name = (numbered | {n.casefold(): n for n in names}).get(wanted.casefold())
        if name is None:
            raise MutdepError(f"{label} has no sheet {wanted!r}. Its sheets are {listing(list(map(repr, names)), 12)}.")
        return name, workbook.get_sheet_by_name(name).to_python(skip_empty_area=False), ()
    shown = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == visible] or names
    sheets = (workbook.get_sheet_by_name(name) for name in shown)
    sheet = next((s for s in sheets if s.height > 1 and s.width > 1), None) or workbook.get_sheet_by_name(shown[0])
    others = listing([repr(name) for name in shown if name != sheet.name])
    warnings = (f"{label}: read the sheet {sheet.name!r}. For {others}, pass --sheet.",) if others else ()
    return sheet.name, sheet.to_python(skip_empty_area=False), warnings


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 2**63:
            return str(int(cell))
        text = repr(cell)
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return str(cell)
