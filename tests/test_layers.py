"""CONTRIBUTING.md is held to the source."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter

from support import ROOT

from mutdep_cli.gate.findings import Kind

PACKAGE = ROOT / "mutdep_cli"
GUIDE = (ROOT / "CONTRIBUTING.md").read_text()
FOLDERS = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


def names_imported(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return modules | {f"{n.module}.{alias.name}" for n in nodes if isinstance(n, ast.ImportFrom) for alias in n.names}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


IMPORTS = {module_name(path): names_imported(path) for path in PACKAGE.rglob("*.py")}
PACKAGES = {module_name(path) for path in PACKAGE.rglob("__init__.py")}


def imported_by(folder):
    return {name for module, names in IMPORTS.items() if module.split(".")[1:2] == [folder] for name in names}


def modules_imported(module):
    """Of the package, lazily and for types too. Its top level only hands on the public names."""
    found = {name if name in IMPORTS else name.rpartition(".")[0] for name in IMPORTS[module]}
    return found & IMPORTS.keys() - {"mutdep_cli"}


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


def test_no_modules_and_no_sibling_folders_import_each_other():
    modules, folders = {module: modules_imported(module) for module in IMPORTS}, defaultdict(set)
    for module, used in modules.items():
        for own, other in ((module.split("."), other.split(".")) for other in used):
            depth = next((k + 1 for k, (a, b) in enumerate(zip(own, other, strict=False)) if a != b), 0)
            if {".".join(own[:depth]), ".".join(other[:depth])} <= PACKAGES:
                folders[".".join(own[:depth])].add(".".join(other[:depth]))
    assert "mutdep_cli.engine.rows" in folders["mutdep_cli.engine.passes"]
    for graph in (modules, folders):
        TopologicalSorter(graph).prepare()  # which raises on a cycle, and names it


def test_only_the_engine_reads_rows():
    reading = re.compile(r"rows\.(fold|chunks|whole)|\bAccumulator\b")
    readers = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py") if reading.search(path.read_text())}
    assert readers == {"engine"}


def test_each_kind_of_finding_is_documented_and_made_by_the_check_that_is_named_beside_it():
    beside = dict(re.findall(r"(\w+) = auto\(\)  # (.*)", (PACKAGE / "gate" / "findings.py").read_text()))
    for kind in Kind:
        assert f"`{kind}`" in (ROOT / "docs" / "check.md").read_text()
        makers = {
            path.name for path in (PACKAGE / "gate" / "checks").glob("*.py") if f"Kind.{kind.name}" in path.read_text()
        }
        assert makers == set(re.findall(r"\w+\.py", beside[kind.name]))


def test_the_maths_and_the_reports_know_nothing_of_files_or_terminals():
    for folder in ("stats", "report"):
        assert not {name.split(".")[0] for name in imported_by(folder)} & {"pyarrow", "typer", "rich"}


def test_the_files_that_the_guide_names_exist():
    named = re.findall(r"`(\w+/[\w/]+\.(?:py|c))`", GUIDE)
    assert len(named) > 15
    assert [name for name in named if not (PACKAGE / name).exists() and not (ROOT / name).exists()] == []


def test_every_equation_that_the_source_cites_is_in_the_method():
    """The paper's equations and the method's own are numbered apart, so each kind is looked up among its own."""
    method = (ROOT / "docs" / "method.md").read_text()
    numbered = set(re.findall(r"^    .*  (the paper's )?\((\d+)\)$", method, re.M))
    paths = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".c", ".h")]
    text = " ".join("".join(path.read_text() for path in paths if "read" not in path.parts).split())
    cited = {
        (paper.lower(), number) for paper, number in re.findall(r'(?<=[ "])([Tt]he paper\'s )?\((P?[1-9]\d?)\)', text)
    }
    assert len(cited) > 20 and cited <= numbered
