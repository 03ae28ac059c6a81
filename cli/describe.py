"""The command that lists the names of a case. It imports neither Pyomo nor IDAES."""

import math
from collections.abc import Sequence
from typing import Any

import click

from cryocycle.cases.case import Case, read_case
from cryocycle.cases.display import in_unit, unit_for, usual_unit
from cryocycle.cases.entries import Vocabulary, canonical, within
from cryocycle.cases.result import JSON_FORMAT
from cryocycle.cases.text import nearest, printable
from cryocycle.cli import options
from cryocycle.cli.summaries import FLOWSHEET, is_wiring
from cryocycle.cli.terminal import heading, line, print_json, table
from cryocycle.cli.views import show_title, show_wiring
from cryocycle.core.errors import InputError
from cryocycle.core.names import ANY, Quantity, Role


@click.command()
@options.case
@click.argument("parts", metavar="[NAME]...", nargs=-1)
def describe(source: str, parts: Sequence[str], settings: Sequence[str], as_json: bool) -> None:
    """List every name of a case, with its meaning, unit, default and range.

    NAME narrows the list to a table, such as hx1, or to one name.
    """
    case = read_case(source, options.assignments(settings, "--set"), check=False)
    words = Vocabulary(case.schema, case.values)
    quantities = _chosen(list(words.known.values()), [canonical(part) for part in parts])
    if as_json:
        names = [_facts(case, q, q.name in words.applicable) for q in quantities]
        print_json({"format": JSON_FORMAT, "model": case.model, "names": names})
        return
    show_title(case)
    line(case.schema.summary)
    # Each turbine of a plant has a hundred names for hardware that it may never be given.
    whole_plant = case.model == FLOWSHEET and not parts
    tables: dict[str, list[Quantity]] = {quantity.table: [] for quantity in quantities}
    for quantity in sorted(quantities, key=lambda quantity: quantity.role is Role.RESULT):
        tables[quantity.table].append(quantity)
    for name, members in tables.items():
        shown = [q for q in members if not whole_plant or q.name in words.applicable]
        heading(f"[{name}]")
        table(
            (_row(case, quantity, quantity.name in words.applicable) for quantity in shown),
            ["name", "unit", "here", "default", "range", "meaning"],
        )
        if hidden := len(members) - len(shown):
            line(f"  {hidden} more with other options: cryocycle describe {source} {name}", "dim")
    if whole_plant:
        show_wiring(case)


def _chosen(quantities: list[Quantity], parts: Sequence[str]) -> list[Quantity]:
    for part in parts:
        if not any(within(quantity.name, part) for quantity in quantities):
            names = {*(q.table for q in quantities), *(q.name for q in quantities)}
            raise InputError(
                f"This case has no table or name {printable(part)}.{nearest(part, sorted(names))}"
            )
    return [q for q in quantities if not parts or any(within(q.name, part) for part in parts)]


def default_text(quantity: Quantity) -> str:
    """What holds if the quantity is omitted."""
    if quantity.role is Role.RESULT:
        return "result"
    if quantity.default is None:
        return "optional" if quantity.optional else "required"
    default = in_unit(quantity.default, quantity, usual_unit(quantity))
    return f"{default} (assumed)" if quantity.assumed else default


def range_text(quantity: Quantity) -> str:
    """The values that the quantity may take, in SI. Empty if it may take any."""
    allowed = "" if quantity.range == ANY else quantity.range.describe()
    if quantity.kind in (int, list):
        allowed = f"{'a whole number' if quantity.kind is int else 'a list'} {allowed}".strip()
    allowed += "".join(f', or "{word}"' for word in quantity.words)
    return ", ".join(quantity.choices) or allowed


def _row(case: Case, quantity: Quantity, applies: bool) -> list[str]:
    here = case.values.get(quantity.name)
    wiring = is_wiring(case, quantity)
    default = default_text(quantity)
    if wiring or (case.model == FLOWSHEET and quantity.required and here is not None):
        default = ""  # In a flowsheet, most values that are written could be solved for instead.
    needs = f" (only {quantity.needs})" if quantity.needs and not applies else ""
    return [
        quantity.name,
        quantity.unit,
        "" if here is None else in_unit(here, case.with_fluid(quantity), unit_for(case, quantity)),
        default,
        "" if wiring else range_text(quantity),
        quantity.meaning + needs,
    ]


def _facts(case: Case, quantity: Quantity, applies: bool) -> dict[str, Any]:
    ends = {"min": quantity.range.lower, "max": quantity.range.upper}
    return {
        "name": quantity.name,
        "meaning": quantity.meaning,
        "unit": quantity.unit,
        "role": quantity.role.value,
        "value": case.values.get(quantity.name),
        "default": quantity.default,
        "assumed": quantity.assumed,
        "range": ", ".join(quantity.choices) or quantity.range.describe(quantity.unit),
        **{side: end if math.isfinite(end) else None for side, end in ends.items()},
        "applies": applies,
        "needs": quantity.needs,
    }
