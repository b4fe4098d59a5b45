"""Wall-clock seconds by stage."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Stopwatch(dict[str, float]):
    compiled = True  # no pair was measured by numpy alone

    def add(self, stage: str, seconds: float) -> None:
        self[stage] = self.get(stage, 0.0) + seconds

    def absorb(self, other: Stopwatch) -> None:
        self.compiled &= other.compiled
        for stage, seconds in other.items():
            self.add(stage, seconds)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        """Time a block, less whatever it books on this stopwatch itself."""
        start = perf_counter() - sum(self.values())
        try:
            yield
        finally:
            self.add(stage, max(perf_counter() - sum(self.values()) - start, 0.0))

    @contextmanager
    def shared(self) -> Iterator[Stopwatch]:
        """Time parallel work: its wall time is shared among the stages as the workers' own times are."""
        stages, start = Stopwatch(), perf_counter()
        yield stages
        self.compiled &= stages.compiled
        share = (perf_counter() - start) / (sum(stages.values()) or 1.0)
        for stage, seconds in stages.items():
            self.add(stage, seconds * share)
