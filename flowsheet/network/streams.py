"""The names of a stream and of the whole cycle, with their shortcut formulas."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cryocycle.core.names import ANY, FRACTION, NON_NEGATIVE, POSITIVE, Quantity, Role
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.topology import Circuit, Topology
from cryocycle.flowsheet.network.unit import Unit, variable
from cryocycle.flowsheet.network.units.load import ROOM_TEMPERATURE

STREAM_QUANTITIES = (
    variable("flow", "kg/s", "mass flow", NON_NEGATIVE, shown="g/s"),
    variable("pressure", "Pa", "pressure", shown="bar"),
    variable("temperature", "K", "temperature"),
    variable("quality", "", "fraction of vapour by mass, where it is saturated or wet", FRACTION),
    variable("enthalpy", "J/kg", "specific enthalpy", ANY, shown="kJ/kg"),
    variable("entropy", "J/kg/K", "specific entropy", ANY, shown="kJ/kg/K"),
    variable("density", "kg/m**3", "density"),
    variable("volume_flow", "m**3/s", "volume flow at its own state", NON_NEGATIVE, shown="L/h"),
)
# fmt: off
CYCLE_QUANTITIES = (
    Quantity("surroundings.temperature", "K", "temperature to which exergy refers", Role.INPUT,
             ROOM_TEMPERATURE, POSITIVE),
    variable("cycle.input_power", "W",
             "power of the compressors that are on no shaft, less what is recovered", ANY),
    variable("cycle.cooling", "W", "duty of all loads and baths", NON_NEGATIVE),
    variable("cycle.liquid_flow", "kg/s", "liquid in the products, other than a cryogen bought in",
             NON_NEGATIVE, shown="g/s"),
    variable("cycle.specific_work", "J/kg", "input power over liquid flow", ANY, shown="kWh/kg"),
    variable("cycle.total_ua", "W/K", "conductance of all the exchangers", NON_NEGATIVE),
    variable("cycle.external_exergy", "W",
             "exergy brought in by the feeds, and by coolants colder than the surroundings", ANY),
    variable("cycle.useful_exergy", "W", "least work that could give the cooling and the liquid",
             ANY),
    variable("cycle.carnot_fraction", "", "useful exergy over input power and external exergy",
             ANY),
)
_EXERGY_LEAVING = (
    variable("exergy.shaft_work", "W", "expander work that is neither used nor recovered", ANY),
    variable("exergy.warm_end", "W", "exergy of the products that are not useful liquid", ANY),
)
# fmt: on


def stream_quantities(stream: str, needs_flow: bool) -> Iterator[Quantity]:
    for quantity in STREAM_QUANTITIES:
        forward = needs_flow and quantity.name.endswith("flow")
        span = POSITIVE if forward else quantity.range
        yield replace(quantity, name=f"{stream}.{quantity.name}", range=span)


def exergy_quantities(units: Iterable[str]) -> Iterator[Quantity]:
    yield from (variable(f"exergy.{u}", "W", f"exergy destroyed in {u}", ANY) for u in units)
    yield from _EXERGY_LEAVING


def stream_formulas(stream: str) -> dict[str, f.Formula]:
    def entropy_error(point: f.Point, target: Any) -> Any:
        return f.enthalpy(stream).value(point) - point.isobars(stream).enthalpy_at_entropy(target)

    def density_error(point: f.Point, target: Any) -> Any:
        return np.log(density.value(point) / target)

    reads = [f.state(stream)]
    density = f.Function(reads, lambda at: f.density(at, stream), 1.0, density_error)
    return {
        **{
            key: f.Sum({f.Atom(key, stream): 1})
            for key in (*f.STATE_KEYS, "temperature", "quality")
        },
        "entropy": f.Function(
            reads, lambda at: f.entropy(at, stream), f.enthalpy(stream), entropy_error
        ),
        "density": density,
        "volume_flow": f.Ratio(f.flow(stream), density),
    }


def liquid_fraction(point: f.Point, stream: str) -> Any:
    """The fraction of a stream that is liquid. Below its critical temperature, dense fluid is."""
    is_cold = (
        f.temperature(stream).value(point) < point.properties(stream).fluid.critical_temperature
    )
    return is_cold * np.clip(1 - f.quality(stream).value(point), 0, 1)


def is_bought(point: f.Point, circuit: Circuit) -> bool:
    """Whether a circuit is fed with a liquid cryogen."""
    return any(liquid_fraction(point, feed)[0] > 1e-3 for feed in circuit.feeds)


def cycle_formulas(topology: Topology, formulas: Mapping[str, f.Formula]) -> dict[str, f.Formula]:
    """The totals that the shortcut model knows, from the ``formulas`` of the units."""
    units = topology.units.values()

    def summed(key: str, chosen: Iterable[Unit]) -> f.Formula:
        return f.total(formulas[f"{unit.name}.{key}"] for unit in chosen)

    def liquid(point: f.Point) -> Any:
        made = 0.0
        for circuit in topology.circuits:
            if not is_bought(point, circuit):
                made += sum(
                    f.flow(s).value(point) * liquid_fraction(point, s) for s in circuit.products
                )
        return made

    products = [name for circuit in topology.circuits for name in circuit.products]
    liquid_flow = f.Function([f.flow(*products), f.state(*products)], liquid, f.flow(*products))
    power = f.total(part for unit in units if (part := unit.input_power(unit.formulas())))
    return {
        "surroundings.temperature": f.parameter("surroundings.temperature"),
        "cycle.input_power": power,
        "cycle.cooling": summed("duty", (unit for unit in units if unit.is_load)),
        "cycle.liquid_flow": liquid_flow,
        "cycle.specific_work": f.Ratio(power, liquid_flow),
        "cycle.total_ua": summed("ua", (unit for unit in units if unit.kind == "exchanger")),
    }
