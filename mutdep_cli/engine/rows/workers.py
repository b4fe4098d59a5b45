"""Work spread over the cores."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import pyarrow as pa
from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")


class Pool:
    """`map` on some threads, or without an executor on the caller's own."""

    def __init__(self, executor: Executor | None = None, jobs: int = 1) -> None:
        self._executor = executor
        self.jobs = jobs

    def imap(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Results in order, with only a few tasks waiting at a time."""
        if self._executor is None:
            yield from map(function, items)
            return
        waiting: deque[Future[R]] = deque()
        for item in items:
            waiting.append(self._executor.submit(function, item))
            if len(waiting) > 8 * self.jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return list(self.imap(function, items))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_pool(jobs: int) -> Iterator[Pool]:
    """BLAS gets one thread, so that it neither fights the workers nor makes rounding depend on their number."""
    executor = ThreadPoolExecutor(jobs, thread_name_prefix="mutdep") if jobs > 1 else None
    arrow_threads = pa.cpu_count()
    pa.set_cpu_count(jobs)
    try:
        with threadpool_limits(1, user_api="blas"):
            yield Pool(executor, jobs)
    finally:
        pa.set_cpu_count(arrow_threads)
        if executor is not None:
            executor.shutdown(wait=False, cancel_futures=True)
