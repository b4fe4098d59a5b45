"""Temporary copies of what can be read only once, such as a pipe."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import IO

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.raw import first_line
from mutdep_cli.read.streams import Stream


def copied(source: IO[bytes], label: str, cleanup: ExitStack) -> Stream:
    """A stream of the same bytes that can be read many times, until `cleanup` ends."""
    return written(lambda copy: shutil.copyfileobj(source, copy, 2**20), label, cleanup)


def written(write: Callable[[IO[bytes]], object], label: str, cleanup: ExitStack) -> Stream:
    try:
        path = _temporary_path(cleanup)
        with open(path, "wb") as copy:
            write(copy)
    except OSError as error:
        if error.errno is None:  # from a decompressor, whose stream words it better
            raise
        problem = f"Cannot copy {label} to a temporary file: {first_line(error)}."
        raise MutdepError(f"{problem} Free some space, or point TMPDIR elsewhere.") from error
    return Stream(label, path)


def _temporary_path(cleanup: ExitStack) -> str:
    """A file that has no name in any folder, so that not even a killed process leaves it behind.

    Readers need a path that they can open again and again, which /proc provides. Without /proc the file has a name.
    """
    import tempfile

    file = cleanup.enter_context(tempfile.TemporaryFile(prefix="mutdep-"))  # noqa: SIM115
    path = f"/proc/{os.getpid()}/fd/{file.fileno()}"  # not /proc/self, so that a worker on this machine finds it too
    with suppress(OSError):
        if os.path.samestat(os.stat(path), os.fstat(file.fileno())):
            return path
    return os.path.join(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="mutdep-")), "input")
