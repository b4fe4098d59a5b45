"""The flags, each defined once so that it means the same in every command."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

Command = Callable[..., None]


def _flag(kind: Any, names: str, metavar: str | None, help_text: str) -> Any:
    return Annotated[kind | None, typer.Option(*names.split(), metavar=metavar, help=help_text, show_default=False)]


def _switch(name: str, help_text: str) -> Any:
    return Annotated[bool, typer.Option(name, help=help_text, show_default=False)]


_NAMES = list[str]
FLAGS: dict[str, Any] = {
    "fc": _flag(float, "--fc", "F", "Cut-off frequency. Default: chosen per pair."),
    "scale": _flag(str, "--scale", "rank|raw", "Units of --fc: normal scores (default), or the data's own."),
    "algorithm": _flag(str, "--algorithm", "quick|trivial|bqp", "Default: quick. The others need --fc and few rows."),
    "measure": _flag(_NAMES, "--measure", "d,r,R", "Which measures to compute. Default: all three."),
    "exact": _switch("--exact", "Compute R exactly, not to within 0.001."),
    "columns": _flag(_NAMES, "--columns", "COL", "Only these columns: names or globs. Repeatable."),
    "exclude": _flag(_NAMES, "--exclude", "COL", "Leave out these columns: names or globs. Repeatable."),
    "target": _flag(str, "--target", "COL", "Only the pairs with this column."),
    "categorical": _flag(_NAMES, "--categorical", "COL", "Treat this column as categories. Repeatable."),
    "numeric": _flag(_NAMES, "--numeric", "COL", "Treat this column as numbers. Repeatable."),
    "missing": _flag(str, "--missing", "POLICY", "pairwise (default), listwise, or category: a gap is a value."),
    "top": _flag(int, "--top", "N", "List only the N strongest pairs."),
    "min_strength": _flag(float, "--min-strength", "S", "List only pairs of at least this strength."),
    "delimiter": _flag(str, "--delimiter", "CHAR", "The character between cells, or 'tab'. Default: detected."),
    "encoding": _flag(str, "--encoding", "NAME", "The text's encoding, such as cp1250. Default: detected."),
    "decimal": _flag(str, "--decimal", ".|,", "The decimal mark. Default: detected."),
    "no_header": _switch("--no-header", "The first row is data, not names."),
    "skip_rows": _flag(int, "--skip-rows", "N", "Lines above the header. Default: detected."),
    "na_value": _flag(_NAMES, "--na-value", "TEXT", "One more mark of a missing value. Repeatable."),
    "column_na": _flag(_NAMES, "--column-na", "COL=TEXT", "Such a mark for these columns only. Repeatable."),
    "header_rows": _flag(int, "--header-rows", "N", "Rows that hold the names. Default: detected."),
    "skip_footer": _flag(int, "--skip-footer", "N", "Lines below the table. Default: detected."),
    "dayfirst": _flag(bool, "--dayfirst/--monthfirst", None, "How to read 01/02/2024 where nothing settles it."),
    "sheet": _flag(str, "--sheet", "NAME", "The sheet of a workbook, by name or number."),
    "jobs": _flag(int, "--jobs -j", "N", "Cores to use. Default: all."),
    "memory_limit": _flag(str, "--memory-limit", "SIZE", "A budget such as 1GB. Larger tables stream."),
    "scheduler": _flag(str, "--scheduler", "ADDRESS", "Run on this Dask cluster."),
    "debug": _switch("--debug", "Show a traceback with any error."),
}

ESTIMATOR = ("fc", "scale", "algorithm", "measure", "exact")
PICKING = ("columns", "exclude")
KINDS = ("categorical", "numeric", "missing")
READING = (
    "delimiter",
    "encoding",
    "decimal",
    "no_header",
    "skip_rows",
    "header_rows",
    "skip_footer",
    "na_value",
    "column_na",
    "dayfirst",
    "sheet",
)
RUNNING = ("jobs", "memory_limit", "scheduler", "debug")

Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A file, a folder or glob of files, or - for standard input.")
]


def format_flag(choices: tuple[str, ...]) -> Any:
    return _flag(str, "--format", "FORMAT", f"On standard output: {', '.join(choices)}. Default: table.")


def output_flag(help_text: str) -> Any:
    return _flag(str, "--output -o", "PATH", help_text)


def takes(*names: str) -> Callable[[Command], Command]:
    """Offer these flags after a command's own. It receives them as `**options`, named as the Python API names them."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_default(name), annotation=FLAGS[name])
            for name in names
        ]
        command.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in own + shared}
        return command

    return decorate


def _default(name: str) -> bool | None:
    return False if FLAGS[name].__origin__ is bool else None
