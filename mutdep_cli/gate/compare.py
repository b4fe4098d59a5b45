"""Which pairs have changed by more than their noise."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.special import bdtr, ndtri

from mutdep_cli.engine.pairs import Analysis
from mutdep_cli.gate.baselines import PairRecords
from mutdep_cli.gate.findings import Finding
from mutdep_cli.gate.schema import BY_CHANCE, Changes
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence.chance import SIGMAS
from mutdep_cli.stats.dependence.scales import to_strength

FALSE_ALARMS = 0.01  # over all pairs of one check together
MIN_JUDGED_ROWS = 40  # with fewer, not even an exact copy would stand out from the noise
# On splits of real tables the rise in d² has a heavier upper tail than its variance implies: the new data chose the
# cut-off that flatters it, and ties and rare flags make d² move in jumps.
_WIDER = 1.75
_CHANCE_PER_VARIANCE = 6.0  # 4 for a dense table, and more for a sparse one


@dataclass
class Verdicts:
    failures: list[Finding] = field(default_factory=list)
    cautions: list[Finding] = field(default_factory=list)
    lost: list[Finding] = field(default_factory=list)
    judged: int = 0


def compare_pairs(
    old: PairRecords, analysis: Analysis, places: Array, changes: Changes, min_increase: float
) -> Verdicts:
    """`places` gives each new pair's place in the baseline, or −1 if one of its columns is fresh."""
    new, verdicts, alpha = PairRecords.of(analysis), Verdicts(), FALSE_ALARMS / len(places)
    known, usable = np.flatnonzero(places >= 0), _usable(new)
    old_n, comparable = np.zeros(len(places), int), np.zeros(len(places), bool)
    old_n[known], comparable[known] = old.n[places[known]], _usable(old)[places[known]]
    judged = usable & ((places < 0) | comparable | _came_alive(old_n, new, changes))
    verdicts.judged = int(judged.sum())
    for i in np.flatnonzero(~judged):
        n, where = (old_n[i], "baseline") if usable[i] else (new.n[i], "new data")
        verdicts.cautions.append(_unjudged(new.names[i], int(n), where))
    both = np.flatnonzero(judged & comparable)
    before, after = old.take(places[both]), new.take(both)
    verdicts.failures += _risen(before, after, analysis.results.dependence.d2_strict_atoms[both], alpha, min_increase)
    verdicts.lost += _lost(before, after, alpha, min_increase)
    d2, sd, strength = new.at(new.chosen)
    for i in np.flatnonzero(judged & ~comparable & (strength >= min_increase) & (new.p < alpha) & (d2 > SIGMAS * sd)):
        finding, certain = _fresh(new.names[i], float(strength[i]), changes)
        (verdicts.failures if certain else verdicts.cautions).append(finding)
    return verdicts


def _came_alive(old_n: Array, new: PairRecords, changes: Changes) -> Array:
    """Of pairs that the baseline could not judge, those that have filled up, or begun to vary, beyond chance."""
    filled_up = bdtr(old_n, old_n + new.n, changes.old_rows / (changes.old_rows + changes.rows)) < BY_CHANCE
    # A column that differs from its usual value in k rows has a squared ceiling of about 1.5 k/n.
    varying = (new.n / np.maximum(new.n + old_n, 1)) ** (new.n * new.ceiling**2 / 1.5) < BY_CHANCE
    return np.where(old_n < MIN_JUDGED_ROWS, filled_up, varying)


def _usable(records: PairRecords) -> Array:
    return (records.chosen >= 0) & (records.n >= MIN_JUDGED_ROWS)


def _variance(d2: Array, sd: Array, n: Array) -> Array:
    """Of one estimate of d²: (20)."""
    return _WIDER * (sd**2 + np.maximum(d2, 0.0) / (2 * n))


def _risen(
    old: PairRecords, new: PairRecords, d2_strict_atoms: Array, alpha: float, min_increase: float
) -> list[Finding]:
    """The new data at the cut-off that it chose, against the most that the baseline saw up to that one.

    The rise must also hold for `d2_strict_atoms`, the new d² without its borderline atoms.
    """
    d2, sd, after = new.at(new.chosen)
    d2 = np.fmin(d2, d2_strict_atoms)
    reached = np.arange(old.d2.shape[1]) <= new.chosen[:, None]
    old_d2, _, before = old.at(np.where(reached & np.isfinite(old.d2), old.d2, -np.inf).argmax(axis=1))
    # The baseline stops early only where it saw no dependence; the new σ then stands for its own.
    old_sd = old.at(new.chosen)[1]
    noise = np.sqrt(_variance(d2, sd, new.n) + _variance(old_d2, np.where(np.isnan(old_sd), sd, old_sd), old.n))
    findings, risen = [], to_strength(d2, new.ceiling) - before >= min_increase
    for i in np.flatnonzero(risen & (new.p < alpha) & (d2 - old_d2 > -ndtri(alpha) * noise)):
        stronger = old.p[i] < alpha and before[i] >= min_increase
        kind, what = ("stronger_dependence", "more strongly dependent") if stronger else ("new_dependence", "dependent")
        findings.append(_change(kind, new.names[i], f"have become {what}: strength rose", before[i], after[i]))
    return findings


def _lost(old: PairRecords, new: PairRecords, alpha: float, min_increase: float) -> list[Finding]:
    """The new data at its best, against the least that so many rows would show of the baseline's dependence."""
    d2, sd, after = new.at(new.chosen)
    fewer = np.maximum(old.n / new.n, 1.0)[:, None]
    # Fewer rows raise the chance alpha, about 4nσ², in proportion; that much of a dependence may be adjusted away.
    visible = old.d2 - _CHANCE_PER_VARIANCE * old.n[:, None] * old.sd**2 * (fewer - 1)
    indices = np.nan_to_num(visible - SIGMAS * old.sd * fewer, nan=-np.inf).argmax(axis=1)
    old_d2, old_sd, before = old.at(indices)
    visible = visible[np.arange(len(indices)), indices]
    noise = np.sqrt(_variance(old_d2, old_sd, old.n) + _variance(old_d2, np.maximum(sd, old_sd * fewer[:, 0]), new.n))
    least = to_strength(visible, old.ceiling)
    fallen = least - after >= np.maximum(min_increase, least / 3)  # a tie on the edge of being an atom moves it less
    lost = fallen & (old.p < alpha) & (visible - d2 > -ndtri(alpha) * noise)
    return [
        _change("lost_dependence", new.names[i], "have lost dependence: strength fell", before[i], after[i])
        for i in np.flatnonzero(lost)
    ]


def _change(kind: str, pair: tuple[str, str], what: str, before: float, after: float) -> Finding:
    message = f"{pair[0]!r} and {pair[1]!r} {what} from {before:.2f} to {after:.2f}."
    return Finding(kind, *pair, float(before), float(after), message)


def _fresh(pair: tuple[str, str], strength: float, changes: Changes) -> tuple[Finding, bool]:
    """Also whether the column is surely new, and not a rare value that the baseline happened to lack."""
    if not changes.fresh.keys() & set(pair):
        message = (
            f"{pair[0]!r} and {pair[1]!r} could not be judged in the baseline, and now have strength {strength:.2f}."
        )
        return Finding("new_dependence", *pair, None, strength, message), True
    name, other = sorted(pair, key=lambda column: (column not in changes.fresh, column in changes.doubtful))
    was, certain = changes.fresh[name], name not in changes.doubtful
    kind, subject = ("new_column", "New column") if was == "new" else ("formerly_constant", f"Formerly {was} column")
    message = f"{subject} {name!r} depends on {other!r}, with strength {strength:.2f}."
    if not certain:
        message += " It varies in so few rows that the baseline may just have missed them."
    return Finding(kind, *pair, None, strength, message), certain


def _unjudged(pair: tuple[str, str], n: int, where: str) -> Finding:
    why = (
        f"share {n:,} rows in the {where}, and {MIN_JUDGED_ROWS} are needed"
        if n < MIN_JUDGED_ROWS
        else f"have no d in the {where}"
    )
    kind = "too_few_rows" if n < MIN_JUDGED_ROWS else "not_judged"
    return Finding(kind, *pair, None, None, f"{pair[0]!r} and {pair[1]!r} are not judged: they {why}.")
