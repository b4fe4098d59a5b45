"""The result of `prune`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from mutdep_cli.report.notebook import html_summary
from mutdep_cli.words import counted, flags_as_keywords

if TYPE_CHECKING:
    import pandas as pd


FORMAT, FORMAT_VERSION = "mutdep-prune", 1


class Redundant(NamedTuple):
    """A column that adds nothing to its `sources`, of which `by` is the first. A blank one has none."""

    column: str
    reason: Literal["empty", "constant", "copy", "twin", "derived", "near", "named"]
    by: str | None = None
    explained: float | None = None
    sources: Sequence[str] = ()
    rule: str | None = None
    flag: str | None = None  # of a candidate: what would drop it

    def to_dict(self, fields: Sequence[str]) -> dict[str, Any]:
        return {name: list(self.sources) if name == "sources" else getattr(self, name) for name in fields}


FIELDS, CANDIDATE_FIELDS = Redundant._fields[:-1], Redundant._fields


class Note(NamedTuple):
    """Why a column is kept although it looks redundant, or was not examined."""

    column: str
    note: str


@dataclass(frozen=True, repr=False)
class PruneResult:
    """Which columns to keep and which to drop, as `prune` returns it.

    Attributes
    ----------
    keep : list
        The columns to keep, in the table's order, so that `frame[result.keep]` is the pruned table.
    drop : DataFrame
        `column`, `reason` (empty, constant, copy, twin, derived or named), `by` (the first of its sources), `explained`
        (1 for a rule, or the share that `by` explains), `sources` (the kept columns that give it) and `rule`. Those
        that do not apply are missing.
    candidates : DataFrame
        The same fields for further columns that could go, and the `flag` that would drop each. The reason is near if
        no rule gives it.
    leaks : DataFrame
        The fields of `drop` for the columns that give the target away, dropped or not. `by` is the target.
    notes : list of tuples
        A `column` and a `note`: why it is kept although it looks redundant, or could not be examined.
    warnings : list of str
    hint : str or None
        Advice, if the rows look like a series or repeated measurements.
    """

    source: str
    rows: int | None  # None if a streamed table has no column that can be read
    settings: dict[str, Any]
    names: list[str]  # of all columns
    dropped: list[Redundant]
    derivable: list[Redundant]
    leaking: list[Redundant]
    notes: list[Note]
    warnings: list[str]
    hint: str | None = None
    labels: Mapping[str, Any] = field(default_factory=dict)  # by name: a DataFrame's own label, such as the number 0
    claims: Sequence[Mapping[str, Any]] = ()  # the rules of the drops, as --like needs them
    constants: Mapping[str, str] = field(default_factory=dict)  # and the value of each constant

    @property
    def kept_names(self) -> list[str]:
        gone = {entry.column for entry in self.dropped}
        return [name for name in self.names if name not in gone]

    @property
    def keep(self) -> list[Any]:
        return list(dict.fromkeys(self.labels.get(name, name) for name in self.kept_names))

    @property
    def drop(self) -> pd.DataFrame:
        return self._frame(self.dropped)

    @property
    def candidates(self) -> pd.DataFrame:
        return self._frame(self.derivable, CANDIDATE_FIELDS)

    @property
    def leaks(self) -> pd.DataFrame:
        return self._frame(self.leaking)

    @property
    def summary(self) -> str:
        gone, columns = len(self.dropped), counted(len(self.names), "column")
        return f"Drop {gone:,} of {columns}, keep {len(self.names) - gone:,}" if gone else f"Keep all of {columns}"

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "rows": self.rows,
            "settings": self.settings,
            "keep": self.kept_names,
            "drop": [entry.to_dict(FIELDS) for entry in self.dropped],
            "candidates": [entry.to_dict(CANDIDATE_FIELDS) for entry in self.derivable],
            "leaks": [entry.to_dict(FIELDS) for entry in self.leaking],
            "notes": [note._asdict() for note in self.notes],
            "warnings": self.warnings,
            "hint": self.hint,
            "claims": list(self.claims),
            "constants": dict(self.constants),
        }

    def __repr__(self) -> str:
        return f"<PruneResult of {self.source}: {self.summary}>"

    def _repr_html_(self) -> str:
        remarks = [f"{entry.column!r} would go with {flags_as_keywords(entry.flag or '')}." for entry in self.derivable]
        remarks += [f"{column!r} is kept: {note}." for column, note in self.notes]
        return html_summary(self.summary, [self.drop], [*self.warnings, *remarks, *filter(None, [self.hint])])

    def _frame(self, entries: Sequence[Redundant], fields: Sequence[str] = FIELDS) -> pd.DataFrame:
        import pandas as pd

        # A label that a kept column shares would drop both, so there the reader's unique name stays.
        kept = set(self.keep)
        own = {name: label for name, label in self.labels.items() if label not in kept}
        records = []
        for entry in entries:
            sources = [self.labels.get(name, name) for name in entry.sources]
            labelled = {
                "column": own.get(entry.column, entry.column),
                "by": next(iter(sources), None),
                "sources": sources,
            }
            records.append(list((entry.to_dict(fields) | labelled).values()))
        return pd.DataFrame(records, columns=fields, dtype=object).astype({"explained": float})
