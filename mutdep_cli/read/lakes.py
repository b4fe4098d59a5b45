"""Refuse the table formats whose folders keep old versions of their rows beside the current ones."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

from mutdep_cli.errors import MutdepError

_ICEBERG_METADATA = re.compile(r"v?\d+(?:-.*)?(?:\.gz)?\.metadata\.json(?:\.gz)?|version-hint\.text")


def refuse_versioned(folders: Iterable[Path]) -> None:
    """Raise if one of these folders is such a table, or lies in one."""
    seen: set[Path] = set()
    for start in map(Path.resolve, dict.fromkeys(folders)):
        for folder in (start, *start.parents):
            if folder in seen:
                break
            seen.add(folder)
            if kind := _table_format(folder):
                raise MutdepError(
                    f"{folder} is {kind} table, whose files may hold deleted rows and old versions. Export it as "
                    "Parquet first, or load it with its own library and pass the table from Python."
                )


def _table_format(folder: Path) -> str | None:
    if os.path.isdir(folder / "_delta_log"):
        return "a Delta"
    if os.path.isdir(folder / ".hoodie"):
        return "a Hudi"
    try:
        return "an Iceberg" if any(map(_ICEBERG_METADATA.fullmatch, os.listdir(folder / "metadata"))) else None
    except OSError:
        return None
