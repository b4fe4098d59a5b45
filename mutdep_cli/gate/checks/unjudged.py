"""A warning for each pair of values on which no batch has a say: it has too few rows, or no d, on one side."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mutdep_cli.gate.evidence.columns import Comparability
from mutdep_cli.gate.evidence.gather import Evidence
from mutdep_cli.gate.findings import Finding, Kind, Unjudged
from mutdep_cli.gate.thresholds import MIN_JUDGED_ROWS


def find(evidence: Evidence) -> Iterator[Finding]:
    if (pairs := evidence.pairs) is None:
        return
    # A column that cannot be compared at all has one finding of its own, instead of one for each of its pairs.
    watched = np.any([ref.comparability != Comparability.INCOMPARABLE for ref in pairs.references], axis=0)
    old_n, in_baseline = np.max([ref.records.n for ref in pairs.references], axis=0), pairs.new.usable
    for i, (x, y) in pairs.where(watched & ~pairs.verdicts.judged.any(axis=0), gaps=False):
        rows = int(old_n[i] if in_baseline[i] else pairs.new.n[i])
        kind = Kind.TOO_FEW_ROWS if rows < MIN_JUDGED_ROWS else Kind.NOT_JUDGED
        yield Finding(kind, x.name, y.name, detail=Unjudged(bool(in_baseline[i]), rows))
