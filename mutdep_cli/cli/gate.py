"""`baseline` and `check`. Each checks its outputs, calls the Python API and shows the result."""

from typing import Annotated, Any

import typer

import mutdep_cli
from mutdep_cli.cli.flags import (
    KINDS,
    PICKING,
    READING,
    RUNNING,
    TEXT_FORMATS,
    Data,
    format_flag,
    output_flag,
    takes,
)
from mutdep_cli.cli.running import EXIT_FINDINGS, running
from mutdep_cli.defaults import MIN_INCREASE

CHECK_FORMATS = (*TEXT_FORMATS, "junit")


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
        from mutdep_cli.cli.gate_outputs import deliver_baseline, plan_baseline

        outputs = plan_baseline(output, [data])
        with progress:
            recorded = mutdep_cli.baseline(data, progress=progress, **options)
        deliver_baseline(outputs, recorded)


@takes("fc", *PICKING, "target", *KINDS, *READING, *RUNNING)
def check(
    context: typer.Context,
    data: Data,
    against: Annotated[
        str, typer.Option("--baseline", metavar="FILE", help="A file from `mutdep baseline`, or the earlier data.")
    ],
    min_increase: Annotated[
        float, typer.Option("--min-increase", metavar="S", help="The rise in strength that fails.")
    ] = MIN_INCREASE,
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
        from mutdep_cli.cli.gate_outputs import deliver_check
        from mutdep_cli.cli.outputs import FILE_FORMATS, Outputs

        outputs = Outputs.plan(form, CHECK_FORMATS, output, (*FILE_FORMATS, "html", "junit"), [data, against])
        options |= {"min_increase": min_increase, "fail_on_lost": fail_on_lost, "shapes": outputs.file_format == "html"}
        with progress:
            result = mutdep_cli.check(data, against, progress=progress, **options)
        deliver_check(outputs, result)
    if not result.passed:
        raise typer.Exit(EXIT_FINDINGS)
