"""Counts of what a text column holds. They add up over chunks, so the order of rows cannot matter."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Census:
    """How many cells have each trait, and for some traits the first such cell in sort order.

    `filled` counts the cells that are not missing, and `weak` those among them that would be missing among numbers.
    The example of `other` is a value that is neither a number nor a time.
    The remaining traits are listed where they are found: in `numbers`, `times` and `cells`.
    """

    counts: Counter[str] = field(default_factory=Counter)
    examples: Mapping[str, str] = field(default_factory=dict)

    def __add__(self, other: Census) -> Census:
        examples = dict(self.examples)
        for trait, example in other.examples.items():
            examples[trait] = min(example, examples.get(trait, example))
        return Census(self.counts + other.counts, examples)

    def __getitem__(self, trait: str) -> int:
        return self.counts[trait]

    @property
    def values(self) -> int:
        """The cells that no reading would take as missing."""
        return self["filled"] - self["weak"]
