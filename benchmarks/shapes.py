"""Seeded pairs and tables that both the benchmarks and the tests draw."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Pair = tuple[np.ndarray, np.ndarray]
Rng = np.random.Generator


def _function(g: Callable[[np.ndarray], np.ndarray], noise: float) -> Callable[[int, Rng], Pair]:
    def draw(n: int, rng: Rng) -> Pair:
        x = rng.uniform(-1, 1, n)
        return x, g(x) + noise * rng.normal(size=n)

    return draw


def _circle(n: int, rng: Rng) -> Pair:
    angle = rng.uniform(0, 2 * np.pi, n)
    return np.cos(angle) + 0.45 * rng.normal(size=n), np.sin(angle) + 0.45 * rng.normal(size=n)


def _cross(n: int, rng: Rng) -> Pair:
    x = rng.uniform(-1, 1, n)
    return x, x * rng.choice([-1, 1], n) + 0.7 * rng.normal(size=n)


def _checkerboard(n: int, rng: Rng) -> Pair:
    column = rng.integers(0, 4, n)
    row = 2 * rng.integers(0, 2, n) + column % 2
    return column + rng.random(n), row + rng.random(n) + 0.68 * rng.normal(size=n)


def _spread(n: int, rng: Rng) -> Pair:
    x = rng.uniform(-1, 1, n)
    return x, (1 + 0.33 * x) * rng.normal(size=n)


# The noise leaves each shape hard to see in 500 rows.
FAINT_SHAPES = {
    "line": _function(lambda x: x, 3.5),
    "parabola": _function(lambda x: x * x, 1.15),
    "fast sine": _function(lambda x: np.sin(4 * np.pi * x), 2.0),
    "circle": _circle,
    "cross": _cross,
    "checkerboard": _checkerboard,
    "change of spread": _spread,
}

AWKWARD_COLUMNS: dict[str, Callable[[int, Rng], np.ndarray]] = {
    "continuous": lambda n, rng: rng.normal(size=n),
    "1% flag": lambda n, rng: rng.random(n) < 0.01,
    "5% flag": lambda n, rng: rng.random(n) < 0.05,
    "skewed categories": lambda n, rng: np.char.add("c", np.minimum(rng.zipf(1.6, n), 300).astype(str)),
    "one common level": lambda n, rng: np.char.add("c", (rng.integers(0, 12, n) * (rng.random(n) < 0.04)).astype(str)),
    "heavy ties": lambda n, rng: rng.poisson(0.3, n),
    "zero-inflated": lambda n, rng: rng.exponential(size=n) * (rng.random(n) < 0.1),
}

# Margins that are hard on a distance correlation taken from cells, and ways of linking a second column to them.
DCOR_MARGINS = {
    "normal": lambda n, rng: rng.normal(size=n),
    "cauchy": lambda n, rng: rng.standard_cauchy(n),
    "lognormal": lambda n, rng: rng.lognormal(0, 2.5, n),
    "ties": lambda n, rng: rng.normal(size=n).round(2),
    "sentinel": lambda n, rng: np.where(rng.random(n) < 0.013, -9999, rng.normal(size=n)),
    "clusters": lambda n, rng: rng.normal(size=n) + 1e5 * rng.choice(3, n, p=[0.47, 0.31, 0.22]),
}
DCOR_LINKS = {
    "none": lambda x, noise: noise,
    "sum": lambda x, noise: x + noise,
    "fold": lambda x, noise: np.abs(x - np.median(x)),
    "step": lambda x, noise: 1.0 * (x > np.quantile(x, 0.9)),
}


def grouped_table(rows: int, columns: int, rng: Rng) -> dict[str, np.ndarray]:
    """Groups of five columns that depend on one factor."""
    shapes = (lambda f: f, np.square, lambda f: np.sin(3 * f), np.exp, np.abs)
    table = {}
    for number in range(columns):
        if number % 5 == 0:
            factor = rng.normal(size=rows)
        table[f"c{number}"] = shapes[number % 5](factor) + 0.5 * rng.normal(size=rows)
    return table


def long_dcor_pair(name: str) -> Pair:
    """Pairs too long for the definition of R. The tests hold mutdep to dcor's stored values for them."""
    rng = np.random.default_rng(7)
    if name == "ripple":  # as fine as the cells
        x = rng.normal(size=20_000)
        return x, np.sin(25 * x)
    x = DCOR_MARGINS[name](30_000, rng)
    return x, np.cbrt(x) ** 2 + DCOR_MARGINS[name](30_000, rng)
