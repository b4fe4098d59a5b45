"""Two columns whose values depend on each other more than in every batch. The kind says how the pair was before."""

from __future__ import annotations

from collections.abc import Iterator

from mutdep_cli.gate.evidence.columns import Comparability
from mutdep_cli.gate.evidence.gather import Evidence
from mutdep_cli.gate.findings import Finding, Kind, Onset


def find(evidence: Evidence) -> Iterator[Finding]:
    for increase in evidence.pairs.increases(gaps=False) if evidence.pairs else ():
        (x, y), columns = increase.pair, increase.columns
        kind, onset = Kind.STRONGER_DEPENDENCE if increase.was_dependent else Kind.NEW_DEPENDENCE, None
        if increase.before is None and (new := [v for v in increase.pair if v in columns.formerly]):
            named = max(new, key=columns.__getitem__)  # one that is surely new, before one that is perhaps so
            kind = Kind.NEW_COLUMN if columns.formerly[named] == "absent" else Kind.FORMERLY_CONSTANT
            onset = Onset(named, columns.formerly[named], few_rows=columns[named] == Comparability.PERHAPS_NEW)
        yield Finding(kind, x.name, y.name, increase.before, increase.after, fails=increase.sure, detail=onset)
