"""Which files of a folder or a glob are the table. The rules go by names alone, so they hold in any store."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from mutdep_cli.errors import MutdepError
from mutdep_cli.read.raw import listing
from mutdep_cli.words import counted

if TYPE_CHECKING:
    import pyarrow as pa

    from mutdep_cli.read.remote.path import RemotePath

Parts = tuple[str, ...]  # of a path below the folder, or below a glob's last folder without a wildcard
WILDCARD = r"[*?[]"

_PACKED = r"(?:\.(?:gz|bz2|xz|zst|zstd|zip))?$"
# In a folder, the first of these that any file matches picks the files.
_TABLE_NAMES = (
    re.compile(rf"\.(?:csv|tsv|tab|psv|parquet|parq|pq|feather|arrows?|ipc|jsonl|ndjson|xls[xmb]?|ods){_PACKED}", re.I),
    re.compile(rf"\.(?:dta|z?sav|por|sas7bdat|xpt){_PACKED}", re.I),
    re.compile(rf"^(?!readme|licen[cs]e)[^.]*(?:\.(?:txt|dat|data|json))?{_PACKED}", re.I),
)
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class File:
    path: Path | RemotePath
    # Text from folders named key=value, or typed values from a Delta table's log.
    partition: Mapping[str, str | pa.Scalar | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Found:
    files: list[File]  # in the order of their paths
    warnings: tuple[str, ...] = ()
    schema: pa.Schema | None = None  # a Delta table's, which says what the columns are
    detected: Mapping[str, str] = field(default_factory=dict)


def tables_among(found: Sequence[Parts], folder: str) -> tuple[list[Parts], tuple[str, ...]]:
    """The table's files, and a warning if the folder holds others."""
    choices = ([parts for parts in found if pattern.search(parts[-1])] for pattern in _TABLE_NAMES)
    tables = next(filter(None, choices), None)
    if not tables:
        raise MutdepError(f"{folder} holds no CSV, Parquet, Arrow, JSON Lines or Excel file. Name the files by a glob.")
    others = ["/".join(parts) for parts in sorted(set(found) - set(tables))]
    warning = f"{folder}: left out {counted(len(others), 'file')} that may not be part of the table: {listing(others)}."
    return tables, (warning,) if others else ()


def has_table_extension(name: str) -> bool:
    return any(names.search(name) for names in _TABLE_NAMES[:2])


def glob_takes(parts: Parts, pattern: Parts) -> bool:
    """Whether the glob stands for this file. It may match a folder above the file, which is then read whole."""
    for depth in range(1, len(parts) + 1):
        folders = min(depth, len(parts) - 1)
        entered = is_entered(parts[:folders], pattern) and not is_passed_over(parts[folders:])
        if entered and _matches(parts[:depth], pattern):
            return True
    return False


def is_entered(folders: Parts, pattern: Parts) -> bool:
    """A glob enters a hidden folder only if it spells out how its name begins."""
    asked = [name for name in pattern if name.startswith((".", "_"))]
    return all(any(fnmatch(name, spelt) for spelt in asked) for name in filter(is_bookkeeping, folders))


def _matches(parts: Parts, pattern: Parts) -> bool:
    """As `glob` would, for a path that need not exist."""
    if not pattern:
        return not parts
    if pattern[0] == "**":
        return any(_matches(parts[skipped:], pattern[1:]) for skipped in range(len(parts) + 1))
    return bool(parts) and fnmatch(parts[0], pattern[0]) and _matches(parts[1:], pattern[1:])


def is_passed_over(parts: Parts) -> bool:
    return any(map(is_bookkeeping, parts))


def is_bookkeeping(name: str) -> bool:
    """Hidden files and folders, Spark's _SUCCESS and _temporary, and Excel's lock files."""
    return name.startswith((".", "~$")) or (
        name.startswith("_") and "=" not in name and not _TABLE_NAMES[0].search(name)
    )


def partition_of(parts: Parts) -> dict[str, str | None]:
    pairs = (folder.partition("=") for folder in parts[:-1])
    return {unquote(key): None if value == _HIVE_NULL else unquote(value) for key, sign, value in pairs if key and sign}
