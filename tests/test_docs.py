"""The docs' commands and examples are run, and the reference is held to the program."""

import os
import re
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import pytest
from support import ROOT, SAMPLES

import mutdep_cli
from mutdep_cli.report.matrix import PAIR_FIELDS

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = ["matrix", "baseline", "check", "pair", "columns", "prune", "rules"]
REFERENCE = (ROOT / "docs" / "reference.md").read_text()
PLAIN_COMMAND = re.compile(r"mutdep(?P<arguments>(?: +[\w./,=-]+)+)(?: > (?P<file>[\w.]+))?(?: +#.*)?")
Outcome = namedtuple("Outcome", "exit_code stdout stderr")


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)]


@pytest.fixture
def beside_samples(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(beside_samples, mutdep):
    """A script's exit code and its two streams, as `sh -e` gives them with the installed command on the PATH.

    Starting Python costs more than most examples do, so a script that needs nothing of a shell runs in this process.
    """

    def in_shell(script):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"PATH": path, "COLUMNS": "100"}
        done = subprocess.run(["sh", "-ec", script], env=environment, capture_output=True, text=True)
        return Outcome(done.returncode, done.stdout, done.stderr)

    def run(script):
        commands = [PLAIN_COMMAND.fullmatch(line) for line in script.splitlines() if line]
        if not all(commands):
            return in_shell(script)
        stdout = stderr = ""
        for command in commands:
            done = mutdep(*command["arguments"].split(), columns=100)
            stderr += done.stderr
            if command["file"]:
                Path(command["file"]).write_text(done.stdout)
            else:
                stdout += done.stdout
            if done.exit_code:
                break
        return Outcome(done.exit_code, stdout, stderr)

    return run


@pytest.mark.parametrize(
    "script", [block for block in blocks("sh") if "sample_data" in block and not re.search("pip|publishing", block)]
)
def test_shell_examples_run(run, script):
    done = run(script)
    assert done.exit_code == 0, done.stderr


def test_the_shell_job_tells_a_finding_from_a_failure(run):
    (job,) = [block for block in blocks("sh") if "publishing" in block]
    passed = run(job)
    assert passed.exit_code == 0 and "publishing" in passed.stdout
    assert run(job.replace("february", "march_leaky")).exit_code == 1
    assert run(job.replace("february", "never")).exit_code == 2


def test_the_pytest_recipe_passes_and_can_fail(beside_samples):
    def run_test(source):
        exec(source, names := {})
        (test,) = [value for name, value in names.items() if name.startswith("test_")]
        test()

    (recipe,) = [block for block in blocks("python") if "def test_" in block]
    run_test(recipe)
    with pytest.raises(AssertionError, match="support_calls"):
        run_test(recipe.replace("february", "march_leaky"))


def test_the_python_example_runs(beside_samples, capsys):
    (example,) = [block for block in blocks("python") if "def test_" not in block and "prune" not in block]
    exec(example, {})
    assert "'species' and 'island' depend" in capsys.readouterr().out


@pytest.mark.parametrize("block", blocks("console"))
def test_shown_output_is_real(run, block):
    command, *lines = block.splitlines()
    printed = run(command.removeprefix("$ ")).stdout.splitlines()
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
