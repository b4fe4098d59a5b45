"""The formulas that hold in the sample."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from mutdep_cli.exact_rules.formulas.basis import find_identities
from mutdep_cli.exact_rules.formulas.fit import Fitted, Number, fit_formula
from mutdep_cli.exact_rules.formulas.formula import Scale
from mutdep_cli.exact_rules.formulas.pairs import likely_pairs
from mutdep_cli.exact_rules.sample import Sample, shared_rows


def propose_pairs(sample: Sample, numbers: Sequence[Number], copies: Collection[frozenset[str]]) -> Iterator[Fitted]:
    """The simplest formula of each two columns that have one, and are no `copies`."""
    for x, y, likely in likely_pairs(numbers, sample.max_broken) if len(numbers) > 1 else ():
        if frozenset((x.name, y.name)) in copies:
            continue
        fits = []
        for scales in likely:
            if (fitted := fit_formula(sample, (x, y), scales)) is not None:
                fits.append(fitted)
                for base in (Scale.LOG10, Scale.LOG2) if Scale.LOG in scales and fitted.digits else ():
                    fits.append(fit_formula(sample, (x, y), [base if s is Scale.LOG else s for s in scales]) or fitted)
                if not fitted.digits and not fitted.broken:
                    break
        if fits:
            yield min(fits, key=lambda fitted: (fitted.broken, fitted.digits))


def propose_identities(sample: Sample, numbers: Sequence[Number]) -> list[Fitted]:
    """Formulas of three columns or more: sums, and then products."""
    found: dict[frozenset[str], Fitted] = {}
    for scale in (Scale.PLAIN, Scale.POWER):

        def accept(members: list[Number], scale: Scale = scale) -> bool:
            if (fitted := fit_formula(sample, members, [scale] * len(members))) is None:
                return False
            evidence, rows = fitted.rules[0].evidence, shared_rows([member.column for member in members])
            if not evidence.is_beyond_chance() or 2 * fitted.broken > evidence.shuffled_broken * np.count_nonzero(rows):
                return False
            if len(members) > 2:
                found.setdefault(frozenset(fitted.rules[0].names), fitted)
            return True

        find_identities(numbers, scale, sample.max_broken, accept)
    return list(found.values())
