"""A uniform sample of a column's distinct values, which does not depend on the order or the chunks of its rows."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from mutdep_cli.encode.hashing import SmallestHashes, scramble
from mutdep_cli.encode.values import Values
from mutdep_cli.stats.arrays import Array

SAMPLED_VALUES = 2**11  # free choice: a column with fewer distinct values is known in full


class ValueSample:
    """The distinct keys (see `Values.keys`) with the smallest hashes, and the exact count of each."""

    def __init__(self, size: int = SAMPLED_VALUES) -> None:
        self.hashes = SmallestHashes(size)
        self.present = 0
        self.low, self.high = math.inf, -math.inf  # of all keys, sampled or not
        self.whole_numbers = True
        self._type = np.dtype(np.float64)

    def add(self, values: Values) -> None:
        if len(keys := values.keys().filled()):
            self.present, self._type = self.present + len(keys), keys.dtype
            self.low, self.high = min(self.low, keys.min().item()), max(self.high, keys.max().item())
            self.whole_numbers &= keys.dtype.kind != "f" or bool((keys == np.rint(keys)).all())
            # Adding 0 makes −0.0 plain. Adding 1 keeps the value 0 from having the hash 0, which is always sampled.
            self.hashes.add(scramble(scramble((keys + 0).view(np.uint64) + np.uint64(1))))

    def merge(self, other: ValueSample) -> None:
        if other.present:
            self.present, self._type = self.present + other.present, other._type
            self.low, self.high = min(self.low, other.low), max(self.high, other.high)
            self.whole_numbers &= other.whole_numbers
            self.hashes.merge(other.hashes)

    @cached_property
    def keys(self) -> Array:
        """In the order of their hashes, and so of `counts`. For use after the last chunk."""
        return (scramble(scramble(self.hashes.hashes, undo=True), undo=True) - np.uint64(1)).view(self._type)

    @property
    def counts(self) -> Array:
        return self.hashes.counts

    @property
    def distinct(self) -> int:
        """An estimate, unless the sample holds every value."""
        return min(max(self.hashes.distinct(), len(self.counts)), self.present)

    @property
    def mostly_repeated(self) -> bool:
        """At least half of the filled rows have a value that occurs elsewhere too."""
        lone = float(np.mean(self.counts == 1))
        return lone < 1 and lone * self.distinct <= self.present / 2
