"""mutdep beside pandas, phik and dcor: whole processes, in one run. Parts: start, long, wide, flights, stream.

This process stays small and imports none of them, because a child's peak memory counts its parent's.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks import CACHE
from benchmarks.printing import print_table, verdict

MUTDEP = str(Path(sys.executable).with_name("mutdep"))
PENGUINS = Path(__file__).parent.parent / "sample_data" / "penguins.csv"
GB = 10**9


@dataclass(frozen=True, order=True)
class Run:
    seconds: float
    peak: int  # bytes
    output: str


def run(*command: object, repeats: int = 1) -> Run:
    """The median of some runs."""
    return sorted(_once(list(map(str, command))) for _ in range(repeats))[repeats // 2]


def _once(command: list[str]) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    return Run(time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), output)


def table_file(name: str) -> Path:
    if not (CACHE / name).exists():
        run(sys.executable, "-m", "benchmarks.tables", CACHE / name)
    return CACHE / name


def _megabytes(result: Run) -> str:
    return f"{result.peak / 1e6:,.0f} MB"


def start() -> None:
    commands = {
        'python -c "import pandas"': ((sys.executable, "-c", "import pandas"), None),
        "mutdep --help": ((MUTDEP, "--help"), 0.5),
        "mutdep matrix penguins.csv": ((MUTDEP, "matrix", PENGUINS), 1.5),
    }
    # In turns, so that a slow moment of the machine falls on all alike.
    rounds = [[run(*command).seconds for command, _ in commands.values()] for _ in range(15)]
    medians = [sorted(times)[len(times) // 2] for times in zip(*rounds, strict=True)]
    rows = []
    for (name, (_, most)), seconds in zip(commands.items(), medians, strict=True):
        target = "" if most is None else f"at most {most}: {verdict(seconds <= most * medians[0])}"
        rows.append((f"`{name}`", f"{seconds:.3f} s", f"{seconds / medians[0]:.2f}", target))
    print_table("Start-up, median of 15", ("command", "time", "ratio", "target"), rows)


def compare(name: str, peers: dict[str, float | None], dcor_pairs: int, repeats: int = 3) -> Run:
    """`peers` gives the least that each peer's time over mutdep's should be."""
    path = table_file(name)
    ours = run(MUTDEP, "matrix", path, repeats=repeats)
    rows = [("mutdep: d, r, R and p", f"{ours.seconds:.2f} s", "", _megabytes(ours), "")]
    for peer, least in peers.items():
        theirs = run(
            sys.executable, "-m", "benchmarks.peers", peer, path, dcor_pairs, repeats=repeats if peer == "pandas" else 1
        )
        seconds = theirs.seconds + float(theirs.output.split()[-1])
        label = f"dcor, scaled from {dcor_pairs} pairs" if peer == "dcor" else peer
        target = "" if least is None else f"at least {least:.3g}: {verdict(seconds / ours.seconds >= least)}"
        rows.append((label, f"{seconds:,.2f} s", f"{seconds / ours.seconds:.2f}", _megabytes(theirs), target))
    print_table(name, ("tool", "time", "over mutdep's", "peak", "target"), rows)
    print("\n" + "\n".join(ours.output.splitlines()[-2:]))
    return ours


def long() -> None:
    compare("100000x50.parquet", {"pandas": 1 / 3, "phik": 4, "dcor": 60}, dcor_pairs=100, repeats=5)


def wide() -> None:
    ours = compare("10000x500.parquet", {"pandas": None, "dcor": 25}, dcor_pairs=1000, repeats=1)
    print(f"Peak under 1 GB: {verdict(ours.peak < GB)}")


def flights() -> None:
    compare("flights.parquet", {"pandas": None, "phik": None, "dcor": None}, dcor_pairs=20)


def stream() -> None:
    rows = []
    for form in ("parquet", "csv"):
        files = [table_file(f"{rows}x20.{form}") for rows in (10**6, 10**7)]
        small, large = (run(MUTDEP, "matrix", path, "--memory-limit", "1GB", repeats=3) for path in files)
        ratio = large.seconds / small.seconds
        times = f"{small.seconds:.1f} s, {_megabytes(small)}", f"{large.seconds:.1f} s, {_megabytes(large)}"
        rows.append((form, *times, f"{ratio:.1f}", verdict(ratio <= 12 and large.peak < GB)))
    header = "format", "1,000,000 rows", "10,000,000 rows", "ratio", "at most 12, under 1 GB"
    print_table("20 columns, --memory-limit 1GB", header, rows)


PARTS = {part.__name__: part for part in (start, long, wide, flights, stream)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
