"""A check as an HTML page: its findings, above the report of the new data."""

from __future__ import annotations

from mutdep_cli.gate.findings import CheckResult, Finding
from mutdep_cli.render.page import bulleted, escape, page


def check_page(check: CheckResult) -> str:
    return page(check.report, source=check.source, opening=_findings(check))


def _findings(check: CheckResult) -> str:
    def item(finding: Finding) -> str:
        message = escape(finding.message)
        if finding.y is None:
            return f"<li>{message}</li>"
        names = f'data-x="{escape(finding.x)}" data-y="{escape(finding.y)}"'
        return f'<li>{message} <button type="button" class="link" {names}>Show</button></li>'

    body = f"<p>{check.rows:,} rows, and the baseline had {check.baseline_rows:,}.</p>"
    if check.failures:
        body += f'<ol id="findings">{"".join(map(item, check.failures))}</ol>'
        body += f"<p>If the change is intended, accept it with <code>{escape(check.accept)}</code></p>"
    verdict = f'<section class="{"passed" if check.passed else "failed"}"><h2>{check.summary}</h2>{body}</section>'
    return verdict + bulleted("Warnings", [*(caution.message for caution in check.cautions), *check.notes])
