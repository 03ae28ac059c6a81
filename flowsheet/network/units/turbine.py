"""An expansion turbine, with its wheel if that is sized."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from cryocycle import unitmodels
from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import EFFICIENCY, FRACTION, Quantity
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
from cryocycle.flowsheet.network.unit import (
    Context,
    Guess,
    Scatter,
    Unit,
    UnitModel,
    loss,
    ratio_guess,
    variable,
)
from cryocycle.flowsheet.network.units.compressor import PRESSURE_RATIOS
from cryocycle.flowsheet.wheel_names import has_wheel, wheel_catalogue, wheel_names

#: An exhaust with less liquid than this gets no warning, so that an optimum may sit on the line.
_DRY = 1e-6


class Turbine(Unit):
    type, kind = "turbine", "expander"
    summary = "Expands the fluid and takes work from it"
    limited = ("pressure_ratio", "efficiency", "heat_leak", "recovery")

    def quantities(self) -> Iterator[Quantity]:
        yield variable("efficiency", "", "isentropic efficiency", EFFICIENCY)
        yield variable("power", "W", "power that the fluid gives to the wheel")
        yield variable("pressure_ratio", "", "inlet pressure over outlet pressure", PRESSURE_RATIOS)
        yield loss("heat_leak", "W", "heat that leaks into the exhaust")
        meaning = "fraction of its power that is credited against the cycle's input"
        yield loss("recovery", "", meaning, span=FRACTION)
        if has_wheel(self.written):
            yield from wheel_names(self.written)

    def unused_quantities(self) -> Iterable[Quantity]:
        return () if has_wheel(self.written) else wheel_catalogue()

    def formulas(self) -> Mapping[str, Formula]:
        ((inlet, outlet),) = self.paths
        leak, power = self.parameter("heat_leak"), energy(inlet) - energy(outlet)
        work: Formula = enthalpy(inlet) - enthalpy(outlet)
        if "heat_leak" in self.written:
            power = power + leak
            work = Function([power], Ratio(power, flow(inlet)).value, work)

        def isentropic_drop(point: Point) -> Any:
            ideal = point.isobars(outlet).enthalpy_at_entropy(entropy(point, inlet))
            return enthalpy(inlet).value(point) - ideal

        return {
            "efficiency": Ratio(work, Function([state(inlet), pressure(outlet)], isentropic_drop)),
            "power": power,
            "pressure_ratio": Ratio(pressure(inlet), pressure(outlet)),
            "heat_leak": leak,
            "recovery": self.parameter("recovery"),
        }

    def input_power(self, formulas: Mapping[str, Formula]) -> Formula | None:
        if "recovery" not in self.written:
            return None
        return product(-1 * self.parameter("recovery"), formulas["power"])

    def typical(self) -> Mapping[str, float]:
        return {"heat_leak": 1.0, "recovery": 0.5}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield ratio_guess(*self.paths[0], 1 + scatter(1.5, 3.0))
        yield Guess(self.formulas()["efficiency"], 0.75, 1.0, ("efficiency",))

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
        is_near = abs(dome_distance(point, outlet, ideal)) < margin * (
            1 + 5 * has_wheel(self.written)
        )
        is_between = dome_distance(point, outlet, ideal) < 0 < dome_distance(point, outlet)
        return self.paths[0] if is_near or is_between else super().wet_streams(point, margin)

    def build(self, context: Context) -> UnitModel:
        from cryocycle.flowsheet.wheel import radial_design

        block = unitmodels.Turboexpander(
            has_heat_leak=True,
            radial_design=radial_design(context.spec, f"{self.name}."),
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
        self.wheel = Wheel(block, f"{unit.name}.") if has_wheel(unit.written) else None
        if self.wheel:
            for name, quantity in self.wheel.quantities.items():
                self.quantities[name.partition(".")[2]] = quantity

    def estimate(self) -> None:
        self.block.estimate()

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
