"""The errors that users see, and the import of optional packages."""

from __future__ import annotations

import importlib
from types import ModuleType


class MutdepError(ValueError):
    """Wrong usage or unusable input. The message says what, where and the remedy, in a line or two."""


class NoRows(MutdepError):
    """The input has column names and nothing else."""


class NothingToMeasure(MutdepError):
    """The table was read, but has no pair of usable columns."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a package of an extra, or say which command installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MutdepError(
            f"{purpose} needs the '{extra}' extra. Install it with: pip install 'mutdep[{extra}]' "
            f"(in a clone: pip install '.[{extra}]')"
        ) from error
