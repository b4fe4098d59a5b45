"""Benchmarks. Run them from the top of the repository: `python -m benchmarks.accuracy`."""
