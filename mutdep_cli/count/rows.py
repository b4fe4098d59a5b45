"""Where the rows are: all in memory, or read again for each pass."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, Self, TypeVar

import pyarrow as pa

from mutdep_cli.count.budget import Budget, in_blocks
from mutdep_cli.count.summaries import ColumnPass, summarise_whole
from mutdep_cli.count.tally import Tally
from mutdep_cli.count.tiles import Tile
from mutdep_cli.count.workers import Pool
from mutdep_cli.encode import sketch
from mutdep_cli.encode.columns import Column, Summary
from mutdep_cli.encode.duplicates import copied_share
from mutdep_cli.encode.levels import LabelCounts
from mutdep_cli.encode.sketch import Sketch, Windows
from mutdep_cli.encode.values import Chunk, Values, View, from_arrow
from mutdep_cli.errors import MutdepError
from mutdep_cli.measures.batch import Measured, Wanted
from mutdep_cli.measures.stopwatch import Stopwatch
from mutdep_cli.read.source import Field, Loaded, Part, Scan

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

    def __init__(self, read: Loaded | Scan, pool: Pool, budget: Budget, watch: Stopwatch, progress: Progress) -> None:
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
        self, columns: Sequence[Column], tiles: Sequence[Tile], wanted: Wanted, hash_rows: bool = False
    ) -> Iterator[tuple[Tile, Measured]]: ...

    def _measure_here(self, tally: Tally) -> Iterator[tuple[Tile, Measured]]:
        tally.join_codes()
        self.watch.absorb(tally.watch)
        if tally.hashes is not None:
            self.copied = copied_share(tally.hashes, list(tally.columns.values()))
        return self._timed(tally.tiles, self.pool.imap_apart(tally.measure, len(tally.tiles)))

    def _timed(
        self, tiles: Sequence[Tile], results: Iterable[tuple[Measured, Stopwatch]]
    ) -> Iterator[tuple[Tile, Measured]]:
        with self.watch.shared() as stages:
            for tile, (measured, watch) in zip(tiles, results, strict=True):
                stages.absorb(watch)
                yield tile, measured


class MemoryRows(Rows):
    whole: Chunk

    def __init__(self, read: Loaded, pool: Pool, budget: Budget, watch: Stopwatch, progress: Progress) -> None:
        super().__init__(read, pool, budget, watch, progress)
        self.whole = to_chunk([read.table], pool, read.rows)
        self.count, self.passes = read.rows, 1

    def summarise(self, views: Sequence[View], finish: Callable[[Summary], T]) -> list[T]:
        def one(view: View) -> T:
            return finish(summarise_whole(self.whole, view, self.fields[view.name].kind == "categorical"))

        results = []
        with self.watch("encode"):
            for result in self.pool.imap(one, views):
                results.append(result)
                self.progress("Ranking columns", len(results), len(views))
        return results

    def measure(
        self, columns: Sequence[Column], tiles: Sequence[Tile], wanted: Wanted, hash_rows: bool = False
    ) -> Iterator[tuple[Tile, Measured]]:
        tally = Tally(columns, tiles, wanted, keep_codes=True, hash_rows=hash_rows)
        tally.add(self.whole, self.pool)
        return self._measure_here(tally)


class StreamRows(Rows):
    def __init__(self, read: Scan, pool: Pool, budget: Budget, watch: Stopwatch, progress: Progress) -> None:
        super().__init__(read, pool, budget, watch, progress)
        self.parts = read.parts

    def summarise(self, views: Sequence[View], finish: Callable[[Summary], T]) -> list[T]:
        results: list[T] = []
        for block in in_blocks(views, [sketch.BYTES] * len(views), self.budget.for_summaries):
            categorical = {view for view in block if self.fields[view.name].kind == "categorical"}
            with self.watch("encode"):
                first = self.fold(ColumnPass({v: LabelCounts() if v in categorical else Sketch() for v in block}))
                self.count, infinite = first.rows, first.infinite
                found = {v: state.finish() if isinstance(state, Sketch) else state for v, state in first.states.items()}
                del first
                if windows := {view: state for view, state in found.items() if isinstance(state, Windows)}:
                    found |= self.fold(ColumnPass(windows)).states  # type: ignore[arg-type]
                for view in block:
                    state = found.pop(view)
                    assert not isinstance(state, Sketch)
                    values = state.finish() if isinstance(state, Windows) else state
                    results.append(finish(Summary(view, self.count, infinite[view], values)))
        return results

    def measure(
        self, columns: Sequence[Column], tiles: Sequence[Tile], wanted: Wanted, hash_rows: bool = False
    ) -> Iterator[tuple[Tile, Measured]]:
        blocks = self._blocks(columns, tiles)
        # The rows' codes take a quarter of the room of their values: if they fit, one pass serves every block.
        keep_codes = len(blocks) > 1 and 2 * self.count * len(columns) <= self.budget.for_summaries
        for number, block in enumerate([list(tiles)] if keep_codes else blocks):
            yield from self._measure_here(
                self.fold(Tally(columns, block, wanted, keep_codes, hash_rows and not number))
            )

    def _blocks(self, columns: Sequence[Column], tiles: Sequence[Tile]) -> list[list[Tile]]:
        cells = [column.layout.size + 1 for column in columns]
        sizes = [8 * sum(cells[i] * cells[j] for i, j in tile.pairs.tolist()) for tile in tiles]
        return list(in_blocks(tiles, sizes, self.budget.for_summaries))

    def fold(self, total: TotalT) -> TotalT:
        """One pass over all rows."""
        self.passes += 1
        stage = f"Reading, pass {self.passes}"
        chunks = read_chunks(self.parts, total.views, self.budget, self.pool)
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


def read_chunks(parts: Sequence[Part], views: Sequence[View], budget: Budget, pool: Pool) -> Iterator[Chunk]:
    names = list(dict.fromkeys(name for view in views for name in (view.name, *view.also)))
    rows = budget.chunk_rows(max(len(names), len(views)))
    waiting: list[pa.Table] = []
    for part in parts:
        for table in part.chunks(names, rows):
            # Small files and row groups go together: a chunk costs a whole table for each pair, however short it is.
            waiting.append(table)
            if sum(map(len, waiting)) >= rows // 2:
                yield _joined(waiting, pool)
    if sum(map(len, waiting)):
        yield _joined(waiting, pool)


def _joined(tables: list[pa.Table], pool: Pool) -> Chunk:
    chunk = to_chunk(tables, pool, sum(map(len, tables)))
    tables.clear()
    return chunk


def to_chunk(tables: Sequence[pa.Table], pool: Pool, rows: int) -> Chunk:
    def column(index: int) -> Values:
        return from_arrow([piece for table in tables for piece in table.column(index).chunks])

    names = tables[0].column_names
    return Chunk(dict(zip(names, pool.map(column, range(len(names))), strict=True)), rows)
