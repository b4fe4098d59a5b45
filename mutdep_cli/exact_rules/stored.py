"""A rule's claim as JSON, so that it can be put to the test in another table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mutdep_cli.encode.values import Variable
from mutdep_cli.engine.passes.joint_counts import Side, count_jointly
from mutdep_cli.engine.passes.survey import SurveyedColumn
from mutdep_cli.engine.rows import Rows
from mutdep_cli.exact_rules.formulas.formula import Formula, Scale, Term
from mutdep_cli.exact_rules.formulas.rounding import Rounding
from mutdep_cli.exact_rules.kinds.bands import Band
from mutdep_cli.exact_rules.kinds.copies import Copy
from mutdep_cli.exact_rules.kinds.lookups import Lookup, commonest
from mutdep_cli.exact_rules.rule import Claim, Kind


def store_claim(claim: Claim) -> dict[str, Any]:
    """Keys are written as text, since JSON's readers would round a label's hash."""
    column, *sources = (variable.name for variable in claim.variables)
    gaps = [variable.name for variable in claim.variables if variable.gaps]
    return {"column": column, "sources": sources, "kind": claim.kind.value, "as_flags": gaps} | claim.to_dict()


def parse_key(text: str) -> float:
    return int(text) if text.lstrip("-").isdigit() else float(text)


@dataclass(frozen=True)
class StoredClaim:
    stored: Mapping[str, Any]
    kind: Kind
    variables: tuple[Variable, ...]
    claim: Formula | Band | dict[float, float] | None  # for a lookup, its table of keys

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> StoredClaim:
        """It may raise any built-in error for a field that is absent or wrong."""
        kind, flags = Kind(stored["kind"]), stored.get("as_flags", ())
        variables = tuple(Variable(str(name), name in flags) for name in (stored["column"], *stored["sources"]))
        if kind is Kind.FORMULA:
            terms = tuple(
                Term(v.name, Scale(t["scale"]), float(t["coefficient"]), Rounding(**t["rounding"]), bool(t["rounded"]))
                for v, t in zip(variables, stored["terms"], strict=True)
            )
            return cls(stored, kind, variables, Formula(terms, float(stored["constant"])))
        y, x = variables
        if kind is not Kind.BAND:
            table = {parse_key(a): parse_key(b) for a, b in stored["table"]} if kind is Kind.LOOKUP else None
            return cls(stored, kind, variables, table)
        cuts, upward = np.array(list(zip(stored["cuts"], stored["upward"], strict=True)), float).T
        levels = np.array(list(map(parse_key, stored["levels"])), object)
        return cls(stored, kind, variables, Band((y, x), levels.reshape(len(cuts) + 1), cuts, upward > 0, 1.0))

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]


def restore_claims(
    rows: Rows, columns: Mapping[str, SurveyedColumn], stored: Sequence[StoredClaim]
) -> list[Claim | None]:
    """For this table, in which a time may have another unit. None where a column's kind does not suit the claim."""
    lookups = [each for each in stored if each.kind is Kind.LOOKUP]
    sides = [tuple(Side(columns[v.name], variable=v) for v in each.variables[::-1]) for each in lookups]
    joints = count_jointly(rows, [(x, y) for x, y in sides])

    def restore(each: StoredClaim) -> Claim | None:
        (y, x, *_), fields = each.variables, [columns[name].field for name in each.names]
        is_text = [field.kind == "categorical" for field in fields]
        if isinstance(each.claim, Formula):
            units = zip(each.claim.terms, (field.unit for field in fields), strict=True)
            terms = tuple(replace(term, rounding=replace(term.rounding, unit=unit)) for term, unit in units)
            return None if any(is_text) else replace(each.claim, terms=terms)
        if isinstance(each.claim, Band):
            return None if is_text[1] else replace(each.claim, unit=fields[1].unit)
        if each.kind is Kind.COPY:
            return Copy((y, x)) if is_text[0] == is_text[1] and fields[0].unit == fields[1].unit else None
        joint = next(joints)
        if joint is None or not len(joint.counts):
            return None
        # A value that the first table did not have must at least agree with itself. A time's key depends on its unit.
        own, known = commonest((y, x), joint)[0], each.claim if all(field.unit == 1 for field in fields) else None
        table = dict(zip(own.x.tolist(), own.y.tolist(), strict=True))
        if known:
            table |= {key: known[key] for key in np.unique(joint.x).tolist() if key in known}
        keys = sorted(table)
        return Lookup((y, x), np.array(keys, own.x.dtype), np.array([table[key] for key in keys], object))

    return list(map(restore, stored))
