"""The passes over the rows that find the links between columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn, gap_column, prepare
from mutdep_cli.engine.rows.local import Rows
from mutdep_cli.engine.serial import variance_inflation
from mutdep_cli.pruning.columns import Compared
from mutdep_cli.pruning.formulas import are_formulas
from mutdep_cli.pruning.gaps import find_witnesses
from mutdep_cli.pruning.joint import MAX_ENTRIES, Pair, count_pairs
from mutdep_cli.pruning.policy import Policy
from mutdep_cli.pruning.relations import Link, find_links
from mutdep_cli.pruning.screen import screen
from mutdep_cli.stats.dependence.cutoffs import MIN_ROWS


@dataclass(frozen=True)
class Found:
    links: list[Link] = field(default_factory=list)
    witnesses: dict[Link, list[str]] = field(default_factory=dict)  # see `gaps.py`
    warnings: list[str] = field(default_factory=list)


def search(rows: Rows, columns: Sequence[Compared], policy: Policy) -> Found:
    """Each verdict rests on the pair's own columns alone, so it stays the same when others are dropped."""
    if len(columns) < 2:
        return Found()
    if rows.count < MIN_ROWS:
        return Found(warnings=[f"Twins need {MIN_ROWS} rows, so only empty, constant and copied columns are sought."])
    encoded = _encode(rows, columns)
    near = screen(rows, columns, encoded, policy.min_explained)
    pairs = [(columns[x], columns[y]) for x, y in near.tolist()]
    inflations, warnings = np.ones(len(pairs)), list[str]()
    if policy.settings.related_rows and pairs:
        inflations, warnings = variance_inflation(rows, encoded, near, policy.settings)
    formulas = _formulas(rows, pairs)
    links: list[Link] = []
    for done, ((x, y), counts) in enumerate(count_pairs(rows, pairs)):
        if counts is None:
            warnings.append(f"{x.name!r} and {y.name!r} are not compared: they have over {MAX_ENTRIES:,} combinations.")
        else:
            links += find_links(x, y, counts, policy.min_explained, inflations[done], (x, y) in formulas)
        rows.progress("Comparing close pairs", done + 1, len(pairs))
    sound = [link for link in links if link.covered and not link.few_rows]
    return Found(links, find_witnesses(rows, columns, encoded, sound, policy.min_explained), warnings)


def _encode(rows: Rows, columns: Sequence[Compared]) -> list[EncodedColumn]:
    """The usual cells of each column, identifiers too."""
    finish = partial(prepare, missing_is_value=False, for_dcor=False, keep_all=True)
    prepared = rows.summarise([column.view for column in columns if not column.only_gaps], finish)
    by_view = {column.view: column for column in prepared if isinstance(column, EncodedColumn)}
    return [gap_column(c.name, c.present, rows.count) if c.only_gaps else by_view[c.view] for c in columns]


def _formulas(rows: Rows, pairs: Sequence[Pair]) -> set[Pair]:
    """The pairs, either way round, in which one column is computed from a clock."""
    both_ways = [pair for x, y in pairs for pair in ((x, y), (y, x))]
    clocked = [(x, y) for x, y in both_ways if (x.time or x.row_number) and y.ordered]
    smooth = [pair for pair, is_smooth in zip(clocked, are_formulas(rows, clocked), strict=True) if is_smooth]
    return {pair for x, y in smooth for pair in ((x, y), (y, x))}
