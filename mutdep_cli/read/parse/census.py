"""Counts of what a text column holds. They add up over chunks, so the order of rows cannot matter."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

# Distinct numbers and words are kept up to these counts. Which are kept may depend on the order of rows; how many, not.
MANY_NUMBERS = 25
MANY_WORDS = 6


@dataclass(frozen=True)
class Census:
    """How many cells have each trait, and for some traits the first such cell in sort order.

    `filled` counts the cells that are not missing, and `weak` those among them that would be missing among numbers.
    The example of `other` is a value that is neither a number nor a time.
    The remaining traits are listed where they are found: in `numbers`, `times`, `annotated` and `cells`.
    """

    counts: Counter[str] = field(default_factory=Counter)
    examples: Mapping[str, str] = field(default_factory=dict)
    numbers: frozenset[float] = frozenset()
    words: frozenset[str] = frozenset()  # the cells with the trait `word`

    def __add__(self, other: Census) -> Census:
        examples = dict(self.examples)
        for trait, example in other.examples.items():
            examples[trait] = min(example, examples.get(trait, example))
        numbers = self.numbers if len(self.numbers) >= MANY_NUMBERS else self.numbers | other.numbers
        words = self.words if len(self.words) >= MANY_WORDS else self.words | other.words
        return Census(self.counts + other.counts, examples, numbers, words)

    def __getitem__(self, trait: str) -> int:
        return self.counts[trait]

    def bare(self, trait: str) -> int:
        """The cells that are a `number`, a `date` or a `clock` just as they stand."""
        return self[trait] - self["limit"] - self["noted"] if trait == "number" else self[trait]

    @property
    def values(self) -> int:
        """The cells that no reading would take as missing."""
        return self["filled"] - self["weak"]
