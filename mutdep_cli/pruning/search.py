"""The steps that find the links between columns: a cheap screen of all pairs, and a full count of the close ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mutdep_cli.encode.columns import EncodedColumn, prepare
from mutdep_cli.engine.pairs.missingness import Variables
from mutdep_cli.engine.passes.joint_counts import MAX_ENTRIES, count_jointly
from mutdep_cli.engine.passes.latest_points import latest_points
from mutdep_cli.engine.passes.summaries import summarise
from mutdep_cli.engine.passes.survey import SurveyedColumn
from mutdep_cli.engine.related_rows.inflation import variance_inflation
from mutdep_cli.engine.rows import Rows
from mutdep_cli.pruning.gap_predictors import find_gap_predictors
from mutdep_cli.pruning.policy import Policy
from mutdep_cli.pruning.relations import SEQUENCES, Link, find_links, is_smooth
from mutdep_cli.pruning.screen import screen
from mutdep_cli.stats.dependence.cutoffs import MIN_ROWS


@dataclass(frozen=True)
class Found:
    links: list[Link] = field(default_factory=list)
    gap_predictors: dict[Link, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def search(rows: Rows, columns: Sequence[SurveyedColumn], policy: Policy) -> Found:
    """Each verdict rests on the pair's own columns alone, so it stays the same when others are dropped."""
    if len(columns) < 2:
        return Found()
    if rows.count < MIN_ROWS:
        return Found(warnings=[f"Twins need {MIN_ROWS} rows, so only empty, constant and copied columns are sought."])
    finish = partial(prepare, missing_is_value=False, for_dcor=False, keep_all=True)  # identifiers too
    values = summarise(rows, [column.variable for column in columns if not column.only_gaps], finish)
    filled = {column.name: column.present for column in columns}
    variables = Variables(rows, (column for column in values if isinstance(column, EncodedColumn)), filled)
    encoded = [variables[column.variable] for column in columns]
    near = screen(rows, columns, encoded, policy.min_explained)
    pairs = [(columns[x], columns[y]) for x, y in near.tolist()]
    inflations, warnings = np.ones(len(pairs)), list[str]()
    if policy.settings.related_rows and pairs:
        inflations, warnings = variance_inflation(rows, encoded, near, policy.settings)
    sequenced = [(x, y) for pair in pairs for x, y in (pair, pair[::-1]) if x.role in SEQUENCES and y.ordered]
    curves = latest_points(rows, [(x.variable, y.variable) for x, y in sequenced])
    smooth = [set(pair) for pair, points in zip(sequenced, curves, strict=True) if is_smooth(points)]
    links: list[Link] = []
    for done, (x, y, counts) in enumerate(count_jointly(rows, pairs)):
        if counts is None:
            warnings.append(f"{x.name!r} and {y.name!r} are not compared: they have over {MAX_ENTRIES:,} combinations.")
        else:
            links += find_links(x, y, counts, policy.min_explained, inflations[done], {x, y} in smooth)
        rows.progress("Comparing close pairs", done + 1, len(pairs))
    sound = [link for link in links if link.covered and not link.few_rows]
    return Found(links, find_gap_predictors(variables, columns, rows.count, sound, policy.min_explained), warnings)
