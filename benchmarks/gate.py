"""How often `check` cries wolf on random splits of real tables, and how many planted leaks it names."""

from __future__ import annotations

import itertools
import sys

import numpy as np
import pandas as pd

import mutdep_cli
from benchmarks.common import REAL_TABLES, in_parallel, real_table
from benchmarks.printing import print_table, verdict

SIZES = ((500, 500), (1_000, 20_000), (20_000, 1_000))
LEAKS = ("noisy copy", "noisy negated copy", "noisy square", "new flag")
NOISE = 0.3  # in standard deviations of the leaked signal
_RELATED = 0.3  # a leak goes into a column whose strength with the source was below this


def _plant(
    leak: str, new: pd.DataFrame, source: str, victim: str, rng: np.random.Generator
) -> tuple[pd.DataFrame, str]:
    x = new[source].astype(float)
    if leak == "new flag":
        return new.assign(planted=(x > x.quantile(0.7)).where(x.notna())), "planted"
    x = (x - x.mean()) / x.std()
    signal = {"noisy copy": x, "noisy negated copy": -x, "noisy square": x**2}[leak]
    spread = signal.clip(*signal.quantile([0.025, 0.975])).std()  # so that one outlier does not drown the signal
    return new.assign(**{victim: signal + NOISE * spread * rng.normal(size=len(x))}), victim


def _split(name: str, sizes: tuple[int, int], seed: int) -> dict[str, object]:
    table, rng = real_table(name), np.random.default_rng([seed, *sizes])
    rows = rng.choice(len(table), sum(sizes), replace=False)
    old, new = table.iloc[rows[: sizes[0]]], table.iloc[rows[sizes[0] :]]
    baseline = mutdep_cli.baseline(old, jobs=1)
    result = mutdep_cli.check(new, baseline, jobs=1)
    outcome: dict[str, object] = {"sizes": sizes, "alarm": not result.passed}
    outcome["lost"] = any(caution.kind == "lost_dependence" for caution in result.cautions)
    for finding in result.failures + [c for c in result.cautions if c.kind == "lost_dependence"]:
        print(f"{name} {sizes} seed {seed}: {finding.message}", file=sys.stderr)

    numeric = {column.name: old[column.name].nunique() for column in baseline.columns if column.kind == "numeric"}
    candidates = [
        (source, victim)
        for pair in baseline.to_dict()["pairs"]
        if pair["strength"] is not None and pair["strength"] < _RELATED
        for source, victim in itertools.permutations((pair["x"], pair["y"]))
        if victim in numeric and (numeric.get(source) or 0) >= 10 and new[source].quantile(0.7) < new[source].max()
    ]
    for leak in LEAKS if candidates else ():
        source, victim = candidates[rng.integers(len(candidates))]
        leaky, victim = _plant(leak, new, source, victim, rng)
        found = mutdep_cli.check(leaky, baseline, jobs=1).failures
        outcome[leak] = any({finding.x, finding.y} == {source, victim} for finding in found)
        if not outcome[leak]:
            print(f"{name} {sizes} seed {seed}: missed a {leak} of {source} in {victim}", file=sys.stderr)
    return outcome


def main(seeds: int = 10) -> None:
    results = pd.DataFrame(in_parallel(_split, itertools.product(REAL_TABLES, SIZES, range(100, 100 + seeds))))
    rows = []
    for sizes, part in [*results.groupby("sizes"), ("all", results)]:
        caught = [f"{part[leak].sum()} of {part[leak].count()}" for leak in LEAKS]
        label = sizes if isinstance(sizes, str) else "{:,}:{:,}".format(*sizes)
        rows.append((label, len(part), part.alarm.sum(), part.lost.sum(), *caught))
    print_table("Random splits of real tables", ("rows, old:new", "splits", "alarms", "warned of loss", *LEAKS), rows)
    alarms, named = results.alarm.mean(), results[list(LEAKS)].stack().dropna().mean()
    print(f"\nFalse alarms: {alarms:.1%}; target at most 1%: {verdict(alarms <= 0.01)}")
    print(f"Leaks caught and named: {named:.1%}; target at least 95%: {verdict(named >= 0.95)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
