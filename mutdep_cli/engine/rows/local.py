"""Where the rows are: all in memory, or read again for each pass."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Protocol, Self, TypeVar

import pyarrow as pa

from mutdep_cli.encode import sketch
from mutdep_cli.encode.columns import EncodedColumn, Summary
from mutdep_cli.encode.duplicates import copied_share
from mutdep_cli.encode.levels import LabelCounts
from mutdep_cli.encode.sketch import Sketch, Windows
from mutdep_cli.encode.values import Chunk, View
from mutdep_cli.engine.count.accumulator import PairAccumulator
from mutdep_cli.engine.count.summaries import ColumnPass, summarise_whole
from mutdep_cli.engine.count.tiles import Tile
from mutdep_cli.engine.measure import measure_tile
from mutdep_cli.engine.results import MeasurePlan, PairResults
from mutdep_cli.engine.rows.budget import MemoryBudget, in_blocks
from mutdep_cli.engine.rows.chunks import read_chunks, to_chunk
from mutdep_cli.engine.rows.workers import Pool
from mutdep_cli.engine.stopwatch import Stopwatch
from mutdep_cli.errors import MutdepError
from mutdep_cli.read.source import Field, Loaded, Scan

Progress = Callable[[str, int, int | None], None]  # the stage, and how much of how much is done
T = TypeVar("T")


class Total(Protocol):
    """Something that adds up over chunks, in any grouping."""

    rows: int

    @property
    def views(self) -> list[View]: ...

    def add(self, chunk: Chunk, pool: Pool) -> None: ...

    def merge(self, other: Self) -> None: ...


TotalT = TypeVar("TotalT", bound=Total)


class Rows(ABC):
    whole: Chunk | None = None  # every row, if they are in memory

    def __init__(
        self, read: Loaded | Scan, pool: Pool, budget: MemoryBudget, watch: Stopwatch, progress: Progress
    ) -> None:
        self.fields: dict[str, Field] = {field.name: field for field in read.fields}
        self.warnings = read.warnings
        self.pool, self.budget, self.watch, self.progress = pool, budget, watch, progress
        self.count = 0
        self.passes = 0
        self.copied = 0.0  # the share of rows that are copies of others

    @abstractmethod
    def summarise(self, views: Sequence[View], finish: Callable[[Summary], T]) -> list[T]:
        """`finish` of each view's summary; summaries are large and are not kept."""

    @abstractmethod
    def measure(
        self, columns: Sequence[EncodedColumn], tiles: Sequence[Tile], plan: MeasurePlan, hash_rows: bool = False
    ) -> Iterator[tuple[Tile, PairResults]]: ...

    @abstractmethod
    def chunks(self, views: Sequence[View]) -> Iterator[Chunk]:
        """The rows in the order of the input, read by this process."""

    def _categorical(self, view: View) -> bool:
        return self.fields[view.name].kind == "categorical" and not view.gaps

    def _measure_here(self, accumulator: PairAccumulator, plan: MeasurePlan) -> Iterator[tuple[Tile, PairResults]]:
        accumulator.join_codes()
        self.watch.absorb(accumulator.watch)
        if accumulator.hashes is not None:
            self.copied = copied_share(accumulator.hashes, list(accumulator.columns.values()))
        return self._timed(
            accumulator.tiles, self.pool.imap_tiles(partial(measure_tile, accumulator, plan), len(accumulator.tiles))
        )

    def _timed(
        self, tiles: Sequence[Tile], results: Iterable[tuple[PairResults, Stopwatch]]
    ) -> Iterator[tuple[Tile, PairResults]]:
        with self.watch.shared() as stages:
            for tile, (measured, watch) in zip(tiles, results, strict=True):
                stages.absorb(watch)
                yield tile, measured


class MemoryRows(Rows):
    whole: Chunk

    def __init__(self, read: Loaded, pool: Pool, budget: MemoryBudget, watch: Stopwatch, progress: Progress) -> None:
        super().__init__(read, pool, budget, watch, progress)
        self.whole = to_chunk([read.table], pool.for_columns(read.rows), read.rows)
        self.count, self.passes = read.rows, 1

    def chunks(self, views: Sequence[View]) -> Iterator[Chunk]:
        yield self.whole

    def summarise(self, views: Sequence[View], finish: Callable[[Summary], T]) -> list[T]:
        def one(view: View) -> T:
            return finish(summarise_whole(self.whole, view, self._categorical(view)))

        results = []
        with self.watch("encode"):
            for result in self.pool.for_columns(self.count).imap(one, views):
                results.append(result)
                self.progress("Ranking columns", len(results), len(views))
        return results

    def measure(
        self, columns: Sequence[EncodedColumn], tiles: Sequence[Tile], plan: MeasurePlan, hash_rows: bool = False
    ) -> Iterator[tuple[Tile, PairResults]]:
        accumulator = PairAccumulator(columns, tiles, plan.pearson, keep_codes=True, hash_rows=hash_rows)
        accumulator.add(self.whole, self.pool)
        return self._measure_here(accumulator, plan)


class StreamRows(Rows):
    def __init__(self, read: Scan, pool: Pool, budget: MemoryBudget, watch: Stopwatch, progress: Progress) -> None:
        super().__init__(read, pool, budget, watch, progress)
        self.parts = read.parts

    def chunks(self, views: Sequence[View]) -> Iterator[Chunk]:
        return read_chunks(self.parts, views, self.budget, self.pool)

    def summarise(self, views: Sequence[View], finish: Callable[[Summary], T]) -> list[T]:
        results: list[T] = []
        for some in in_blocks(views, [sketch.BYTES] * len(views), self.budget.for_summaries):
            categorical = {view for view in some if self._categorical(view)}
            with self.watch("encode"):
                first = self.fold(ColumnPass({v: LabelCounts() if v in categorical else Sketch() for v in some}))
                self.count, infinite = first.rows, first.infinite
                found = {v: state.finish() if isinstance(state, Sketch) else state for v, state in first.states.items()}
                del first
                again: dict[View, LabelCounts | Windows] = {v: s for v, s in found.items() if isinstance(s, Windows)}
                again |= {v: s.recount() for v, s in found.items() if isinstance(s, LabelCounts) and s.forgotten}
                if again:
                    found |= self.fold(ColumnPass(again)).states  # type: ignore[arg-type]
                for view in some:
                    state = found.pop(view)
                    assert not isinstance(state, Sketch)
                    values = state.finish() if isinstance(state, Windows) else state
                    results.append(finish(Summary(view, self.count, infinite[view], values)))
        return results

    def measure(
        self, columns: Sequence[EncodedColumn], tiles: Sequence[Tile], plan: MeasurePlan, hash_rows: bool = False
    ) -> Iterator[tuple[Tile, PairResults]]:
        rounds = self._rounds(columns, tiles)
        # The rows' codes take a quarter of the room of their values: if they fit, one pass serves all tiles.
        keep_codes = len(rounds) > 1 and 2 * self.count * len(columns) <= self.budget.for_summaries
        for number, some in enumerate([list(tiles)] if keep_codes else rounds):
            yield from self._measure_here(
                self.fold(PairAccumulator(columns, some, plan.pearson, keep_codes, hash_rows and not number)), plan
            )

    def _rounds(self, columns: Sequence[EncodedColumn], tiles: Sequence[Tile]) -> list[list[Tile]]:
        """The tiles of each pass: as many as have room for their tables."""
        cells = [column.layout.size + 1 for column in columns]
        sizes = [8 * sum(cells[i] * cells[j] for i, j in tile.pairs.columns.tolist()) for tile in tiles]
        return list(in_blocks(tiles, sizes, self.budget.for_summaries))

    def fold(self, total: TotalT) -> TotalT:
        """One pass over all rows."""
        self.passes += 1
        stage = f"Reading, pass {self.passes}"
        chunks = self.chunks(total.views)
        while True:
            with self.watch("read"):
                chunk = next(chunks, None)
            if chunk is None:
                pa.default_memory_pool().release_unused()
                return self._same_rows(total)
            total.add(chunk, self.pool)
            del chunk
            self.progress(stage, total.rows, self.count or None)

    def _same_rows(self, total: TotalT) -> TotalT:
        if self.count and total.rows != self.count:
            raise MutdepError(
                f"The input changed while it was read: {self.count:,} rows, then {total.rows:,}. Run again on a copy."
            )
        return total
