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
    None, float, "--min-explained", "S", f"Also drop near duplicates that explain this share, such as {MIN_EXPLAINED}."
)
Derived = switch(None, "--derived", "Also drop what a rule gives one way or from several columns: a band, a total.")
Drop = flag(None, list[str], "--drop", "COL", "Also drop these columns: names or globs. Repeatable.")
Like = flag(None, str, "--like", "FILE", "Drop what this earlier JSON result dropped, and test its rules here.")
Keep = flag(None, list[str], "--keep", "COL", "Never drop these columns: names or globs. Repeatable.")
Target = flag(None, str, "--target", "COL", "Never drop this column, and report what gives it away.")
Write = flag(None, str, "--write", "PATH", "Write the table without the dropped columns: .csv .tsv .parquet.")


@takes(*RELATED, *PICKING, "categorical", "numeric")
def prune(
    context: typer.Context,
    data: Data,
    min_explained: MinExplained = None,  # type: ignore[valid-type]
    derived: Derived = False,  # type: ignore[valid-type]
    keep: Keep = None,  # type: ignore[valid-type]
    drop: Drop = None,  # type: ignore[valid-type]
    like: Like = None,  # type: ignore[valid-type]
    target: Target = None,  # type: ignore[valid-type]
    write: Write = None,  # type: ignore[valid-type]
    form: format_flag(FORMATS) = None,  # type: ignore[valid-type]
    output: output_flag("Write the result, not the table: .csv .tsv .json .md .parquet.") = None,  # type: ignore[valid-type]
    **options: Any,
) -> None:
    """Which columns are redundant, and the table without them.

    It drops empty and constant columns, exact copies, and twins that an unbroken rule rebuilds, such as another unit
    or the label of a code. Near duplicates are listed, and kept. So are columns that are not examined.

    \b
    Examples:
      mutdep prune data.csv
      mutdep prune data.csv --derived --target price --write slim.csv
      mutdep prune train.csv -o train.json
      mutdep prune test.csv --like train.json --write slim_test.csv
    """
    with running(context, options) as progress:
        from mutdep_cli.cli.outputs import FILE_FORMATS, Outputs, advise, warn
        from mutdep_cli.render.prune import prune_writer, show_prune

        outputs = Outputs.plan(form, FORMATS, output, (*FILE_FORMATS, "names"), [data, *filter(None, [like])])
        if write is not None and outputs.path is not None and outputs.path.resolve() == Path(write).resolve():
            raise MutdepError(f"-o and --write both name {write}. The first takes the result and the second the table.")
        rules = {"min_explained": min_explained, "derived": derived, "keep": keep, "drop": drop, "target": target}
        with progress:
            result = mutdep_cli.prune(data, write=write, like=like, progress=progress, **rules, **options)
        warn(result.warnings)
        advise(result.hint)
        if write is not None:
            tell(f"Wrote {write} with {len(result.kept_names):,} of {counted(len(result.names), 'column')}")
        outputs.deliver(partial(show_prune, result=result), partial(prune_writer, result), always_show=False)
