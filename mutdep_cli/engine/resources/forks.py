"""Worker processes that inherit their task, and all that it refers to, by forking.

Each has a pipe of its own, so that a worker killed at any moment is an end of file. `concurrent.futures` shares one
pipe among its workers, and can hang or print tracebacks when one dies.
"""

from __future__ import annotations

import multiprocessing
import signal
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar, cast

from mutdep_cli.errors import MutdepError

R = TypeVar("R")


def forked_map(task: Callable[[int], R], count: int, workers: int) -> Iterator[R]:
    """`task` of 0 … count − 1, in order. Where the system refuses to fork, the caller does the work itself."""
    context = multiprocessing.get_context("fork")
    processes, pipes = [], list[Connection]()
    try:
        with suppress(OSError), warnings.catch_warnings():
            # Python warns of forking beside other threads. Ours are idle, and the task calls only numpy.
            warnings.simplefilter("ignore", DeprecationWarning)
            for _ in range(workers):
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(task, theirs, [*pipes, ours]), daemon=True)
                process.start()
                theirs.close()
                processes.append(process)
                pipes.append(ours)
        yield from _deal(pipes, count) if pipes else map(task, range(count))
    finally:
        for process, pipe in zip(processes, pipes, strict=False):
            process.kill()
            process.join()
            pipe.close()


def _deal(pipes: list[Connection], count: int) -> Iterator[Any]:
    """Give the next item to whichever worker is free."""
    items, idle, results = iter(range(count)), list(pipes), dict[int, Any]()
    for wanted in range(count):
        while wanted not in results:
            try:
                for pipe, item in zip(idle, items, strict=False):
                    pipe.send(item)
                idle = cast(list[Connection], wait(pipes))
                results.update(pipe.recv() for pipe in idle)
            except (EOFError, OSError) as error:
                raise MutdepError(
                    "A worker process was killed, probably for lack of memory. Give a --memory-limit or fewer --jobs."
                ) from error
        if isinstance(result := results.pop(wanted), Exception):
            raise result
        yield result


def _serve(task: Callable[[int], Any], pipe: Connection, parents: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for inherited in parents:
        inherited.close()
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            item = pipe.recv()
            try:
                result = task(item)
            except Exception as error:
                error.add_note(traceback.format_exc())
                result = error
            pipe.send((item, result))
