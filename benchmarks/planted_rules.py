"""Rules planted in a table, some rounded and some broken."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

MOST_BROKEN = 0.005
_MANY_VALUES, _LEAST_ROWS = 25, 60


@dataclass
class Planted:
    table: pd.DataFrame
    columns: set[str]  # the new ones
    broken: int


def _amounts(table: pd.DataFrame, rng: np.random.Generator, count: int, positive: bool = False) -> list[pd.Series]:
    """Columns of many values and, so that each matters in a rounded sum, of about one size."""
    numbers = [
        x
        for _, x in table.select_dtypes("number").items()
        if x.nunique() >= _MANY_VALUES and np.isfinite(x.dropna()).all()
    ]
    numbers = [x.astype(float) for x in numbers if not positive or x.min() > 0]
    for first in rng.permutation(len(numbers)):
        others = [numbers[k] for k in rng.permutation(len(numbers)) if k != first]
        chosen = [numbers[first], *(x for x in others if positive or 0.1 < x.std() / numbers[first].std() < 10)][:count]
        if len(chosen) == count and len(pd.concat(chosen, axis=1).dropna().drop_duplicates()) >= _MANY_VALUES:
            return chosen
    return []


def _counts_rows(x: pd.Series) -> bool:
    return x.dtype.kind == "i" and x.is_unique and x.max() - x.min() < 2 * len(x)


def _classes(table: pd.DataFrame, rng: np.random.Generator, least: int, most: int) -> pd.Series | None:
    suitable = [
        x for _, x in table.items() if least <= x.nunique() <= most and x.value_counts(normalize=True).max() < 0.8
    ]
    return suitable[rng.integers(len(suitable))] if suitable else None


FORMULAS: dict[str, tuple[int, bool, Callable[..., pd.Series]]] = {
    "sum": (3, False, lambda a, b, c: a + b + c),
    "weighted sum": (2, False, lambda a, b: 0.3 * a + 1.25 * b + 7),
    "difference": (2, False, lambda a, b: a - b),
    "product": (2, True, lambda a, b: a * b),
    "ratio": (2, True, lambda a, b: a / b),
    "log": (1, True, np.log),
    "another unit": (1, False, lambda a: a / 2.54),
}
KINDS = (*FORMULAS, "dummies", "lookup", "band")


def plant(table: pd.DataFrame, kind: str, rng: np.random.Generator) -> Planted | None:
    """None if the table has no suitable column. Half of the rules are broken, and half of the formulas rounded."""
    if kind in FORMULAS:
        count, positive, formula = FORMULAS[kind]
        if not (sources := _amounts(table, rng, count, positive)):
            return None
        new = formula(*sources)
        spread = np.subtract(*new.drop_duplicates().quantile([0.75, 0.25]))
        if new.nunique() < _MANY_VALUES or spread < 1e-6 * new.abs().median():
            return None
        if rng.random() < 0.5:  # to between a hundredth and a thousandth of the distance between the quartiles
            new = new.round(max(2 - int(np.floor(np.log10(spread))), 0))
        # An error that rounding can hide is none, so it is large beside the value and beside the spread.
        wrong = new + rng.choice([-1, 1], len(new)) * rng.uniform(0.5, 2, len(new)) * (new.abs() + new.std())
        eligible, right, others = new.notna(), new, {}
    elif kind == "band":
        ids = [name for name, x in table.items() if str(name).lower().endswith("id") or _counts_rows(x)]
        if not (sources := _amounts(table.drop(columns=ids), rng, 1)):  # by design, those have no bands
            return None
        right = pd.qcut(sources[0], rng.integers(2, 6), labels=False, duplicates="drop")
        # In the middle of its interval, a wrong level cannot be mended by moving a boundary.
        within = sources[0].groupby(right).rank(pct=True)
        eligible, wrong, others = within.between(0.3, 0.7), (right + 1) % (right.max() + 1), {}
        if right.nunique() < 2 or right.value_counts(normalize=True).max() > 0.8:
            return None
    else:
        if (source := _classes(table, rng, *((3, 12) if kind == "dummies" else (6, len(table) // 5)))) is None:
            return None
        codes = pd.Series(pd.factorize(source)[0], table.index).where(source.notna())
        if kind == "dummies":
            first, *rest = ((codes == k).astype(float).where(source.notna()) for k in range(source.nunique()))
            right, wrong, eligible = first, 1 - first, source.notna()
            others = {f"planted {k}": dummy for k, dummy in enumerate(rest)}
            # The table's own dummies of it would stand in for the planted ones.
            table = table.loc[:, table.groupby(codes).nunique().max() != 1]
        else:
            levels = source.nunique() // 2
            right = codes.map(dict(enumerate(rng.permutation(source.nunique()) % levels)))
            # One wrong row in a level of five or more stays in the minority.
            eligible = (codes.map(codes.value_counts()) >= 5) & ~codes.duplicated()
            right, wrong = (x.map("level {:.0f}".format, na_action="ignore") for x in (right, (right + 1) % levels))
            others = {}
    if right.count() < _LEAST_ROWS:
        return None
    most = min(int(MOST_BROKEN * right.count()), int(eligible.sum()))
    rows = rng.choice(
        table.index[eligible], rng.integers(1, most + 1) if most and rng.random() < 0.5 else 0, replace=False
    )
    columns = {"planted": right.mask(table.index.isin(rows), wrong), **others}
    return Planted(table.assign(**columns), set(columns), len(rows))


def outcome(planted: Planted, rules: pd.DataFrame) -> str:
    """It may be written with other columns, where the table has rules of its own."""
    own = [rule for rule in rules.itertuples() if planted.columns <= {rule.column, *rule.sources}]
    return "missed" if not own else "found" if any(rule.broken == planted.broken for rule in own) else "miscounted"
