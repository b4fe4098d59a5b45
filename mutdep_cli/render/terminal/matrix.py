"""The report of `matrix`: shaded matrices where they fit, and the strongest pairs."""

from __future__ import annotations

from collections import Counter

import numpy as np
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from mutdep_cli.render.terminal.parts import heading, new_table, plain, say, shade, show_skipped
from mutdep_cli.render.text import (
    FEW_ROWS_LEGEND,
    MEASURE_TITLES,
    NONLINEAR_LEGEND,
    SHORT_NAMES,
    UNDEFINED,
    number,
    timing_lines,
    visible,
)
from mutdep_cli.report.matrix import SIGNIFICANT_Q, Report
from mutdep_cli.stats.arrays import Array
from mutdep_cli.words import counted

_BESIDE_MATRICES, _ALONE = 10, 30  # pairs listed
_SENTENCES = 10  # of each kind
_LONGEST_NAME = 24


def show_report(console: Console, report: Report, square: str | None = None) -> None:
    settings, pairs = report.settings, len(report.values["n"])
    size = f"{counted(report.rows, 'row')}, {counted(len(report.columns), 'column')}, {counted(pairs, 'pair')}"
    cutoff = "" if settings["fc"] is None else f", fc = {settings['fc']:g} ({settings['scale']} scale)"
    console.print(Text.assemble(plain(report.source, "bold"), f": {size}{cutoff}"), soft_wrap=True)
    everything = list(range(len(report.columns)))
    if square is not None:
        _show_square(console, report, square, everything)
        marked = square == "d" and report.nonlinear.any()
    else:
        narrowed = any(settings[name] is not None for name in ("top", "min_strength", "target"))
        ordered = [i for i in everything if report.columns[i]["kind"] != "categorical"]
        squares = {name: everything if name == "d" else ordered for name in settings["measure"]}
        squares = {name: shown for name, shown in squares.items() if len(shown) > 1}
        fits = not narrowed and all(_width(report, *square)[0] <= console.width for square in squares.items())
        for name, shown in squares.items() if fits else ():
            _show_square(console, report, name, shown)
        listed = report.shown_first()[: None if narrowed else _BESIDE_MATRICES if fits else _ALONE]
        _show_pairs(console, report, listed)
        marked = report.nonlinear[slice(None) if fits else listed].any()
    if marked:
        say(console, f"* {NONLINEAR_LEGEND}", "dim")
    if square is None:
        _show_relations(console, report)
    _show_notes(console, report)
    show_skipped(console, report.skipped)
    total, stages = timing_lines(report.timing, settings["measure"])
    heading(console, "Timing", total)
    console.print(plain(stages, "dim"))


def _labels(report: Report, shown: list[int]) -> list[str]:
    names = [visible(report.names[i]) for i in shown]
    half = _LONGEST_NAME // 2
    return [name if len(name) <= _LONGEST_NAME else f"{name[:half]}~{name[1 - half :]}" for name in names]


def _width(report: Report, field: str, shown: list[int]) -> tuple[int, int]:
    """Of the matrix with numbered columns, and of one cell."""
    cell = 8 if field in ("p", "q") else 6
    return len(str(len(shown))) + 1 + max(map(cell_len, _labels(report, shown))) + 1 + cell * len(shown), cell


def _show_square(console: Console, report: Report, field: str, shown: list[int]) -> None:
    labels, matrix = _labels(report, shown), report.square_array(field)[np.ix_(shown, shown)]
    marks = report.nonlinear_square()[np.ix_(shown, shown)] & (field == "d")
    margin, cell = max(map(cell_len, labels)), _width(report, field, shown)[1]
    widths = [max(cell, cell_len(label) + 2) for label in labels]
    tops, fronts = labels, [label + " " * (margin - cell_len(label) + 1) for label in labels]
    if margin + 1 + sum(widths) > console.width:
        widths, tops = [cell] * len(labels), [str(place + 1) for place in range(len(labels))]
        fronts = [f"{top:>{len(tops[-1])}} {front}" for top, front in zip(tops, fronts, strict=True)]
    heading(console, MEASURE_TITLES[field])
    header = "".join(" " * (width - cell_len(top) - 1) + top + " " for top, width in zip(tops, widths, strict=True))
    lines = [Text(" " * cell_len(fronts[0]) + header.rstrip(), "bold")]
    for i, front in enumerate(fronts):
        line = Text(front)
        for j, (value, width) in enumerate(zip(matrix[i].tolist(), widths, strict=True)):
            content = ("1" if i == j else number(field, value)) + ("*" if marks[i, j] else " ")
            line.append(content.rjust(width), "dim" if i == j else shade(field, value))
        lines.append(line)
    console.print(Text("\n").join(lines), soft_wrap=True)


def _show_pairs(console: Console, report: Report, listed: Array) -> None:
    measures, pairs = report.settings["measure"], len(report.values["n"])
    more = "; --top N or --format csv gives more" if len(listed) < len(report.listed) else ""
    aside = [f"{len(listed):,} of {pairs:,}"] if len(listed) < pairs else []
    if not report.by_strength:
        aside.append("what is sure comes first")
    heading(console, "Strongest pairs", ", ".join(aside) + more)
    if not len(listed):
        say(console, f"No pair has a strength of {report.settings['min_strength']:g} or more.")
        return
    target = report.settings["target"] if "d" in measures else None
    fields = ["strength", *measures] if "d" in measures else measures
    fields, tail = [*fields, "explains"] if target else fields, _counts_shown(report, listed)
    table = new_table("xy", [SHORT_NAMES.get(field, field) for field in fields + tail], "")
    legends = {"?": f"q is {SIGNIFICANT_Q} or more: this could be chance", "!": FEW_ROWS_LEGEND}
    used = set()
    for place, pair in zip(listed, report.records(listed), strict=True):
        pair["explains"] = pair["y_explains_x" if pair["x"] == target else "x_explains_y"]
        used.add(mark := _mark(report, place))
        cells = [Text(number(f, pair[f]), "" if mark in legends else shade(f, pair[f])) for f in fields]
        cells += [Text(number(field, pair[field])) for field in tail]
        table.add_row(plain(pair["x"]), plain(pair["y"]), *cells, mark, style="dim" if mark in legends else None)
    console.print(table)
    if target:
        say(console, f"explains: the share of {target!r} that follows from the other column", "dim")
    for mark in sorted(used & set(legends)):
        say(console, f"{mark} {legends[mark]}", "dim")


def _counts_shown(report: Report, listed: Array) -> list[str]:
    n, n_eff = report.values["n"][listed], report.values["n_eff"][listed]
    wanted = {"q": "d" in report.settings["measure"], "n": (n != report.rows).any(), "n_eff": (n_eff != n).any()}
    return [field for field, shown in wanted.items() if shown]


def _mark(report: Report, place: int) -> str:
    if report.few_rows is not None and report.few_rows[place]:
        return "!"
    return "*" if report.nonlinear[place] else "?" if report.values["q"][place] >= SIGNIFICANT_Q else ""


def _show_relations(console: Console, report: Report) -> None:
    pairs = report.shown_first()
    if len(pairs := pairs[report.related[pairs]]):
        heading(console, "Columns that follow from another", "`mutdep rules` tells which do so exactly")
        _say_some(console, [str(report.relation(place)) for place in pairs[:_SENTENCES]], len(pairs))


def _show_notes(console: Console, report: Report) -> None:
    reasons = Counter[str]()
    for note, count in Counter(report.values["note"].tolist()).items():
        reasons.update(dict.fromkeys(note.split("; ") if note else (), count))
    if reasons:
        heading(console, "Notes", f"{UNDEFINED} is undefined, which is not the same as 0")
    commonest = reasons.most_common(2 * _SENTENCES)
    _say_some(console, [f"{counted(count, 'pair')}: {reason}" for reason, count in commonest], len(reasons))


def _say_some(console: Console, lines: list[str], total: int) -> None:
    for line in lines:
        say(console, line)
    if total > len(lines):
        say(console, f"and {total - len(lines):,} more; --format csv has every pair", "dim")
