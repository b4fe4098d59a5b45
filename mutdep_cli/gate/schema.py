"""What became of each column since the baseline."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from mutdep_cli.engine.table import Table
from mutdep_cli.gate.baselines import ColumnRecord, record_columns
from mutdep_cli.gate.findings import Finding

BY_CHANCE = 1e-3


@dataclass
class Changes:
    rows: int
    old_rows: int
    notes: list[str]
    failures: list[Finding] = field(default_factory=list)
    cautions: list[Finding] = field(default_factory=list)
    kept: set[str] = field(default_factory=set)  # measured then and now, and comparable
    fresh: dict[str, str] = field(default_factory=dict)  # measured only now: "new", "constant" or "empty" before
    doubtful: set[str] = field(default_factory=set)  # fresh, but so rare that the baseline may have missed it

    def fail(self, kind: str, name: str, what: str) -> None:
        self.failures.append(Finding(kind, name, None, None, None, f"Column {name!r} {what}."))

    def warn(self, kind: str, name: str, what: str) -> None:
        self.cautions.append(Finding(kind, name, None, None, None, f"Column {name!r} {what}."))


def compare_columns(old: Mapping[str, ColumnRecord], old_rows: int, table: Table) -> Changes:
    changes = Changes(table.rows, old_rows, table.warnings)
    new = {record.name: record for record in record_columns(table)}
    columns = dict(zip(table.names, table.columns, strict=True))
    for name, was in old.items():
        if name not in new and was.state != "unsupported":
            changes.fail("column_gone", name, "is gone")
    for name, now in new.items():
        was = old.get(name, ColumnRecord(name, None, "unsupported"))
        if was.state in ("measured", "identifier"):
            _compare(was, now, changes)
        elif now.state == "measured":
            changes.fresh[name] = "new" if was.state == "unsupported" else was.state
            # The chance that all its telling rows fall in the new data, were both drawn from one source.
            telling = columns[name].present - columns[name].commonest * (was.state == "constant")
            if was.state != "unsupported" and (table.rows / (table.rows + old_rows)) ** telling > BY_CHANCE:
                changes.doubtful.add(name)
    return changes


def _compare(was: ColumnRecord, now: ColumnRecord, changes: Changes) -> None:
    name = now.name
    if now.state in ("constant", "empty"):
        changes.warn(f"turned_{now.state}", name, f"is now {now.state}, so its pairs are not judged")
        return
    if was.kind != now.kind:
        change = f"changed from {was.kind} to {now.kind or 'a type that cannot be measured'}"
        if not _same_values(was, now):
            changes.fail("kind_changed", name, change)
            return
        changes.warn("read_differently", name, f"{change}, which may be no more than how it was stored")
        if now.digits and now.distinct != 2:  # as categories, more than two numbers give another d
            return
    if was.state == now.state == "measured":
        changes.kept.add(name)
    elif was.state != now.state:
        where = "the baseline" if was.state == "identifier" else "the new data"
        changes.warn("not_judged", name, f"is too near to an identifier in {where} to be judged")


def _same_values(was: ColumnRecord, now: ColumnRecord) -> bool:
    """One rare value, or another file format, is enough to turn a column into the other kind."""
    kinds = {was.kind, now.kind}
    if kinds == {"boolean", "categorical"}:
        return None not in (was.distinct, now.distinct)
    return (kinds == {"boolean", "numeric"} and was.distinct == now.distinct) or (was.kind != "boolean" and now.digits)
