"""Writes ``unit-types.md`` from the definitions that ``cryocycle describe`` uses.

Run ``python docs/unit_types.py`` after changing the names of a unit type, a stream or the cycle.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cryocycle.cli.describe import default_text, range_text
from cryocycle.core.names import Quantity, Role, given_names
from cryocycle.flowsheet.network import streams
from cryocycle.flowsheet.network.network import network_of
from cryocycle.flowsheet.network.unit import Connection, Unit
from cryocycle.flowsheet.network.units import UNIT_TYPES
from cryocycle.flowsheet.network.units.core import CORE_TOTALS

PAGE = Path(__file__).with_name("unit-types.md")
#: The name of each sample unit, which is taken out of the texts that mention it.
UNIT = "UNIT"
#: The tables of hardware, which have pages of their own.
HARDWARE = {
    "[Plate-fin exchangers](exchangers.md)": ("core", "fins"),
    "[The radial turbine](turbine.md)": ("wheel", "nozzle", "diffuser", "loss"),
    "[Turboalternator, seal and plate stack](turboalternator.md)": (
        *("stack", "seal", "rotor", "bearing", "disk", "magnet", "alternator"),
    ),
}
_HARDWARE_PAGE = {table: page for page, tables in HARDWARE.items() for table in tables}
_OFF_DESIGN = ("efficiency_factor", "flow_factor")
#: What the definitions do not say of a type.
NOTES = {
    "exchanger": "With its inlets known, an exchanger needs one more value, usually `ua`, `pinch` "
    "or `effectiveness`, and one for each `independent` outlet. `effectiveness` applies only to "
    "two streams. For `catalyst`, see [Hydrogen](hydrogen.md#catalyst-in-an-exchanger).",
    "piston": "With its inlet's state and its outlet's pressure known, it needs no more values and "
    "no flow. See [the piston](piston.md#in-a-flowsheet-case).",
    "turbine": "With its inlet known, a turbine needs two more values, usually `efficiency` and "
    "the pressure of its outlet.",
    "compressor": "A compressor is adiabatic unless `isothermal_efficiency` is written. A cooled "
    "one also needs the temperature of its outlet.",
    "load": "Give `duty` or `temperature`. Give both to solve for something else, such as a flow.",
    "cooler": "Give the temperature of the outlet stream, or `duty`.",
    "splitter": "With the inlet's flow known, give a fraction or a flow for all outlets but one.",
    "mixer": "A stream at a higher pressure than the others needs a valve ahead of the mixer.",
    "separator": 'With no `liquid` outlet, `duty = "free"` gives the load that boils off all the '
    "liquid.",
    "converter": "See [Hydrogen](hydrogen.md#the-converter).",
}

OPENING = """\
<!-- Written by `python docs/unit_types.py`. Change that script or the definitions, not this. -->

# Unit types

This page lists what a [`flowsheet` case](flowsheet.md) can hold. `cryocycle describe CASE` shows
the same definitions for your own case. Add a unit's name to that command to see its hardware too.

A quantity's full name is its table and its key, such as `hx1.ua`. In a key, a word in capitals
stands for the name of a stream: `pressure_drop.INLET` is the drop of the pass that `INLET` enters.
Units and ranges are those of results. You may write a value in
[other units](cases.md#numbers-and-units).

| If omitted | Meaning |
|---|---|
| solved for | It is a result. You may give it a value in place of another quantity |
| a value | That value holds. Write `"free"` to solve for a real number instead |
| optional | Its effect is left out, or the model chooses it |
| required | It must be written |

The `design` tables that `freeze` writes, and the factors on their laws, are described under
[Off design](off-design.md).
"""


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    if lines := ["| " + " | ".join(row) + " |" for row in dict.fromkeys(map(tuple, rows))]:
        yield "\n".join(["| " + " | ".join(heading) + " |", "|---" * len(heading) + "|", *lines])


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def quantity_table(
    quantities: Iterable[Quantity], unused: Iterable[Quantity] = ()
) -> Iterator[str]:
    def row(quantity: Quantity, needs: str = "") -> list[str]:
        meaning = capitalised(quantity.meaning) + (f" (only {needs})" if needs else "")
        return [
            f"`{quantity.name}`",
            quantity.unit.replace("**", "^"),
            "solved for" if quantity.role is Role.RESULT else default_text(quantity),
            range_text(quantity),
            meaning.replace(f"{UNIT}.", ""),
        ]

    rows = [*map(row, quantities), *(row(quantity, quantity.needs) for quantity in unused)]
    return table(["Key", "Unit", "If omitted", "Range", "Meaning"], rows)


def sample(kind: type[Unit]) -> Unit:
    """A unit with the fewest connections, whose streams are all called INLET or OUTLET."""
    names = {"inlets": ("INLET",), "outlets": ("OUTLET",), "passes": ("INLET", "OUTLET")}
    links = {c.key: names.get(c.holds, ("OTHER",)) * c.least for c in kind.connections}
    return kind(UNIT, links, frozenset())


def holds(connection: Connection) -> str:
    one, many = {"passes": ("pass", "passes"), "units": ("unit", "units")}.get(
        connection.holds, ("stream", "streams")
    )
    if connection.most == 1:
        return f"one {one}" if connection.least else f"one {one}, or none"
    return f"{connection.least} to {connection.most} {many}"


def section(kind: type[Unit]) -> Iterator[str]:
    unit = sample(kind)
    yield f"## `{kind.type}`"
    yield f"{kind.summary}. {NOTES.get(kind.type, '')}".strip()
    yield from table(
        ["Connection", "Holds", "Meaning"],
        ([f"`{c.key}`", holds(c), capitalised(c.meaning)] for c in kind.connections),
    )
    unused = list(unit.unused_quantities())
    options = (q for q in unused if q.table not in (*_HARDWARE_PAGE, *_OFF_DESIGN))
    yield from quantity_table(unit.quantities(), options)
    tables: dict[str, list[str]] = {}
    for quantity in (q for q in unused if q.table in _HARDWARE_PAGE):
        name, _, key = quantity.name.rpartition(".")
        keys = tables.setdefault(name, [])
        keys += [f"`{key}`"] if quantity.role is not Role.RESULT else []
    yield from table(
        ["Hardware table", "Its inputs", "Described under"],
        (
            [
                f"`{name}`",
                ", ".join(dict.fromkeys(keys)) or "none: it holds results",
                _HARDWARE_PAGE[name.partition(".")[0]],
            ]
            for name, keys in tables.items()
        ),
    )


def stream_section() -> Iterator[str]:
    valve = {"v.type": "valve", "v.inlet": "feed", "v.outlet": "product"}
    plain = network_of(given_names(valve)).quantities
    with_para = network_of(given_names(valve | {"feed.para_fraction": 0.25})).quantities
    own = {
        name: replace(quantity, name=name.removeprefix("product."))
        for name, quantity in with_para.items()
        if quantity.table == "product"
    }
    yield "## Streams"
    yield (
        "A table with no `type` gives values to the stream of that name. A stream that leaves no "
        "unit is a feed, and one that enters none is a product. Streams that exchange mass form a "
        "circuit. It has the case's fluid, unless one of its streams names another."
    )
    yield from quantity_table(quantity for name, quantity in own.items() if name in plain)
    yield (
        "A [hydrogen](hydrogen.md#in-a-flowsheet) circuit with a converter, a catalyst or a given "
        "`para_fraction` has these too. Its feeds are normal hydrogen unless they say otherwise, "
        "and only its products have a boil-off."
    )
    yield from quantity_table(quantity for name, quantity in own.items() if name not in plain)


def cycle_section() -> Iterator[str]:
    yield "## Cycle totals"
    yield (
        "The input power and the external exergy together equal the useful exergy plus all the "
        "`exergy` entries. Each unit but a splitter has one."
    )
    yield from quantity_table(
        [*streams.CYCLE_QUANTITIES, *streams.exergy_quantities([UNIT])],
        (replace(quantity, needs="with a plate-fin core") for quantity in CORE_TOTALS),
    )


def page() -> str:
    index = ([f"[`{word}`](#{word})", kind.summary] for word, kind in UNIT_TYPES.items())
    parts = [
        OPENING.rstrip(),
        *table(["`type`", "What it does"], index),
        "[Streams](#streams) and [cycle totals](#cycle-totals) follow the units.",
        *(part for kind in UNIT_TYPES.values() for part in section(kind)),
        *stream_section(),
        *cycle_section(),
    ]
    return re.sub(r"\|  (?=\|)", "| ", "\n\n".join(parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
