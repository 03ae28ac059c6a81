"""The tables of a ``flowsheet`` case, as ``tomllib`` reads them: connections, values and text."""

import json
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import pint

Table = Mapping[str, Any]

_RESERVED = {"optimize", "screen", "fit", "exergy"}
#: Keys that hold no quantity.
_STRUCTURE = {"type", "fluid", "inlet", "outlet", "hot", "cold", "independent", "vapour", "liquid"}
_STRUCTURE |= {"turbines", "compressors", "cells", "bearing_gas"}
_UNITS = {
    "flow": "kg/s",
    "pressure": "Pa",
    "pressure_drop": "Pa",
    "temperature": "K",
    "pinch": "K",
    "warm_difference": "K",
    "cold_difference": "K",
    "ua": "W/K",
    "duty": "W",
    "power": "W",
    "density": "kg/m**3",
    "tip_speed": "m/s",
}


def listed(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names


def units_of(case: Table) -> dict[str, Table]:
    return {name: t for name, t in case.items() if isinstance(t, Mapping) and "type" in t}


def passes(unit: Table, side: str) -> list[tuple[str, str]]:
    ends = (text.partition("->") for text in listed(unit[side]))
    return [(inlet.strip(), outlet.strip()) for inlet, _, outlet in ends]


def paths(unit: Table) -> list[tuple[list[str], list[str]]]:
    """The inlets and outlets of each part of a unit that conserves mass."""
    if unit["type"] == "exchanger":
        return [([a], [b]) for a, b in passes(unit, "hot") + passes(unit, "cold")]
    if unit["type"] == "shaft":
        return []
    outlets = [name for key in ("outlet", "vapour", "liquid") for name in listed(unit.get(key, []))]
    return [(listed(unit["inlet"]), outlets)]


def streams_at(unit: Table) -> list[str]:
    return [name for inlets, outlets in paths(unit) for name in inlets + outlets]


def fluids_of(case: Table) -> dict[str, str]:
    """The fluid of every stream."""
    circuits: list[set[str]] = []
    for unit in units_of(case).values():
        for inlets, outlets in paths(unit):
            joined = {*inlets, *outlets}
            apart = [circuit for circuit in circuits if not circuit & joined]
            circuits = [*apart, joined.union(*(c for c in circuits if c & joined))]
    fluids: dict[str, str] = {}
    for circuit in circuits:
        named = [case[name]["fluid"] for name in circuit if "fluid" in case.get(name, {})]
        fluids |= dict.fromkeys(sorted(circuit), named[0] if named else case["fluid"])
    return fluids


def _leaves(path: str, table: Table) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _leaves(f"{path}.{key}", value)
        elif key not in _STRUCTURE or "." in path:
            yield f"{path}.{key}", value


@cache
def _registry() -> Any:
    return pint.UnitRegistry(autoconvert_offset_to_baseunit=True)


def _in_si(text: str) -> float:
    """Results give speeds of rotation in rev/s, and angles in degrees."""
    quantity = _registry()(text).to_base_units()
    unit = {"radian / second": "revolution / second", "radian": "degree"}.get(str(quantity.units))
    return quantity.m_as(unit or quantity.units)


def given_values(case: Table) -> dict[str, Any]:
    """Each value by its name: a number in SI, or words such as "free" and "same as NAME"."""
    values = {}
    for name, table in case.items():
        if isinstance(table, Mapping) and name not in _RESERVED:
            for path, value in _leaves(name, table):
                has_unit = isinstance(value, str) and value[0] in "+-.0123456789"
                values[path] = _in_si(value) if has_unit else value
    return values


def give(case: dict[str, Any], name: str, value: Any) -> None:
    *parents, key = name.split(".")
    for parent in parents:
        case = case.setdefault(parent, {})
    case[key] = value


def _written(value: Any, unit: str | None) -> str:
    if isinstance(value, Mapping):
        items = (f"{key} = {_written(item, _UNITS.get(key, unit))}" for key, item in value.items())
        return f"{{ {', '.join(items)} }}"
    if isinstance(value, float):
        return f'"{value:.10g} {unit}"' if unit else f"{value:.10g}"
    return json.dumps(value)


def to_toml(case: Table) -> str:
    lines = [f"{k} = {json.dumps(v)}" for k, v in case.items() if not isinstance(v, Mapping)]
    for name, table in case.items():
        if isinstance(table, Mapping):
            lines += ["", f"[{name}]"]
            lines += [f"{key} = {_written(v, _UNITS.get(key))}" for key, v in table.items()]
    return "\n".join(lines) + "\n"
