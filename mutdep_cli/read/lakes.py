"""Refuse to read the files of a table format that keeps old versions of its rows beside the current ones."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from mutdep_cli.errors import MutdepError

if TYPE_CHECKING:
    from mutdep_cli.read.remote.path import RemotePath

Folder = TypeVar("Folder", Path, "RemotePath")

DELTA_LOG = "_delta_log"
EXPORT = "Export it as Parquet first, or load it with its own library and pass the table from Python."
_ICEBERG_METADATA = re.compile(r"v?\d+(?:-.*)?(?:\.gz)?\.metadata\.json(?:\.gz)?|version-hint\.text")


def refuse_versioned(folders: Iterable[Folder], names: Callable[[Folder], Collection[str] | None]) -> None:
    """Raise if one of these folders is such a table, or lies in one. `names` gives None where there is no folder."""
    for folder in _with_parents(folders):
        if names(folder / DELTA_LOG) is not None:
            kind, remedy = "a Delta", "Name that folder itself, and its current version is read."
        elif names(folder / ".hoodie") is not None:
            kind, remedy = "a Hudi", EXPORT
        elif any(map(_ICEBERG_METADATA.fullmatch, names(folder / "metadata") or ())):
            kind, remedy = "an Iceberg", EXPORT
        else:
            continue
        raise MutdepError(f"{folder} is {kind} table, whose files may hold deleted rows and old versions. {remedy}")


def _with_parents(folders: Iterable[Any]) -> Iterable[Any]:
    return dict.fromkeys(folder for start in dict.fromkeys(folders) for folder in (start, *start.parents))
