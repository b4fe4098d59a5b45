"""Work spread over the cores."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import TypeVar

import pyarrow as pa
from threadpoolctl import ThreadpoolController

from mutdep_cli.stats.compiled import library

T = TypeVar("T")
R = TypeVar("R")

_THREADED_ROWS = 20_000  # free choice


class Pool:
    """`map` on some threads, or without an executor on the caller's own."""

    def __init__(self, executor: Executor | None = None, jobs: int = 1, may_fork: bool = False) -> None:
        self._executor = executor
        self.jobs = jobs
        self._may_fork = may_fork

    def imap_tiles(self, function: Callable[[int], R], count: int) -> Iterator[R]:
        """`imap` over range(count), for the pair work.

        The compiled loops run side by side on threads. numpy alone makes many small calls, for whose lock threads
        would queue; so then, if allowed, it runs in forked processes, which share the caller's arrays.
        """
        if not self._may_fork or min(self.jobs, count) < 2 or library() is not None:
            return self.imap(function, range(count))
        from mutdep_cli.engine.resources.forks import forked_map

        return forked_map(function, count, min(self.jobs, count))

    def imap(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Results in order, with only a few tasks waiting at a time."""
        items = list(items)
        if self._executor is None or len(items) < 2:
            yield from map(function, items)
            return
        waiting: deque[Future[R]] = deque()
        for item in items:
            waiting.append(self._executor.submit(function, item))
            if len(waiting) > 8 * self.jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    def for_columns(self, rows: int) -> Pool:
        """Short columns are all calls of Python, for whose lock threads would only queue."""
        return self if rows >= _THREADED_ROWS else Pool()

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return list(self.imap(function, items))


def one_blas_thread() -> AbstractContextManager[object]:
    """So that BLAS neither fights the workers nor makes rounding depend on their number."""
    return _loaded_libraries().limit(limits=1, user_api="blas")


@cache
def _loaded_libraries() -> ThreadpoolController:
    """Finding them takes longer than measuring a small pair. numpy's BLAS, the only one used, is loaded by now."""
    return ThreadpoolController()


@contextmanager
def open_pool(jobs: int, may_fork: bool = False) -> Iterator[Pool]:
    executor = ThreadPoolExecutor(jobs, thread_name_prefix="mutdep") if jobs > 1 else None
    arrow_threads = pa.cpu_count()
    pa.set_cpu_count(jobs)
    try:
        with one_blas_thread():
            yield Pool(executor, jobs, may_fork and sys.platform == "linux")
    finally:
        pa.set_cpu_count(arrow_threads)
        if executor is not None:
            executor.shutdown(wait=False, cancel_futures=True)
