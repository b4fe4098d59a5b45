"""One selected column: its field, and the way from its raw cells to its values."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pyarrow as pa

from mutdep_cli.read.parse import cells, native
from mutdep_cli.read.parse.census import Census
from mutdep_cli.read.parse.rules import Rule, Style, Undecided, decide, is_mixed
from mutdep_cli.read.source import Field, NeedsSurvey


@dataclass(frozen=True)
class Column:
    """A column that has a `rule` is typed from its text. While the rule is a guess, `sample` is what it rests on."""

    name: str
    arrow_type: pa.DataType
    style: Style
    skip_reason: str | None = None
    empty: bool = False  # why it is skipped: its type holds nothing but nulls
    rule: Rule | None = None
    sample: Census | None = None

    @property
    def is_text(self) -> bool:
        return self.skip_reason is None and native.is_text(self.arrow_type, self.style)

    @property
    def field(self) -> Field:
        """The field, with the kind that the user asked for."""
        field = self._detected()
        if field.kind is None or self.style.forced in (None, field.kind):
            return field
        unit = field.unit if self.style.forced == "numeric" else 1.0
        return replace(field, kind=self.style.forced, detail=field.detail or field.kind, unit=unit)

    def convert(self, raw: pa.ChunkedArray) -> pa.ChunkedArray:
        """The values of some raw cells. Raises `NeedsSurvey` if they put a guessed rule in doubt."""
        if self.rule is None:
            return self.finish(native.native_values(raw, self.style))
        chunk = cells.parse(raw, self.style, fast=self.rule.target in ("number", "date"))
        if self.sample is not None and not self._confirms(self.sample, chunk.census):
            raise NeedsSurvey(self.name)
        values = chunk.values(self.rule)
        if values is None:
            values = cells.parse(raw, self.style, fast=False).values(self.rule)
        return self.finish(pa.chunked_array([values]))

    def finish(self, values: pa.ChunkedArray) -> pa.ChunkedArray:
        """Apply what holds for values of any origin."""
        if self.style.forced == "numeric" and pa.types.is_boolean(values.type):
            return values.cast(pa.int64())
        if self.style.na_values and self.field.kind == self._detected().kind == "numeric":
            return native.without_na_numbers(values, self.style.na_values)
        return values

    def _detected(self) -> Field:
        if self.skip_reason:
            return Field(self.name, None, skip_reason=self.skip_reason, empty=self.empty)
        return self.rule.field(self.name) if self.rule else native.native_field(self.name, self.arrow_type, self.style)

    def _confirms(self, sample: Census, census: Census) -> bool:
        """If every chunk passes this test, the whole column has the guessed rule."""
        if not is_mixed(sample) and is_mixed(census):
            return False
        try:
            return decide(sample + census, self.style) == self.rule
        except Undecided:
            return False
