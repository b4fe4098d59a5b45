"""Of two columns that say the same, the one to keep: protected, or else fuller, or else finer, or else earlier."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cmp_to_key

from mutdep_cli.encode.hashing import SmallestHashes
from mutdep_cli.encode.values import Chunk, View
from mutdep_cli.engine.rows.budget import in_blocks
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.engine.rows.workers import Pool
from mutdep_cli.pruning.columns import Compared
from mutdep_cli.pruning.relations import Link
from mutdep_cli.pruning.survey import add_up, filled_keys, value_hashes

_COUNTED_VALUES = 2**18  # free choice: up to here the distinct values are counted exactly
_SAME_ESTIMATE = 0.015  # derived: five standard errors of the difference of two estimates from that many hashes


def rank(rows: Rows, columns: Sequence[Compared], links: Sequence[Link], protected: Collection[str]) -> list[str]:
    """The names, the preferred first. `columns` are in the table's order."""
    # The survey's estimates could make log x look finer than x, so twins are counted again.
    twins = {link.column for link in links if link.reason == "twin"}
    long = [column.name for column in columns if column.name in twins and not column.sample.complete]
    distinct = {column.name: column.sample.distinct for column in columns}
    for some in in_blocks(long, [48 * min(rows.count, _COUNTED_VALUES)] * len(long), rows.budget.for_summaries):
        distinct |= {name: found.distinct() for name, found in add_up(rows, _DistinctValues(some)).hashes.items()}

    def finer_first(a: Compared, b: Compared) -> int:
        fewer, more = sorted((distinct[a.name], distinct[b.name]))
        alike = fewer >= _COUNTED_VALUES and more - fewer <= _SAME_ESTIMATE * more
        return 0 if alike else distinct[b.name] - distinct[a.name]

    ranked = sorted(columns, key=cmp_to_key(finer_first))
    ranked.sort(key=lambda column: (column.name not in protected, -column.present))
    return [column.name for column in ranked]


class _DistinctValues:
    def __init__(self, names: Sequence[str]) -> None:
        self.hashes = {name: SmallestHashes(_COUNTED_VALUES) for name in names}
        self.rows = 0

    @property
    def views(self) -> list[View]:
        return [View(name) for name in self.hashes]

    def add(self, chunk: Chunk, pool: Pool) -> None:
        pool.map(lambda view: self.hashes[view.name].add(value_hashes(filled_keys(chunk[view]))), self.views)
        self.rows += chunk.rows

    def merge(self, other: _DistinctValues) -> None:
        for name, hashes in self.hashes.items():
            hashes.merge(other.hashes[name])
        self.rows += other.rows
