"""Headers of several rows: groups above the names, and units or the wording of questions below them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from mutdep_cli.read.text.shapes import Shapes, agreement, holds_years, is_wording, shape
from mutdep_cli.read.text.sniff import Row

_MAX_HEADER_ROWS = 6
_MIN_DATA_ROWS = 3  # that a further row of the header must differ from
_MIN_LABEL_ROWS = 15  # to know the labels of a column


def header_span(rows: Sequence[Row], start: int, shapes: Shapes, height: int | None) -> range:
    """The rows of a header that includes the row `start`. `height` is their number, if the user gave it."""
    # Qualtrics ends its header with a row of ids, which settles it even where all answers are free text.
    marked = (at for at, row in enumerate(rows[: start + 3]) if at > start and row.cells[0].startswith('{"ImportId"'))
    stop = 1 + (start if height else next(marked, start))
    while stop - start < (height or _MAX_HEADER_ROWS) and _continues(rows[start], rows[stop:], shapes):
        stop += 1
    # Names of groups are sparse, so their row has been taken for a title.
    while start and rows[start - 1].line + 1 == rows[start].line:
        if height is None:
            wanted = _tells_apart(rows[start - 1], rows[start:stop])
        else:
            wanted = stop - start < height and stop < len(rows) and is_data(rows[stop], rows[stop + 1 :], shapes)
        if not wanted:
            break
        start -= 1
    return range(start, stop if height is None else start + height)


def joined_names(rows: Sequence[Row]) -> list[str]:
    """The names in the first row. Those that are blank or shared go on with the next row's, as in Before_weight."""
    names = list(rows[0].cells)
    columns = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
    names += [""] * (len(columns) - len(names))
    for depth in range(1, len(rows)):
        # A name over a group of columns is stored in the first of them only.
        for at in range(1, len(columns)):
            if not columns[at][depth - 1] and columns[at][depth] and columns[at - 1][depth]:
                in_same_group = not names[at] or names[at - 1].startswith(f"{names[at]}_")
                names[at] = names[at - 1] if in_same_group else names[at]
        counts = Counter(names)
        for at, (name, cells) in enumerate(zip(names, columns, strict=True)):
            if (not name or counts[name] > 1) and cells[depth] != cells[depth - 1]:  # equal if merged downwards
                names[at] = "_".join(filter(None, (name, cells[depth])))
    return names


def _clashes(names: Sequence[str]) -> int:
    """How many names are blank or repeated."""
    return len(names) - len(set(names) - {""})


def _tells_apart(above: Row, header: Sequence[Row]) -> bool:
    """Whether the row above the header gives each column a name of its own, which the header alone does not."""
    if above.is_comment or above.filled < 2 or len(above.cells) != len(header[0].cells):
        return False
    alone, together = joined_names(header), joined_names([above, *header])
    # A note such as "Date:,2024-05-01" may happen to sit above the blank name of an index.
    return (
        _clashes(list(filter(None, together))) == 0
        and _clashes(together) < _clashes(alone)
        and (_clashes(list(filter(None, alone))) > 0 or not any(cell.endswith(":") for cell in above.cells))
    )


def is_data(row: Row, below: Sequence[Row], shapes: Shapes) -> bool:
    return any(agreement(row, shapes)) and not holds_years(row, below)


def _continues(top: Row, rows: Sequence[Row], shapes: Shapes) -> bool:
    """Whether the first of these rows still belongs to the header that begins with `top`."""
    if len(rows) <= _MIN_DATA_ROWS or rows[0].is_comment:
        return False
    row, below = rows[0], rows[1:]
    if any(agreement(row, shapes)):
        return _clashes(top.cells[1:]) > 0 and row.filled > 2 and holds_years(row, below)
    labels = {at: cell for at, cell in enumerate(row.cells) if at not in shapes and shape(cell)}
    if any(cell in _column(below, at) for at, cell in labels.items() if cell != _cell(top, at)):
        return False
    data = [other for other in below if any(agreement(other, shapes))]
    # A word counts only in a column that has no other words.
    words = [
        cell for at in shapes if is_wording(cell := _cell(row, at)) and not any(map(is_wording, _column(data, at)))
    ]
    # "Ann, absent, absent" is a row of data, and "name, mm, mm" is not.
    is_unit = len(words) > 1 and len(words[0]) <= 4 and not (words[0].isalpha() and words[0].isupper())
    has_label = any(_cell(top, at) not in ("", cell) for at, cell in labels.items())
    if words and len(data) >= _MIN_DATA_ROWS and (not has_label or len(set(words)) > 1 or is_unit):
        return True
    return len(words) == len(shapes) and _are_foreign(top, labels, below)


def _are_foreign(top: Row, cells: dict[int, str], below: Sequence[Row]) -> bool:
    """Whether cells that never recur in their columns of text are too odd, all in one row, to be data."""
    closed, unlike = 0, []
    for at, cell in cells.items():
        counts = Counter(filter(shape, _column(below[2:], at)))  # the next two rows may belong to the header too
        if counts.total() >= _MIN_LABEL_ROWS:
            # The share of labels seen once is the chance of a new one (Good and Turing).
            closed += sum(count == 1 for count in counts.values()) <= counts.total() / 20
            name = _cell(top, at)
            unlike.append(len(cell) > 1.5 * max(map(len, counts)) or (len(name) > 1 and name in cell))
    return len(set(cells.values())) > 1 and (closed >= 4 or (all(unlike) and len(unlike) >= (2 if closed else 3)))


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""


def _column(rows: Sequence[Row], at: int) -> list[str]:
    return [_cell(row, at) for row in rows]
