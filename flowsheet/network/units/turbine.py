"""An expansion turbine: of given efficiency, predicted from its wheel, or on its laws."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from math import pi, radians, sin
from typing import Any, ClassVar

from cryocycle import unitmodels
from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import EFFICIENCY, FRACTION, Quantity, Specification
from cryocycle.flowsheet import equipment
from cryocycle.flowsheet.network.formulas import (
    Formula,
    Function,
    Point,
    Ratio,
    dome_distance,
    energy,
    enthalpy,
    entropy,
    flow,
    pressure,
    product,
    state,
)
from cryocycle.flowsheet.network.laws import WithLaws, flux, log_ratio
from cryocycle.flowsheet.network.unit import (
    Context,
    Guess,
    Scatter,
    UnitModel,
    loss,
    ratio_guess,
    variable,
)
from cryocycle.flowsheet.network.units.compressor import PRESSURE_RATIOS
from cryocycle.flowsheet.wheel_names import (
    PREDICTED,
    has_wheel,
    is_predicted,
    is_rated,
    wheel_catalogue,
    wheel_names,
)
from cryocycle.unitmodels.off_design import CHOKING_RATIO, turbine_flux

#: An exhaust with less liquid than this gets no warning, so that an optimum may sit on the line.
_DRY = 1e-6
#: The efficiency of a predicted turbine, and its capacity over the area of its nozzles' throats,
#: from which a solve starts.
_USUAL_EFFICIENCY, _USUAL_CAPACITY = 0.85, 0.67
_CAPACITY = variable("capacity", "m**2", "flow over sqrt(p rho), on the usual law", shown="mm^2")


class Turbine(WithLaws):
    type, kind = "turbine", "expander"
    summary = "Expands the fluid and takes work from it"
    limited: ClassVar[tuple[str, ...]] = ("pressure_ratio", "efficiency", "heat_leak", "recovery")

    @property
    def suffix(self) -> str:
        return f"{self.name}."

    @property
    def has_wheel(self) -> bool:
        return has_wheel(self.equipment.given, self.suffix)

    def turbines(self) -> tuple[equipment.Turbine, ...]:
        return (equipment.Turbine(self.suffix, f"{self.name}.flow"),)

    def _by_key(self, quantities: Iterable[Quantity]) -> list[Quantity]:
        return [replace(q, name=q.name.removeprefix(self.suffix)) for q in quantities]

    def quantities(self) -> Iterator[Quantity]:
        return self.with_laws(self._own_quantities())

    def _own_quantities(self) -> Iterator[Quantity]:
        yield variable("efficiency", "", "isentropic efficiency", EFFICIENCY, words=(PREDICTED,))
        yield variable("power", "W", "power that the fluid gives to the wheel")
        yield variable("pressure_ratio", "", "inlet pressure over outlet pressure", PRESSURE_RATIOS)
        yield loss("heat_leak", "W", "heat that leaks into the exhaust")
        meaning = "fraction of its power that is credited against the cycle's input"
        yield loss("recovery", "", meaning, span=FRACTION)
        if self.has_wheel:
            yield from self._by_key(wheel_names(self.equipment.given, self.suffix))
        if "capacity" in self.rated():
            yield _CAPACITY

    def unused_quantities(self) -> Iterable[Quantity]:
        own = {quantity.name for quantity in self.quantities()}
        others = self._by_key([*wheel_catalogue(self.suffix), *self.equipment.catalogue()])
        return [quantity for quantity in others if quantity.name not in own]

    def problems(self, spec: Specification, fluids: Mapping[str, Any]) -> Iterator[str]:
        yield from self.equipment.problems(fluids[self.inlets[0]])
        if f"{self.name}.capacity" in spec.given:
            yield f"{self.name}.capacity follows from the turbine's geometry. Remove it."

    def rated(self) -> Mapping[str, float | None]:
        given = self.equipment.given
        capacity: dict[str, float | None] = (
            {"capacity": None} if is_rated(given, self.suffix) else {}
        )
        return (
            capacity | {"efficiency": _USUAL_EFFICIENCY} if is_predicted(given, self.suffix) else {}
        )

    def first_ratings(self, values: Mapping[str, Any]) -> Mapping[str, float]:
        def size(key: str, default: float = 0.0) -> float:
            return float(values.get(f"{self.name}.{key}", default))

        circle = size("nozzle.throat_diameter_ratio") * size("wheel.diameter")
        height = size("nozzle.height_ratio") * size("wheel.inlet_width")
        area = pi * size("nozzle.throat_diameter", circle) * size("nozzle.height", height)
        area *= sin(radians(size("nozzle.throat_angle")))
        return {"capacity": _USUAL_CAPACITY * area} if area and "capacity" in self.rated() else {}

    @cached_property
    def isentropic_drop(self) -> Formula:
        ((inlet, outlet),) = self.paths

        def drop(point: Point) -> Any:
            ideal = point.isobars(outlet).enthalpy_at_entropy(entropy(point, inlet))
            return enthalpy(inlet).value(point) - ideal

        return Function([state(inlet), pressure(outlet)], drop)

    def formulas(self) -> Mapping[str, Formula]:
        ((inlet, outlet),) = self.paths
        leak, power = self.parameter("heat_leak"), energy(inlet) - energy(outlet)
        work: Formula = enthalpy(inlet) - enthalpy(outlet)
        if "heat_leak" in self.written:
            power = power + leak
            work = Function([power], Ratio(power, flow(inlet)).value, work)

        return {
            "efficiency": Ratio(work, self.isentropic_drop),
            "power": power,
            "pressure_ratio": Ratio(pressure(inlet), pressure(outlet)),
            "heat_leak": leak,
            "recovery": self.parameter("recovery"),
            **({"capacity": self.parameter("capacity")} if "capacity" in self.rated() else {}),
            **self.law_formulas(),
        }

    def law_formulas(self) -> dict[str, Formula]:
        # A factor on a prediction belongs to the hardware, like a dimension.
        own = ["efficiency_factor"] * ("efficiency" in self.rated())
        own += ["flow_factor"] * ("capacity" in self.rated())
        return {key: formula for key, formula in super().law_formulas().items() if key not in own}

    def balances(self) -> Iterator[Formula]:
        yield from super().balances()
        (turbine,), given = self.turbines(), self.equipment.given
        if "capacity" in self.rated():
            passed = product(self.parameter("capacity"), flux(self.paths[0]))
            yield log_ratio(flow(*self.inlets), passed)
        if turbine.has_flow_law(given):
            yield self.flow_balance()
        if turbine.has_efficiency_law(given):
            yield self.efficiency_balance(self.formulas()["efficiency"], self.isentropic_drop)

    def input_power(self, formulas: Mapping[str, Formula]) -> Formula | None:
        if "recovery" not in self.written:
            return None
        return product(-1 * self.parameter("recovery"), formulas["power"])

    def typical(self) -> Mapping[str, float]:
        return {**super().typical(), "capacity": 1e-5, "heat_leak": 1.0, "recovery": 0.5}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield from self.law_guesses()
        if "design.pressure_ratio" not in self.written:
            yield ratio_guess(*self.paths[0], 1 + scatter(1.5, 3.0))
        yield Guess(self.formulas()["efficiency"], 0.75, 1.0, ("efficiency", "design.efficiency"))

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str | None:
        if key == "pressure_ratio":
            high, low = (shown(f"{stream}.pressure") for stream in self.paths[0])
            return f"{self.name} cannot expand from {high} to {low}. Its outlet must be the lower."
        if key == "efficiency":
            return (
                f"{self.name} would need an isentropic efficiency of {value:.4g}, which must lie "
                "between 0 and 1."
            )
        return None

    def wet_streams(self, point: Point, margin: float) -> Iterable[str]:
        # The isentropic state is colder than the outlet, and a wheel's stations colder still.
        ((inlet, outlet),) = self.paths
        ideal = point.isobars(outlet).enthalpy_at_entropy(entropy(point, inlet))
        is_near = abs(dome_distance(point, outlet, ideal)) < margin * (1 + 5 * self.has_wheel)
        is_between = dome_distance(point, outlet, ideal) < 0 < dome_distance(point, outlet)
        return self.paths[0] if is_near or is_between else super().wet_streams(point, margin)

    def build(self, context: Context) -> UnitModel:
        from cryocycle.flowsheet.off_design import expander_options

        block = unitmodels.Turboexpander(
            has_heat_leak=True,
            **expander_options(context.spec, self.suffix),
            **context.options(self),
        )
        return TurbineModel(self, context.add(self.name, block))


class TurbineModel(UnitModel):
    def __init__(self, unit: Turbine, block: Any) -> None:
        from cryocycle.flowsheet.wheel import Wheel

        super().__init__(unit, block)
        self.take_ports()
        recovery = block.add_variable("recovery", "dimensionless", "Fraction of power credited", 0)
        self.take_variables("efficiency", "power", "pressure_ratio", "heat_leak", "recovery")
        self.work, self.heat = block.power[0], block.heat_leak[0]
        self.input_power = -recovery * self.work
        self.wheel = Wheel(block, unit.suffix) if unit.has_wheel else None
        if self.wheel:
            for name, quantity in self.wheel.quantities.items():
                self.quantities[name.partition(".")[2]] = quantity
        if block.is_rated:
            inlet = block.properties_in[0]
            usual = turbine_flux(
                inlet.pressure, inlet.dens_mass, block.pressure_ratio[0], CHOKING_RATIO
            )
            self.quantities["capacity"] = inlet.flow_mass / usual

    def estimate(self) -> None:
        self.block.estimate()

    def ratings(self) -> Mapping[str, float]:
        from cryocycle.core.formula import evaluate

        return {key: evaluate(self.quantities[key]) for key in self.unit.rated()}

    def verify(self) -> Iterator[DesignWarning]:
        exhaust = self.block.properties_out[0]
        if (quality := exhaust.quality()) is not None and quality < 1 - _DRY:
            yield DesignWarning(
                "turbine-wet",
                f"The exhaust of {self.unit.name} is {100 * (1 - quality):.3g} % liquid. Its "
                "efficiency takes no account of that.",
            )
        if self.wheel:
            yield from self.wheel.verify()

    def margins(self) -> Mapping[str, Any]:
        return self.wheel.margins() if self.wheel else {}

    def details(self) -> Mapping[str, Any]:
        return {"turbines": self.wheel.details()} if self.wheel else {}
