"""The errors that users see, and the import of optional packages."""

from __future__ import annotations

import importlib
from types import ModuleType

from mutdep_cli.words import flags_as_keywords


class MutdepError(ValueError):
    """Wrong usage or unusable input. The message says what, where and the remedy, in a line or two."""

    _with_flags: str | None = None

    @property
    def for_command_line(self) -> str:
        """Messages are written with flags, such as --min-strength."""
        return self._with_flags or str(self)

    def name_keywords(self) -> None:
        """Reword the message for a caller in Python, who knows that flag as min_strength."""
        self._with_flags = self.for_command_line
        self.args = (flags_as_keywords(self._with_flags),)


class ReadFailure(MutdepError):
    """The input could not be reached, or it changed. That says nothing of its content, and is never worked around."""


class NoRows(MutdepError):
    """The input has column names and nothing else."""

    @classmethod
    def of(cls, label: str) -> NoRows:
        return cls(f"{label} has column names but no rows. Check the step that wrote it.")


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
