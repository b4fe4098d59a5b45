"""The settings that a baseline stores, together with those given to a later run."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mutdep_cli.engine.selection import PATTERN_FLAGS, choose, require_matches, unknown_column
from mutdep_cli.errors import MutdepError
from mutdep_cli.gate.baseline.file import STORED_SETTINGS
from mutdep_cli.options import Options, Settings, plain_settings
from mutdep_cli.urls import label_of

# A check may add any of these but the first two to a baseline that lacks it, for that one run.
_SINGLE = ("fc", "missing", "target", "order", "group")


def gate_options(keywords: Mapping[str, Any]) -> Options:
    options = Options.of(keywords)
    usual = Settings()
    for name, value in vars(options.settings).items():
        if name not in STORED_SETTINGS and value != getattr(usual, name):
            raise MutdepError(
                f"A baseline and a check use the default d, so {name}={value!r} does not apply. Leave it out."
            )
    return replace(options, settings=replace(options.settings, measure=("d",)))


def for_check(stored: Options, given: Options, keywords: Mapping[str, Any]) -> Options:
    """The baseline's settings, narrowed by those given. Marks join the stored ones, and other flags replace them."""
    old, new = stored.settings, given.settings
    _refuse_conflicts(old, new, keywords, [*_SINGLE[:2], *(name for name in _SINGLE[2:] if getattr(old, name))])
    changed: dict[str, Any] = {name: getattr(new, name) or getattr(old, name) for name in _SINGLE[2:]}
    changed |= {name: _joined(old, new, name) for name in PATTERN_FLAGS[1:]}
    usual = Options().read
    read = {name: value for name, value in vars(given.read).items() if value != getattr(usual, name)}
    read |= {name: _joined(stored.read, given.read, name) for name in ("na_values", "column_na")}
    return Options(replace(old, measure=("d",), **changed), replace(stored.read, **read), given.resources)


def for_adding(stored: Options, given: Options, keywords: Mapping[str, Any]) -> Options:
    """All batches must be measured alike. But a column may be left out, a mark added, or the dialect changed."""
    _refuse_conflicts(stored.settings, given.settings, keywords, [*_SINGLE, "columns", "categorical", "numeric"])
    return for_check(stored, given, keywords)


def changed_flags(stored: Options, now: Options) -> list[str]:
    before = _flags(stored)
    return [shlex.join(flag) for flag in _flags(now) if flag not in before]


def _joined(old: object, new: object, name: str) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(getattr(old, name) + getattr(new, name)))


def _refuse_conflicts(old: Settings, new: Settings, keywords: Mapping[str, Any], names: Sequence[str]) -> None:
    for name in names:
        was, now = getattr(old, name), getattr(new, name)
        differs = now and set(now) != set(was) if isinstance(now, tuple) else was != now
        if keywords.get(name) is not None and differs:
            theirs = f"is {_shown(was)}" if was else "is chosen per pair" if name == "fc" else "is not set"
            raise MutdepError(
                f"--{name} {_shown(now)} differs from the baseline's, which {theirs}. "
                "Leave it out, or record the baseline again with it."
            )


def _shown(value: object) -> str:
    return ", ".join(map(repr, value)) if isinstance(value, tuple) else repr(value)


def require_known(given: Settings, stored: Settings, names: Sequence[str], label: str) -> None:
    """A name that is given must be in the new data or in the baseline."""
    for flag in PATTERN_FLAGS:
        require_matches(f"--{flag}", [p for p in getattr(given, flag) if p not in getattr(stored, flag)], names, label)
    if given.target is not None and given.target not in names:
        raise unknown_column("--target", given.target, names, label)


def narrowed(settings: Settings, given: Settings, names: Sequence[str]) -> Settings:
    """Leave out what the given --columns lacks."""
    return replace(settings, exclude=(*settings.exclude, *set(names) - choose(names, given)))


def adding_command(data: Any, path: str | None, options: Options) -> str:
    """The command that records the new data as one more batch. Its flags serve where there is no file yet."""
    source = label_of(os.fsdecode(data)) if isinstance(data, str | os.PathLike) else "DATA"
    flags = [word for flag in _flags(options) for word in flag]
    return shlex.join(["mutdep", "baseline", source, *flags, "--add", "-o", path or "deps.json"])


def _flags(options: Options) -> list[list[str]]:
    """The words of each flag that a baseline stores, unless it has its default."""
    usual = plain_settings(Settings()) | plain_settings(Options().read)
    stored, flags = plain_settings(options.settings), []
    for name, value in ({name: stored[name] for name in STORED_SETTINGS} | plain_settings(options.read)).items():
        flag = "--" + name.replace("na_values", "na_value").replace("_", "-")
        if value != usual[name] and isinstance(value, bool):
            flags.append([flag if value else "--monthfirst"])
        elif value != usual[name]:
            items = value if isinstance(value, list) else [value]
            flags += [[flag, "=".join(item) if isinstance(item, list) else str(item)] for item in items]
    return flags
