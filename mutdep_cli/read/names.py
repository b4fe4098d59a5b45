"""Find the columns that a name, a glob or a list stands for."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """An exact name wins, so names may hold commas and glob characters. Otherwise a glob, or a list with commas."""
    return [name for found in matches_by_entry(pattern, names).values() for name in found]


def matches_by_entry(pattern: str, names: Sequence[str]) -> dict[str, list[str]]:
    """What `matching` finds, for the whole pattern or else for each entry of its list."""
    found = [pattern] if pattern in names else [name for name in names if fnmatchcase(name, pattern)]
    if found or "," not in pattern:
        return {pattern: found}
    return {entry: matching(entry, names) for entry in map(str.strip, pattern.split(","))}
