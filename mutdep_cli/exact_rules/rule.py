"""A rule, and what is known of it once all rows are counted."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, Protocol

from mutdep_cli.engine.passes.broken_rows import Statement
from mutdep_cli.exact_rules.evidence import Evidence


class Kind(StrEnum):
    """From the one that says most."""

    COPY = auto()
    FORMULA = auto()
    BAND = auto()
    LOOKUP = auto()


class Claim(Statement, Protocol):
    """What a rule says of each row. Its first variable is the column that follows from the others."""

    kind: Kind

    def to_dict(self) -> dict[str, Any]:
        """What is needed to test it on another table."""


@dataclass(frozen=True, eq=False)
class Rule:
    claim: Claim
    evidence: Evidence
    rows: int = 0  # in which the column and its sources are all filled
    broken: int = 0
    examples: tuple[int, ...] = ()  # the first broken rows, counting from 1
    lossless: bool = True  # it rebuilds the column to about its last digit, and not just to that of coarser sources

    @property
    def kind(self) -> Kind:
        return self.claim.kind

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.claim.variables)

    @property
    def column(self) -> str:
        return self.names[0]

    @property
    def sources(self) -> tuple[str, ...]:
        return self.names[1:]
