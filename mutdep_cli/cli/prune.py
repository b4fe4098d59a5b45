"""`prune`: it checks its outputs, calls the Python API and shows the result."""

from functools import partial
from pathlib import Path
from typing import Any

import typer

import mutdep_cli
from mutdep_cli.cli.flags import PICKING, RELATED, TEXT_FORMATS, Data, flag, format_flag, output_flag, switch, takes
from mutdep_cli.cli.running import running, tell
from mutdep_cli.defaults import MIN_EXPLAINED
from mutdep_cli.errors import MutdepError
from mutdep_cli.words import counted

FORMATS = (*TEXT_FORMATS, "names")

MinExplained = flag(
    None, float, "--min-explained", "S", f"The share that a kept column must explain. Default: {MIN_EXPLAINED}."
)
Derived = switch(None, "--derived", "Also drop a column that follows one way, such as a band or a flag.")
Keep = flag(None, list[str], "--keep", "COL", "Never drop these columns: names or globs. Repeatable.")
Target = flag(None, str, "--target", "COL", "Never drop this column, and report its twins as likely leaks.")
Write = flag(None, str, "--write", "PATH", "Write the table without the dropped columns: .csv .tsv .parquet.")


@takes(*RELATED, *PICKING, "categorical", "numeric")
def prune(
    context: typer.Context,
    data: Data,
    min_explained: MinExplained = None,  # type: ignore[valid-type]
    derived: Derived = False,  # type: ignore[valid-type]
    keep: Keep = None,  # type: ignore[valid-type]
    target: Target = None,  # type: ignore[valid-type]
    write: Write = None,  # type: ignore[valid-type]
    form: format_flag(FORMATS) = None,  # type: ignore[valid-type]
    output: output_flag("Write the result, not the table: .csv .tsv .json .md .parquet.") = None,  # type: ignore[valid-type]
    **options: Any,
) -> None:
    """Which columns are redundant, and the table without them.

    It drops empty and constant columns, exact copies, and twins that explain each other, such as another unit or a
    code and its label. Columns that are not examined are kept.

    \b
    Examples:
      mutdep prune data.csv
      mutdep prune data.csv --derived --target price --write slim.csv
      mutdep prune data.parquet --format names
    """
    with running(context, options) as progress:
        from mutdep_cli.cli.outputs import FILE_FORMATS, Outputs, advise, warn
        from mutdep_cli.render.prune import prune_writer, show_prune

        outputs = Outputs.plan(form, FORMATS, output, (*FILE_FORMATS, "names"), [data])
        if write is not None and outputs.path is not None and outputs.path.resolve() == Path(write).resolve():
            raise MutdepError(f"-o and --write both name {write}. The first takes the result and the second the table.")
        rules = {"min_explained": min_explained, "derived": derived, "keep": keep, "target": target}
        with progress:
            result = mutdep_cli.prune(data, write=write, progress=progress, **rules, **options)
        warn(result.warnings)
        advise(result.hint)
        if write is not None:
            tell(f"Wrote {write} with {len(result.kept_names):,} of {counted(len(result.names), 'column')}")
        outputs.deliver(partial(show_prune, result=result), partial(prune_writer, result), always_show=False)
