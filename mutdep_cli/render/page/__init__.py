"""The HTML report: one file, which works offline."""

from __future__ import annotations

import base64
import hashlib
import html
import json
from collections.abc import Iterable
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np

from mutdep_cli.render import colours, text
from mutdep_cli.render.ordering import related_order
from mutdep_cli.report.matrix import NUMBER_FIELDS, SIGNIFICANT_Q, Report
from mutdep_cli.words import counted

if TYPE_CHECKING:
    from mutdep_cli.gate.findings import CheckResult, Finding

MAX_SHAPES = 20_000  # the strongest pairs; all of them up to 200 columns
_SHADES = 26  # a cell of a shape is one letter


def page(report: Report | None, check: CheckResult | None = None, first: str | None = None) -> str:
    """`first` is the measure that the heatmap opens with."""
    source = check.source if check is not None else report.source if report else ""
    script, sections = _asset("page.js") if report else "", []
    if check is not None:
        sections.append(_findings(check))
    if report is not None:
        total, stages = text.timing_lines(report.timing, report.settings["measure"])
        sections += [
            _asset("explorer.html"),
            _list("Skipped columns", (f"{column['name']}: {column['reason']}" for column in report.skipped)),
            _list("Warnings", report.warnings if check is None else ()),
            _list("Timing", (total, stages)),
        ]
        about = f"{counted(report.rows, 'row')}, {counted(len(report.columns), 'column')}"
    data = json.dumps(_data(report, first) if report else None, separators=(",", ":"), allow_nan=False)
    return Template(_asset("page.html")).substitute(
        title=_escape(source or "Report"),
        about=about if report is not None and check is None else "",
        style=_asset("page.css"),
        body="\n".join(sections),
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _escape(value: str) -> str:
    return html.escape(text.visible(value))


def _list(title: str, items: Iterable[str]) -> str:
    entries = "".join(f"<li>{_escape(item)}</li>" for item in items)
    return f"<section><h2>{title}</h2><ul>{entries}</ul></section>" if entries else ""


def _findings(check: CheckResult) -> str:
    def item(finding: Finding) -> str:
        message = _escape(finding.message)
        if finding.y is None:
            return f"<li>{message}</li>"
        names = f'data-x="{_escape(finding.x)}" data-y="{_escape(finding.y)}"'
        return f'<li>{message} <button type="button" class="link" {names}>Show</button></li>'

    body = f"<p>{check.rows:,} rows, and the baseline had {check.baseline_rows:,}.</p>"
    if check.failures:
        body += f'<ol id="findings">{"".join(map(item, check.failures))}</ol>'
        body += f"<p>If the change is intended, accept it with <code>{_escape(check.accept)}</code></p>"
    verdict = f'<section class="{"passed" if check.passed else "failed"}"><h2>{check.summary}</h2>{body}</section>'
    return verdict + _list("Warnings", [*(caution.message for caution in check.cautions), *check.notes])


def _data(report: Report, first: str | None) -> dict[str, Any]:
    values, computed = report.values, report.settings["measure"]
    measures = [name for name in ("d", "strength", "pearson", "dcor") if name.replace("strength", "d") in computed]
    notes = list(dict.fromkeys(values["note"].tolist()))
    labels: dict[tuple[str, ...], int] = {}
    shapes = {}
    for place in report.strongest_first()[:MAX_SHAPES].tolist():
        if (shape := report.shapes.get(place)) is not None and shape.counts.size:
            share = np.clip((shape.log_ratio() / colours.RATIO_REACH + 1) / 2, 0, 1)
            letters = (np.rint(share * (_SHADES - 2)) + ord("a")).astype(np.uint8).tobytes().decode()
            shapes[place] = [
                *(labels.setdefault(side, len(labels)) for side in (shape.x_labels, shape.y_labels)),
                letters,
            ]
    return {
        "names": [text.visible(name) for name in report.names],
        "order": related_order(report),
        "measures": measures,
        "first": first if first in measures else measures[0],
        "pairs": {
            **{name: values[name].tolist() for name in ("x", "y", "n")},
            **{name: _short(values[name], name in ("p", "q")) for name in NUMBER_FIELDS},
            "note": list(map({note: place for place, note in enumerate(notes)}.get, values["note"].tolist())),
            "nonlinear": report.nonlinear.astype(int).tolist(),
        },
        "listed": report.strongest_first().tolist(),
        "notes": notes,
        "labels": [list(map(text.visible, side)) for side in labels],
        "shapes": shapes,
        "shades": [colours.as_hex(colours.blend(colours.SIGN, step / (_SHADES - 2))) for step in range(_SHADES - 1)],
        "scales": {"size": colours.SIZE, "sign": colours.SIGN},
        "significant": SIGNIFICANT_Q,
        "nonlinearLegend": text.NONLINEAR_LEGEND,
    }


def _short(values: np.ndarray, relative: bool) -> list[float | None]:
    return [None if v != v else float(f"{v:.3g}") if relative else round(v, 4) for v in values.tolist()]
