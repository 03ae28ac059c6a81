"""Why a turbine cannot cool its load, where the two hang below one recuperator.

A cool-down starts with the recuperator idle, so that the turbine takes the supply as it comes. It
then gives the most power that it ever will. What it cannot do there, it cannot do at all.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from scipy.optimize import minimize_scalar

from cryocycle.core.errors import NoSolutionError, StateError
from cryocycle.flowsheet.network.limits import too_cold
from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.network.problem import Problem
from cryocycle.flowsheet.network.shortcut import Point
from cryocycle.flowsheet.network.starting import Shortcut
from cryocycle.flowsheet.plant import Impossible
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO, curve_efficiency
from cryocycle.unitmodels.recuperator.profile import Counterflow, Side

#: A temperature that the shortcut model misses by this fraction is out of reach.
_CLEARLY = 0.02
#: The search for the best flow starts at this many transfer units, and takes steps of this ratio.
_FEWEST_UNITS, _FLOW_STEP, _MOST_STEPS = 5.0, 1.6, 20


def refuse_overload(problem: Problem) -> None:
    """Raise ``NoSolutionError`` if a load is too large whatever the recuperator is like."""
    known = {name: x for name, x in problem.values.items() if name not in problem.network.rated}
    speeds = {name: x for name, x in problem.values.items() if name.endswith(".tip_speed")}
    for end in _cold_ends(problem, known | speeds):
        end.refuse_overload()


def explain_failure(problem: Problem) -> None:
    """Raise ``NoSolutionError`` with the reason, if one is found, why a search is failing."""
    for end in _cold_ends(problem, problem.values):
        end.refuse_overload()
        end.refuse_recuperator()
        end.refuse_freezing()
        end.refuse_temperature()


def _cold_ends(problem: Problem, values: Mapping[str, float]) -> Iterator["_ColdEnd"]:
    network: Network = problem.network
    for turbine in (unit for unit in network.units.values() if unit.type == "turbine"):
        exchanger = network.source.get(turbine.inlets[0])
        load = network.destination.get((turbine, *turbine.companions)[-1].outlets[0])
        if not (exchanger and load and exchanger.type == "exchanger" and load.type == "load"):
            continue
        supply, *others = exchanger.inlets
        is_plain = supply not in network.para.streams and f"{supply}.temperature" in values
        if is_plain and (*others,) == load.outlets and exchanger.outlets[0] == turbine.inlets[0]:
            yield _ColdEnd(problem, values, exchanger, turbine, load)


class _ColdEnd:
    """Each check is passed over unless ``values`` hold all that it needs."""

    def __init__(
        self, problem: Problem, values: Mapping[str, float], hx: Any, turbine: Any, load: Any
    ) -> None:
        self.problem, self.values = problem, values
        self.hx, self.turbine, self.load = hx.name, turbine.name, load.name
        self.supply, self.returning = hx.inlets[0], hx.outlets[1]
        self.fluid, self.warm = problem.fluids[self.supply], values[f"{self.supply}.temperature"]
        self.flow = values.get(f"{self.supply}.flow") or values.get(f"{turbine.inlets[0]}.flow")
        known = problem.network.known_pressures(values)
        streams = self.supply, *turbine.paths[0], self.returning
        self.pressures = [known[stream] for stream in streams if known.get(stream, 0) > 0]
        self.is_known = len(self.pressures) == 4 and self.pressures[1] > self.pressures[2]

    def _given(self, unit: str, key: str) -> float:
        return self.values.get(f"{unit}.{key}", 0.0)

    def _efficiency(self, drop: float) -> float | None:
        """At an isentropic drop. On a curve whose speed is not yet known, it is the peak."""
        if peak := self._given(self.turbine, "peak_efficiency"):
            ratio = self._given(self.turbine, "tip_speed") / math.sqrt(2 * drop)
            return float(curve_efficiency(peak, ratio or BEST_VELOCITY_RATIO))
        return self.values.get(f"{self.turbine}.efficiency")

    def _idle(self) -> tuple[float, float, float] | None:
        """With no heat exchanged: the efficiency, and the flow and enthalpy that reach the load."""
        if not (self.flow and self.is_known):
            return None
        fluid, (supply, high, low, _) = self.fluid, self.pressures
        try:
            enthalpy = fluid.state(pressure=supply, temperature=self.warm).enthalpy
            entropy = fluid.state(pressure=high, enthalpy=enthalpy).entropy
            drop = enthalpy - fluid.state(pressure=low, entropy=entropy).enthalpy
        except StateError:
            return None
        return self._after_seal(enthalpy, drop)

    def _after_seal(self, enthalpy: float, drop: float) -> tuple[float, float, float] | None:
        """The same, from the enthalpy at the turbine's inlet and its isentropic drop."""
        assert self.flow
        flow = self.flow - self._given(self.turbine, "seal.leakage")
        if (efficiency := self._efficiency(drop)) is None or flow <= 0:
            return None
        leaks = sum(self._given(self.turbine, key) for key in ("heat_leak", "seal.heat_leak"))
        return efficiency, flow, enthalpy - efficiency * drop + leaks / self.flow

    def refuse_overload(self) -> None:
        if (idle := self._idle()) is None:
            return
        (efficiency, flow, enthalpy), name = idle, self.turbine
        speed, duty = self._given(name, "tip_speed"), self._given(self.load, "duty")
        if efficiency <= 0:
            raise NoSolutionError(
                f"{name} gives no power: its tip speed, {speed:.4g} m/s, is too high for its head. "
                f"Lower {name}.rotor.speed or {name}.rotor.radius."
            )
        rewarmed = self.fluid.state(pressure=self.pressures[-1], temperature=self.warm)
        largest = flow * (rewarmed.enthalpy - enthalpy)
        if largest <= 0:
            raise NoSolutionError(
                f"The stage cannot cool at all: at the {self.warm:.4g} K of {self.supply}, heat "
                f"leaks and the gas's own warming outweigh the power of {name} by {-largest:.3g} "
                "W. Raise its efficiency or the pressure ratio, or cut the heat leak."
            )
        if duty > largest:
            is_exact = speed or not self._given(name, "peak_efficiency")
            raise NoSolutionError(
                f"{self.load}.duty is too large to carry: {duty:.6g} W would warm the gas above "
                f"the {self.warm:.4g} K of {self.supply}. The largest load is "
                f"{'' if is_exact else 'at most '}{largest:.4g} W. Lower it, or raise "
                f"{self.supply}.flow or the pressure ratio."
            )

    def refuse_recuperator(self) -> None:
        if not (self.flow and self.is_known):
            return
        fluid, (_, _, low, back) = self.fluid, self.pressures
        resistance = self._given(self.hx, "axial_resistance")
        if 0 < resistance * self.flow * fluid.state(pressure=back, temperature=self.warm).cp <= 1:
            raise NoSolutionError(
                f"An axial resistance of {resistance:.4g} K/W conducts more heat along {self.hx} "
                "than its streams can exchange. Raise it, or the flow."
            )
        most = self.flow * (self._hot_side().enthalpy - self._lowest_inlet())
        if (duty := self._given(self.hx, "duty")) > max(most, 0):
            raise Impossible(
                f"{self.hx}.duty cannot be {duty:.6g} W: the supply holds only {most:.4g} W above "
                "the coldest state from which it can expand. Ask for less, or raise "
                f"{self.supply}.flow."
            )
        if (idle := self._idle()) is None or f"{self.load}.duty" not in self.values:
            return
        returning = idle[2] + self._given(self.load, "duty") / idle[1]
        difference = self.warm - float(fluid.isobar(low).temperature(returning))
        for key in ("pinch", "warm_difference", "cold_difference"):
            if (wanted := self._given(self.hx, key)) >= difference > 0:
                raise Impossible(
                    f"{self.hx}.{key} cannot be {wanted:.6g} K: with no heat exchanged at all, it "
                    f"is only {difference:.4g} K. Ask for a smaller difference."
                )

    def _hot_side(self) -> Side:
        supply, high = self.pressures[:2]
        enthalpy = self.fluid.state(pressure=supply, temperature=self.warm).enthalpy
        return Side(self.fluid, self.flow or 0.0, supply, enthalpy, supply - high)

    def _lowest_inlet(self) -> float:
        """The enthalpy from which an isentropic expansion ends at the edge of the fluid's range."""
        high, low = (self.fluid.isobar(pressure) for pressure in self.pressures[1:3])
        return float(high.enthalpy_at_entropy(low.entropy(low.min_enthalpy)))

    def refuse_freezing(self) -> None:
        """Refuse a stage whose recuperator has conductance to spare at that edge."""
        ua, has_duty = self._given(self.hx, "ua"), f"{self.load}.duty" in self.values
        if not (ua and has_duty and self.flow and self.is_known):
            return
        (_, _, low, back), hot, inlet = self.pressures, self._hot_side(), self._lowest_inlet()
        drop = inlet - float(self.fluid.isobar(low).min_enthalpy)
        if drop <= 0 or (exhaust := self._after_seal(inlet, drop)) is None:
            return
        _, flow, enthalpy = exhaust
        enthalpy += self._given(self.load, "duty") / flow
        resistance = self._given(self.hx, "axial_resistance") or math.inf
        exchanger = Counterflow(
            hot, Side(self.fluid, flow, low, enthalpy, low - back), 50, resistance
        )
        duty = self.flow * (hot.enthalpy - inlet)
        if duty <= 0 or exchanger.profile(exchanger.core_duty(duty)).ua < ua:
            raise NoSolutionError(too_cold(self.turbine, self.fluid))

    def refuse_temperature(self) -> None:
        """Refuse a load colder than any duty, or than any flow, would make it."""
        wanted, name = self._given(self.load, "temperature"), f"{self.load}.temperature"
        has_duty = f"{self.load}.duty" in self.values
        has_efficiency = self._efficiency(1.0) is not None
        if not (wanted and self.is_known and has_efficiency and self._is_recuperator_given()):
            return
        if self.flow and not has_duty:
            lowest = self._exact_temperature({f"{self.load}.duty": 0.0})
            if math.inf > lowest > (1 + _CLEARLY) * wanted:
                # Hardware is rated where the search stopped, and not where the stage would be.
                roughly = " or so" if self.problem.network.rated else ""
                raise Impossible(
                    f"{name} cannot be {wanted:.6g} K: with no load the stage reaches only "
                    f"{lowest:.3g} K{roughly}. Ask for a higher temperature, or improve the "
                    "recuperator or the turbine."
                )
        elif has_duty and not self.flow and (best := self._best_flow()):
            flow, lowest = best
            if math.inf > lowest > (1 + _CLEARLY) * wanted:
                raise Impossible(
                    f"No value of {self.supply}.flow gives {name} = {wanted:.6g} K. It comes "
                    f"nearest, at {lowest:.3g} K, with {self.supply}.flow near {flow:.2g} kg/s. "
                    "Ask for less, or set free another input."
                )

    def _is_recuperator_given(self) -> bool:
        keys = ("ua", "effectiveness", "pinch", "warm_difference", "cold_difference")
        return sum(f"{self.hx}.{key}" in self.values for key in keys) == 1

    def _temperature(self, changes: Mapping[str, float], start: Any = None) -> tuple[float, Any]:
        """The load's temperature with ``changes`` in its place, and the point; inf if none."""
        name, problem = f"{self.load}.temperature", self.problem
        values = {n: x for n, x in self.values.items() if n != name}
        shortcut = Shortcut(problem.network, problem.fluids, {**values, **changes})
        point: Point | None
        with suppress(NoSolutionError):
            if start is None:
                point = shortcut.solve()
            else:
                named = dict(zip(shortcut.names, start.x[:, 0], strict=True))
                point = shortcut.near(shortcut.vector(named))
            if point is not None:
                return shortcut.value(point, name), point
        return math.inf, start

    def _exact_temperature(self, changes: Mapping[str, float], start: Any = None) -> float:
        """The same, with a given UA corrected for the few points of the shortcut's curves."""
        temperature, point = self._temperature(changes, start)
        if temperature == math.inf or not (ua := self._given(self.hx, "ua")):
            return temperature
        exchanger: Any = self.problem.network.units[self.hx]
        with suppress(StateError):
            rough = exchanger.curves(point)
            if min(rough.pinch[0], (exact := rough.exact(201)).pinch[0]) > 0:
                ua *= rough.resistances(rough.pinch).sum() / exact.resistances(exact.pinch).sum()
        return self._temperature({**changes, f"{self.hx}.ua": ua}, point)[0]

    def _best_flow(self) -> tuple[float, float] | None:
        """The flow at which a given UA leaves the load coldest, with that temperature."""
        if not (ua := self._given(self.hx, "ua")) or f"{self.hx}.ua" in self.problem.network.rated:
            return None
        name, flow = f"{self.supply}.flow", ua / (_FEWEST_UNITS * 2.5 * self.fluid.gas_constant)
        lowest, start = self._temperature({name: flow})
        for step in range(_MOST_STEPS if start else 0):
            temperature, point = self._temperature({name: flow / _FLOW_STEP}, start)
            if temperature >= lowest:
                if not step or temperature == math.inf:
                    return None
                best = minimize_scalar(
                    lambda trial, near=start: self._temperature({name: trial}, near)[0],
                    bounds=(flow / _FLOW_STEP, flow * _FLOW_STEP),
                    options={"xatol": 3e-3 * flow},
                )
                return float(best.x), self._exact_temperature({name: best.x}, start)
            flow, lowest, start = flow / _FLOW_STEP, temperature, point
        return None
