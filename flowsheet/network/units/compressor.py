"""A compressor: adiabatic, or cooled and rated against isothermal compression."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cryocycle import unitmodels
from cryocycle.core.names import EFFICIENCY, Quantity, Range
from cryocycle.flowsheet.network.formulas import (
    Formula,
    Function,
    Point,
    Ratio,
    density,
    energy,
    enthalpy,
    entropy,
    flow,
    pressure,
    state,
    temperature,
)
from cryocycle.flowsheet.network.unit import (
    Context,
    Guess,
    Scatter,
    Unit,
    UnitModel,
    ratio_guess,
    variable,
)
from cryocycle.flowsheet.network.units.load import ROOM_TEMPERATURE

_ADIABATIC = variable("efficiency", "", "isentropic efficiency, with no cooling", EFFICIENCY)
#: The logarithm of a pressure ratio below which the trapezium rule beats the tables.
_SMALL_LIFT = 0.25
_COOLED = variable(
    "isothermal_efficiency",
    "",
    "isothermal power at the outlet temperature over the power; it makes the compressor cooled",
    EFFICIENCY,
)
PRESSURE_RATIOS = Range(1, open_lower=True)


class Compressor(Unit):
    type = kind = "compressor"
    summary = "Raises the pressure, adiabatically or with cooling"
    limited = ("pressure_ratio", "efficiency", "isothermal_efficiency")

    @property
    def is_cooled(self) -> bool:
        return _COOLED.name in self.written

    def connect(self, units: Mapping[str, Unit]) -> Iterator[str]:
        if self.is_cooled and _ADIABATIC.name in self.written:
            yield (
                f"{self.name}.efficiency is for an adiabatic compressor, and "
                f"{self.name}.isothermal_efficiency for a cooled one. Keep one."
            )

    def quantities(self) -> Iterator[Quantity]:
        yield _COOLED if self.is_cooled else _ADIABATIC
        yield variable("power", "W", "shaft power")
        yield variable("pressure_ratio", "", "outlet pressure over inlet pressure", PRESSURE_RATIOS)

    def unused_quantities(self) -> Iterable[Quantity]:
        if self.is_cooled:
            return [replace(_ADIABATIC, needs="without isothermal_efficiency")]
        return [replace(_COOLED, needs="where it is given")]

    def formulas(self) -> Mapping[str, Formula]:
        ((inlet, outlet),) = self.paths
        formulas: dict[str, Formula] = {"pressure_ratio": Ratio(pressure(outlet), pressure(inlet))}

        def isentropic_rise(point: Point) -> Any:
            ideal = point.isobars(outlet).enthalpy_at_entropy(entropy(point, inlet))
            rise = ideal - enthalpy(inlet).value(point)
            # A booster's small rise would be lost in the tables' error, but not the work v dp.
            low, high = point.isobars(inlet), point.isobars(outlet)
            start, end = low.pressure / density(point, inlet), high.pressure / high.density(ideal)
            lift = np.log(high.pressure / low.pressure)
            return rise + (lift * (start + end) / 2 - rise) / (1 + (lift / _SMALL_LIFT) ** 4)

        def isothermal_power(point: Point) -> Any:
            leaving, low = temperature(outlet).value(point), point.isobars(inlet)
            start = low.enthalpy(leaving)
            heat = leaving * (entropy(point, outlet) - low.entropy(start))
            return flow(inlet).value(point) * (enthalpy(outlet).value(point) - start - heat)

        if self.is_cooled:
            efficiency = self.parameter(_COOLED.name)
            ideal = Function([flow(inlet), pressure(inlet), state(outlet)], isothermal_power)
            return formulas | {_COOLED.name: efficiency, "power": Ratio(ideal, efficiency)}
        ideal = Function([state(inlet), pressure(outlet)], isentropic_rise, enthalpy(outlet))
        return formulas | {
            "efficiency": Ratio(ideal, enthalpy(outlet) - enthalpy(inlet)),
            "power": energy(outlet) - energy(inlet),
        }

    def input_power(self, formulas: Mapping[str, Formula]) -> Formula | None:
        return None if self.shaft else formulas["power"]

    def typical(self) -> Mapping[str, float]:
        return {_COOLED.name: 0.6}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        ((inlet, outlet),) = self.paths
        yield ratio_guess(outlet, inlet, 1 + scatter(0.3 if self.shaft else 3.0, 3.0))
        if self.is_cooled:
            yield Guess(temperature(outlet), ROOM_TEMPERATURE, 0.1)
        else:
            yield Guess(self.formulas()["efficiency"], 0.7, 1.0, ("efficiency",))

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str | None:
        if key != "pressure_ratio":
            return None
        low, high = (shown(f"{stream}.pressure") for stream in self.paths[0])
        return f"{self.name} would not raise the pressure: it takes {low} to {high}."

    def build(self, context: Context) -> UnitModel:
        block = unitmodels.GasCompressor(cooled=self.is_cooled, **context.options(self))
        return CompressorModel(self, context.add(self.name, block))


class CompressorModel(UnitModel):
    def __init__(self, unit: Compressor, block: Any) -> None:
        super().__init__(unit, block)
        self.take_ports()
        self.take_variables("power", "pressure_ratio")
        self.quantities[(_COOLED if unit.is_cooled else _ADIABATIC).name] = block.efficiency[0]
        self.work = -block.power[0]
        self.input_power = 0 if unit.shaft else block.power[0]
        if unit.is_cooled:
            self.duty = -block.heat_rejected[0]
            self.temperature = block.properties_out[0].temperature

    def estimate(self) -> None:
        self.block.estimate()
