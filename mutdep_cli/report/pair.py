"""The report of `pair`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mutdep_cli.report.matrix import SIGNIFICANT_Q, Report, Shape
from mutdep_cli.report.notebook import html_summary
from mutdep_cli.stats.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

FORMAT, FORMAT_VERSION = "mutdep-pair", 1
_GRADES = ((0.6, "very strongly"), (0.35, "strongly"), (0.15, "moderately"), (0.05, "weakly"))  # free choices


@dataclass(frozen=True)
class Axis:
    """One axis of a figure, cut into strips."""

    edges: Array
    extents: Array  # (2, records): from where to where the rows of each record lie
    atom: Array  # per record: it fills a strip of its own
    ticks: dict[float, str]


@dataclass(frozen=True)
class Densities:
    """What the figure draws. Each tuple has x and then y."""

    strips: tuple[Axis, Axis]
    counts: Array  # rows per record
    joint: Array
    product: Array
    unranked: tuple[Axis, Axis] | None  # where the fit is on ranks and the values are ordered


@dataclass(frozen=True, eq=False, repr=False)
class PairReport:
    """One pair in depth, as `pair` returns it.

    Attributes
    ----------
    measures : dict
        The fields that the pair would have in the report of `matrix`.
    reading : str
        The same in a sentence.
    cutoffs : pandas.DataFrame
        d at each cut-off.
    """

    report: Report
    measures: dict[str, Any]
    reading: str
    by_cutoff: list[dict[str, Any]]  # fc, d, d_plugin, chance and chosen
    shape: Shape | None
    densities: Densities | None  # None where d is undefined

    def __repr__(self) -> str:
        return f"<mutdep PairReport: {self.reading}>"

    def _repr_html_(self) -> str:
        return html_summary(
            self.reading, [self.report.pairs, self.cutoffs], filter(None, [*self.report.warnings, self.hint])
        )

    @property
    def hint(self) -> str | None:
        """Advice if the rows look like a series or a panel."""
        return self.report.hint

    @property
    def fit(self) -> Callable[[], Densities] | None:
        """A function that returns `densities`; None where there are none."""
        densities = self.densities
        return None if densities is None else lambda: densities

    @cached_property
    def cutoffs(self) -> pd.DataFrame:
        """d at each cut-off, beside the plug-in value and what that would be under independence."""
        import pandas as pd

        return pd.DataFrame(self.by_cutoff)

    def to_dict(self) -> dict[str, Any]:
        report = self.report
        head = {"format": FORMAT, "format_version": FORMAT_VERSION, "rows": report.rows, "settings": report.settings}
        tail = {"reading": self.reading, "cutoffs": self.by_cutoff, "columns": report.columns}
        return head | self.measures | tail | {"warnings": report.warnings, "timing": report.timing}


def reading_of(report: Report) -> str:
    """The measures of a report's only pair, in a sentence or two."""
    pair = next(report.records())
    reading = _dependence(pair, bool(report.nonlinear[0]))
    if report.few_rows is not None and report.few_rows[0]:
        return f"{reading} This rests on a handful of rows."
    return reading if (relation := report.relation(0)) is None else f"{reading} {relation}."


def _dependence(pair: dict[str, Any], nonlinear: bool) -> str:
    names = f"{pair['x']!r} and {pair['y']!r}"
    if pair["d"] is None:
        return f"The dependence of {names} is undefined: {pair['note']}."
    if pair["p"] >= SIGNIFICANT_Q:
        worth = f", worth {pair['n_eff']:,.0f} independent ones," if round(pair["n_eff"]) < pair["n"] else ""
        return f"{pair['n']:,} rows{worth} give no evidence that {names} depend on each other (p = {pair['p']:.2g})."
    if pair["strength"] < _GRADES[-1][0]:
        return f"{names} are dependent (p = {pair['p']:.2g}), but d sees little of it: strength {pair['strength']:.2f}."
    grade = next(word for least, word in _GRADES if pair["strength"] >= least)
    text = f"{names} depend on each other {grade} (strength {pair['strength']:.2f})"
    if (r := pair["pearson"]) is None:
        return f"{text}."
    text += f", as much as normal columns with correlation {pair['rho']:.2f} would"
    if nonlinear or abs(r) < pair["rho"] / 2:
        return f"{text}; r = {r:.2f} misses most of it, so the link is not linear."
    return f"{text}; they tend to move {'together' if r > 0 else 'in opposite directions'} (r = {r:.2f})."
