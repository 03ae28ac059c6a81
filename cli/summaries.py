"""The tables of streams and of units, which the terminal and the report both show."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cryocycle.cases import Result
from cryocycle.cases.definition import Definition
from cryocycle.cases.display import figure
from cryocycle.core.names import Quantity
from cryocycle.flowsheet.network.topology import CONNECTION_KEYS
from cryocycle.flowsheet.schema import Schema

FLOWSHEET = "flowsheet"

_MACHINES = ("expander", "compressor", "shaft")
#: A quantity's key, the heading of its column, and its unit.
_EXCHANGER_COLUMNS = (
    ("duty", "duty", "W"),
    ("ua", "UA", "W/K"),
    ("pinch", "pinch", "K"),
    ("warm_difference", "warm end", "K"),
    ("cold_difference", "cold end", "K"),
    ("effectiveness", "effectiveness", ""),
)
_MACHINE_COLUMNS = (
    ("power", "power", "W"),
    ("cooling", "cooling", "W"),
    ("pressure_ratio", "pressure ratio", ""),
    ("efficiency", "efficiency", ""),
    ("isothermal_efficiency", "isothermal eff.", ""),
)
_OTHER_COLUMNS = (
    ("duty", "duty", "W"),
    ("temperature", "temperature", "K"),
    ("pressure_drop", "pressure drop", "Pa"),
)


@dataclass(frozen=True)
class Column:
    """``unit`` is None in a column of words."""

    heading: str
    unit: str | None
    cells: Sequence[str]


def flow_unit(largest: float) -> tuple[str, float]:
    """The unit in which to show flows of up to ``largest`` kg/s, and its size."""
    return ("kg/s", 1.0) if largest >= 1 else ("g/s", 1e-3)


def power_unit(largest: float) -> tuple[str, float]:
    """The multiple of a watt that suits ``largest``, and its size."""
    steps = ((1e7, "MW", 1e6), (1e4, "kW", 1e3), (0.1, "W", 1.0), (0.0, "mW", 1e-3))
    return next((unit, size) for least, unit, size in steps if (abs(largest) or 1.0) >= least)


def is_wiring(case: Definition, quantity: Quantity) -> bool:
    """Whether it says what a unit is or what it is joined to, rather than giving a value."""
    key = quantity.name.partition(".")[2]
    return case.model == FLOWSHEET and key in ("type", "fluid", *CONNECTION_KEYS)


def layout_of(case: Definition) -> Mapping[str, Any] | None:
    """The units and streams of a case, if its model can tell them without solving."""
    layout = getattr(case.schema, "layout", None)
    return layout and layout(case.fluid, case.values)


def fluids_of(schema: Schema, fluid: str, values: Mapping[str, Any]) -> str:
    """The fluids of a case in words, starting with the one that has the most streams."""
    layout = getattr(schema, "layout", None)
    counts = Counter(layout(fluid, values)["fluids"].values() if layout else ())
    *others, last = [name for name, _ in counts.most_common()] or [fluid]
    return f"{', '.join(others)} and {last}" if others else last


def stream_fluids(result: Result) -> dict[str, str]:
    """The name of each stream's fluid."""
    named = result.details.get("fluids", {})
    return {stream.name: named.get(stream.name, result.case.fluid) for stream in result.streams}


def stream_columns(result: Result, density: bool = False) -> list[Column]:
    """The stream table. It names the fluids if there are several."""
    streams, fluids = result.streams, list(stream_fluids(result).values())
    unit, size = flow_unit(max((stream.flow for stream in streams), default=0))
    para = [result.values.get(f"{stream.name}.para_fraction") for stream in streams]

    def fixed(values: Sequence[float | None], decimals: int) -> list[str]:
        return ["" if value is None else f"{value:z.{decimals}f}" for value in values]

    return _filled(
        Column("stream", None, [s.name for s in streams]),
        Column("fluid", None, fluids if len(set(fluids)) > 1 else ()),
        Column("flow", unit, [figure(round(s.flow / size, 12)) for s in streams]),
        Column("pressure", "bar", fixed([s.pressure / 1e5 for s in streams], 4)),
        Column("temperature", "K", fixed([s.temperature for s in streams], 3)),
        Column("density", "kg/m³", [figure(s.density, 4) for s in streams if density]),
        Column("enthalpy", "kJ/kg", fixed([s.enthalpy / 1e3 for s in streams], 3)),
        Column("entropy", "kJ/kg/K", fixed([s.entropy / 1e3 for s in streams], 4)),
        Column("quality", "", fixed([s.quality for s in streams], 4)),
        Column("para", "", fixed(para, 4)),
    )


def from_the_warm_end(result: Result) -> list[Mapping[str, Any]]:
    """The processes of a cycle, in the order of their middle temperatures."""
    temperatures = {stream.name: round(stream.temperature, 3) for stream in result.streams}

    def warmth(process: Mapping[str, Any]) -> float:
        ports = [temperatures[name] for path in process["paths"] for name in path] or [0]
        return max(ports) + min(ports)

    return sorted(result.details.get("processes", ()), key=warmth, reverse=True)


def unit_tables(result: Result) -> Iterator[tuple[str, list[Column]]]:
    """The chief figures of each unit of a cycle, by family and from the warm end down."""
    units = [p for p in from_the_warm_end(result) if p["kind"] not in ("splitter", "mixer")]
    families = (
        ("Exchangers", _EXCHANGER_COLUMNS, lambda kind: kind == "exchanger"),
        ("Machines", _MACHINE_COLUMNS, lambda kind: kind in _MACHINES),
        ("Other units", _OTHER_COLUMNS, lambda kind: kind not in ("exchanger", *_MACHINES)),
    )
    for title, keys, belongs in families:
        if members := [p for p in units if belongs(p["kind"])]:
            names = [p["unit"] for p in members]
            kinds = [result.case.values.get(f"{p['unit']}.type", p["kind"]) for p in members]
            columns = _filled(
                Column("unit", None, names),
                Column("type", None, () if title == "Exchangers" else kinds),
                *(_column(result, [f"{n}.{key}" for n in names], *more) for key, *more in keys),
                _column(result, [f"exergy.{name}" for name in names], "exergy lost", "W"),
            )
            yield title, columns


def _column(result: Result, names: Sequence[str], heading: str, unit: str) -> Column:
    """The values of ``names`` in one multiple of ``unit``, with a gap where there is none."""
    values = [
        v if isinstance(v := result.values.get(name), int | float) else None for name in names
    ]
    largest, size = max(abs(value or 0) for value in values), 1.0
    if unit.startswith("W"):
        watts, size = power_unit(largest)
        unit = watts + unit.removeprefix("W")
    elif unit == "Pa":
        unit, size = "bar", 1e5
    # What rounding error leaves of a zero is shown as zero.
    cells = ["" if v is None else figure(v / size * (abs(v) > 1e-9 * largest), 4) for v in values]
    return Column(heading, unit, cells)


def _filled(*columns: Column) -> list[Column]:
    return [column for column in columns if any(column.cells)]
