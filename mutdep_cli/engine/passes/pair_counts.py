"""The counts of pairs and their sums for r, added up over chunks."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from mutdep_cli.encode import duplicates
from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.hashing import SmallestHashes
from mutdep_cli.encode.values import Chunk, Values
from mutdep_cli.engine.passes.tiles import Tile
from mutdep_cli.engine.resources.stopwatch import Stopwatch
from mutdep_cli.engine.resources.workers import Pool
from mutdep_cli.engine.rows import Accumulator
from mutdep_cli.stats.arrays import Array, distinct
from mutdep_cli.stats.correlation.pearson import CentredColumns
from mutdep_cli.stats.tables import add_counts

# Free choices: working arrays of these sizes stay in cache.
_HASHED_ROWS = 2**15
_SUM_CELLS = 2**19
_SUMMED_PAIRS = 2**13


class PairCounts(Accumulator):
    """With `keep_codes` it holds each row's cells and counts a tile when asked; without, it holds the tables."""

    def __init__(
        self,
        columns: Sequence[EncodedColumn],
        tiles: Sequence[Tile],
        with_sums: bool,
        keep_codes: bool,
        hash_rows: bool,
    ) -> None:
        paired = distinct(np.concatenate([tile.pairs.columns for tile in tiles])).tolist()
        used = range(len(columns)) if hash_rows else paired  # rows are duplicates only if they agree in all columns
        self.columns = {index: columns[index] for index in used}
        self.variables = [column.variable for column in self.columns.values()]
        self.tiles, self.with_sums = tiles, with_sums
        self.rows = 0
        self._code_chunks: dict[int, list[Array]] | None = {index: [] for index in used} if keep_codes else None
        self.codes: dict[int, Array] = {}
        self.tables: dict[tuple[int, int], Array] = {}
        self._starts = np.cumsum([0, *(len(tile.pairs) for tile in tiles)])
        self._sums = np.zeros((6, self._starts[-1]))
        self.hashes = SmallestHashes(duplicates.SAMPLE) if hash_rows else None
        self.watch = Stopwatch()

    def add(self, chunk: Chunk, pool: Pool) -> None:
        values = {index: chunk[column.variable] for index, column in self.columns.items()}
        by_column = pool.for_columns(chunk.rows)
        with self.watch("encode"):
            encoded = by_column.map(lambda index: self.columns[index].cells.encode(values[index]), values)
            codes = dict(zip(values, encoded, strict=True))
            if self.hashes is not None:
                parts = (slice(start, start + _HASHED_ROWS) for start in range(0, chunk.rows, _HASHED_ROWS))
                exact = [duplicates.exact_values(self.columns[i], values[i], codes[i]) for i in values]
                for hashes in pool.imap(lambda rows: duplicates.row_hashes(exact, rows), parts):
                    self.hashes.add(hashes)
        if self.with_sums:
            with self.watch("pearson"):
                self._add_sums(values, chunk.rows, pool)
        if self._code_chunks is not None:
            for index, code in codes.items():
                self._code_chunks[index].append(code)
        else:
            with self.watch("count"):
                pool.map(lambda tile: self._add_counts(tile, codes), self.tiles)
        self.rows += chunk.rows

    def close(self) -> None:
        while self._code_chunks:
            index, chunks = self._code_chunks.popitem()
            self.codes[index] = chunks[0] if len(chunks) == 1 else np.concatenate(chunks)

    def merge(self, other: PairCounts) -> None:
        for pair, table in other.tables.items():
            self.tables[pair] = self.tables.get(pair, 0) + table
        self._sums = self._sums + other._sums
        if self.hashes is not None and other.hashes is not None:
            self.hashes.merge(other.hashes)
        self.rows += other.rows

    def totals(self) -> PairCounts:
        light = copy.copy(self)
        light.tables, light.watch = {}, Stopwatch()  # the workers' seconds are not those of the run
        return light

    def table(self, i: int, j: int) -> Array:
        """The counts of columns i and j in their fine cells, the missing row and column included."""
        return self._count(i, j, self.codes) if self.codes else self.tables[i, j]

    def sums(self, tile: int) -> Array:
        """From which r follows, for each pair of the tile with this number."""
        return self._sums[:, self._starts[tile] : self._starts[tile + 1]]

    def _add_counts(self, tile: Tile, codes: dict[int, Array]) -> None:
        for i, j in tile.pairs.columns.tolist():
            self.tables[i, j] = self._count(i, j, codes, self.tables.get((i, j)))

    def _count(self, i: int, j: int, codes: dict[int, Array], total: Array | None = None) -> Array:
        if total is None:
            total = np.zeros((self.columns[i].layout.size + 1, self.columns[j].layout.size + 1), np.int64)
        return add_counts(codes[i], codes[j], total)

    def _add_sums(self, values: dict[int, Values], rows: int, pool: Pool) -> None:
        ordered = [index for index, column in self.columns.items() if column.has_numbers]
        place = np.full(max(self.columns) + 1, -1)
        place[ordered] = np.arange(len(ordered))
        pairs = place[np.concatenate([tile.pairs.columns for tile in self.tiles])]
        wanted = np.flatnonzero((pairs >= 0).all(axis=1))
        # Neighbouring tiles share their columns, so one product of matrices serves many.
        shares = [wanted[start : start + _SUMMED_PAIRS] for start in range(0, len(wanted), _SUMMED_PAIRS)]
        step = min(max(_SUM_CELLS // max(len(ordered), 1), 2**10), 2**14)

        def chunk_sums(start: int) -> list[Array]:
            parts = [values[index].part(slice(start, start + step)) for index in ordered]
            scaled = np.empty((len(parts), len(parts[0].data)))
            for out, index, part in zip(scaled, ordered, parts, strict=True):
                out[:] = self.columns[index].scaled(part)
            centred = CentredColumns(scaled, [part.present for part in parts])
            return [centred.product_sums(pairs[some]) for some in shares]

        for results in pool.imap(chunk_sums, range(0, rows if shares else 0, step)):
            for some, result in zip(shares, results, strict=True):
                self._sums[:, some] += result
