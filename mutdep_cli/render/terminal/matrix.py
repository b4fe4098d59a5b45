"""The report of `matrix`: the strongest pairs, with shaded matrices where they fit and groups of columns where not."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from rich.console import Console
from rich.text import Text

from mutdep_cli.render.terminal.groups import show_groups
from mutdep_cli.render.terminal.pair_list import show_pairs
from mutdep_cli.render.terminal.parts import heading, plain, say, show_skipped
from mutdep_cli.render.terminal.squares import Square, show_square, usual_squares
from mutdep_cli.render.text import NONLINEAR_LEGEND, UNDEFINED, number, timing_lines
from mutdep_cli.report.matrix import Report
from mutdep_cli.stats.arrays import Array
from mutdep_cli.words import counted

_BESIDE_MATRICES, _BESIDE_GROUPS = 10, 20  # pairs listed
_SENTENCES, _MORE_NONLINEAR = 10, 5  # of each kind
# The clause of a note that says which label is 1. A semicolon within quotes is the user's, and does not end it.
_WHICH_IS_ONE = re.compile(r"""(?:^|; )counted as 1: (?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^;])*""")


def show_report(console: Console, report: Report, square: str | None = None) -> None:
    settings, pairs = report.settings, len(report.values["n"])
    size = f"{counted(report.rows, 'row')}, {counted(len(report.columns), 'column')}, {counted(pairs, 'pair')}"
    given = f", given {settings['given']!r}" if settings.get("given") else ""
    cutoff = "" if settings["fc"] is None else f", fc = {settings['fc']:g} ({settings['scale']} scale)"
    console.print(Text.assemble(plain(report.source, "bold"), plain(f": {size}{given}{cutoff}")), soft_wrap=True)
    if square is None:
        _show_overview(console, report)
    else:
        _show_squares(console, [only := Square(report, list(range(len(report.columns))), square, square)])
        _say_which_is_one(console, report, np.empty(0, int), [only])
    _show_notes(console, report)
    show_skipped(console, report.skipped)
    total, stages = timing_lines(report.timing, settings["measure"])
    heading(console, "Timing", total)
    console.print(plain(stages, "dim"))


def _show_overview(console: Console, report: Report) -> None:
    """What was found comes first, and the matrices, which are for looking things up, after it."""
    listed = ranked = report.shown_first()
    squares = list[Square]()
    if all(report.settings[name] is None for name in ("top", "min_strength", "target")):
        squares = usual_squares(report)
        if all(square.least_width <= console.width for square in squares):
            listed = listed[:_BESIDE_MATRICES]
        else:
            show_groups(console, report)
            listed, squares = listed[:_BESIDE_GROUPS], []
    show_pairs(console, report, listed)
    unlisted = ranked[len(listed) :]
    nonlinear = unlisted[report.nonlinear[unlisted]]
    _say_which_is_one(console, report, np.append(listed, nonlinear[:_MORE_NONLINEAR]), squares)
    _show_nonlinear(console, report, nonlinear)
    _show_relations(console, report, ranked)
    _show_squares(console, squares)


def _show_squares(console: Console, squares: Sequence[Square]) -> None:
    for square in squares:
        show_square(console, square)
        if square.below == "d" and square.report.nonlinear.any():
            say(console, f"* {NONLINEAR_LEGEND}", "dim")


def _say_which_is_one(console: Console, report: Report, listed: Array, squares: Sequence[Square]) -> None:
    """For each column of two labels that is shown with an r, whose sign means nothing without this."""
    with_r = listed[~np.isnan(report.values["pearson"][listed])]
    shown = {*report.values["x"][with_r].tolist(), *report.values["y"][with_r].tolist()}
    shown = shown.union(*(square.columns for square in squares if square.below == "pearson"))
    columns = [report.columns[i] for i in sorted(shown) if report.columns[i].get("one") is not None]
    if columns:
        say(console, "For r, 1 stands for " + ", ".join(f"{c['one']!r} in {c['name']!r}" for c in columns), "dim")


def _show_nonlinear(console: Console, report: Report, pairs: Array) -> None:
    """Those that the list has no room for. They are what a table of correlations would miss."""
    if len(pairs):
        heading(console, "Non-linear pairs further down", "d is high and r is not")
    lines = [
        f"{pair['x']!r} and {pair['y']!r}: d = {number('d', pair['d'])}, r = {number('pearson', pair['pearson'])}"
        for pair in report.records(pairs[:_MORE_NONLINEAR])
    ]
    _say_some(console, lines, len(pairs))


def _show_relations(console: Console, report: Report, ranked: Array) -> None:
    if len(pairs := ranked[report.related[ranked]]):
        heading(console, "Columns that follow from another", "`mutdep rules` tells which do so exactly")
        _say_some(console, [str(report.relation(place)) for place in pairs[:_SENTENCES]], len(pairs))


def _show_notes(console: Console, report: Report) -> None:
    reasons = Counter[str]()
    for note, count in Counter(report.values["note"].tolist()).items():
        reasons.update(dict.fromkeys(filter(None, _WHICH_IS_ONE.sub("", note or "").split("; ")), count))
    if reasons:
        heading(console, "Notes", f"{UNDEFINED} is undefined, which is not the same as 0")
    commonest = reasons.most_common(2 * _SENTENCES)
    _say_some(console, [f"{counted(count, 'pair')}: {reason}" for reason, count in commonest], len(reasons))


def _say_some(console: Console, lines: list[str], total: int) -> None:
    for line in lines:
        say(console, line)
    if total > len(lines):
        say(console, f"and {total - len(lines):,} more; --format csv has every pair", "dim")
