"""The result of `rules`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from mutdep_cli.report.notebook import html_summary
from mutdep_cli.words import counted

if TYPE_CHECKING:
    import pandas as pd


class Listed(NamedTuple):
    column: str
    sources: list[str]
    kind: str
    rule: str
    rows: int
    broken: int
    examples: list[int]


@dataclass(frozen=True, repr=False)
class RulesResult:
    """The rules of a table, as `rules` returns them.

    Attributes
    ----------
    rules : DataFrame
        Broken rules first. `column` follows from the list of `sources` by a rule of this `kind`: copy, formula, lookup
        or band. `rule` has it in words. All of them are filled in so many `rows`, of which `broken` break it.
        `examples` has the numbers of the first five such rows, counting from 1: `frame.iloc[number - 1]`.
    skipped : list of dict
        `name` and `reason` of each column that could not be examined.
    warnings : list of str
    """

    source: str
    rows: int | None  # None if a streamed table has no column that can be read
    settings: dict[str, Any]
    listed: list[Listed]
    skipped: list[dict[str, str]]
    warnings: list[str]

    @property
    def rules(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.listed, columns=Listed._fields).astype({"rows": "int64", "broken": "int64"})

    @property
    def summary(self) -> str:
        broken = sum(entry.broken > 0 for entry in self.listed)
        rules = counted(len(self.listed), "rule") if self.listed else "No rule"
        return f"{rules}, {broken:,} broken" if broken else rules

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""
        return {
            "format": "mutdep-rules",
            "format_version": 1,
            "rows": self.rows,
            "settings": self.settings,
            "rules": [entry._asdict() for entry in self.listed],
            "skipped": self.skipped,
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return f"<RulesResult of {self.source}: {self.summary}>"

    def _repr_html_(self) -> str:
        return html_summary(self.summary, [self.rules[["rule", "kind", "rows", "broken", "examples"]]], self.warnings)
