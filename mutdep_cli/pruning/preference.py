"""Of two columns that say the same, the one to keep: protected, or else fuller, or else finer, or else earlier."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cmp_to_key

from mutdep_cli.engine.passes.survey import SurveyedColumn, survey
from mutdep_cli.engine.resources.budget import in_blocks
from mutdep_cli.engine.rows import Rows
from mutdep_cli.pruning.links import Link

_COUNTED_VALUES = 2**18  # free choice: up to here the distinct values are counted exactly
_SAME_ESTIMATE = 0.015  # derived: five standard errors of the difference of two estimates from that many hashes


def rank(rows: Rows, columns: Sequence[SurveyedColumn], links: Sequence[Link], protected: Collection[str]) -> list[str]:
    """The names, the preferred first. `columns` are in the table's order."""
    # The survey's estimates could make log x look finer than x, so twins are counted again.
    twins = {link.column for link in links if link.reason == "twin"}
    long = [column.name for column in columns if column.name in twins and not column.sample.hashes.complete]
    distinct = {column.name: column.sample.distinct for column in columns}
    for some in in_blocks(long, [48 * min(rows.count, _COUNTED_VALUES)] * len(long), rows.budget.for_summaries):
        distinct |= {name: again.sample.distinct for name, again in survey(rows, some, _COUNTED_VALUES).items()}

    def finer_first(a: SurveyedColumn, b: SurveyedColumn) -> int:
        fewer, more = sorted((distinct[a.name], distinct[b.name]))
        alike = fewer >= _COUNTED_VALUES and more - fewer <= _SAME_ESTIMATE * more
        return 0 if alike else distinct[b.name] - distinct[a.name]

    ranked = sorted(columns, key=cmp_to_key(finer_first))
    ranked.sort(key=lambda column: (column.name not in protected, -column.present))
    return [column.name for column in ranked]
