"""The command that writes a case's flow diagram. Unless it has to solve, it imports no IDAES."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import click

from cryocycle.cases.case import Case, read_case
from cryocycle.cases.text import printable
from cryocycle.cli import options
from cryocycle.cli.summaries import layout_of
from cryocycle.cli.terminal import line
from cryocycle.cli.views import show_check, show_free_ends
from cryocycle.core.errors import InputError
from cryocycle.core.lazy import resolve

if TYPE_CHECKING:
    from cryocycle.cli.figures.canvas import Drawing

_WRITERS = {
    ".svg": "cryocycle.cli.figures.export:write_svg",
    ".png": "cryocycle.cli.figures.export:write_png",
}


@click.command()
@options.source
@click.argument("file", metavar="FILE")
@click.option("--solve", is_flag=True, help="Solve first, and show every state and duty.")
def draw(source: str, file: str, settings: Sequence[str], solve: bool) -> None:
    """Write the flow diagram of a case as FILE.svg or FILE.png.

    A cycle is drawn as it is written, even if it is not complete.
    """
    writer = _WRITERS.get(PurePath(file).suffix.lower())
    if writer is None:
        raise InputError(f"{printable(file)} must end in .svg or .png, which sets its format.")
    changes = options.assignments(settings, "--set")
    case = read_case(source, changes, check=False)
    options.check_outputs({"FILE": file}, source)
    layout = None if solve else layout_of(case)
    if layout is None:
        _require_cycle(case)
    drawing = _solved(read_case(source, changes)) if layout is None else _as_written(case, layout)
    resolve(writer)(drawing, file)
    line(f"Wrote {file}.")
    if layout is not None:
        show_free_ends(layout["processes"])
        show_check(case)


def _require_cycle(case: Case) -> None:
    if not any(quantity.table == "cycle" for quantity in case.schema.catalogue(case.given)):
        raise InputError(
            f"{case.name} is one machine, so it has no flow diagram. For its figures, run: "
            f"cryocycle solve {case.name} --report FILE.html"
        )


def _solved(case: Case) -> "Drawing":
    from cryocycle.cli.figures.canvas import house_style
    from cryocycle.cli.figures.schematic import schematic

    with redirect_stdout(sys.stderr):
        result = case.solve()
    for warning in result.warnings:
        click.echo(printable(f"Warning: {warning.code}: {warning.message}"), err=True)
    with house_style():
        return next(schematic(result))


def _as_written(case: Case, layout: Mapping[str, Any]) -> "Drawing":
    if all(process["kind"] == "shaft" for process in layout["processes"]):
        raise InputError(f'{case.name} has no unit to draw. Add a table with, say, type = "valve".')
    from cryocycle.cli.figures.canvas import house_style
    from cryocycle.cli.figures.schematic import unsolved_schematic

    with house_style():
        return unsolved_schematic(layout, case.fluid, case.values)
