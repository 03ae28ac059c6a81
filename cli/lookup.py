"""The commands that need no solver, and so import neither Pyomo nor IDAES."""

import sys
from collections.abc import Sequence
from typing import Any

import click

from cryocycle.cases.case import read_case
from cryocycle.cases.case_file import MAX_BYTES, bundled_cases, locate, read_entries
from cryocycle.cases.display import figure, usual_unit
from cryocycle.cases.files import atomic_write
from cryocycle.cases.quantities import express, read_value
from cryocycle.cases.result import JSON_FORMAT, SOLVED
from cryocycle.cases.text import nearest, printable, read_text
from cryocycle.cli import options
from cryocycle.cli.summaries import FLOWSHEET
from cryocycle.cli.terminal import line, print_json, table
from cryocycle.core.errors import InputError, StateError
from cryocycle.core.names import FREE, Quantity
from cryocycle.flowsheet.schema import get_schema
from cryocycle.properties import get_fluid
from cryocycle.properties.fluid import EQUILIBRIUM

#: The headings under which ``list`` shows the cases of each model, in order.
_GROUPS = {
    "brayton": "Reverse-Brayton stages",
    "liquefier": "Liquefiers",
    "collins-cooler": "Two-stage Collins coolers",
    FLOWSHEET: "Plants of any layout",
    "turbine": "Radial turbines",
    "piston": "Floating-piston expanders",
}


@click.command("list")
@options.as_json
def list_cases(as_json: bool) -> None:
    """Show the bundled cases, by model."""
    cases = [
        {"name": name} | {key: entries.get(key, "") for key in ("model", "fluid", "title")}
        for name, path in bundled_cases().items()
        for entries, _ in [read_entries(path, name)]
    ]
    if as_json:
        print_json({"format": JSON_FORMAT, "cases": cases})
        return
    if not sys.stdout.isatty():
        # A script gets a header and then one line for each case.
        table((list(case.values()) for case in cases), ["case", "model", "fluid", "title"])
        return
    width = max(len(case["name"]) for case in cases)
    for model in sorted({case["model"] for case in cases}, key=_listing_order):
        line(f"{_GROUPS.get(model, get_schema(model).summary)} (model {model})", "bold")
        table((c["name"].ljust(width), c["title"]) for c in cases if c["model"] == model)
        line()
    line("Run one with `cryocycle solve NAME`, or copy it with `cryocycle new NAME FILE`.", "dim")


def _listing_order(model: str) -> tuple[int, str]:
    return [*_GROUPS, model].index(model), model


@click.command()
@click.argument("source", metavar="CASE")
@click.argument("file", metavar="FILE")
@click.option(
    "--expand", is_flag=True, help="Write a cycle as units and streams, to change its layout."
)
def new(source: str, file: str, expand: bool) -> None:
    """Write a commented copy of a case, to edit. An existing file is never replaced."""
    case = read_case(source, check=False)
    text = read_text(locate(source), MAX_BYTES)
    if expand and case.model != FLOWSHEET:
        case = read_case(source).expand()
        text = case.to_toml()
    with atomic_write(file, replace=False) as copy:
        copy.write(text)
    line(f"Wrote {file}. Edit it, then run: cryocycle solve {file}")
    if case.model == FLOWSHEET:
        line(f"To check its connections without solving, run: cryocycle draw {file} plant.svg")


_GIVEN = (
    Quantity("temperature", "K", "temperature"),
    Quantity("pressure", "Pa", "absolute pressure", shown="bar"),
    Quantity("density", "kg/m^3", "density"),
    Quantity("enthalpy", "J/kg", "specific enthalpy", shown="kJ/kg"),
    Quantity("entropy", "J/kg/K", "specific entropy", shown="kJ/kg/K"),
    Quantity("quality", "", "fraction of vapour by mass"),
    Quantity("internal_energy", "J/kg", "specific internal energy", shown="kJ/kg"),
)
_PARA = Quantity("para_fraction", "", "the fraction of hydrogen that is para", words=(EQUILIBRIUM,))
_DERIVED = (
    Quantity("cp", "J/kg/K", "specific heat at constant pressure", shown="kJ/kg/K"),
    Quantity("cv", "J/kg/K", "specific heat at constant volume", shown="kJ/kg/K"),
    Quantity("sound_speed", "m/s", "speed of sound"),
    Quantity("viscosity", "Pa*s", "dynamic viscosity", shown="uPa*s"),
    Quantity("conductivity", "W/m/K", "thermal conductivity", shown="mW/m/K"),
)
_SYMBOLS = {"t": "temperature", "p": "pressure", "rho": "density", "d": "density"}
_SYMBOLS |= {
    "h": "enthalpy",
    "s": "entropy",
    "u": "internal_energy",
    "para": "para_fraction",
    "x": "quality",
    "q": "quality",
}


@click.command()
@click.argument("fluid")
@click.argument("pair", metavar="NAME=VALUE NAME=VALUE", nargs=-1)
@options.as_json
def props(fluid: str, pair: Sequence[str], as_json: bool) -> None:
    """Show the properties of a fluid, as in: props helium T=10K p=17bar

    Give two of temperature (T), pressure (p), density (rho), enthalpy (h), entropy (s),
    internal_energy (u) and quality (x). Hydrogen also takes para_fraction (para), as a number or
    as equilibrium.
    """
    state = get_fluid(fluid).state(**_read_pair(pair))
    found, gaps = {}, {}
    for quantity in (*_GIVEN, _PARA, *_DERIVED):
        try:
            if (value := getattr(state, quantity.name)) is not None:
                found[quantity] = float(value)
        except StateError as error:
            gaps[quantity.name] = str(error)
    notes = [f"No {', '.join(gaps)}: {next(iter(gaps.values()))}"] if gaps else []
    if as_json:
        print_json(
            {
                "format": JSON_FORMAT,
                "status": SOLVED,
                "fluid": state.fluid.name,
                "phase": state.phase,
                "values": {quantity.name: value for quantity, value in found.items()},
                "units": {quantity.name: quantity.unit for quantity in found},
                "warnings": [{"code": "property-unavailable", "message": note} for note in notes],
            }
        )
        return
    line(f"{state.fluid.name}, {state.phase}", "bold")
    table(
        (
            (
                quantity.name,
                figure(express(value, quantity, usual_unit(quantity)), 6),
                usual_unit(quantity),
            )
            for quantity, value in found.items()
        ),
        numbers=(1,),
    )
    for note in notes:
        line(note)


def _read_pair(texts: Sequence[str]) -> dict[str, Any]:
    known = {quantity.name: quantity for quantity in (*_GIVEN, _PARA)}
    pair = {}
    problems: list[str] = []
    for written, raw in options.assignments(texts, "props").items():
        name = _SYMBOLS.get(written, written)
        try:
            if name not in known:
                raise InputError(f"{printable(name)} cannot fix a state.{nearest(name, known)}")
            pair[name] = read_value(raw, known[name])
            if pair[name] == FREE:
                raise InputError(f'{name} is "free". Expected a number.')
        except InputError as error:
            problems += error.problems
    if problems or len(pair.keys() - {_PARA.name}) != 2 or len(texts) != len(pair):
        names = ", ".join(quantity.name for quantity in _GIVEN)
        raise InputError(*problems, f"Give two of {names}, as in T=10K p=17bar.")
    return pair
