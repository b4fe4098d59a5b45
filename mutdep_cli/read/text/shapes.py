"""A rough type for each column of a sample, by which names, notes and data are told apart."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal

from mutdep_cli.read.parse.marks import MISSING, MISSING_AMONG_VALUES, NO_VALUE_WORDS
from mutdep_cli.read.text.sniff import Row, is_numeral

SHAPE_ROWS = 25
_SHAPE_COLUMNS = 2000  # are evidence enough, however wide the table
_TIME = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}(?:[T ]\d.*)?|\d\d?:\d\d.*")
_YEAR = re.compile(r"(?:1[89]|2[01])\d\d\**")

Shape = Literal["boolean", "time", "number", "word"]
Shapes = Mapping[int, Shape]


def shape(cell: str) -> Shape | None:
    if cell in MISSING or cell.lower() in MISSING_AMONG_VALUES:
        return None
    if cell.lower() in ("true", "false"):
        return "boolean"
    return "time" if _TIME.fullmatch(cell) else "number" if is_numeral(cell) else "word"


def is_wording(cell: str) -> bool:
    """Whether a cell among numbers is a name or a note, and not a mark such as : or a value such as 41.4 p."""
    return shape(cell) == "word" and cell.lower() not in NO_VALUE_WORDS and not re.match(r"[\d:<>]|[x*]+$", cell)


def column_shapes(rows: Sequence[Row]) -> Shapes:
    """The positions that mostly hold something other than words, and what that is."""
    shapes = {}
    for at, cells in enumerate(zip(*(row.cells[:_SHAPE_COLUMNS] for row in rows), strict=True)):
        counts = Counter(found for cell in cells if (found := shape(cell)))
        words = counts.pop("word", 0)
        if counts and counts.total() >= words:
            shapes[at] = counts.most_common(1)[0][0]
    return shapes


def agreement(row: Row, shapes: Shapes) -> list[bool]:
    """For each filled cell in a column that has a shape, whether it has that shape too."""
    found = ((shape(row.cells[at]), usual) for at, usual in shapes.items() if at < len(row.cells))
    return [mine == usual for mine, usual in found if mine]


def holds_years(row: Row, below: Sequence[Row]) -> bool:
    """Whether the numerals of a row are years that name columns, as the rows below show by being different."""
    places = [at for at, cell in enumerate(row.cells[:_SHAPE_COLUMNS]) if is_numeral(cell)]

    def years(other: Row) -> list[str]:
        cells = [other.cells[at] for at in places if at < len(other.cells)]
        return cells if all(map(_YEAR.fullmatch, cells)) else []

    def in_order(cells: list[str]) -> bool:
        return len(set(cells)) > 1 and cells in (sorted(cells), sorted(cells, reverse=True))

    if not (own := years(row)):
        return False
    below = below[:SHAPE_ROWS]
    if len(own) == 1:  # one year may be a measurement by chance, unless no other has four digits
        others = [other.cells[places[0]] for other in below if places[0] < len(other.cells)]
        return len(others) >= 5 and not any(re.fullmatch(r"\d{4}", cell) for cell in others)
    alike = [cells for cells in map(years, below) if cells and (in_order(cells) or not in_order(own))]
    return len(alike) <= len(below) // 5 and (in_order(own) or len(below) >= 5)
