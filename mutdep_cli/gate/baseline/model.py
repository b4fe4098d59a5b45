"""The baseline: the batches that count as normal, and the settings they were measured with."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from mutdep_cli.atomic import text_writer, updating, write_files
from mutdep_cli.errors import MutdepError
from mutdep_cli.gate.baseline import file
from mutdep_cli.gate.baseline.batch import Batch, ColumnRecord
from mutdep_cli.gate.baseline.upgrade import as_version, upgraded
from mutdep_cli.options import Options
from mutdep_cli.report.notebook import html_summary
from mutdep_cli.report.stored import json_lines, open_document
from mutdep_cli.stats.dependence.cutoffs import cutoffs_for
from mutdep_cli.urls import require_local
from mutdep_cli.words import counted

FORMAT, FORMAT_VERSION = "mutdep-baseline", 3
MAX_BATCHES = 24  # free choice: two years of months
REMEDY = "Restore it, or record one with `mutdep baseline DATA -o FILE`."


class Addition(NamedTuple):
    """The file that a baseline was added to, and the fingerprints of its batches at that time."""

    path: Path
    fingerprints: frozenset[str | None]


@dataclass(frozen=True, eq=False, repr=False)
class Baseline:
    """The dependencies of some batches of data. It holds no cell values and no category labels.

    Attributes
    ----------
    batches : tuple
        Oldest first. `rows` and `columns` are those of the newest.
    ignore_pairs : tuple of (str, str)
        Names or globs of the pairs that are never a finding.
    warnings, notes : tuple of str
        From reading the newest batch, and from adding it. They may quote cells, so the file leaves them out.
    hint : str or None
        Advice, if the newest batch looks like a series or a panel. The file leaves it out too.
    """

    options: Options
    batches: tuple[Batch, ...]
    ignore_pairs: tuple[tuple[str, str], ...] = ()
    version: int = FORMAT_VERSION  # an older file is written back as it was, until a batch is added
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    hint: str | None = None
    addition: Addition | None = None

    def __repr__(self) -> str:
        return f"<mutdep Baseline: {self.summary}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        fields = ["x", "y", "n", "strength", "p", *(["batch"] if len(self.batches) > 1 else [])]
        pairs = pd.DataFrame(self.to_dict()["pairs"], columns=fields).sort_values("strength", ascending=False)
        remarks = [*self.warnings, *self.notes, *filter(None, [self.hint])]
        return html_summary(f"A baseline of {self.summary}, strongest first", [pairs], remarks)

    @property
    def rows(self) -> int:
        return self.batches[-1].rows

    @property
    def columns(self) -> list[ColumnRecord]:
        return self.batches[-1].columns

    @property
    def cutoffs(self) -> tuple[float, ...]:
        return cutoffs_for(self.options.settings.fc)

    @property
    def names(self) -> list[str]:
        """The columns of all batches."""
        return list(dict.fromkeys(column.name for batch in self.batches for column in batch.columns))

    @property
    def summary(self) -> str:
        measured = sum(column.state == "measured" for column in self.columns)
        pairs = measured * (measured - 1) // 2 if self.options.settings.target is None else max(measured - 1, 0)
        newest = f"{counted(pairs, 'pair')} in {self.rows:,} rows"
        return newest if len(self.batches) == 1 else f"{len(self.batches)} batches, the newest with {newest}"

    def with_batch(self, batch: Batch) -> Baseline:
        batches, notes = (*self.batches, batch), list(self.notes)
        if same := next((kept for kept in self.batches if kept.fingerprint == batch.fingerprint), None):
            notes.insert(0, f"This data is already in the baseline, as batch {same.number}.")
            if same.rules is not None:
                return replace(self, notes=tuple(notes))
            # An older version has recorded it, so now it gains its rules.
            gained = replace(same, columns=batch.columns, rules=batch.rules, trends=batch.trends)
            batches = tuple(gained if kept is same else kept for kept in self.batches)
        if len(batches) > MAX_BATCHES:
            notes.append(
                f"A baseline keeps {MAX_BATCHES} batches, so the oldest, batch {batches[0].number}, is dropped."
            )
        if self.version < FORMAT_VERSION:
            notes.append(f"The baseline is now of format version {FORMAT_VERSION}, which earlier releases cannot open.")
        return replace(self, batches=batches[-MAX_BATCHES:], version=FORMAT_VERSION, notes=tuple(notes))

    def to_dict(self) -> dict[str, Any]:
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "rows": self.rows,
            **file.write_options(self.options),
            "cutoffs": self.cutoffs,
            "ignore_pairs": list(map(list, self.ignore_pairs)),
            **file.write_batches(self.batches, self.cutoffs),
        }
        return as_version(document, self.version)

    def to_json(self) -> str:
        return "".join(json_lines(self.to_dict()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """If this is the file of `add_to`, the batches that other jobs have added to it meanwhile stay."""
        require_local(path, "Save it to a local path, and upload the file.")
        path = Path(path)
        if self.addition is None or self.addition.path != path.resolve():
            write_files({path: text_writer(json_lines(self.to_dict()))})
            return
        with updating(path):
            merged = self._after(load_baseline(path), self.addition) if path.exists() else self
            write_files({path: text_writer(json_lines(merged.to_dict()))})

    @property
    def fingerprints(self) -> frozenset[str | None]:
        return frozenset(batch.fingerprint for batch in self.batches)

    def _after(self, current: Baseline, addition: Addition) -> Baseline:
        """The file's present batches, and then those of this baseline that it did not have."""
        if current.fingerprints <= addition.fingerprints | self.fingerprints:
            return self
        if file.write_options(current.options) != file.write_options(self.options):
            raise MutdepError(f"Another job has added to {addition.path} with other settings. Add this batch again.")
        merged = replace(current, ignore_pairs=tuple(dict.fromkeys([*current.ignore_pairs, *self.ignore_pairs])))
        for batch in self.batches:
            if batch.fingerprint not in addition.fingerprints:
                merged = merged.with_batch(replace(batch, number=merged.batches[-1].number + 1))
        return merged

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Baseline:
        document = upgraded(stored)
        options = file.read_options(document)
        batches = file.read_batches(document, cutoffs_for(options.settings.fc), options.settings.target)
        return cls(options, batches, file.read_ignored(document), stored["format_version"])


def load_baseline(path: str | os.PathLike[str]) -> Baseline:
    """Open a file that `mutdep baseline` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Baseline

    Raises
    ------
    MutdepError
        If the file is missing, damaged, something else, or from a later release.

    Examples
    --------
    >>> import pathlib, tempfile, mutdep_cli
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "deps.json")
    ...     mutdep_cli.baseline({"x": range(50), "y": [k % 7 for k in range(50)]}).save(path)
    ...     mutdep_cli.load_baseline(path).rows
    50
    """
    return open_document(path, FORMAT, FORMAT_VERSION, Baseline.from_dict, REMEDY)
