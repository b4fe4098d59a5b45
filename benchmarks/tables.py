"""The files that the speed benchmark reads: python -m benchmarks.tables PATH makes one, by its name."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.common import real_table
from benchmarks.shapes import grouped_table

_GROUP_ROWS = 1_000_000


def make(path: Path) -> None:
    """`flights.parquet`, or a generated table such as `100000x50.csv`."""
    path.parent.mkdir(exist_ok=True)
    partial = path.with_suffix(".partial")
    if path.stem == "flights":
        real_table("flights").to_parquet(partial, index=False)
    else:
        rows, columns = map(int, path.stem.split("x"))
        rng = np.random.default_rng(0)
        schema = pa.table(grouped_table(1, columns, rng)).schema
        with (pa.csv.CSVWriter if path.suffix == ".csv" else pa.parquet.ParquetWriter)(partial, schema) as writer:
            for start in range(0, rows, _GROUP_ROWS):
                writer.write_table(pa.table(grouped_table(min(_GROUP_ROWS, rows - start), columns, rng)))
    partial.rename(path)


if __name__ == "__main__":
    make(Path(sys.argv[1]))
