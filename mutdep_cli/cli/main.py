"""The commands: each checks its outputs, calls the Python API and shows the result."""

import atexit
import gc
import os
import signal
import sys
from typing import Annotated, Any

import typer

import mutdep_cli
from mutdep_cli.cli.flags import ESTIMATOR, KINDS, PICKING, READING, RUNNING, Data, format_flag, output_flag, takes
from mutdep_cli.cli.running import EXIT_FINDINGS, running, stop

TEXT_FORMATS = ("table", "csv", "tsv", "json", "markdown")
CHECK_FORMATS = (*TEXT_FORMATS, "junit")

app = typer.Typer(
    name="mutdep",
    no_args_is_help=True,
    rich_markup_mode=None,  # rich's help would take longer to import than all the rest
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mutdep {mutdep_cli.__version__}")
        raise typer.Exit


@app.callback()
def root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", hidden=True)] = False,
) -> None:
    """Find which columns of a table depend on each other, linearly or not.

    \b
    Example:
      mutdep matrix data.parquet

    Exit codes: 0, done and nothing found; 1, `check` found something; 2, any failure.
    """
    context.obj = debug


@app.command()
@takes(*ESTIMATOR, *PICKING, "target", *KINDS, "top", "min_strength", *READING, *RUNNING)
def matrix(
    context: typer.Context,
    data: Data,
    form: format_flag(TEXT_FORMATS) = None,  # type: ignore[valid-type]
    output: output_flag("Write .csv .tsv .json .md .parquet .html .png .svg, or a folder.") = None,  # type: ignore[valid-type]
    square: Annotated[
        str | None, typer.Option("--square", metavar="MEASURE", help="One square matrix: d, strength, r, R, ...")
    ] = None,
    **options: Any,
) -> None:
    """d, r and R for every pair of columns, and a timing report.

    \b
    Examples:
      mutdep matrix data.parquet --fc 2.0
      mutdep matrix data.csv --target price --top 10
      mutdep matrix data.csv -o report.html
    """
    with running(context, options) as progress:
        from mutdep_cli.cli.outputs import FILE_FORMATS, Outputs
        from mutdep_cli.options import Options, square_field

        measures = Options.of(options).settings.measure
        field = None if square is None else square_field(square, measures)
        outputs = Outputs.plan(form, TEXT_FORMATS, output, (*FILE_FORMATS, "html", "png", "svg", "folder"), [data])
        with progress:
            report = mutdep_cli.matrix(data, shapes=outputs.file_format == "html", progress=progress, **options)
        outputs.deliver_report(report, field)


@app.command()
@takes("fc", *PICKING, "target", *KINDS, *READING, *RUNNING)
def baseline(
    context: typer.Context,
    data: Data,
    output: output_flag("The baseline file to write. Default: standard output.") = None,  # type: ignore[valid-type]
    **options: Any,
) -> None:
    """Record today's dependencies, to commit beside the data job.

    \b
    Example:
      mutdep baseline data.parquet -o deps.json
    """
    with running(context, options) as progress:
        from mutdep_cli.cli.outputs import Outputs

        outputs = Outputs.for_baseline(output, [data])
        with progress:
            recorded = mutdep_cli.baseline(data, progress=progress, **options)
        outputs.deliver_baseline(recorded)


@app.command()
@takes("fc", *PICKING, "target", *KINDS, *READING, *RUNNING)
def check(
    context: typer.Context,
    data: Data,
    against: Annotated[
        str, typer.Option("--baseline", metavar="FILE", help="A file from `mutdep baseline`, or the earlier data.")
    ],
    min_increase: Annotated[
        float, typer.Option("--min-increase", metavar="S", help="The rise in strength that fails.")
    ] = 0.15,
    fail_on_lost: Annotated[
        bool, typer.Option("--fail-on-lost", help="Fail on dependence that was lost, too.")
    ] = False,
    form: format_flag(CHECK_FORMATS) = None,  # type: ignore[valid-type]
    output: output_flag("Also write .json .md .xml (JUnit) .html .csv .tsv or .parquet.") = None,  # type: ignore[valid-type]
    **options: Any,
) -> None:
    """Fail if columns have become dependent.

    The baseline holds its settings, so no other flag is needed. Exits 1 if there is a finding.

    \b
    Example:
      mutdep check new.parquet --baseline deps.json
    """
    with running(context, options) as progress:
        from mutdep_cli.cli.outputs import FILE_FORMATS, Outputs

        outputs = Outputs.plan(form, CHECK_FORMATS, output, (*FILE_FORMATS, "html", "junit"), [data, against])
        options |= {"min_increase": min_increase, "fail_on_lost": fail_on_lost, "shapes": outputs.file_format == "html"}
        with progress:
            result = mutdep_cli.check(data, against, progress=progress, **options)
        outputs.deliver_check(result)
    if not result.passed:
        raise typer.Exit(EXIT_FINDINGS)


@app.command()
@takes(*ESTIMATOR, *KINDS, *READING, *RUNNING)
def pair(
    context: typer.Context,
    data: Data,
    x: Annotated[str, typer.Argument(metavar="X", help="One column's name.")],
    y: Annotated[str, typer.Argument(metavar="Y", help="The other's.")],
    form: format_flag(TEXT_FORMATS) = None,  # type: ignore[valid-type]
    output: output_flag("Write a figure (.png .svg), or .html .json .md .csv .tsv .parquet.") = None,  # type: ignore[valid-type]
    **options: Any,
) -> None:
    """One pair in depth: its measures, its shape, and d at every cut-off.

    \b
    Example:
      mutdep pair data.csv age income -o pair.png
    """
    with running(context, options) as progress:
        from mutdep_cli.cli.outputs import FILE_FORMATS, Outputs

        outputs = Outputs.plan(form, TEXT_FORMATS, output, (*FILE_FORMATS, "html", "png", "svg"), [data])
        with progress:
            report = mutdep_cli.pair(data, x, y, progress=progress, **options)
        outputs.deliver_pair(report)


@app.command()
@takes(*PICKING, *KINDS, *READING, *RUNNING)
def columns(
    context: typer.Context,
    data: Data,
    form: format_flag(TEXT_FORMATS) = None,  # type: ignore[valid-type]
    output: output_flag("Write .csv .tsv .json .md or .parquet.") = None,  # type: ignore[valid-type]
    **options: Any,
) -> None:
    """How each column was read, or why it is skipped.

    \b
    Example:
      mutdep columns export.csv
    """
    with running(context, options) as progress:
        from mutdep_cli.cli.outputs import FILE_FORMATS, Outputs

        outputs = Outputs.plan(form, TEXT_FORMATS, output, FILE_FORMATS, [data])
        with progress:
            report = mutdep_cli.columns(data, progress=progress, **options)
        outputs.deliver_columns(report)


def main() -> None:
    # The work is spread over threads of our own, so BLAS need not start any.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, stop)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Imports make hundreds of thousands of objects that are never garbage; collecting among them is wasted time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    app(prog_name="mutdep")
