"""The stage on floats and property tables: a starting point, or the reason that there is none.

The enthalpy at the turbine inlet fixes every other stream. It is lowered from the supply's, as in
a cool-down, until the recuperator is asked for all that it can give.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError
from cryocycle.unitmodels.load import carried_duty, warmed_load
from cryocycle.unitmodels.recuperator.profile import SPECIFICATIONS, Counterflow, Profile, Side
from cryocycle.unitmodels.turboexpander import curve_efficiency, velocity_ratio

#: The ratio of successive turbine inlet temperatures in the search for the first steady state.
_COOLING_STEP = 0.8


@dataclass(frozen=True)
class Machine:
    """What the hardware does to the cycle.

    Attributes:
        seal: From the temperature after the seal, the leakage and the heat leak.
        stack: From the flow and the mean temperature and pressure, the names that it rates.
    """

    tip_speed: float | None = None
    seal: Callable[[float], tuple[float, float]] = lambda temperature: (0.0, 0.0)
    stack: Callable[[float, float, float], Mapping[str, float]] = lambda *conditions: {}


@dataclass(frozen=True)
class Point:
    """The streams at one turbine inlet enthalpy. ``results`` are by their names in case files."""

    profile: Profile
    results: Mapping[str, float]
    rating: Mapping[str, float]
    condenses: bool


@dataclass
class Stage:
    """A stage whose ``values`` hold its inputs.

    ``load.temperature`` may stand for ``load.duty``, and any specification of the recuperator for
    ``recuperator.ua``.
    """

    fluid: Any
    values: Mapping[str, Any]
    machine: Machine = field(default_factory=Machine)

    def __post_init__(self) -> None:
        values = self.values
        pressure = values["supply.pressure"]
        supply = self.fluid.state(pressure=pressure, temperature=values["supply.temperature"])
        drop = values["recuperator.hot_pressure_drop"]
        self.supply = Side(self.fluid, values["supply.flow"], pressure, supply.enthalpy, drop)
        self.exhaust_pressure = (
            pressure / values["supply.pressure_ratio"]
            + values["recuperator.cold_pressure_drop"]
            + values["load.pressure_drop"]
        )
        self._high = self.fluid.isobar(self.supply.outlet_pressure)
        self._low = self.fluid.isobar(self.exhaust_pressure)

    def solve(self) -> Point:
        """The first steady state of a cool-down, or ``NoSolutionError`` with the reason."""
        self._refuse_at_warm_end()
        warmer = self.supply.enthalpy
        for enthalpy in self._cool_down():
            if self._excess(self.point(enthalpy)) >= 0:
                root = brentq(
                    lambda h: self._excess(self.point(h)),
                    enthalpy,
                    warmer,
                    xtol=1e-7 * (warmer - enthalpy),
                )
                return self.point(root)
            warmer = enthalpy
        name, target = self._specification(self.point(warmer))
        if name == "recuperator.duty":
            most = self.supply.flow * (self.supply.enthalpy - warmer)
            raise NoSolutionError(
                f"{name} cannot be {target:.6g} W: the supply holds only {most:.4g} W above the "
                "coldest state from which it can expand. Ask for less, or raise supply.flow."
            )
        raise self._out_of_range()

    def _out_of_range(self) -> NoSolutionError:
        return NoSolutionError(
            f"The turbine would expand {self.fluid.name} to below "
            f"{self._low.min_temperature:.4g} K, where it freezes or its equations end. Add load, "
            "lower the pressure ratio, or use a fluid that goes colder."
        )

    def _cool_down(self) -> Iterator[float]:
        entropy = self._low.entropy(self._low.min_enthalpy)
        lowest = float(self._high.enthalpy_at_entropy(entropy))
        temperature = self.supply.temperature
        while (
            enthalpy := self._high.enthalpy(temperature := temperature * _COOLING_STEP)
        ) > lowest:
            yield float(enthalpy)
        if lowest < self.supply.enthalpy:
            yield lowest

    def point(self, enthalpy: float) -> Point:
        """Every stream, given the enthalpy at the turbine inlet."""
        values, flow = self.values, self.supply.flow
        ideal = float(self._low.enthalpy_at_entropy(self._high.entropy(enthalpy)))
        drop = max(enthalpy - ideal, 1e-9)
        efficiency = values.get("turbine.efficiency")
        if efficiency is None:
            ratio = velocity_ratio(self.machine.tip_speed, drop)
            efficiency = max(curve_efficiency(values["turbine.peak_efficiency"], ratio), 0.0)
        exhaust = enthalpy - efficiency * drop
        cold = self._after_seal(exhaust)

        conductance = values.get("load.conductance")
        load = values.get("load.duty")
        if load is None:
            load = carried_duty(cold, values["load.temperature"], conductance)
        returning = Side(
            self.fluid,
            cold.flow,
            cold.outlet_pressure,
            cold.enthalpy + load / cold.flow,
            values["recuperator.cold_pressure_drop"],
        )
        rating = {
            **values,
            **self.machine.stack(
                flow,
                (self.supply.temperature + returning.temperature) / 2,
                (self.supply.pressure + returning.pressure) / 2,
            ),
        }
        resistance = rating.get("recuperator.axial_resistance", math.inf)
        exchanger = Counterflow(self.supply, returning, values["recuperator.cells"], resistance)
        duty = flow * (self.supply.enthalpy - enthalpy)
        profile = exchanger.profile(exchanger.core_duty(duty))
        inlet_temperature = float(self._high.temperature(enthalpy))
        leaving = float(returning.temperatures(duty, 1.0))
        results = {
            "exhaust.pressure": returning.outlet_pressure,
            "exhaust.temperature": leaving,
            "recuperator.ua": profile.ua,
            "recuperator.duty": duty,
            "recuperator.effectiveness": duty / max(exchanger.largest_duty, 1e-30),
            "recuperator.pinch": profile.pinch,
            "recuperator.warm_difference": self.supply.temperature - leaving,
            "recuperator.cold_difference": inlet_temperature - returning.temperature,
            "turbine.inlet_temperature": inlet_temperature,
            "turbine.outlet_temperature": float(self._low.temperature(exhaust)),
            "turbine.isentropic_drop": drop,
            "turbine.power": flow * efficiency * drop,
            "load.duty": load,
            "load.temperature": warmed_load(cold, load, conductance),
        }
        condenses = _condenses(self._high, enthalpy) or _condenses(self._low, ideal)
        return Point(profile, results, rating, condenses)

    def _after_seal(self, exhaust: float) -> Side:
        flow, enthalpy = self.supply.flow, exhaust
        for _ in range(30):
            temperature = float(self._low.temperature(enthalpy))
            leakage, heat = self.machine.seal(min(temperature, self.supply.temperature))
            change = exhaust + heat / flow - enthalpy
            enthalpy += change
            if abs(change) <= 1e-3 * self.fluid.gas_constant * temperature:
                break
        if leakage >= flow:
            raise NoSolutionError(
                f"The seal would leak {leakage:.4g} kg/s, but supply.flow is only {flow:.4g} kg/s."
            )
        drop = self.values["load.pressure_drop"]
        return Side(self.fluid, flow - leakage, self.exhaust_pressure, enthalpy, drop)

    def _specification(self, point: Point) -> tuple[str, float]:
        names = (f"recuperator.{key}" for key in (*SPECIFICATIONS, "pinch"))
        return next((name, point.rating[name]) for name in names if name in point.rating)

    def _excess(self, point: Point) -> float:
        """Positive where more is asked of the recuperator than its specification gives."""
        name, target = self._specification(point)
        found = point.results[name]
        if name.endswith(("difference", "pinch")):
            return target - found
        return 0.5 - target / (max(found, 0.0) + target)

    def _refuse_at_warm_end(self) -> None:
        idle = self.point(self.supply.enthalpy)
        exchanger = idle.profile.exchanger
        if self._high.entropy(self.supply.enthalpy) <= self._low.entropy(self._low.min_enthalpy):
            raise self._out_of_range()
        if exchanger.largest_duty <= 0 or exchanger.profile(0.0).pinch <= 0:
            raise self._overloaded(idle)
        if exchanger.net_duty(exchanger.largest_duty) <= 0:
            raise NoSolutionError(
                f"An axial resistance of {exchanger.axial_resistance:.4g} K/W conducts more heat "
                "along the recuperator than its streams can exchange. Raise it, or the flow."
            )
        if self._excess(idle) >= 0:
            name, target = self._specification(idle)
            raise NoSolutionError(
                f"{name} cannot be {target:.6g} K: with no heat exchanged at all, it is only "
                f"{idle.results[name]:.4g} K. Ask for a smaller difference."
            )

    def _overloaded(self, idle: Point) -> NoSolutionError:
        cold, warm = idle.profile.exchanger.cold, self.values["supply.temperature"]
        load = idle.results["load.duty"]
        limit = self.fluid.state(pressure=cold.pressure, temperature=warm).enthalpy
        largest = load + cold.flow * (limit - cold.enthalpy)
        if largest <= 0 and idle.results["turbine.power"] == 0:
            return NoSolutionError(
                f"The turbine gives no power: its tip speed, {self.machine.tip_speed:.4g} m/s, is "
                "too high for its head. Lower rotor.speed or rotor.radius."
            )
        if largest <= 0:
            return NoSolutionError(
                f"The stage cannot cool at all: at the supply's {warm:.4g} K, heat leaks and the "
                f"gas's own warming outweigh the turbine's power by {-largest:.3g} W. Raise the "
                "turbine's efficiency or the pressure ratio, or cut the heat leak."
            )
        return NoSolutionError(
            f"load.duty is too large to carry: {load:.6g} W would warm the gas above the supply "
            f"temperature, {warm:.4g} K. The largest load is {largest:.4g} W. Lower it, or raise "
            "supply.flow or supply.pressure_ratio."
        )


def _condenses(isobar: Any, enthalpy: float) -> bool:
    return isobar.saturation is not None and enthalpy < isobar.saturation.vapour.enthalpy
