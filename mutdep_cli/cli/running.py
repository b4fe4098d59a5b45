"""What surrounds every command: errors as exit codes, messages on stderr, and the progress bar."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import typer

from mutdep_cli.errors import MutdepError
from mutdep_cli.render.text import visible

EXIT_FINDINGS, EXIT_FAILURE = 1, 2
_BAR_AFTER_SECONDS = 1.0


def tell(message: str, label: str = "") -> None:
    if label and sys.stderr is not None and sys.stderr.isatty() and not os.environ.get("NO_COLOR"):
        label = typer.style(label, fg="red" if label.startswith("error") else "yellow", bold=True)
    text = visible(message, keep="\n")
    with suppress(OSError, AttributeError):  # a closed stderr must not change the outcome
        sys.stderr.write(f"{label}{text}\n")
        sys.stderr.flush()


def stop(number: int, _frame: object) -> NoReturn:
    """A signal to end is handled as Ctrl-C is, so that temporary files are removed."""
    raise KeyboardInterrupt(number)


@contextmanager
def running(context: typer.Context, options: dict[str, Any]) -> Iterator[ProgressBar]:
    """Readies the options for the API. No failure gets past it with exit code 1, which is kept for findings."""
    debug = options.pop("debug") or context.obj
    options["fork"] = True
    if options.get("scheduler") and not debug:
        import logging

        logging.disable()  # Dask logs tracebacks for what it also raises or recovers from
    try:
        yield ProgressBar()
        _say_if_not_compiled()
    except KeyboardInterrupt as interrupt:
        tell("Interrupted.")
        raise typer.Exit(128 + (interrupt.args[0] if interrupt.args else signal.SIGINT)) from None
    except Exception as error:
        if debug:
            import traceback

            traceback.print_exc()
        tell(_describe(error), "error: ")
        raise typer.Exit(EXIT_FAILURE) from None


def _say_if_not_compiled() -> None:
    from mutdep_cli.stats.compiled import why_not_compiled

    if (reason := why_not_compiled()) is not None:
        tell(f"mutdep runs on numpy alone, several times slower, as {reason}. MUTDEP_COMPILED=0 hides this.", "note: ")


def _describe(error: Exception) -> str:
    if isinstance(error, MutdepError):
        return error.for_command_line
    if isinstance(error, MemoryError):
        return "Out of memory. Give a lower --memory-limit, so that the table is streamed, or pick fewer --columns."
    return (
        f"Unexpected {type(error).__name__}: {str(error).partition(chr(10))[0]}. Run again with --debug to see where."
    )


class ProgressBar:
    """The API's progress callback. It draws only on a terminal, and only once a run has lasted a while."""

    def __init__(self) -> None:
        self._latest: tuple[str, int, int | None] = ("Starting", 0, None)
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        self._latest = stage, done, total

    def __enter__(self) -> None:
        if sys.stderr is not None and sys.stderr.isatty():
            self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        if self._thread.is_alive():
            self._thread.join()

    def _draw(self) -> None:
        if self._finished.wait(_BAR_AFTER_SECONDS):
            return
        from rich.console import Console
        from rich.progress import Progress

        quiet = {"transient": True, "auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
        with Progress(console=Console(stderr=True), **quiet) as bar:  # type: ignore[arg-type]
            shown, task = None, None
            while not self._finished.wait(0.1):
                stage, done, total = self._latest
                if task is None or (stage, total) != shown:
                    if task is not None:
                        bar.remove_task(task)
                    shown, task = (stage, total), bar.add_task(stage, total=total)
                bar.update(task, completed=done, refresh=True)
