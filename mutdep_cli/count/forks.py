"""Worker processes that inherit their task, and all that it refers to, by forking."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from mutdep_cli.errors import MutdepError

_task: Callable[[int], Any]


@contextmanager
def forked(task: Callable[[int], Any], workers: int) -> Iterator[tuple[Executor, Callable[[int], Any]]]:
    """An executor and the function to submit to it. Where the system offers no processes, threads stand in."""
    others = set(multiprocessing.active_children())
    try:
        try:
            with warnings.catch_warnings():
                # Python warns of forking beside other threads. Ours are idle, and the task calls only numpy.
                warnings.simplefilter("ignore", DeprecationWarning)
                executor: Executor = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _adopt, (task,))
                executor.submit(int).result()
            call = _call
        except (OSError, NotImplementedError):
            executor, call = ThreadPoolExecutor(workers), task  # type: ignore[assignment]
        yield executor, call
        executor.shutdown()
    except BrokenExecutor as error:
        raise MutdepError(
            "A worker process was killed, most likely for lack of memory. Give a --memory-limit, or fewer --jobs."
        ) from error
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.kill()


def _adopt(task: Callable[[int], Any]) -> None:
    global _task
    _task = task
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


def _call(item: int) -> Any:
    return _task(item)
