"""Read a table, from a file or from memory, as typed Arrow columns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from mutdep_cli.read.source import ReadOptions, Source

__all__ = ["ReadOptions", "Source", "open_source"]


@contextmanager
def open_source(data: object, options: ReadOptions | None = None) -> Iterator[Source]:
    """Open a path, a list of paths or a table in memory. Temporary files last until the block ends."""
    from mutdep_cli.read.opening import open_any

    with ExitStack() as cleanup:
        yield open_any(data, options or ReadOptions(), cleanup)
