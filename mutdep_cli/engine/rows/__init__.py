"""Where the rows are. `Rows.fold` makes one pass over them, whether they are in memory, streamed or on a cluster."""

from mutdep_cli.engine.rows.accumulator import Accumulator
from mutdep_cli.engine.rows.local import Progress, Rows

__all__ = ["Accumulator", "Progress", "Rows"]
