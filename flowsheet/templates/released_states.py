"""Reads the saved states of release 0.1, which hold a model's variables by their Pyomo names."""

from collections.abc import Iterator, Mapping, Sequence

from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.network.unit import Unit

_VARIABLES = {"flow": "flow_mass", "pressure": "pressure", "enthalpy": "enth_mass"}


def by_stream(network: Network, saved: Mapping[str, Sequence[float]]) -> dict[str, Sequence[float]]:
    """The flow, pressure and enthalpy of each stream that such a state holds."""
    found = {}
    for unit in network.units.values():
        for stream, state in _states(unit):
            for key, variable in _VARIABLES.items():
                if values := saved.get(f"fs.{unit.name}.{state}[0.0].{variable}"):
                    found[f"{stream}.{key}"] = values
    return found


def _states(unit: Unit) -> Iterator[tuple[str, str]]:
    """Each stream of a unit, with the names that its state block may have had there."""
    if unit.type == "exchanger":
        yield from zip(unit.inlets, ("hot_in", "cold_in"), strict=True)
        yield from zip(unit.outlets, ("hot_out", "cold_out"), strict=True)
    elif unit.type == "separator":
        yield from zip(unit.outlets, ("properties_vapour", "properties_liquid"), strict=True)
    elif ports := getattr(unit, "ports", ()):
        many, one = sorted((unit.inlets, unit.outlets), key=len, reverse=True)
        yield from zip((*one, *many), (f"{port}_state" for port in ("mixed", *ports)), strict=True)
    else:
        for holder in ("", "control_volume."):
            yield from zip(unit.inlets, [f"{holder}properties_in"], strict=False)
            outlets = f"{holder}properties_out", "properties_leak"
            yield from zip(unit.outlets, outlets, strict=False)
