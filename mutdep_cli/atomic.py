"""Files that are written whole or not at all, and never over the input."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from mutdep_cli.errors import MutdepError

Writer = Callable[[BinaryIO], object]

# A mount point cannot be replaced, nor can another user's file in a sticky folder.
_NOT_REPLACEABLE = (errno.EBUSY, errno.EXDEV, errno.EPERM, errno.EACCES, errno.EROFS)
_REMEDIES = {
    errno.ENOSPC: "Free some space, or give -o another path.",
    errno.EDQUOT: "Free some space, or give -o another path.",
    errno.EACCES: "Make it writable, or give -o another path.",
    errno.EPERM: "Make it writable, or give -o another path.",
    errno.ENAMETOOLONG: "Give -o a shorter name.",
}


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
        probe = _staging_path(folder / path.resolve().name)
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
            staged[target] = _staging_path(target)
            # Until it takes the old file's permissions, nobody else may read it.
            with open(staged[target], "xb", opener=partial(os.open, mode=0o600 if target.exists() else 0o666)) as file:
                write(file)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                _take_owner_and_mode(staged[target], target.stat())
        for path, temporary in staged.items():
            _move(temporary, path)
        made.clear()
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
        for folder in reversed(made):
            with suppress(OSError):
                folder.rmdir()


def _staging_path(target: Path) -> Path:
    """Beside the target. A writable file in a closed folder, as mounted into a container, is staged elsewhere."""
    folder = target.parent
    if target.is_file() and not os.access(folder, os.W_OK):
        import tempfile

        folder = Path(tempfile.gettempdir())
    return folder / f".mutdep-{os.urandom(6).hex()}.tmp"


def _take_owner_and_mode(path: Path, old: os.stat_result) -> None:
    # Only root may give a file away, but a member of the old group may still keep that.
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(path, owner, group)
    path.chmod(stat.S_IMODE(old.st_mode))


def _move(staged: Path, target: Path) -> None:
    try:
        staged.replace(target)
    except OSError as error:
        if error.errno not in _NOT_REPLACEABLE or not target.is_file():
            raise
        _overwrite(staged, target)


def _overwrite(staged: Path, target: Path) -> None:
    """Copy into the file itself. What goes beyond its old end is written first, so a full disk leaves it as it was."""
    import shutil

    old_size, size = target.stat().st_size, staged.stat().st_size
    with staged.open("rb") as new:
        try:
            with target.open("ab") as file:
                new.seek(old_size)
                shutil.copyfileobj(new, file)
        except BaseException:
            os.truncate(target, old_size)
            raise
        with target.open("r+b") as file:
            new.seek(0)
            shutil.copyfileobj(new, file)
            file.truncate(size)


def _cannot_write(path: Path, error: OSError) -> MutdepError:
    remedy = _REMEDIES.get(error.errno or 0, "Give -o another path.")
    return MutdepError(f"Cannot write {path}: {error.strerror or error}. {remedy}")
