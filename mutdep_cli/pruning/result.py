"""The result of `prune`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from mutdep_cli.report.notebook import html_summary
from mutdep_cli.words import counted

if TYPE_CHECKING:
    import pandas as pd


class Redundant(NamedTuple):
    """A column that adds nothing to `by`. An empty or constant one has neither `by` nor `explained`."""

    column: str
    reason: Literal["empty", "constant", "copy", "twin", "derived"]
    by: str | None = None
    explained: float | None = None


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
        `column`, `reason` (empty, constant, copy, twin or derived), `by` (the kept column that explains it) and
        `explained` (the share that it explains). The last two are missing for an empty or a constant column.
    candidates : DataFrame
        The same fields for the further columns that `derived=True` would drop.
    leaks : DataFrame
        The same fields for the copies and twins of the target, dropped or not.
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
        return self._frame(self.derivable)

    @property
    def leaks(self) -> pd.DataFrame:
        return self._frame(self.leaking)

    @property
    def summary(self) -> str:
        gone, columns = len(self.dropped), counted(len(self.names), "column")
        return f"Drop {gone:,} of {columns}, keep {len(self.names) - gone:,}" if gone else f"Keep all of {columns}"

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""
        lists = {"drop": self.dropped, "candidates": self.derivable, "leaks": self.leaking, "notes": self.notes}
        return {
            "format": "mutdep-prune",
            "format_version": 1,
            "rows": self.rows,
            "settings": self.settings,
            "keep": self.kept_names,
            **{key: [entry._asdict() for entry in entries] for key, entries in lists.items()},  # type: ignore[attr-defined]
            "warnings": self.warnings,
            "hint": self.hint,
        }

    def __repr__(self) -> str:
        return f"<PruneResult of {self.source}: {self.summary}>"

    def _repr_html_(self) -> str:
        remarks = [f"{entry.column!r} follows from {entry.by!r}; derived=True drops it." for entry in self.derivable]
        remarks += [f"{column!r} is kept: {note}." for column, note in self.notes]
        return html_summary(self.summary, [self.drop], [*self.warnings, *remarks, *filter(None, [self.hint])])

    def _frame(self, entries: Sequence[Redundant]) -> pd.DataFrame:
        import pandas as pd

        # A label that a kept column shares would drop both, so there the reader's unique name stays.
        kept = set(self.keep)
        own = {name: label for name, label in self.labels.items() if label not in kept}
        records = [
            (own.get(column, column), reason, by and self.labels.get(by, by), share)
            for column, reason, by, share in entries
        ]
        return pd.DataFrame(records, columns=Redundant._fields, dtype=object).astype({"explained": float})
