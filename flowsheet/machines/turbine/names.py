"""The names of the ``turbine`` model."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.errors import StateError
from cryocycle.core.names import EFFICIENCY, POSITIVE, Quantity, Range, Role, Specification
from cryocycle.flowsheet.equipment import Equipment, Turbine
from cryocycle.flowsheet.machines.screening.names import (
    SCREEN_INPUTS,
    STUDIES,
    written_screen_inputs,
)
from cryocycle.flowsheet.schema import Schema
from cryocycle.flowsheet.wheel_names import (
    PREDICTED,
    WHEEL_MARGINS,
    as_result,
    wheel_catalogue,
    wheel_names,
)
from cryocycle.properties import get_fluid


def _input(name: str, unit: str, meaning: str, span: Range, **more: Any) -> Quantity:
    return Quantity(name, unit, meaning, Role.INPUT, range=span, **more)


# fmt: off
_NAMES = (
    _input("supply.pressure", "Pa", "pressure before the nozzles", POSITIVE, shown="bar"),
    _input("supply.temperature", "K", "temperature before the nozzles", POSITIVE),
    _input("supply.flow", "kg/s", "flow through the turbine", Range(0, 1e4, open_lower=True),
           shown="g/s"),
    _input("exhaust.pressure", "Pa", "static pressure after the diffuser", POSITIVE, shown="bar"),
    Quantity("exhaust.temperature", "K", "temperature of the exhaust at rest", range=POSITIVE),
    _input("turbine.efficiency", "", "isentropic efficiency, total to static", EFFICIENCY,
           words=(PREDICTED,)),
    Quantity("turbine.power", "W", "shaft power", range=POSITIVE),
    Quantity("turbine.pressure_ratio", "", "supply over exhaust pressure",
             range=Range(1, open_lower=True)),
    Quantity("turbine.isentropic_drop", "J/kg", "isentropic enthalpy drop", range=POSITIVE,
             shown="kJ/kg"),
    Quantity("turbine.isentropic_temperature", "K", "temperature at the isentropic end point",
             range=POSITIVE),
)
# fmt: on
_TURBINE = Turbine("", "supply.flow")


class TurbineSchema(Schema):
    model = "turbine"
    summary = "A radial-inflow turbine, sized for its duty or rated from its geometry"
    default_fluid = "nitrogen"
    plant = "cryocycle.flowsheet.machines.turbine.plant:TurbinePlant"
    studies = STUDIES
    headline = ("turbine.power", "rotor.speed", "wheel.diameter", "exhaust.temperature")
    margins = (*WHEEL_MARGINS, "nozzle.throat_mach")
    swappable = (
        "wheel.specific_speed",
        "rotor.speed",
        "wheel.specific_diameter",
        "wheel.diameter",
        "supply.flow",
        "turbine.power",
    )

    def catalogue(self, given: Collection[str]) -> Iterable[Quantity]:
        return [*_NAMES, *wheel_catalogue(), *self.equipment(given).catalogue(), *SCREEN_INPUTS]

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        equipment = self.equipment(given)
        wheel = () if _TURBINE.has_efficiency_law(given) else wheel_names(given)
        parts = (*_NAMES, *wheel, *equipment.names(), *written_screen_inputs(given))
        names = {quantity.name: quantity for quantity in parts}
        # A turbine on its own needs no start for what its laws set, so those are plain results.
        for law in equipment.laws():
            names[law.quantity] = as_result(names[law.quantity])
            names[law.factor] = replace(names[law.factor], role=Role.INPUT, default=1.0)
        return names.values()

    def equipment(self, given: Collection[str]) -> Equipment:
        return Equipment(given, (_TURBINE,))

    def implied(self, given: Collection[str]) -> Mapping[str, Any]:
        return {}

    def unknowns(self, spec: Specification) -> list[str]:
        found = [law.quantity for law in self.equipment(spec.given).laws()]
        total = [name for name in ["turbine.total_efficiency"] if name in spec.quantities]
        return [*spec.free, *reversed(found), *total]

    def problems(self, spec: Specification) -> Iterator[str]:
        fluid, values = get_fluid(spec.fluid), {**spec.inputs, **spec.targets}
        for name, number in values.items():
            key = {"K": "temperature", "Pa": "pressure"}.get(spec.quantities[name].unit)
            if key is None or ".design." in name:
                continue
            condition = {key: number}
            if name == "supply.temperature" and "supply.pressure" in values:
                condition["pressure"] = min(values["supply.pressure"], fluid.max_pressure)
            try:
                fluid.check_range(**condition)
            except StateError as error:
                yield f"{name}: {error}"
        supply, exhaust = values.get("supply.pressure"), values.get("exhaust.pressure")
        if supply is not None and exhaust is not None and exhaust >= supply:
            yield (
                f"exhaust.pressure is {exhaust:.6g} Pa, but must be below supply.pressure, "
                f"{supply:.6g} Pa."
            )
