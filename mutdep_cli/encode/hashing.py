"""Hashes, and a sample of distinct items by the smallest of them: the same whatever their order or partition."""

from __future__ import annotations

from hashlib import blake2b

import numpy as np
import pyarrow as pa

from mutdep_cli.encode.profile import add_counts, count_values
from mutdep_cli.stats.arrays import Array

_MULTIPLIERS = 0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93  # free choices, but odd, so that each has an inverse modulo 2⁶⁴
_HASHED_LABELS = 2**14  # free choice: so many at a time are Python objects


def scramble(bits: Array, undo: bool = False) -> Array:
    """A one-to-one mix of 64-bit words, in which every input bit reaches the high bits. Numbers never collide."""
    first, second = (pow(m, -1, 2**64) for m in _MULTIPLIERS[::-1]) if undo else _MULTIPLIERS
    mixed = bits * np.uint64(first)
    mixed ^= mixed >> np.uint64(32)  # this step is its own inverse
    mixed *= np.uint64(second)
    return mixed


def hash_labels(labels: pa.Array) -> Array:
    """64 bits of BLAKE2 for each label, the same in every process.

    Equal hashes are taken for equal labels. Among k labels of any pattern, some two collide with a chance of k²/2⁶⁵:
    1e-7 for two million.
    """
    hashes = np.empty(len(labels), np.uint64)
    for start in range(0, len(labels), _HASHED_LABELS):
        texts = labels.slice(start, _HASHED_LABELS).cast(pa.large_binary()).to_pylist()
        digests = b"".join([blake2b(text, digest_size=8).digest() for text in texts])
        hashes[start : start + len(texts)] = np.frombuffer(digests, "<u8")
    return hashes


class SmallestHashes:
    """The `size` smallest distinct hashes, in order, and how often each occurred."""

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
        """Of k uniform draws from (0, 1), the m-th smallest is near m/k. So the largest hash that is kept gives k."""
        return len(self.hashes) if self.complete else round((self.size - 1) * 2.0**64 / float(self.hashes[-1]))
