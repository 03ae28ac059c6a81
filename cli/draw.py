"""The command that writes a case's flow diagram. Unless it has to solve, it imports no IDAES."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import PurePath
from typing import TYPE_CHECKING

import click

from cryocycle.cases.case import Case, read_case
from cryocycle.cases.text import printable
from cryocycle.cli import options
from cryocycle.cli.terminal import line, table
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

    A flowsheet case is drawn as it is written, even if it is not complete. Other cycles are solved
    first.
    """
    writer = _WRITERS.get(PurePath(file).suffix.lower())
    if writer is None:
        raise InputError(f"{printable(file)} must end in .svg or .png, which sets its format.")
    changes = options.assignments(settings, "--set")
    case = read_case(source, changes, check=False)
    options.check_outputs({"FILE": file}, source)
    free_ends: list[tuple[str, str]] = []
    if solve or not hasattr(case.schema, "layout"):
        _require_cycle(case)
        drawing = _solved(read_case(source, changes))
    else:
        drawing, free_ends = _as_written(case)
    resolve(writer)(drawing, file)
    line(f"Wrote {file}.")
    table(free_ends)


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


def _as_written(case: Case) -> tuple["Drawing", list[tuple[str, str]]]:
    """The diagram, and the streams with a free end, among which a mistyped name stands out."""
    from cryocycle.cli.figures.canvas import house_style
    from cryocycle.cli.figures.schematic import unsolved_schematic
    from cryocycle.cli.figures.schematic.network import Network

    layout = case.schema.layout(case.fluid, case.values)  # type: ignore[attr-defined]
    network = Network(layout["processes"])
    if not network.kinds:
        raise InputError(f'{case.name} has no unit to draw. Add a table with, say, type = "valve".')
    ends = {
        "feeds": [stream.name for stream in network.streams if stream.source is None],
        "products": [stream.name for stream in network.streams if stream.target is None],
    }
    with house_style():
        drawing = unsolved_schematic(layout, case.fluid, case.values)
    return drawing, [(title, ", ".join(names)) for title, names in ends.items() if names]
