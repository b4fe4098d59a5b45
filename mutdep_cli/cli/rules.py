"""`rules`: it checks its outputs, calls the Python API and shows the result."""

from functools import partial
from typing import Any

import typer

import mutdep_cli
from mutdep_cli.cli.flags import PICKING, TEXT_FORMATS, Data, flag, format_flag, output_flag, takes
from mutdep_cli.cli.running import running
from mutdep_cli.defaults import MAX_BROKEN

MaxBroken = flag(None, float, "--max-broken", "S", f"The share of rows that may break a rule. Default: {MAX_BROKEN}.")
Target = flag(None, str, "--target", "COL", "Only the rules with this column.")


@takes(*PICKING, "categorical", "numeric")
def rules(
    context: typer.Context,
    data: Data,
    max_broken: MaxBroken = None,  # type: ignore[valid-type]
    target: Target = None,  # type: ignore[valid-type]
    form: format_flag(TEXT_FORMATS) = None,  # type: ignore[valid-type]
    output: output_flag("Write .csv .tsv .json .md .parquet or .html.") = None,  # type: ignore[valid-type]
    **options: Any,
) -> None:
    """The exact rules of a table, and the rows that break them.

    It finds copies, formulas such as a total or a rate, lookups such as a city from its postcode, and bands. The rows
    that break a rule are the likely errors in the data. Exits 0 whatever it finds.

    \b
    Examples:
      mutdep rules orders.csv
      mutdep rules orders.csv --max-broken 0.05 -o rules.html
    """
    with running(context, options) as progress:
        from mutdep_cli.cli.outputs import FILE_FORMATS, Outputs, warn
        from mutdep_cli.render.rules import rules_writer, show_rules

        outputs = Outputs.plan(form, TEXT_FORMATS, output, (*FILE_FORMATS, "html"), [data])
        with progress:
            result = mutdep_cli.rules(data, max_broken=max_broken, target=target, progress=progress, **options)
        on_screen = outputs.screen_format == "table" or not (outputs.screen_format or outputs.path)
        warn(result.warnings, [] if on_screen else result.skipped)
        outputs.deliver(partial(show_rules, result=result), partial(rules_writer, result), always_show=False)
