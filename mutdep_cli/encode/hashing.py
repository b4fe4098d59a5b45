"""A sample of distinct items by their smallest hashes: the same whatever their order or partition."""

from __future__ import annotations

import numpy as np

from mutdep_cli.encode.profile import add_counts, count_values
from mutdep_cli.stats.arrays import Array


def scramble(bits: Array) -> Array:
    """A one-to-one mix of 64-bit words, in which every input bit reaches the high bits."""
    mixed = bits * np.uint64(0x9E3779B97F4A7C15)
    mixed ^= mixed >> np.uint64(32)
    mixed *= np.uint64(0xD6E8FEB86659FD93)
    return mixed


class SmallestHashes:
    def __init__(self, size: int) -> None:
        self.size = size
        self.hashes, self.counts = np.empty(0, np.uint64), np.empty(0, np.int64)

    def add(self, hashes: Array) -> None:
        if len(self.hashes) == self.size:
            hashes = hashes[hashes <= self.hashes[-1]]
        self._keep(*count_values(hashes))

    def merge(self, other: SmallestHashes) -> None:
        self._keep(other.hashes, other.counts)

    def _keep(self, hashes: Array, counts: Array) -> None:
        merged = add_counts([(self.hashes, self.counts), (hashes[: self.size], counts[: self.size])])
        self.hashes, self.counts = (array[: self.size].copy() for array in merged)

    @property
    def complete(self) -> bool:
        return len(self.hashes) < self.size

    def distinct(self) -> int:
        return len(self.hashes) if self.complete else round((self.size - 1) * 2.0**64 / float(self.hashes[-1]))
