"""Count some pairs and measure them, in as few passes as the memory allows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.hashing import SmallestHashes
from mutdep_cli.engine.pairs.results import MeasurePlan, PairResults
from mutdep_cli.engine.pairs.tile import measure_tile, release_room
from mutdep_cli.engine.passes.pair_counts import PairCounts
from mutdep_cli.engine.passes.tiles import Pairs, Tile, make_tiles
from mutdep_cli.engine.resources.budget import in_blocks
from mutdep_cli.engine.rows import Rows


def count_and_measure(
    rows: Rows,
    columns: Sequence[EncodedColumn],
    pairs: Pairs,
    plan: MeasurePlan,
    row_hashes: SmallestHashes | None = None,
) -> PairResults:
    """The results in the order and the orientation of `pairs`. The first pass also fills `row_hashes`, if given."""
    parts, places, done = [], [], 0
    passes, keep_codes = _plan_passes(rows, columns, make_tiles(columns, pairs))
    for tiles in passes:
        with rows.watch("count"):
            empty = PairCounts(columns, tiles, plan.pearson, keep_codes, hash_rows=row_hashes is not None)
            counts, measured = rows.fold_and_map(empty, partial(measure_tile, plan=plan), len(tiles))
            rows.watch.absorb(counts.watch)
        if row_hashes is not None and counts.hashes is not None:
            row_hashes.merge(counts.hashes)
        with rows.watch.shared() as stages:
            for tile, (results, watch) in zip(tiles, measured, strict=True):
                stages.absorb(watch)
                parts.append(results.swapped(tile.swapped))
                places.append(tile.places)
                rows.progress("Measuring pairs", done := done + len(tile.places), len(pairs))
        row_hashes = None
        del empty, counts, measured  # the next pass needs their room
    release_room()
    return PairResults.concatenate(parts).take(np.argsort(np.concatenate(places)))


def _plan_passes(rows: Rows, columns: Sequence[EncodedColumn], tiles: list[Tile]) -> tuple[list[list[Tile]], bool]:
    """The tiles of each pass, and whether the pass keeps the rows' codes rather than the pairs' tables."""
    if rows.whole is not None:
        return [tiles], True
    cells, room = [column.layout.size + 1 for column in columns], rows.budget.for_summaries
    sizes = [8 * sum(cells[i] * cells[j] for i, j in tile.pairs.columns.tolist()) for tile in tiles]
    passes = list(in_blocks(tiles, sizes, room))
    # The rows' codes take a quarter of the room of their values: if they fit, one pass serves all tiles.
    keep_codes = len(passes) > 1 and 2 * rows.count * len(columns) <= room and not rows.remote
    return [tiles] if keep_codes else passes, keep_codes
