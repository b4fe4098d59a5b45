"""Files that are written whole or not at all, and never over the input."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from mutdep_cli.errors import MutdepError

Writer = Callable[[BinaryIO], object]


def text_writer(pieces: Iterable[str]) -> Writer:
    return lambda file: file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)


def check_writable(path: Path, inputs: Iterable[Path] = (), make_folder: bool = False) -> None:
    """Fail now, before the long work, if this file could not be written. It leaves nothing behind."""
    try:
        if path.is_dir():
            raise MutdepError(f"Cannot write {path}: it is a folder. Name a file.")
        if path.exists():
            if any(os.path.exists(other) and path.samefile(other) for other in inputs):
                raise MutdepError(f"{path} is the input, which is never overwritten. Give -o another name.")
            if not os.access(path, os.W_OK):
                raise MutdepError(f"Cannot write {path}: it is read-only. Give -o another name, or make it writable.")
            if not path.is_file():
                return
        folder = path.resolve().parent
        while make_folder and not folder.exists():
            folder = folder.parent
        if not folder.is_dir():
            raise MutdepError(
                f"Cannot write {path}: there is no folder {path.parent}. Make it, or give -o another path."
            )
        probe = _temporary(folder)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from error


def write_files(writers: Mapping[Path, Writer], make_folder: bool = False) -> None:
    """All are written aside first and then moved into place, so a failure leaves every old file as it was."""
    staged: dict[Path, Path] = {}
    made: list[Path] = []
    path = next(iter(writers))
    try:
        for path, write in writers.items():
            if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
                with path.open("wb") as file:
                    write(file)
                continue
            target = path.resolve()
            for folder in reversed(target.parents) if make_folder else ():
                if not folder.exists():
                    folder.mkdir()
                    made.append(folder)
            staged[target] = _temporary(target.parent)
            with staged[target].open("xb") as file:
                write(file)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                staged[target].chmod(stat.S_IMODE(target.stat().st_mode))
        for path, temporary in staged.items():
            temporary.replace(path)
        made.clear()
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
        for folder in reversed(made):
            with suppress(OSError):
                folder.rmdir()


def _temporary(folder: Path) -> Path:
    return folder / f".mutdep-{os.urandom(6).hex()}.tmp"


def _cannot_write(path: Path, error: OSError) -> MutdepError:
    return MutdepError(f"Cannot write {path}: {error.strerror or error}. Free some space, or give -o another path.")
