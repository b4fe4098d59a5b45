"""What became of each column since a batch of the baseline."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from scipy.special import bdtr

from mutdep_cli.gate.findings import Finding
from mutdep_cli.gate.measure import BatchRows
from mutdep_cli.gate.records import Batch, ColumnRecord
from mutdep_cli.gate.rereading import filled_rows
from mutdep_cli.gate.variables import BY_CHANCE, Variable, gaps_vary

_FEW_FILLED = 100  # derived: in fewer rows, the five further rows that a header may have are over 5% of strays


class Standing(IntEnum):
    """Of a variable towards one batch. A pair has the higher of its two."""

    KEPT = 0  # measured then and now, and comparable
    UNKNOWN = 1  # gaps, of which format version 1 holds nothing
    DOUBTFUL = 2  # fresh, but in so few rows that the batch may have missed them
    FRESH = 3  # it varies only now
    APART = 4  # it cannot be compared


@dataclass
class Changes:
    batch: Batch
    rows: int  # of the new data
    filled: dict[str, int]  # in the batch
    reread: Collection[str]  # columns that may only be read differently, so that their pairs never fail
    failures: list[Finding] = field(default_factory=list)
    cautions: list[Finding] = field(default_factory=list)
    standing: dict[Variable, Standing] = field(default_factory=dict)  # APART if absent
    was: dict[Variable, str] = field(default_factory=dict)  # of fresh ones: "new", "constant", "empty" or "complete"

    def fail(self, kind: str, name: str, what: str) -> None:
        self.failures.append(Finding(kind, name, None, None, None, f"Column {name!r} {what}."))

    def warn(self, kind: str, name: str, what: str) -> None:
        self.cautions.append(Finding(kind, name, None, None, None, f"Column {name!r} {what}."))

    def freshen(self, variable: Variable, was: str, old_telling: int = 0, telling: int = 0) -> None:
        """`telling` rows differ from what the batch had in all but `old_telling` of its own."""
        # The chance that so few of them fall in the batch, were both drawn from one source.
        chance = bdtr(old_telling, old_telling + telling, self.batch.rows / (self.batch.rows + self.rows))
        self.standing[variable] = Standing.FRESH if was == "new" or chance <= BY_CHANCE else Standing.DOUBTFUL
        self.was[variable] = was


def compare_columns(
    batch: Batch, watched: Collection[str], new: BatchRows, records: Sequence[ColumnRecord], reread: Collection[str]
) -> Changes:
    changes = Changes(batch, new.table.rows, filled_rows(batch), reread)
    columns = dict(zip(new.table.names, new.table.columns, strict=True))
    for was in batch.columns:
        if was.name in watched and was.name not in new.table.fields and was.state != "unsupported":
            changes.fail("column_gone", was.name, "is gone")
    for now in records:
        was = batch.by_name.get(now.name, ColumnRecord(now.name, None, "unsupported"))
        if now.name in reread:
            changes.warn(
                "read_differently",
                now.name,
                "has other gaps, perhaps only as mutdep now reads its file better, so its pairs only warn",
            )
        elif now.gaps is not None:
            _compare_gaps(was, now.gaps, changes)
        if was.state in ("measured", "identifier"):
            _compare_values(was, now, changes)
        elif was.state == "unsupported":
            changes.freshen(Variable(now.name), "new")
        elif now.state == "measured":
            column = columns[now.name]
            telling = column.present - (column.commonest if was.state == "constant" else 0)
            changes.freshen(Variable(now.name), was.state, 0, telling)
        else:  # it has pairs only with --missing listwise: with gaps, in the rows that are otherwise left out
            changes.standing[Variable(now.name)] = Standing.KEPT
    return changes


def column_findings(against: Sequence[Changes]) -> tuple[list[Finding], list[Finding]]:
    """The failures that hold against every batch, and the warnings about what has changed since the newest."""

    def holds(finding: Finding, changes: Changes) -> bool:
        was = changes.batch.by_name.get(finding.x)
        had_no_kind = was is None or was.state not in ("measured", "identifier")
        same = any((other.kind, other.x) == (finding.kind, finding.x) for other in changes.failures)
        return same or (had_no_kind and finding.kind == "kind_changed")

    newest = {(finding.kind, finding.x): finding for changes in against for finding in changes.failures}
    failures = [finding for finding in newest.values() if all(holds(finding, changes) for changes in against)]
    seen_before = [
        Finding(f.kind, f.x, None, None, None, f"{f.message} An earlier batch was like that too.")
        for f in against[-1].failures
        if f not in failures
    ]
    return failures, seen_before + against[-1].cautions


def _compare_gaps(was: ColumnRecord, gaps: int, changes: Changes) -> None:
    variable, rows, filled = Variable(was.name, gaps=True), changes.batch.rows, changes.filled.get(was.name)
    if was.state == "unsupported":
        changes.freshen(variable, "new")
    elif filled is None or (not changes.batch.knows_gaps and filled < rows and was.state != "empty"):
        changes.standing[variable] = Standing.UNKNOWN
    elif gaps_vary(rows - filled, rows):
        changes.standing[variable] = Standing.KEPT
    elif filled > rows / 2:
        changes.freshen(variable, "complete", rows - filled, gaps)
    else:
        changes.freshen(variable, "empty", filled, changes.rows - gaps)


def _compare_values(was: ColumnRecord, now: ColumnRecord, changes: Changes) -> None:
    name = now.name
    if now.state in ("constant", "empty"):
        changes.warn(f"turned_{now.state}", name, f"is now {now.state}, so its pairs are not judged")
        # With --missing listwise it may still vary in the rows that its pairs with gaps have.
        if was.state == "measured" and was.kind == now.kind:
            changes.standing[Variable(name)] = Standing.KEPT
        return
    if was.kind != now.kind:
        change = f"changed from {was.kind} to {now.kind or 'a type that cannot be measured'}"
        if not (_same_values(was, now) or _had_header_rows(was, now, changes)):
            changes.fail("kind_changed", name, change)
            return
        changes.warn("read_differently", name, f"{change}, which may be no more than how it was stored")
        # As categories, more than two numbers give another d.
        if "categorical" in (was.kind, now.kind) and "boolean" not in (was.kind, now.kind) and now.distinct != 2:
            return
    if was.state == now.state == "measured":
        changes.standing[Variable(name)] = Standing.KEPT
    elif was.state != now.state:
        where = "the baseline" if was.state == "identifier" else "the new data"
        changes.warn("not_judged", name, f"is too near to an identifier in {where} to be judged")


def _same_values(was: ColumnRecord, now: ColumnRecord) -> bool:
    """One rare value, or another file format, is enough to turn a column into the other kind."""
    kinds = {was.kind, now.kind}
    if kinds == {"boolean", "categorical"}:
        return None not in (was.distinct, now.distinct)
    return (kinds == {"boolean", "numeric"} and was.distinct == now.distinct) or (was.kind != "boolean" and now.digits)


def _had_header_rows(was: ColumnRecord, now: ColumnRecord, changes: Changes) -> bool:
    """Version 1 took further rows of a header for data. Their words made categories of booleans and sparse numbers."""
    if changes.batch.knows_gaps or was.kind != "categorical" or now.kind is None:
        return False
    sparse = changes.filled.get(was.name, _FEW_FILLED) < _FEW_FILLED
    return now.kind == "boolean" or (sparse and changes.rows < changes.batch.rows)
