"""Find the files that a path, a folder, a glob or a URL stands for."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path

from mutdep_cli.errors import MutdepError
from mutdep_cli.read import folders
from mutdep_cli.read.folders import WILDCARD, File, Found, Parts, is_bookkeeping, partition_of
from mutdep_cli.read.lakes import DELTA_LOG, refuse_versioned
from mutdep_cli.read.raw import first_line
from mutdep_cli.staging import is_staged
from mutdep_cli.urls import is_url


def find_files(given: str) -> Found:
    if is_url(given):
        from mutdep_cli.read.remote.listing import find_remote

        return find_remote(given)
    path = Path(given if os.path.lexists(given) else os.path.expanduser(given))
    if not given:
        raise MutdepError("The path is empty. Name a file, a folder or a glob.")
    if os.path.isdir(path):
        return _in_folder(path)
    if os.path.lexists(path):
        if is_staged(path.name):
            raise MutdepError(f"{given} is part of an output that was not finished. Leave it out, or remove it.")
        return Found([File(path)])
    if (root := _root_of_glob(path)) is None:
        try:
            path.stat()
        except (FileNotFoundError, NotADirectoryError, ValueError):
            raise MutdepError(f"{given}: no such file or folder.") from None
        except OSError as error:
            raise MutdepError(f"Cannot read {given}: {first_line(error)}.") from error
        return Found([File(path)])
    found: list[Path] = []
    pattern = _below(root, path)
    for match in map(Path, sorted(glob.glob(str(path), recursive=True))):
        if match.is_dir():
            found += _walk(match) if folders.is_entered(_below(root, match), pattern) else []
        elif folders.is_entered(_below(root, match.parent), pattern) and not is_bookkeeping(match.name):
            found.append(match)
    _refuse_versioned([root, *(file.parent for file in found)])
    if not found:
        raise MutdepError(f"{given}: no file matches.")
    return Found([File(file, partition_of(_below(root, file))) for file in dict.fromkeys(found)])


def would_join(given: str, new: Path) -> bool:
    """Whether this folder or glob would stand for that file too, once it is written."""
    path = Path(given if os.path.lexists(given) else os.path.expanduser(given))
    if is_url(given) or os.path.isdir(path / DELTA_LOG):
        return False
    pattern = path / "*" if path.is_dir() else path
    root = path if path.is_dir() else None if os.path.lexists(path) else _root_of_glob(path)
    # The new name may be a link, and then both it and the file that it leads to count.
    return root is not None and any(
        folders.glob_takes(_below(root.resolve(), place), _below(root, pattern))
        for place in {new.resolve(), new.parent.resolve() / new.name}
        if root.resolve() in place.parents and (folders.has_table_extension(place.name) or not path.is_dir())
    )


def partitioned(files: list[File]) -> list[File]:
    """Give files that were listed one by one, as by a shell's glob, the partitions in which they differ."""
    if len(files) < 2 or any(file.partition for file in files):
        return files
    places = [place_of(file) for file in files]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*(p[:-1] for p in places), strict=False))))
    if not shared:  # they are on different drives or hosts
        return files
    return [File(file.path, partition_of(parts[shared:])) for file, parts in zip(files, places, strict=True)]


def place_of(file: File) -> Parts:
    """Its whole path, from its drive or host. Two URLs that differ only in their queries are two files."""
    if isinstance(file.path, Path):
        return Path(os.path.abspath(file.path)).parts
    url = file.path.url
    return f"{url.scheme}://{url.host}", *url.parts[:-1], "".join(url.parts[-1:]) + f"?{url.query}"


def _below(root: Path, path: Path) -> Parts:
    return path.relative_to(root).parts


def _root_of_glob(path: Path) -> Path | None:
    """The folder above the first wildcard, if there is one."""
    wildcard = re.search(WILDCARD, str(path))
    return Path(os.path.dirname(str(path)[: wildcard.start()])) if wildcard else None


def _in_folder(folder: Path) -> Found:
    if os.path.isdir(folder / DELTA_LOG):
        from mutdep_cli.read.delta import current_files

        return current_files(folder)
    _refuse_versioned([folder])  # before the walk, which may be long
    found = _walk(folder)
    _refuse_versioned(file.parent for file in found)
    tables, warnings = folders.tables_among([_below(folder, file) for file in found], str(folder))
    return Found([File(folder.joinpath(*parts), partition_of(parts)) for parts in tables], warnings)


def _refuse_versioned(some: Iterable[Path]) -> None:
    def names(folder: Path) -> list[str] | None:
        try:
            return os.listdir(folder)
        except OSError:
            return [] if os.path.isdir(folder) else None

    refuse_versioned(map(Path.resolve, dict.fromkeys(some)), names)


def _walk(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise MutdepError(f"Cannot read {error.filename}: {first_line(error)}.") from error

    found, seen = [], set()
    for parent, inside, names in os.walk(folder, onerror=refuse, followlinks=True):
        seen.add(os.path.realpath(parent))
        inside[:] = [f for f in inside if not is_bookkeeping(f) and os.path.realpath(Path(parent, f)) not in seen]
        found += [Path(parent, name) for name in names if not is_bookkeeping(name)]
    return sorted(found)
