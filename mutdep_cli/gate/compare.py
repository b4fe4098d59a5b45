"""Which pairs have changed against every batch of the baseline.

The new data is measured once. Each batch that can judge a pair then either finds it changed or clears it, and one that
clears it is enough.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import bdtr

from mutdep_cli.engine.count.tiles import ALL_ROWS
from mutdep_cli.gate.findings import Finding
from mutdep_cli.gate.measure import Measured
from mutdep_cli.gate.noise import NewPairs, fall, is_strong, rise
from mutdep_cli.gate.records import PairRecords
from mutdep_cli.gate.schema import Changes, Standing
from mutdep_cli.gate.variables import BY_CHANCE, FALSE_ALARMS, MIN_JUDGED_ROWS, Pair, Variable, unordered
from mutdep_cli.stats.arrays import Array

# Free choices.
_MUCH_SMALLER = 0.5  # of the largest batch's rows
_STILL_VARIED = 0.5  # of the ceiling that a pair with gaps has now


@dataclass(frozen=True)
class Reference:
    """One batch, with a row for each pair of the new data."""

    changes: Changes
    records: PairRecords
    standing: Array
    reread: Array

    @classmethod
    def of(cls, changes: Changes, pairs: Sequence[Pair]) -> Reference:
        of, apart = changes.standing.get, Standing.APART
        standing = np.array([max(of(x, apart), of(y, apart)) for x, y in pairs], int)
        reread = np.array([x.name in changes.reread or y.name in changes.reread for x, y in pairs], bool)
        records = changes.batch.look_up(list(map(unordered, pairs)))
        # With --missing listwise, a column that was constant in the complete rows may have had pairs with gaps.
        standing[records.usable & (standing != apart)] = Standing.KEPT
        return cls(changes, records, standing, reread)


@dataclass(frozen=True)
class Risen:
    """A pair whose dependence is new to every batch. `changes` are those since the batch that came closest."""

    place: int
    pair: Pair
    before: float | None  # None if no batch had a strength for it
    after: float
    was_dependent: bool
    sure: bool
    changes: Changes


@dataclass
class Verdicts:
    judged: list[Pair] = field(default_factory=list)
    risen: list[Risen] = field(default_factory=list)
    lost: list[tuple[Finding, bool]] = field(default_factory=list)  # and whether it is sure
    unjudged: list[Finding] = field(default_factory=list)


@dataclass(frozen=True)
class _Votes:
    """One batch's view of each pair; stacked, every batch's."""

    judged: Array
    compared: Array  # judged by its change, and not by its strength alone
    risen: Array
    fallen: Array
    sure: Array
    before_rise: Array
    before_fall: Array


def sample_sizes(references: Sequence[Reference]) -> Array:
    """More rows resolve finer structure, so each known pair is cut down to its rows in the largest batch."""
    rows = np.max([np.where(ref.standing == Standing.KEPT, ref.records.n, 0) for ref in references], axis=0)
    return np.where(rows >= MIN_JUDGED_ROWS, rows, ALL_ROWS)


def compare_pairs(references: Sequence[Reference], measured: Measured, min_increase: float) -> Verdicts:
    new, pairs, alpha = NewPairs.of(measured), measured.pairs, FALSE_ALARMS / len(measured.pairs)
    strong, after = is_strong(new, alpha, min_increase), new.records.at(new.records.chosen)[2]
    largest = np.max([np.where(_comparable(ref), ref.records.n, 0) for ref in references], axis=0)
    each = [_vote(ref, measured, new, strong, largest, alpha, min_increase) for ref in references]
    votes = _Votes(*map(np.array, zip(*(vars(vote).values() for vote in each), strict=True)))
    judged = votes.judged.any(axis=0)
    verdicts = Verdicts([pairs[i] for i in np.flatnonzero(judged)])

    for i in np.flatnonzero(judged & (votes.risen | ~votes.judged).all(axis=0)).tolist():
        # Among batches without a strength, the newest that is sure.
        k = max(
            np.flatnonzero(votes.judged[:, i]).tolist(), key=lambda k: (votes.before_rise[k, i], votes.sure[k, i], k)
        )
        before = float(votes.before_rise[k, i]) if votes.compared[k, i] else None
        was_dependent = before is not None and references[k].records.p[i] < alpha and before >= min_increase
        sure = bool(votes.sure[:, i].any())
        verdicts.risen.append(Risen(i, pairs[i], before, float(after[i]), was_dependent, sure, references[k].changes))

    of_values = np.array([not x.gaps for x, _ in pairs])
    lost = of_values & votes.compared.any(axis=0) & (votes.fallen | ~votes.compared).all(axis=0)
    for i in np.flatnonzero(lost).tolist():
        least = float(votes.before_fall[votes.compared[:, i], i].min())
        finding = _changed("lost_dependence", pairs[i], "have lost dependence: strength fell", least, float(after[i]))
        verdicts.lost.append((finding, bool(votes.sure[votes.compared[:, i], i].any())))

    # A column that cannot be compared at all has a warning of its own.
    watched = np.any([ref.standing != Standing.APART for ref in references], axis=0)
    old_n, usable = np.max([ref.records.n for ref in references], axis=0), new.records.usable
    for i in np.flatnonzero(of_values & watched & ~judged).tolist():
        n, where = (old_n[i], "baseline") if usable[i] else (new.records.n[i], "new data")
        verdicts.unjudged.append(_unjudged(pairs[i], int(n), where))
    return verdicts


def _comparable(reference: Reference) -> Array:
    return (reference.standing == Standing.KEPT) & reference.records.usable


def _vote(
    ref: Reference, measured: Measured, new: NewPairs, strong: Array, largest: Array, alpha: float, min_increase: float
) -> _Votes:
    old, now = ref.records, new.records
    # That a small batch showed nothing says little, and its noise would excuse much. A larger one speaks for it.
    outweighed = old.within_noise & (old.n < _MUCH_SMALLER * largest)
    compared = _comparable(ref) & now.usable & ~outweighed
    fresh = np.isin(ref.standing, (Standing.DOUBTFUL, Standing.FRESH)) | _gaps_took_over(ref, measured)
    fresh |= (ref.standing == Standing.KEPT) & ~old.usable & _came_alive(old.n, now, ref.changes)
    judged = compared | (fresh & now.usable)
    up, down = rise(old, new, alpha, min_increase), fall(old, now, alpha, min_increase)
    sure = judged & (ref.standing != Standing.DOUBTFUL) & ~ref.reread
    risen, before = np.where(compared, up.holds, strong), np.where(compared, up.before, -1.0)
    return _Votes(judged, compared, risen, down.holds, sure, before, down.before)


def _came_alive(old_n: Array, new: PairRecords, changes: Changes) -> Array:
    """Of pairs that the batch could not judge, those that have filled up, or begun to vary, beyond chance."""
    filled_up = bdtr(old_n, old_n + new.n, changes.batch.rows / (changes.batch.rows + changes.rows)) < BY_CHANCE
    # A column that differs from its usual value in k rows has a squared ceiling of about 1.5 k/n, by (14).
    varying = (new.n / np.maximum(new.n + old_n, 1)) ** (new.n * new.ceiling**2 / 1.5) < BY_CHANCE
    return np.where(old_n < MIN_JUDGED_ROWS, filled_up, varying)


def _gaps_took_over(ref: Reference, measured: Measured) -> Array:
    """What format version 1 shows of gaps: two columns both varied where both were filled, and now no longer do."""
    result, pairs, found = np.zeros(len(measured.pairs), bool), measured.pairs, measured.found
    if not len(unknown := np.flatnonzero(ref.standing == Standing.UNKNOWN)):
        return result
    undefined = np.flatnonzero((found.constant & (found.n >= MIN_JUDGED_ROWS)) | (found.n == 0))
    without_d = {unordered(pairs[i]) for i in undefined}
    values = [unordered((Variable(pairs[i][0].name), Variable(pairs[i][1].name))) for i in unknown]
    old = ref.changes.batch.look_up(values)
    varied = old.usable & (old.ceiling >= _STILL_VARIED * found.ceiling[unknown])
    result[unknown] = varied & np.array([pair in without_d for pair in values])
    return result


def value_finding(risen: Risen) -> Finding:
    (x, y), changes = risen.pair, risen.changes
    fresh = sorted((v for v in risen.pair if v in changes.was), key=lambda v: -changes.standing[v])
    if risen.before is not None:
        kind = "stronger_dependence" if risen.was_dependent else "new_dependence"
        what = "more strongly dependent" if risen.was_dependent else "dependent"
        return _changed(kind, risen.pair, f"have become {what}: strength rose", risen.before, risen.after)
    if not fresh:
        message = (
            f"{x.name!r} and {y.name!r} could not be judged in the baseline, and now have strength {risen.after:.2f}."
        )
        return Finding("new_dependence", x.name, y.name, None, risen.after, message)
    was, other = changes.was[fresh[0]], y if fresh[0] == x else x
    kind, subject = ("new_column", "New column") if was == "new" else ("formerly_constant", f"Formerly {was} column")
    message = f"{subject} {fresh[0].name!r} depends on {other.name!r}, with strength {risen.after:.2f}."
    if changes.standing[fresh[0]] == Standing.DOUBTFUL:
        message += " It varies in so few rows that the baseline may just have missed them."
    return Finding(kind, x.name, y.name, None, risen.after, message)


def _changed(kind: str, pair: Pair, what: str, before: float, after: float) -> Finding:
    x, y = pair[0].name, pair[1].name
    return Finding(kind, x, y, before, after, f"{x!r} and {y!r} {what} from {before:.2f} to {after:.2f}.")


def _unjudged(pair: Pair, n: int, where: str) -> Finding:
    x, y, few = pair[0].name, pair[1].name, n < MIN_JUDGED_ROWS
    why = f"share {n:,} rows in the {where}, and {MIN_JUDGED_ROWS} are needed" if few else f"have no d in the {where}"
    kind = "too_few_rows" if few else "not_judged"
    return Finding(kind, x, y, None, None, f"{x!r} and {y!r} are not judged: they {why}.")
