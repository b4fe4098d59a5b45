"""CONTRIBUTING.md is held to the source."""

import ast
import re

from support import ROOT

PACKAGE = ROOT / "mutdep_cli"
GUIDE = (ROOT / "CONTRIBUTING.md").read_text()
FOLDERS = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


def imported_by(folder):
    nodes = [node for path in (PACKAGE / folder).rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return modules | {f"{n.module}.{alias.name}" for n in nodes if isinstance(n, ast.ImportFrom) for alias in n.names}


def test_the_diagram_is_that_of_the_imports_and_has_no_cycle():
    drawn = {folder: set(used.split()) for folder, used in re.findall(r"^(\w+) +→(.*)$", GUIDE, re.M)}
    found = {
        folder: {name.split(".")[1] for name in imported_by(folder) if name.startswith("mutdep_cli.")}
        & FOLDERS - {folder}
        for folder in FOLDERS
    }
    assert drawn == found
    order = list(drawn)
    assert all(order.index(used) > order.index(folder) for folder in drawn for used in drawn[folder])


def test_the_maths_and_the_reports_know_nothing_of_files_or_terminals():
    for folder in ("stats", "report"):
        assert not {name.split(".")[0] for name in imported_by(folder)} & {"pyarrow", "typer", "rich"}


def test_the_files_that_the_guide_names_exist():
    named = re.findall(r"`(\w+/[\w/]+\.(?:py|c))`", GUIDE)
    assert len(named) > 15
    assert [name for name in named if not (PACKAGE / name).exists() and not (ROOT / name).exists()] == []


def test_every_equation_that_the_source_cites_is_in_the_method():
    numbered = set(re.findall(r"^    .*  \((P?\d+)\)$", (ROOT / "docs" / "method.md").read_text(), re.M))
    text = "".join(path.read_text() for path in PACKAGE.rglob("*.py") if "read" not in path.parts)
    cited = set(re.findall(r'(?<=[ "])\((P?[1-9]\d?)\)', text))
    assert len(cited) > 15 and cited <= numbered
