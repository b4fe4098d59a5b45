"""The program: its commands, and the set-up of the process."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import mutdep_cli
from mutdep_cli.cli import gate, measuring, prune, rules
from mutdep_cli.cli.flags import GroupedHelp
from mutdep_cli.cli.running import stop
from mutdep_cli.urls import without_secrets


class Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """A usage error repeats the word that it did not expect, which may be a signed URL."""
        try:
            return super().invoke(ctx)
        except Exception as error:
            if isinstance(message := getattr(error, "message", None), str):
                vars(error)["message"] = without_secrets(message)
            raise


app = typer.Typer(
    cls=Commands,
    name="mutdep",
    no_args_is_help=True,
    rich_markup_mode=None,  # rich's help would take longer to import than all the rest
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mutdep {mutdep_cli.__version__}")
        raise typer.Exit


@app.callback()
def root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", hidden=True)] = False,
) -> None:
    """Find which columns of a table depend on each other, linearly or not.

    \b
    Example:
      mutdep matrix data.parquet

    Exit codes: 0, done and nothing found; 1, `check` found something; 2, any failure.
    """
    context.obj = debug


for command in (
    measuring.matrix,
    rules.rules,
    prune.prune,
    gate.baseline,
    gate.check,
    measuring.pair,
    measuring.columns,
):
    app.command(cls=GroupedHelp)(command)


def main() -> None:
    # The work is spread over threads of our own, so BLAS need not start any.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        if number is not None and signal.getsignal(number) is not signal.SIG_IGN:  # nohup ignores it, and means it
            signal.signal(number, stop)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Imports make hundreds of thousands of objects that are never garbage; collecting among them is wasted time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Until it has freed a block this large, glibc gives each working array fresh pages, which must be cleared.
    bytes(2**25 - 2**16)
    # A thread that returns from the compiled loops should not wait 5 ms for the interpreter's lock.
    sys.setswitchinterval(1e-4)
    # On Windows, Typer would expand even a quoted 'year*' into file names. The reader expands DATA itself.
    app(prog_name="mutdep", windows_expand_args=False)
