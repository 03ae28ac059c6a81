"""Why a liquefier makes no liquid, from the energy balance of its cold box."""

from collections.abc import Callable

import numpy as np

from cryocycle.flowsheet.network.network import Network
from cryocycle.properties import Fluid
from cryocycle.properties.tables import property_table


def why_no_liquid(
    network: Network, fluid: Fluid, liquid: str, value_of: Callable[[str], float]
) -> str:
    """What cools and warms a cold box that has one supply and one return; else nothing."""
    circuit = network.circuit_of[liquid]
    returns = [stream for stream in circuit.products if stream != liquid]
    units = {network.destination[s] for s in circuit.streams if s in network.destination}
    is_closed_box = all(
        unit.kind not in ("compressor", "cooler", "load")
        and set(unit.inlets) <= set(circuit.streams)
        for unit in units
    )
    if not (is_closed_box and len(circuit.feeds) == len(returns) == 1):
        return ""
    (supply,), (exhaust,) = circuit.feeds, returns
    pressure, temperature = value_of(f"{supply}.pressure"), value_of(f"{supply}.temperature")
    isobar = property_table(fluid).at(np.array(value_of(f"{exhaust}.pressure")))
    throttling, loss = (
        float(isobar.enthalpy(temperature) - value_of(f"{stream}.enthalpy")) / 1e3
        for stream in (supply, exhaust)
    )
    expanders = [unit for unit in units if unit.type == "turbine"]
    if throttling <= 0 and not any(unit.kind == "expander" for unit in units):
        return (
            f"Throttled from {pressure:.6g} Pa at {temperature:.6g} K, {fluid} warms instead of "
            "cooling. Precool the supply below its inversion temperature, or add an expander."
        )
    sources = f"throttling gives {throttling:.3g} kJ/kg of cooling"
    advice = f"Use better exchangers, a lower {supply}.temperature or another {supply}.pressure"
    if expanders:
        power = sum(value_of(f"{unit.name}.power") for unit in expanders)
        sources += f" and expansion {power / value_of(f'{supply}.flow') / 1e3:.3g} kJ/kg"
        advice += ", or other flows through the expanders"
    return (
        f"Per kg supplied, {sources}, but the returning gas carries off {loss:.3g} kJ/kg. {advice}."
    )
