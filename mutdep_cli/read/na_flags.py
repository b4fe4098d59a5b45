"""Which of the marks from --na-value and --column-na hold for which columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mutdep_cli.read.names import matches_by_entry, matching
from mutdep_cli.read.source import ReadOptions


@dataclass(frozen=True)
class NaFlag:
    """One mark of a missing value. `given` is the flag as a message repeats it."""

    given: str
    mark: str
    names: frozenset[str]


def na_flags(options: ReadOptions, names: Sequence[str], label: str) -> tuple[list[NaFlag], list[str]]:
    """The marks, and a warning for each name or glob that matches no column."""
    flags = [NaFlag(f"--na-value {mark!r}", mark.strip(), frozenset(names)) for mark in options.na_values]
    warnings = []
    for pattern, mark in options.column_na:
        given = f"--column-na {f'{pattern}={mark}'!r}"
        pattern, mark = _split(pattern, mark, names)
        entries = matches_by_entry(pattern, names)
        flags.append(NaFlag(given, mark.strip(), frozenset().union(*entries.values())))
        warnings += [f"{given}: {label} has no column {entry!r}." for entry, found in entries.items() if not found]
    return flags, warnings


def _split(pattern: str, mark: str, names: Sequence[str]) -> tuple[str, str]:
    """The flag's value was cut at its first =, which may belong to a name such as age>=65."""
    longer, rest = pattern, mark
    while not matching(longer, names):
        if "=" not in rest:
            return pattern, mark
        more, rest = rest.split("=", 1)
        longer = f"{longer}={more}"
    return longer, rest
