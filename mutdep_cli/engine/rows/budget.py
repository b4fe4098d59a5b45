"""How much memory a run may use, and how it is shared out."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_MB = 2**20
_INTERPRETER = 200 * _MB  # Python with numpy, scipy and pyarrow loaded
_PER_THREAD = 80 * _MB  # one batch of tables and the solver's arrays
_DEFAULT_SHARE = 0.75
_UNKNOWN = 4096 * _MB


@dataclass(frozen=True)
class MemoryBudget:
    limit: int  # for the whole process

    @classmethod
    def default(cls) -> MemoryBudget:
        return cls(int(_DEFAULT_SHARE * available_memory()))

    @property
    def room(self) -> int:
        """For data. A limit below what Python itself needs cannot be met, but is still taken as a wish to be small."""
        return max(self.limit - _INTERPRETER, self.limit // 4)

    def jobs(self, wanted: int) -> int:
        return max(1, min(wanted, self.room // (3 * _PER_THREAD)))

    def holds(self, loading_bytes: int) -> bool:
        """Whether a table fits whole, along with its codes and the threads' working arrays."""
        return loading_bytes <= self.room * 0.6

    @property
    def for_summaries(self) -> int:
        """For what adds up over the chunks of one pass."""
        return max(self.room // 3, 32 * _MB)

    def chunk_rows(self, columns: int) -> int:
        return min(max(self.room // (160 * max(columns, 1)), 2**10), 2**18)


def in_blocks(items: Sequence[T], sizes: Sequence[int], room: int) -> Iterator[list[T]]:
    """Consecutive items whose sizes fit the room; never fewer than one."""
    block: list[T] = []
    used = 0
    for item, size in zip(items, sizes, strict=True):
        if block and used + size > room:
            yield block
            block, used = [], 0
        block.append(item)
        used += size
    if block:
        yield block


def available_memory(root: Path = Path("/")) -> int:
    """What the machine has free, or less if this process's control group or any above it allows less."""
    free = _field(root / "proc/meminfo", "MemAvailable:")
    amounts = [_physical_memory() // 2 if free is None else free * 1024]
    for folder, limit_file, usage_file, cache_field in _control_groups(root):
        limit, usage = _field(folder / limit_file), _field(folder / usage_file) or 0
        if limit is not None:
            amounts.append(limit - max(usage - (_field(folder / "memory.stat", cache_field) or 0), 0))
    return max(min(amounts), 64 * _MB)


def _control_groups(root: Path) -> Iterator[tuple[Path, str, str, str]]:
    for line in _lines(root / "proc/self/cgroup") or ["0::/", "0:memory:/"]:
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield root / "sys/fs/cgroup" / folder, "memory.max", "memory.current", "inactive_file"
            elif "memory" in controllers.split(","):
                files = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"
                yield root / "sys/fs/cgroup/memory" / folder, *files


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


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        return _UNKNOWN
