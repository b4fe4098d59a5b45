"""Seeded columns whose rows are not independent, for the benchmarks and the tests."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

Rng = np.random.Generator
ROWS = 2000


def autoregression(phi: float, rng: Rng, n: int = ROWS) -> np.ndarray:
    """AR(1) with variance 1, or with a `phi` of 1 a random walk."""
    steps = (rng.normal(size=n) * (np.sqrt(1 - phi**2) if phi < 1 else 1)).tolist()
    values = [rng.normal()]
    for step in steps[1:]:
        values.append(phi * values[-1] + step)
    return np.array(values)


def clustered_volatility(rng: Rng) -> np.ndarray:
    """GARCH(1, 1) with weights 0.1 and 0.85."""
    variance, values = 1.0, []
    for shock in rng.normal(size=ROWS).tolist():
        values.append(shock * variance**0.5)
        variance = 0.05 + 0.1 * values[-1] ** 2 + 0.85 * variance
    return np.array(values)


def sticky(levels: int, stay: float, rng: Rng) -> np.ndarray:
    return np.char.add("k", rng.integers(0, levels, ROWS + 1).astype(str))[np.cumsum(rng.random(ROWS) > stay)]


def by_subject(subject: np.ndarray, rng: Rng, shared: float = 0.5) -> np.ndarray:
    return np.sqrt(shared) * rng.normal(size=subject.max() + 1)[subject] + np.sqrt(1 - shared) * rng.normal(size=ROWS)


def with_gaps(values: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    return np.where(gaps, np.nan, values)


@dataclass(frozen=True)
class Design:
    draw: Callable[[Rng], np.ndarray]
    keys: dict[str, np.ndarray]  # by the keyword that names them

    def table(self, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return self.keys | columns

    @property
    def flags(self) -> dict[str, str]:
        return {keyword: keyword for keyword in self.keys}


_FIXED = np.random.default_rng(0)
TIME = {"order": np.arange(ROWS)}
_SUBJECT, _VISIT = np.divmod(np.arange(ROWS), 20)
_UNEQUAL = np.sort(_FIXED.choice(150, ROWS, p=_FIXED.dirichlet(np.full(150, 0.7))))
_UNEVEN = np.sort(_FIXED.choice(2 * ROWS, ROWS, replace=False))
_SHARED_GAPS = _FIXED.random(ROWS) < 0.6

DESIGNS = {
    "independent rows": Design(partial(autoregression, 0.0), TIME),
    **{f"AR({phi})": Design(partial(autoregression, phi), TIME) for phi in (0.5, 0.9, 0.99)},
    "random walks": Design(partial(autoregression, 1.0), TIME),
    "clustered volatility": Design(clustered_volatility, TIME),
    "sticky categories": Design(partial(sticky, 4, 0.9), TIME),
    "sticky flags": Design(partial(sticky, 2, 0.97), TIME),
    "sticky, 15 levels": Design(partial(sticky, 15, 0.8), TIME),
    "AR(0.9), five rows a time": Design(
        lambda rng: autoregression(0.9, rng, ROWS // 5).repeat(5) + rng.normal(size=ROWS),
        {"order": np.arange(ROWS) // 5},
    ),
    "AR(0.95), unevenly spaced": Design(lambda rng: autoregression(0.95, rng, 2 * ROWS)[_UNEVEN], {"order": _UNEVEN}),
    "AR(0.95), shared gaps": Design(lambda rng: with_gaps(autoregression(0.95, rng), _SHARED_GAPS), TIME),
    "100 subjects × 20": Design(partial(by_subject, _SUBJECT), {"group": _SUBJECT}),
    "unequal groups": Design(partial(by_subject, _UNEQUAL), {"group": _UNEQUAL}),
    "8 large groups": Design(partial(by_subject, _SUBJECT % 8), {"group": _SUBJECT % 8}),
    "a level for each subject": Design(lambda rng: sticky(4, 0.0, rng)[_SUBJECT], {"group": _SUBJECT}),
    "a walk for each subject": Design(
        lambda rng: rng.normal(size=(100, 20)).cumsum(axis=1).ravel(), {"group": _SUBJECT, "order": _VISIT}
    ),
    "subjects with shared shocks": Design(
        lambda rng: by_subject(_SUBJECT, rng) + 0.7 * rng.normal(size=20)[_VISIT], {"group": _SUBJECT, "order": _VISIT}
    ),
}

# Both have a correlation of 0.5 with what they follow.
LINKS = {
    "line": lambda x, noise: 0.5 * x + np.sqrt(0.75) * noise,
    "square": lambda x, noise: 0.5 * (x**2 - 1) / np.sqrt(2) + np.sqrt(0.75) * noise,
}
