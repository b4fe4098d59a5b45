"""The streamed passes on a Dask cluster. Workers read their own parts; summaries and counts are all that travels."""

from __future__ import annotations

import copy
import importlib
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import mutdep_cli
from mutdep_cli.engine.resources.budget import MemoryBudget
from mutdep_cli.engine.resources.stopwatch import Stopwatch
from mutdep_cli.engine.resources.workers import Pool, one_blas_thread
from mutdep_cli.engine.rows.accumulator import A
from mutdep_cli.engine.rows.chunks import read_chunks
from mutdep_cli.engine.rows.local import Progress, StreamRows, T
from mutdep_cli.errors import MutdepError, import_extra
from mutdep_cli.read.source import Part, Scan

# Free choices.
CONNECT_SECONDS = 4
NO_WORKER_SECONDS = 10
SILENCE_SECONDS = 30
_TASKS_PER_THREAD = 2
_LOST = "The connection to the Dask scheduler was lost. Start it again and rerun."


@contextmanager
def connect(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        opening = partial(distributed.Client, address, timeout=CONNECT_SECONDS, set_as_default=False)
        client = _within(CONNECT_SECONDS + 1, opening)
    except Exception as error:  # what Dask raises depends on the protocol and on how far it got
        raise MutdepError(
            f"No Dask scheduler answers at {address} ({str(error) or 'it timed out'}). "
            "Start one with `dask scheduler`, or check the address."
        ) from error
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield client
    except distributed.KilledWorker as error:
        raise MutdepError(
            f"Workers of {address} keep dying on one task, most likely for lack of memory. Try a lower --memory-limit."
        ) from error
    except CancelledError as error:
        raise MutdepError(_LOST) from error
    finally:
        with suppress(OSError):
            _within(CONNECT_SECONDS, client.close)


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """Dask's own time limits do not cover a peer that takes the connection and then says nothing."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome.result(seconds)


def _require_same_version(client: Any) -> None:
    def version() -> str | None:  # local, so that it travels whole and needs no mutdep to be unpacked
        try:
            return str(getattr(importlib.import_module("mutdep_cli"), "__version__", "unknown"))
        except ImportError:
            return None

    for worker, found in client.run(version, on_error="ignore").items():
        if found != mutdep_cli.__version__:
            has = "lacks mutdep" if found is None else f"has mutdep {found}"
            raise MutdepError(
                f"The Dask worker at {worker} {has}. Install {mutdep_cli.__version__}, as here, on every worker."
            )


class ClusterRows(StreamRows):
    remote = True

    def __init__(self, client: Any, read: Scan, budget: MemoryBudget, watch: Stopwatch, progress: Progress) -> None:
        self.client = client
        self.threads = self._await_workers()
        _require_same_version(client)
        # A worker holds the counts of several tasks until they are added up.
        workers = client.scheduler_info()["workers"].values()
        shares = [w["memory_limit"] // (4 * w["nthreads"]) for w in workers if w["memory_limit"]]
        super().__init__(read, Pool(), MemoryBudget(min([budget.limit, *shares])), watch, progress)

    def fold(self, empty: A) -> A:
        with self.watch("read"):
            return self._folded(self._submit_fold(empty))

    def fold_and_map(self, empty: A, task: Callable[[A, int], T], tasks: int) -> tuple[A, Iterator[T]]:
        folded = self._submit_fold(empty)
        totals = self._folded(self.client.submit(_totals, folded))
        futures = [self.client.submit(_run, task, folded, number) for number in range(tasks)]

        def results() -> Iterator[T]:
            yield from map(self._result, futures)
            _require_same_version(self.client)  # of any worker that has joined meanwhile

        return totals, results()

    def _folded(self, future: Any) -> Any:
        accumulator, rows = self._result(future)
        self._record_count(rows)
        return accumulator

    def _submit_fold(self, empty: A) -> Any:
        """Nothing is scattered, so Dask can redo from the files whatever a lost worker held."""
        self.passes += 1
        tasks = max(1, min(len(self.parts), _TASKS_PER_THREAD * self.threads))
        shares = [self.parts[k * len(self.parts) // tasks : (k + 1) * len(self.parts) // tasks] for k in range(tasks)]
        futures = [self.client.submit(_fold, empty, share, self.budget, pure=False) for share in shares]
        while len(futures) > 1:
            groups = (futures[start : start + 2] for start in range(0, len(futures), 2))
            futures = [self.client.submit(_merge, *group) if len(group) > 1 else group[0] for group in groups]
        self.progress(f"Reading on the cluster, pass {self.passes}", 0, None)
        return futures[0]

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._await_workers()

    def _await_workers(self) -> int:
        deadline = time.monotonic() + NO_WORKER_SECONDS
        while True:
            try:
                threads = sum(_within(SILENCE_SECONDS, self.client.nthreads).values())
            except Exception as error:
                raise MutdepError(_LOST) from error
            if threads:
                return int(threads)
            if time.monotonic() > deadline:
                raise MutdepError(
                    f"The scheduler at {self.client.scheduler.address} has no workers. Start some with `dask worker`."
                )
            time.sleep(0.2)


# Dask may hand a task the very object that it holds, and may run a task twice: none of these changes its arguments.
# An accumulator travels with the count of rows that it has seen.


def _fold(empty: A, parts: Sequence[Part], budget: MemoryBudget) -> tuple[A, int]:
    accumulator, pool, rows = copy.deepcopy(empty), Pool(), 0
    try:
        for chunk in read_chunks(parts, accumulator.variables, budget, pool):
            accumulator.add(chunk, pool)
            rows += chunk.rows
    except (MutdepError, OSError) as error:
        # The caller has opened the same input, and looks afterwards whether it changed. So this is the worker's view.
        raise MutdepError(
            f"The Dask worker at {importlib.import_module('distributed').get_worker().address} could not read its "
            f"share; every worker needs the same files at the same path, or access to their store. It says: {error}"
        ) from error
    return accumulator, rows


def _merge(first: tuple[A, int], second: tuple[A, int]) -> tuple[A, int]:
    merged = copy.deepcopy(first[0])
    merged.merge(second[0])
    return merged, first[1] + second[1]


def _totals(folded: tuple[A, int]) -> tuple[A, int]:
    return folded[0].totals(), folded[1]


def _run(task: Callable[[A, int], T], folded: tuple[A, int], number: int) -> T:
    with one_blas_thread():  # as in a local run, or the last digits would differ
        return task(folded[0], number)
