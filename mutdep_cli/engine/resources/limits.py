"""The memory and the cores that this process can really have, in a container or not."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

# Free choices.
_LEAST_MEMORY = 64 * 2**20
# For each version of control groups: the files with limits, the one with the usage, and the fields of the page cache.
_MEMORY_FILES = {
    2: (("memory.max", "memory.high"), "memory.current", ("active_file", "inactive_file")),
    1: (("memory.limit_in_bytes",), "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
}


def available_memory(root: Path = Path("/")) -> int:
    """What the machine has free, or less if this process's control group or any above it allows less."""
    free = _field(root / "proc/meminfo", "MemAvailable:")
    amounts = [_free_without_proc() if free is None else free * 1024]
    for folder, version in _control_groups(root, "memory"):
        limit_files, usage_file, cache_fields = _MEMORY_FILES[version]
        if limits := [limit for name in limit_files if (limit := _field(folder / name)) is not None]:
            # The kernel gives the page cache back on demand, even the active part, such as an input just written.
            cache = sum(_field(folder / "memory.stat", name) or 0 for name in cache_fields)
            amounts.append(min(limits) - max((_field(folder / usage_file) or 0) - cache, 0))
    return max(min(amounts), _LEAST_MEMORY)


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or fewer if a quota of CPU time would leave the others idle."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder, version in _control_groups(root, "cpu"):
        names = ("cpu.max",) if version == 2 else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        words = [word for name in names for line in _lines(folder / name) for word in line.split()]
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):  # no quota is "max", or -1
            counts.append(math.ceil(int(words[0]) / int(words[1])))
    return min(counts)


def _control_groups(root: Path, controller: str) -> Iterator[tuple[Path, int]]:
    """The folder and version of this process's group and of each above it. Without /proc, a container's top group."""
    for line in _lines(root / "proc/self/cgroup") or ["0::/", f"0:{controller}:/"]:
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield root / "sys/fs/cgroup" / folder, 2
            elif controller in controllers.split(","):
                yield root / "sys/fs/cgroup" / controller / folder, 1


def _free_without_proc() -> int:
    try:
        return int(import_module("psutil").virtual_memory().available)  # installed on macOS and Windows
    except (ImportError, OSError):
        # On Linux psutil needs /proc too. Free pages leave out the page cache, so at least half is taken to be free.
        free = os.sysconf("SC_AVPHYS_PAGES") if "SC_AVPHYS_PAGES" in os.sysconf_names else 0
        return os.sysconf("SC_PAGE_SIZE") * max(free, os.sysconf("SC_PHYS_PAGES") // 2)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text().splitlines()
    except OSError:
        return []


def _field(path: Path, name: str | None = None) -> int | None:
    """The number after `name` in a file, or the number that is all of it."""
    for words in map(str.split, _lines(path)):
        value = words[:1] if name is None else words[1:2] if words[:1] == [name] else []
        if value and value[0].isdigit():
            return int(value[0])
    return None
