"""--max-explained: the columns that another explains too well, with no baseline to ask."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mutdep_cli.encode.levels import Levels
from mutdep_cli.engine.gaps import filled_when
from mutdep_cli.engine.reporting.labels import Labeller
from mutdep_cli.engine.results import Dependence
from mutdep_cli.gate.findings import TOO_WELL_EXPLAINED, Finding
from mutdep_cli.gate.measure import BatchRows, Measured
from mutdep_cli.gate.variables import FALSE_ALARMS, MIN_JUDGED_ROWS, Pair, Variable
from mutdep_cli.pruning.unpooled import unpooled_shares
from mutdep_cli.stats.arrays import Array


@dataclass(frozen=True)
class _Direction:
    place: int
    by: Variable
    of: Variable
    share: float
    least: float


@dataclass(frozen=True)
class LimitVerdicts:
    judged: list[Pair]
    failures: list[Finding]
    cautions: list[Finding]


def explainable(batch: BatchRows, target: str | None) -> set[Variable]:
    """Values can be explained. So can the gaps of a target that has nothing else, such as an id of cancellations."""
    values = set(map(Variable, batch.every_row.names))
    if target is None:
        return values
    return {Variable(target, gaps=Variable(target) not in values)}


def least_explained(share: Array, found: Dependence) -> Array:
    """A lower limit, at 99%, for the explained share (21). `benchmarks/gate_constants.py` counts its misses.

    For a label of frequency π, what is left unexplained is the count of wrong rows over nπ(1 − π). So the share varies
    like a proportion of that many trials, and Wilson's limit applies. A column of many values counts as n/2 trials.
    """
    n = np.maximum(found.n, 1)
    trials = np.maximum(found.varying_rows * np.maximum(1 - found.varying_rows / n, 0.5) * found.n_eff / n, 1e-9)
    half = ndtri(FALSE_ALARMS) ** 2 / (2 * trials)
    return (share + half - np.sqrt(half**2 + 2 * half * share * (1 - share))) / (1 + 2 * half)


def apply_limit(measured: Measured, batch: BatchRows, limit: float, target: str | None) -> LimitVerdicts:
    """A pair fails if it is dependent and the lower limit of its share reaches `limit`; it warns if the share does."""
    found, pairs, wanted = measured.found, measured.pairs, explainable(batch, target)
    asked = np.array([[y in wanted for _, y in pairs], [x in wanted for x, _ in pairs]])
    shares = _unpooled_shares(measured, batch, asked[0] | asked[1])
    shares = np.where(asked & (found.n >= MIN_JUDGED_ROWS) & ~np.isnan(shares), shares, -1.0)
    share, backward = shares.max(axis=0), shares.argmax(axis=0).astype(bool)
    judged, least = np.flatnonzero(share >= 0), least_explained(np.maximum(share, 0.0), found)
    least[~(found.p < FALSE_ALARMS / max(len(judged), 1))] = 0.0
    # Of the values and the gaps of one column, the surer speaks for both.
    directions: dict[frozenset[str], _Direction] = {}
    for i in sorted(np.flatnonzero(share >= limit).tolist(), key=lambda i: -least[i]):
        by, of = pairs[i][::-1] if backward[i] else pairs[i]
        directions.setdefault(frozenset((by.name, of.name)), _Direction(i, by, of, float(share[i]), float(least[i])))
    with_gaps = [d.place for d in directions.values() if pairs[d.place][0].gaps]
    pictures = batch.look_closely([pairs[i] for i in with_gaps]).pictures if with_gaps else np.empty(0, object)
    labeller = Labeller(batch.every_row)
    words = {i: filled_when(picture, labeller) for i, picture in zip(with_gaps, pictures, strict=True)}
    findings = [(_finding(d, limit, found, batch.table.rows, words.get(d.place)), d) for d in directions.values()]
    return LimitVerdicts(
        [pairs[i] for i in judged],
        [finding for finding, direction in findings if direction.least >= limit],
        [finding for finding, direction in findings if direction.least < limit],
    )


def _unpooled_shares(measured: Measured, batch: BatchRows, asked: Array) -> Array:
    """(2, pairs). Pooled levels explain nothing, and would hide a leak through a postcode. They are counted again."""
    found, columns = measured.found, dict(zip(map(Variable, batch.table.names), batch.table.columns, strict=True))
    shares = np.array([found.x_explains_y, found.y_explains_x])
    pooled = {name for name, column in columns.items() if isinstance(column.cells, Levels) and column.cells.pooled}
    again = {
        place: (x.name, y.name)
        for place, (x, y) in enumerate(measured.pairs)
        if asked[place] and x in columns and y in columns and (found.pooled[place] or pooled & {x, y})
    }
    if again and batch.settings.missing == "pairwise":
        shares[:, list(again)] = np.fmax(shares[:, list(again)], unpooled_shares(batch.rows, list(again.values())))
    return shares


def _finding(direction: _Direction, limit: float, found: Dependence, rows: int, filled: str | None) -> Finding:
    by, of, n = direction.by, direction.of, int(found.n[direction.place])
    subject = f"Whether {by.name!r} is filled" if by.gaps else repr(by.name)
    explained = f"whether {of.name!r} is filled" if of.gaps else repr(of.name)
    message = f"{subject} explains {direction.share:.2f} of {explained}"
    if n < rows:
        message += f" in the {n:,} rows that can tell"
    if direction.least >= limit:
        message += f", where the limit is {limit:g}"
    else:
        message += f", but only {direction.least:.2f} is sure, and the limit is {limit:g}"
    return Finding(
        TOO_WELL_EXPLAINED,
        by.name,
        of.name,
        None,
        direction.share,
        f"{message}: {filled}." if filled else f"{message}.",
    )
