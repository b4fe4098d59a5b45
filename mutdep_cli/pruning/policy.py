"""What the user allows `prune` to drop."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from mutdep_cli.engine.selection import matching_any, require_matches
from mutdep_cli.errors import MutdepError
from mutdep_cli.options import Settings, is_number
from mutdep_cli.read.source import Source


@dataclass(frozen=True)
class Policy:
    min_explained: float | None  # None: no share drops a column
    derived: bool
    keep: tuple[str, ...]  # names or globs
    drop: tuple[str, ...]
    settings: Settings

    def __post_init__(self) -> None:
        if self.min_explained is not None and not (is_number(self.min_explained) and 0 < self.min_explained <= 1):
            raise MutdepError(f"--min-explained must be above 0 and at most 1, not {self.min_explained!r}.")
        if self.derived not in (True, False):
            raise MutdepError(f"derived must be True or False, not {self.derived!r}.")
        if self.settings.missing != "pairwise":
            raise MutdepError(f"`prune` has rules of its own for gaps. Leave out --missing {self.settings.missing}.")

    def protected(self, source: Source) -> set[str]:
        """The columns that --keep and --target name, and the index of a table that pandas wrote."""
        require_matches("--keep", self.keep, source.names, source.label)
        kept = matching_any(self.keep, source.names) | source.named_index
        return kept if self.settings.target is None else kept | {self.settings.target}

    def named(self, source: Source, protected: Collection[str]) -> set[str]:
        """The columns that --drop names."""
        require_matches("--drop", self.drop, source.names, source.label)
        return matching_any(self.drop, source.names).difference(protected)

    def to_dict(self) -> dict[str, Any]:
        share, settings = self.min_explained, self.settings
        rules = {"min_explained": share and float(share), "derived": bool(self.derived), "keep": list(self.keep)}
        columns = {"target": settings.target, "order": settings.order, "group": settings.group}
        return rules | columns | {"drop": list(self.drop), "like": None}
