"""The docs' commands and examples are run, and the reference is held to the program."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, SAMPLES

import mutdep_cli
from mutdep_cli.report.matrix import PAIR_FIELDS

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = ["matrix", "baseline", "check", "pair", "columns", "prune"]
REFERENCE = (ROOT / "docs" / "reference.md").read_text()


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)]


@pytest.fixture
def run(tmp_path):
    """In a folder that has the sample data, with the installed command on the PATH."""
    shutil.copytree(SAMPLES, tmp_path / "sample_data")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "100"}
    return lambda *command: subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("script", [block for block in blocks("sh") if "sample_data" in block and "pip" not in block])
def test_shell_examples_run(run, script):
    done = run("sh", "-ec", script)
    assert done.returncode == 0, done.stderr


def test_the_shell_job_tells_a_finding_from_a_failure(run):
    (job,) = [block for block in blocks("sh") if "publishing" in block]
    assert "publishing" in run("sh", "-ec", job).stdout
    assert run("sh", "-ec", job.replace("february", "march_leaky")).returncode == 1
    assert run("sh", "-ec", job.replace("february", "never")).returncode == 2


def test_the_pytest_recipe_passes_and_can_fail(run, tmp_path):
    (recipe,) = [block for block in blocks("python") if "def test_" in block]
    (tmp_path / "test_good.py").write_text(recipe)
    (tmp_path / "test_leaky.py").write_text(recipe.replace("february", "march_leaky"))
    shown = run(sys.executable, "-m", "pytest", "-q").stdout
    assert "1 failed, 1 passed" in shown and "FAILED test_leaky.py" in shown and "support_calls" in shown


def test_the_python_example_runs(run):
    (example,) = [block for block in blocks("python") if "def test_" not in block and "prune" not in block]
    assert "'species' and 'island' depend" in run(sys.executable, "-c", example).stdout


@pytest.mark.parametrize("block", blocks("console"))
def test_shown_output_is_real(run, block):
    command, *lines = block.splitlines()
    printed = run("sh", "-c", command.removeprefix("$ ")).stdout.splitlines()
    for line in lines:
        assert line in printed or line == "..." or re.match(r"Timing|read \d", line)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_reference_and_every_help_has_an_example(mutdep, command):
    shown = mutdep(command, "-h").stdout
    assert f"  mutdep {command} " in shown
    assert not {flag for flag in re.findall(r"--[a-z-]+", shown) if f"`{flag}" not in REFERENCE} - {"--help"}


def test_the_docs_name_no_flag_that_is_not_there(mutdep):
    helps = "".join(mutdep(*command, "-h").stdout for command in [[], *zip(COMMANDS)])
    named = {flag for page in PAGES for flag in re.findall(r"`(--[a-z-]+)", page.read_text())}
    assert len(named) > 25 and not named - set(re.findall(r"--[a-z-]+", helps)) - {"--quick"}


def test_the_reference_names_every_field_and_function():
    for name in (*PAIR_FIELDS, *mutdep_cli.__all__):
        assert re.search(rf"[`.]{name}[`(]", REFERENCE), name
        assert name in PAIR_FIELDS or callable(getattr(mutdep_cli, name))


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
