"""One test for every kind of rule: would shuffled columns have done nearly as well?

Let a given rule hold on shuffled columns with the chance exp(−surprise), and let exp(freedom) rules of its kind have
been open to the search. Some such rule then holds by chance with a probability of at most exp(freedom − surprise).
A key gives every other column in every row, but has a free choice for each, so its freedom cancels its surprise.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mutdep_cli.engine.passes.broken_rows import Statement
from mutdep_cli.stats.arrays import Array

# Free choices. The level does not shrink with the number of columns, or dropping one could change a verdict.
_LEVEL = 1e-8  # 500 columns then give a rule by chance in under one table of 400
_LEAST_PLACED = 10  # rows that the rule gets right and shuffled columns would not
_MOST_MISSED = 0.1  # broken rows, for each one that shuffled columns would break
_SHUFFLED_ROWS = 2000
_FREEDOM_PER_SOURCE = 4.0  # the log of about how many columns might have stood in its place


class Evidence(NamedTuple):
    surprise: float
    freedom: float
    shuffled_broken: float  # the share of the rows that shuffled columns would break

    def is_beyond_chance(self, inflation: float = 1.0) -> bool:
        """`inflation` is how many rows are worth one independent row."""
        return self.surprise / inflation - self.freedom >= -math.log(_LEVEL)

    def supports(self, rows: int, broken: int, max_broken: float) -> bool:
        """A nearly constant column fits almost any rule in 99% of the rows, so the broken ones must be few beside
        those that chance would break, too."""
        by_chance = self.shuffled_broken * rows
        few = broken <= min(max_broken * rows + 1e-9, max(_MOST_MISSED, 2 * max_broken) * by_chance)
        return few and by_chance - broken >= _LEAST_PLACED and self.is_beyond_chance()


def by_counting(y_rows: Array, log_tables: float, broken: int, shuffled_broken: float) -> Evidence:
    """For a lookup or a band, in closed form.

    A shuffle is one of n!/Π n_k! arrangements of y's levels. One table of values is met by one of them, and with b
    broken rows by at most C(n, b)·(levels − 1)^b.
    """
    n = int(y_rows.sum())
    breaks = log_arrangements(np.array([broken, n - broken])) + broken * math.log(max(len(y_rows) - 1, 1))
    return Evidence(log_arrangements(y_rows) - breaks, log_tables, shuffled_broken / n)


def log_arrangements(counts: Array) -> float:
    """log n!/Π n_k!"""
    sizes, times = np.unique(counts, return_counts=True)
    return math.lgamma(counts.sum() + 1) - sum(k * math.lgamma(size + 1) for size, k in zip(sizes, times, strict=True))


def by_shuffling(statement: Statement, keys: Sequence[Array], free_numbers: int, most_varying: float) -> Evidence:
    """For a copy or a formula, from the sampled rows.

    If a shuffled row fits with the chance q, a share p of n rows does with at most exp(−n·KL(p, q)): Chernoff's bound.
    Each freely chosen number can make one row fit. `most_varying` bounds 1 − q from the whole table, since the sample
    has more than its share of rare values.
    """
    n, rng = len(keys[0]), np.random.default_rng(0)
    shuffled = statement.holds(*(rng.permutation(np.tile(column, -(-_SHUFFLED_ROWS // n))) for column in keys))
    p, q = float(statement.holds(*keys).mean()), max((int(shuffled.sum()) + 1) / (len(shuffled) + 2), 1 / (n + 1))
    divergence = sum(a * math.log(a / b) for a, b in ((p, q), (1 - p, 1 - q)) if a) if p > q else 0.0
    freedom = free_numbers * math.log(n) + _FREEDOM_PER_SOURCE * (len(keys) - 2)
    return Evidence(n * divergence, freedom, min(1 - q, most_varying))
