"""The names of the ``turbine`` model."""

from collections.abc import Collection, Iterable, Iterator

from cryocycle.core.errors import StateError
from cryocycle.core.names import EFFICIENCY, POSITIVE, Quantity, Range, Role, Specification
from cryocycle.flowsheet.schema import Schema
from cryocycle.flowsheet.screening.names import SCREEN_INPUTS, STUDIES, written_screen_inputs
from cryocycle.flowsheet.wheel_names import WHEEL_MARGINS, wheel_catalogue, wheel_names
from cryocycle.properties import get_fluid


def _input(name: str, unit: str, meaning: str, span: Range, shown: str | None = None) -> Quantity:
    return Quantity(name, unit, meaning, Role.INPUT, range=span, shown=shown)


# fmt: off
_NAMES = (
    _input("supply.pressure", "Pa", "pressure before the nozzles", POSITIVE, "bar"),
    _input("supply.temperature", "K", "temperature before the nozzles", POSITIVE),
    _input("supply.flow", "kg/s", "flow through the turbine", Range(0, 1e4, open_lower=True),
           "g/s"),
    _input("exhaust.pressure", "Pa", "static pressure after the diffuser", POSITIVE, "bar"),
    Quantity("exhaust.temperature", "K", "temperature of the exhaust at rest", range=POSITIVE),
    _input("turbine.efficiency", "", "isentropic efficiency, an assumption", EFFICIENCY),
    Quantity("turbine.power", "W", "shaft power", range=POSITIVE),
    Quantity("turbine.pressure_ratio", "", "supply over exhaust pressure",
             range=Range(1, open_lower=True)),
    Quantity("turbine.isentropic_drop", "J/kg", "isentropic enthalpy drop", range=POSITIVE,
             shown="kJ/kg"),
    Quantity("turbine.isentropic_temperature", "K", "temperature at the isentropic end point",
             range=POSITIVE),
)
# fmt: on


class TurbineSchema(Schema):
    model = "turbine"
    summary = "A radial-inflow turbine sized for its duty: wheel, nozzle ring and diffuser"
    default_fluid = "nitrogen"
    plant = "cryocycle.flowsheet.turbine.plant:TurbinePlant"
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
        return [*_NAMES, *wheel_catalogue(), *SCREEN_INPUTS]

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        return [*_NAMES, *wheel_names(given), *written_screen_inputs(given)]

    def problems(self, spec: Specification) -> Iterator[str]:
        fluid, values = get_fluid(spec.fluid), {**spec.inputs, **spec.targets}
        for name, number in values.items():
            key = {"K": "temperature", "Pa": "pressure"}.get(spec.quantities[name].unit)
            if key is None:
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
