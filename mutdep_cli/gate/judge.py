"""From the rows of the new data to its findings: measured once, and judged by the baseline and by the limit."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mutdep_cli.engine.pairs import Analysis
from mutdep_cli.engine.reporting.matrix import SHAPE_GROUPS
from mutdep_cli.engine.results import MeasurePlan
from mutdep_cli.gate.compare import Reference, compare_pairs, sample_sizes, value_finding
from mutdep_cli.gate.findings import Finding
from mutdep_cli.gate.gaps import gap_findings
from mutdep_cli.gate.limit import apply_limit, explainable
from mutdep_cli.gate.measure import BatchRows, Measured
from mutdep_cli.gate.schema import Changes
from mutdep_cli.gate.variables import FALSE_ALARMS, Pair, Variable
from mutdep_cli.stats.dependence.cutoffs import CUTOFFS


@dataclass(frozen=True)
class Criteria:
    min_increase: float
    fail_on_lost: bool
    max_explained: float | None
    limit_target: str | None = None  # the column that `max_explained` is about; None for every one


@dataclass
class Judgement:
    """Of the pairs. What became of single columns is in `Changes`."""

    failures: list[Finding] = field(default_factory=list)
    cautions: list[Finding] = field(default_factory=list)
    judged: list[Pair] = field(default_factory=list)
    values: Analysis | None = None  # as the pairs of values were judged

    def add(self, finding: Finding, fails: bool) -> None:
        (self.failures if fails else self.cautions).append(finding)


def judge_pairs(
    batch: BatchRows, pairs: list[Pair], against: Sequence[Changes], criteria: Criteria, shapes: bool
) -> Judgement:
    judgement, measured = Judgement(), None
    if not pairs:
        return judgement
    plan = MeasurePlan.of(batch.settings, SHAPE_GROUPS if shapes else 0)
    if against:
        references = [Reference.of(changes, pairs) for changes in against]
        most_rows = sample_sizes(references)
        measured = batch.measure(pairs, replace(plan, strict_atoms_below=FALSE_ALARMS), most_rows)
        judgement.values = measured.values
        _against_baseline(judgement, references, measured, batch, criteria)
        if np.any((measured.found.n == most_rows) & (most_rows < batch.table.rows)):
            measured = None  # a sample, and the limit is judged on all rows
    if criteria.max_explained is not None:
        if measured is None and shapes and not against:
            measured = batch.measure(pairs, plan)
        elif measured is None and (asked := _with_any(pairs, explainable(batch, criteria.limit_target))):
            # The explained shares need no d, so it is fitted at the cheapest cut-off only.
            measured = batch.measure(asked, replace(plan, fc=CUTOFFS[0], picture_groups=0))
        if measured is not None:
            limit = apply_limit(measured, batch, criteria.max_explained, criteria.limit_target)
            judgement.failures += limit.failures
            judgement.cautions += limit.cautions
            judgement.judged += limit.judged
            judgement.values = judgement.values or measured.values
    # A pair that its gaps leave without a d needs no warning beside the finding that says so.
    named = {frozenset((finding.x, finding.y)) for finding in judgement.failures}
    judgement.cautions = [
        caution
        for caution in judgement.cautions
        if caution.kind not in ("not_judged", "too_few_rows") or frozenset((caution.x, caution.y)) not in named
    ]
    return judgement


def _against_baseline(
    judgement: Judgement, references: Sequence[Reference], measured: Measured, batch: BatchRows, criteria: Criteria
) -> None:
    verdicts = compare_pairs(references, measured, criteria.min_increase)
    judgement.judged += verdicts.judged
    for risen in verdicts.risen:
        if not risen.pair[0].gaps:
            judgement.add(value_finding(risen), risen.sure)
    of_gaps = [risen for risen in verdicts.risen if risen.pair[0].gaps]
    failures, cautions = gap_findings(of_gaps, measured, batch, [reference.changes for reference in references])
    judgement.failures += failures
    judgement.cautions += cautions + verdicts.unjudged
    for finding, sure in verdicts.lost:
        judgement.add(finding, sure and criteria.fail_on_lost)


def _with_any(pairs: list[Pair], variables: Collection[Variable]) -> list[Pair]:
    return [(x, y) for x, y in pairs if x in variables or y in variables]
