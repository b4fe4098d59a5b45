"""Which columns plausibly are the subject and the time of a table whose rows are related.

A column must look the part, by its name and its values (encode/roles.py), and the rows must be laid out by it:

- A *subject* has its rows side by side, or else has one row at each time.
- A *time* runs one way and does not come round again, either down the table or within each block of rows that some
  label keeps together. The day of the month is therefore no time.

Either needs ten values. With fewer, a column is a treatment or a class, whose links are what the user came to see.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from mutdep_cli.encode.roles import TimeSign, is_named_as_subject, may_be_subject, may_be_time, time_sign
from mutdep_cli.engine.related_rows.glimpse import Glimpse, down_the_table
from mutdep_cli.engine.rows import Rows
from mutdep_cli.stats.arrays import distinct

# Free choices.
_LEAST_VALUES = 10
_MOSTLY = 0.9  # real tables have a few rows that are blank or out of place
_NEAR_IN_TIME = 0.1  # the mean step from row to row, as a share of all times. In shuffled rows it is a third
_LEAST_FILLED = 0.1  # of all combinations of subject and time. Aircraft in a list of departures are no panel
_LEAST_CLASHES = 20  # so many that chance cannot avoid them


class Keys(NamedTuple):
    """The columns for --group and --order."""

    group: str | None = None
    order: str | None = None


def likely_keys(rows: Rows, top: Sequence[Glimpse], barred: Collection[str]) -> Keys:
    fields = [c.field for c in top if c.distinct and (may_be_time(c.field) or _may_label_blocks(c))]
    columns = [column for column in down_the_table(rows, fields) if column.present.mean() >= _MOSTLY]
    labels = [column for column in columns if column.distinct > 1 and _may_label_blocks(column)]
    blocks = [column for column in labels if _MOSTLY * column.runs <= column.distinct]
    times = [column for column in columns if may_be_time(column.field)]

    def finest(candidates: list[Glimpse]) -> Glimpse | None:
        usable = [c for c in candidates if c.distinct >= _LEAST_VALUES and c.name not in barred]
        return max(usable, key=lambda c: (c.distinct, time_sign(c.field), is_named_as_subject(c.field)), default=None)

    down = [column for column in times if _runs_one_way(column)]
    subject, time = finest(blocks), finest(down)
    if subject is None and down:  # one series, or a panel that is sorted by time
        subject = finest([column for column in labels if any(_has_one_row_a_time(column, each) for each in down)])
    elif subject is None:  # a few series, one after another
        time = finest([column for column in times if any(_runs_one_way(column, block) for block in blocks)])
    elif time is not None and time.sorted and time.distinct >= subject.distinct:
        subject = None  # its labels only name stretches of one series
    else:
        time = finest([column for column in times if _runs_one_way(column, subject)])
    return Keys(subject.name if subject else None, time.name if time else None)


def _may_label_blocks(column: Glimpse) -> bool:
    return column.distinct <= column.present.sum() / 2 and may_be_subject(column.field, column.sample, column.sorted)


def _runs_one_way(time: Glimpse, within: Glimpse | None = None) -> bool:
    codes = time.codes[time.present]
    block = np.zeros(len(codes), int) if within is None else within.codes[time.present]
    inside = np.diff(block) == 0
    steps = np.diff(codes)[inside]
    # It must move in most blocks. A date of birth stays the same for each subject.
    if (moves := np.count_nonzero(steps)) < max(np.count_nonzero(~inside) / 2, 1):
        return False
    # A date cannot come round again, so it is enough that rows near each other are near in time.
    if time_sign(time.field) == TimeSign.DATES and np.abs(steps).mean() < _NEAR_IN_TIME * time.distinct:
        return True
    one_way = max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) >= _MOSTLY * moves
    runs = 1 + moves + np.count_nonzero(~inside)
    return bool(one_way and len(distinct(block * time.distinct + codes)) >= _MOSTLY * runs)


def _has_one_row_a_time(subject: Glimpse, time: Glimpse) -> bool:
    """Two rows clash if they share both. By chance many would, and hardly any do."""
    if len(time.codes) < _LEAST_FILLED * subject.distinct * time.distinct:
        return False
    both = subject.present & time.present
    counts = np.unique(subject.codes[both] * time.distinct + time.codes[both], return_counts=True)[1]
    by_chance = time.counts @ (time.counts - 1) / 2 * np.sum((subject.counts / subject.counts.sum()) ** 2)
    return bool(by_chance >= _LEAST_CLASHES and counts @ (counts - 1) / 2 <= (1 - _MOSTLY) * by_chance)
