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
from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.duplicates import copied_share
from mutdep_cli.engine.count.accumulator import PairAccumulator
from mutdep_cli.engine.count.tiles import Tile
from mutdep_cli.engine.measure import measure_tile
from mutdep_cli.engine.results import MeasurePlan, PairResults
from mutdep_cli.engine.rows.budget import MemoryBudget
from mutdep_cli.engine.rows.chunks import read_chunks
from mutdep_cli.engine.rows.local import Progress, StreamRows, TotalT
from mutdep_cli.engine.rows.workers import Pool, one_blas_thread
from mutdep_cli.engine.stopwatch import Stopwatch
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
    def __init__(self, client: Any, read: Scan, budget: MemoryBudget, watch: Stopwatch, progress: Progress) -> None:
        self.client = client
        self.threads = self._await_workers()
        _require_same_version(client)
        # A worker holds the counts of several tasks until they are added up.
        workers = client.scheduler_info()["workers"].values()
        shares = [w["memory_limit"] // (4 * w["nthreads"]) for w in workers if w["memory_limit"]]
        super().__init__(read, Pool(), MemoryBudget(min([budget.limit, *shares])), watch, progress)

    def fold(self, total: TotalT) -> TotalT:
        with self.watch("read"):
            return self._same_rows(self._result(self._submit_fold(total)))

    def measure(
        self, columns: Sequence[EncodedColumn], tiles: Sequence[Tile], plan: MeasurePlan, hash_rows: bool = False
    ) -> Iterator[tuple[Tile, PairResults]]:
        for number, some in enumerate(self._rounds(columns, tiles)):
            with self.watch("count"):
                accumulator = self._submit_fold(
                    PairAccumulator(columns, some, plan.pearson, False, hash_rows and not number)
                )
                totals = self._same_rows(self._result(self.client.submit(_without_tables, accumulator)))
            if totals.hashes is not None:
                self.copied = copied_share(totals.hashes, columns)
            futures = [self.client.submit(_measure, accumulator, plan, place) for place in range(len(some))]
            yield from self._timed(some, map(self._result, futures))
        _require_same_version(self.client)  # of any worker that has joined meanwhile

    def _submit_fold(self, empty: TotalT) -> Any:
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


def _fold(empty: TotalT, parts: Sequence[Part], budget: MemoryBudget) -> TotalT:
    total, pool = copy.deepcopy(empty), Pool()
    try:
        for chunk in read_chunks(parts, total.views, budget, pool):
            total.add(chunk, pool)
    except (MutdepError, OSError) as error:
        # The caller has opened the same input, and looks afterwards whether it changed. So this is the worker's view.
        raise MutdepError(
            f"The Dask worker at {importlib.import_module('distributed').get_worker().address} could not read its "
            f"share; every worker needs the same files at the same path. It says: {error}"
        ) from error
    return total


def _merge(first: TotalT, second: TotalT) -> TotalT:
    total = copy.deepcopy(first)
    total.merge(second)
    return total


def _measure(counts: PairAccumulator, plan: MeasurePlan, number: int) -> tuple[PairResults, Stopwatch]:
    with one_blas_thread():  # as in a local run, or the last digits would differ
        return measure_tile(counts, plan, number)


def _without_tables(accumulator: PairAccumulator) -> PairAccumulator:
    light = copy.copy(accumulator)
    light.tables = {}
    return light
