"""The ``fit`` command."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

import click

from cryocycle.cases import FitResult
from cryocycle.cases.case import read_case
from cryocycle.cases.fit_table import OTHERS
from cryocycle.cli import fit_tables, options, views
from cryocycle.cli.options import assignments, check_outputs, file_option
from cryocycle.cli.tables import Table
from cryocycle.cli.terminal import heading, line, paragraph, print_json, stage_progress, table
from cryocycle.core.deadline import time_limit
from cryocycle.core.lazy import resolve

_MOST_RESIDUALS = 40


@click.command()
@options.study
@options.start
@options.every_value
@file_option("--data", "FILE.csv", "The test points, with a column for each name.")
@click.option(
    "--estimate",
    metavar="NAME[=LOW:HIGH]",
    multiple=True,
    help="An input to estimate, with bounds if you know any. Repeat it for more.",
)
@click.option(
    "--uncertainty",
    metavar="NAME=SIZE",
    multiple=True,
    help="A measurement's standard uncertainty, as in 0.05K or 2%. A percentage alone serves "
    "all the others. The default is 1%.",
)
@click.option("--no-leave-one-out", is_flag=True, help="Do not predict each point from the rest.")
@file_option("--save-case", "FILE.toml", "Write the fitted case.")
def fit(
    source: str,
    settings: Sequence[str],
    as_json: bool,
    report: str | None,
    seconds: float | None,
    start: str | None,
    everything: bool,
    data: str | None,
    estimate: Sequence[str],
    uncertainty: Sequence[str],
    no_leave_one_out: bool,
    save_case: str | None,
) -> None:
    """Estimate inputs of a case from test data.

    A column that is an input of the case sets the operating point. Any other is a measurement.
    Options that are left out are taken from the [fit] table of the case.
    """
    case = read_case(source, assignments(settings, "--set"))
    named = (text if "=" in text else f"{OTHERS}={text}" for text in uncertainty)
    sizes = assignments(named, "--uncertainty", "NAME=SIZE")
    outputs = {"--report": report, "--save-case": save_case}
    check_outputs(outputs, source, start, data, case.fit_table.data)
    with redirect_stdout(sys.stderr):
        with time_limit(seconds), stage_progress() as progress:
            result = case.fit(
                data,
                estimate or None,
                uncertainty=sizes,
                leave_one_out=not no_leave_one_out,
                start=start,
                progress=progress,
            )
        if save_case is not None:
            result.case.save(save_case)
        if report is not None:
            resolve("cryocycle.cli.report:write_report")(result, report)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result, everything)


def _show(result: FitResult, everything: bool) -> None:
    views.show_title(result.case)
    for part in fit_tables.summary(result):
        _print(part)
    _print(fit_tables.residuals(result, None if everything else _MOST_RESIDUALS))
    if everything:
        views.show_values(result, "All values of the fitted case", result)
    views.show_warnings(result)


def _print(part: Table) -> None:
    if not part.rows:
        return
    heading(part.title)
    numbers = [column for column, kind in enumerate(part.kinds) if kind == "number"]
    table(part.rows, [title.lower() for title in part.headings], numbers)
    if part.note:
        line()
        paragraph(part.note)
