"""Recognise the row of totals with which a spreadsheet or a report ends."""

from __future__ import annotations

from mutdep_cli.read.parse.marks import MISSING
from mutdep_cli.read.text.decode import Bytes
from mutdep_cli.read.text.records import Dialect
from mutdep_cli.read.text.sniff import is_numeral

_LABELS = frozenset(("total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "合计", "合計"))
_TAIL_BYTES = 2**18


def is_total(cell: str) -> bool:
    return cell.lower().rstrip(":") in _LABELS


def has_cells(data: Bytes, dialect: Dialect) -> bool:
    return bool(data.strip(_filler(dialect)))


def total_row(data: Bytes, dialect: Dialect) -> int | None:
    """Where the last row begins, if it holds a label such as Total and otherwise only numbers."""
    tail = data[-_TAIL_BYTES:]
    end = len(tail.rstrip(_filler(dialect)))
    start = max(tail.rfind(b"\n", 0, end), tail.rfind(b"\r", 0, end)) + 1
    line = tail[start:].decode(errors="replace")
    if line.count('"') % 2:  # the end of a cell that spans lines
        return None
    _, row = next(dialect.rows(line), (0, []))
    cells = [cell for cell in map(str.strip, row) if cell not in MISSING]
    if len(cells) > 1 and is_total(cells[0]) and all(map(is_numeral, cells[1:])):
        return len(data) - len(tail) + start
    return None


def _filler(dialect: Dialect) -> bytes:
    return b' \t\r\n"\x1a' + dialect.delimiter.encode()
