"""Benchmarks. Run them from the top of the repository: `python -m benchmarks.accuracy`."""

from pathlib import Path

CACHE = Path(__file__).parent / ".cache"  # generated tables and trial figures
