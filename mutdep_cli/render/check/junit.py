"""A check as JUnit XML: a failed test for each finding, and a skipped one for each warning."""

from __future__ import annotations

from xml.etree import ElementTree

from mutdep_cli.gate.findings import CheckResult, Finding
from mutdep_cli.render.text import visible


def junit(result: CheckResult) -> str:
    tests = len(result.failures) + len(result.cautions) + result.passed
    counts = {"tests": str(tests), "failures": str(len(result.failures)), "errors": "0"}
    root = ElementTree.Element("testsuites", {"name": "mutdep", **counts})
    suite = ElementTree.SubElement(root, "testsuite", {"name": "mutdep check", **counts})
    suite.set("skipped", str(len(result.cautions)))

    def case(finding: Finding, outcome: str) -> ElementTree.Element:
        name = finding.x if finding.y is None else f"{finding.x} ~ {finding.y}"
        test = ElementTree.SubElement(suite, "testcase", classname=f"mutdep.{finding.kind}", name=visible(name))
        return ElementTree.SubElement(test, outcome, message=visible(finding.message))

    if result.passed:
        ElementTree.SubElement(suite, "testcase", classname="mutdep", name="no new dependence")
    for finding in result.failures:
        failure = case(finding, "failure")
        failure.set("type", finding.kind)
        failure.text = (
            f"{visible(finding.message)}\nIf the change is intended, accept it with: {visible(result.accept)}"
        )
    for finding in result.cautions:
        case(finding, "skipped")
    ElementTree.SubElement(suite, "system-out").text = "\n".join(map(visible, [result.summary, *result.notes]))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
