"""Hashes, and a sample of distinct items by the smallest of them: the same whatever their order or partition."""

from __future__ import annotations

import itertools

import numpy as np
import pyarrow as pa

from mutdep_cli.encode.profile import add_counts, count_values
from mutdep_cli.stats.arrays import Array

_HASHED_BYTES = 2**18  # free choice: text at a time


def scramble(bits: Array) -> Array:
    """A one-to-one mix of 64-bit words, in which every input bit reaches the high bits."""
    mixed = bits * np.uint64(0x9E3779B97F4A7C15)
    mixed ^= mixed >> np.uint64(32)
    mixed *= np.uint64(0xD6E8FEB86659FD93)
    return mixed


def hash_labels(labels: pa.Array) -> Array:
    """64 bits for each large string, the same in every process: its bytes, each times a random weight for its place."""
    offsets = np.frombuffer(labels.buffers()[1], np.int64)[labels.offset :][: len(labels) + 1]
    text, hashes = np.frombuffer(labels.buffers()[2] or b"", np.uint8), np.empty(len(labels), np.uint64)
    bounds = np.unique([0, *np.searchsorted(offsets, np.arange(0, offsets[-1], _HASHED_BYTES)), len(labels)])
    for start, stop in itertools.pairwise(bounds.tolist()):
        edges = offsets[start : stop + 1] - offsets[start]
        place = np.arange(edges[-1]) - np.repeat(edges[:-1], np.diff(edges))
        weights = scramble(np.arange(1, place.max(initial=0) + 2, dtype=np.uint64))
        terms = weights[place] * (text[offsets[start] : offsets[stop]] + np.uint64(1))
        hashes[start:stop] = np.diff(np.concatenate([np.zeros(1, np.uint64), np.cumsum(terms)])[edges])
    return scramble(hashes)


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
