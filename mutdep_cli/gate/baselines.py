"""The baseline and its file."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import numpy as np

from mutdep_cli.atomic import text_writer, write_files
from mutdep_cli.encode.columns import EncodedColumn
from mutdep_cli.encode.levels import Levels
from mutdep_cli.engine.pairs import Analysis
from mutdep_cli.engine.table import Table
from mutdep_cli.options import Options, plain_settings
from mutdep_cli.read.source import Kind
from mutdep_cli.report.notebook import html_summary
from mutdep_cli.report.stored import json_lines, open_document
from mutdep_cli.stats.arrays import Array
from mutdep_cli.stats.dependence.cutoffs import cutoffs_for
from mutdep_cli.stats.dependence.scales import to_strength

FORMAT, FORMAT_VERSION = "mutdep-baseline", 1
STORED_SETTINGS = ("fc", "missing", "columns", "exclude", "target", "categorical", "numeric")
STATES = ("measured", "constant", "empty", "identifier", "unsupported")
_ONLY_IF_GIVEN = ("column_na", "header_rows", "skip_footer")
_DIGITS = 4
_NEAR_BOOLEAN = 3  # distinct values: yes, no and unknown


@dataclass(frozen=True)
class ColumnRecord:
    name: str
    kind: str | None
    state: str
    distinct: int | None = None  # only if there are so few that it could pass for a boolean
    digits: bool = False  # a categorical column whose labels could all be taken for numbers or dates

    def __post_init__(self) -> None:
        known = self.kind in (*get_args(Kind), None) and self.state in STATES
        if not (known and isinstance(self.name, str) and isinstance(self.distinct, int | None)):
            raise ValueError(f"the entry of column {self.name!r} is not valid")


@dataclass(frozen=True)
class PairRecords:
    """Arrays over pairs. `d2` and `sd` are the adjusted d² and its σ at each cut-off, NaN where not fitted."""

    names: list[tuple[str, str]]
    n: Array
    p: Array
    ceiling: Array
    chosen: Array  # −1 where d is undefined
    d2: Array
    sd: Array

    @classmethod
    def of(cls, analysis: Analysis) -> PairRecords:
        names, found = analysis.table.names, analysis.results.dependence
        pairs = [(names[x], names[y]) for x, y in analysis.pairs.tolist()]
        return cls(pairs, found.n, found.p, found.ceiling, found.path.chosen, *found.path.adjusted())

    @classmethod
    def none(cls, cutoffs: int) -> PairRecords:
        numbers, whole, by_cutoff = np.empty(0), np.empty(0, int), np.empty((0, cutoffs))
        return cls([], whole, numbers, numbers, whole, by_cutoff, by_cutoff)

    def take(self, places: Array) -> PairRecords:
        arrays = (self.n, self.p, self.ceiling, self.chosen, self.d2, self.sd)
        return PairRecords([self.names[place] for place in places], *(array[places] for array in arrays))

    def at(self, indices: Array) -> tuple[Array, Array, Array]:
        """d², σ and strength of each pair at a cut-off of its own."""
        pairs = np.arange(len(indices))
        d2 = np.where(indices >= 0, self.d2[pairs, indices], np.nan)
        return d2, self.sd[pairs, indices], to_strength(d2, self.ceiling)


@dataclass(frozen=True, eq=False, repr=False)
class Baseline:
    """Today's dependencies. It holds no cell values and no category labels."""

    rows: int
    options: Options
    columns: list[ColumnRecord]
    records: PairRecords
    warnings: tuple[str, ...] = ()  # from reading the data; they may quote cells, so the file leaves them out

    def __repr__(self) -> str:
        return f"<mutdep Baseline: {self.rows:,} rows, {len(self.records.names):,} pairs>"

    def _repr_html_(self) -> str:
        import pandas as pd

        pairs = pd.DataFrame(self.to_dict()["pairs"], columns=["x", "y", "n", "strength", "p"])
        headline = f"A baseline of {self.rows:,} rows and {len(pairs):,} pairs, strongest first"
        return html_summary(headline, [pairs.sort_values("strength", ascending=False)], self.warnings)

    @property
    def cutoffs(self) -> tuple[float, ...]:
        return cutoffs_for(self.options.settings.fc)

    def to_dict(self) -> dict[str, Any]:
        records, settings = self.records, plain_settings(self.options.settings)
        strength = records.at(records.chosen)[2]
        pairs = [
            {
                "x": x,
                "y": y,
                "n": int(records.n[i]),
                "strength": round(float(strength[i]), 3) if records.chosen[i] >= 0 else None,
                "fc": self.cutoffs[records.chosen[i]] if records.chosen[i] >= 0 else None,
                "p": None if math.isnan(records.p[i]) else float(records.p[i]),
                "ceiling": float(records.ceiling[i]),
                "d2": records.d2[i][np.isfinite(records.d2[i]) & (records.chosen[i] >= 0)].tolist(),
                "sd": records.sd[i][np.isfinite(records.d2[i]) & (records.chosen[i] >= 0)].tolist(),
            }
            for i, (x, y) in enumerate(records.names)
        ]
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "rows": self.rows,
            "settings": {name: settings[name] for name in STORED_SETTINGS},
            "read": {k: v for k, v in plain_settings(self.options.read).items() if v or k not in _ONLY_IF_GIVEN},
            "cutoffs": self.cutoffs,
            "columns": [vars(column).copy() for column in self.columns],
            "pairs": pairs,
        }

    def to_json(self) -> str:
        return "".join(json_lines(self.to_dict()))

    def save(self, path: str | os.PathLike[str]) -> None:
        write_files({Path(path): text_writer(json_lines(self.to_dict()))})

    @classmethod
    def from_analysis(cls, analysis: Analysis, options: Options) -> Baseline:
        """Numbers are rounded at once, so that a baseline judges the same before and after it is saved."""
        exact = PairRecords.of(analysis)
        p, ceiling, d2, sd = map(_rounded, (exact.p, exact.ceiling, exact.d2, exact.sd))
        records = PairRecords(exact.names, exact.n, p, ceiling, exact.chosen, d2, sd)
        return cls(analysis.table.rows, options, record_columns(analysis.table), records, tuple(analysis.warnings))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Baseline:
        options = Options.of({name: document["settings"][name] for name in STORED_SETTINGS} | document["read"])
        cutoffs = cutoffs_for(options.settings.fc)
        if tuple(document["cutoffs"]) != cutoffs:
            raise ValueError("its cut-offs do not match its settings")
        columns, pairs = [ColumnRecord(**column) for column in document["columns"]], document["pairs"]
        names = [(pair["x"], pair["y"]) for pair in pairs]
        _require_every_pair(names, columns, options.settings.target)
        chosen = np.array([-1 if pair["fc"] is None else cutoffs.index(pair["fc"]) for pair in pairs])
        d2, sd = np.full((2, len(pairs), len(cutoffs)), np.nan)
        for i, pair in enumerate(pairs):
            fitted = len(pair["d2"])
            d2[i, :fitted], sd[i, :fitted] = pair["d2"], pair["sd"]
            numbers = [*pair["d2"], *pair["sd"], pair["ceiling"], *([pair["p"]] if chosen[i] >= 0 else [])]
            if chosen[i] >= fitted or not all(map(math.isfinite, numbers)) or not 0 <= pair["n"] <= document["rows"]:
                raise ValueError(f"the entry of {pair['x']!r} and {pair['y']!r} is not valid")
        n, p, ceiling = (np.array([pair[name] for pair in pairs], float) for name in ("n", "p", "ceiling"))
        return cls(
            int(document["rows"]), options, columns, PairRecords(names, n.astype(int), p, ceiling, chosen, d2, sd)
        )


def load_baseline(path: str | os.PathLike[str]) -> Baseline:
    """Open a file that `mutdep baseline` wrote."""
    remedy = "Restore it, or record one with `mutdep baseline DATA -o FILE`."
    return open_document(path, FORMAT, FORMAT_VERSION, Baseline.from_dict, remedy)


def record_columns(table: Table) -> list[ColumnRecord]:
    measured = {column.view.name: column for column in table.columns}
    causes = {skipped.view.name: skipped.cause for skipped in table.skipped}
    return [
        ColumnRecord(name, field.kind, "measured", _few(measured[name]), _digits(measured[name]))
        if name in measured
        else ColumnRecord(name, None if causes[name] == "empty" else field.kind, causes[name])
        for name, field in table.fields.items()
    ]


def _few(column: EncodedColumn) -> int | None:
    return column.distinct if column.distinct <= _NEAR_BOOLEAN else None


def _digits(column: EncodedColumn) -> bool:
    labels = column.cells.labels.to_pylist() if isinstance(column.cells, Levels) else []
    return bool(labels) and all(map(_reads_as_value, labels))


def _reads_as_value(label: str) -> bool:
    for parse in (float, datetime.fromisoformat):
        with suppress(ValueError):
            parse(label)
            return True
    return False


def _rounded(values: Array) -> Array:
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values.ravel().tolist()]).reshape(values.shape)


def _require_every_pair(names: list[tuple[str, str]], columns: list[ColumnRecord], target: str | None) -> None:
    """A line lost in a merge must not leave a pair unwatched."""
    measured = {column.name for column in columns if column.state == "measured"}
    pairs = {frozenset(pair) for pair in names}
    valid = [pair for pair in pairs if len(pair) == 2 and pair <= measured and target in (None, *pair)]
    expected = len(measured) * (len(measured) - 1) // 2 if target is None else len(measured) - 1
    if not 0 < expected == len(valid) == len(names):
        raise ValueError(
            f"its pairs do not match its columns ({len(valid):,} valid of {len(names):,}; {expected:,} due)"
        )
