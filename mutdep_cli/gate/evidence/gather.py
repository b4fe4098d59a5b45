"""Measure the new data, and compare it with each batch of the baseline."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mutdep_cli.encode.values import Pair
from mutdep_cli.engine.pairs.results import MeasurePlan
from mutdep_cli.engine.pairs.values import Analysis
from mutdep_cli.engine.reporting.matrix import SHAPE_GROUPS
from mutdep_cli.gate.data import BatchData
from mutdep_cli.gate.evidence.columns import ColumnComparison
from mutdep_cli.gate.evidence.pairs import PairComparison, Reference, compare_pairs, sample_sizes
from mutdep_cli.gate.evidence.shares import ExplainedShare, explainable, explained_shares
from mutdep_cli.gate.thresholds import FALSE_ALARMS
from mutdep_cli.stats.dependence.cutoffs import CUTOFFS


@dataclass(frozen=True)
class Criteria:
    """The flags that say what fails."""

    min_increase: float
    fail_on_lost: bool
    max_explained: float | None
    limit_target: str | None = None  # the column that `max_explained` is about; None for every one


@dataclass
class Evidence:
    data: BatchData
    criteria: Criteria
    columns: Sequence[ColumnComparison]  # one for each batch, oldest first; none without a baseline
    restored_kinds: Mapping[str, str]  # the columns that were read again as the baseline's kind
    pairs: PairComparison | None = None  # None without a baseline, or with no pair
    shares: Sequence[ExplainedShare] = ()  # none without --max-explained
    values: Analysis | None = None  # the pairs of values as they were judged, for a report

    @property
    def judged(self) -> list[Pair]:
        return [*(self.pairs.judged_pairs if self.pairs else ()), *(share.pair for share in self.shares)]

    def measure(self, pairs: list[Pair], shapes: bool) -> None:
        """Fill in the last three. With `shapes`, `values` has every pair and its picture."""
        data, measured = self.data, None
        plan = MeasurePlan.of(data.settings, SHAPE_GROUPS if shapes else 0)
        if self.columns:
            references = [Reference.of(columns, pairs) for columns in self.columns]
            most_rows = sample_sizes(references)
            measured = data.measure(pairs, replace(plan, strict_atoms_below=FALSE_ALARMS), most_rows)
            self.pairs, self.values = compare_pairs(references, measured, self.criteria.min_increase), measured.values
            if np.any((measured.found.n == most_rows) & (most_rows < data.rows.count)):
                measured = None  # that was a sample, and the shares are taken from all rows
        elif shapes:
            measured = data.measure(pairs, plan)
        if self.criteria.max_explained is not None:
            wanted = explainable(data, self.criteria.limit_target)
            if measured is None and (asked := [pair for pair in pairs if not wanted.isdisjoint(pair)]):
                # The shares need no d, so it is fitted at the cheapest cut-off only.
                measured = data.measure(asked, replace(plan, fc=CUTOFFS[0], picture_groups=0))
            if measured is not None:
                self.shares, self.values = explained_shares(measured, data, wanted), self.values or measured.values
