"""The cooler on floats, with each piston reduced to an efficiency and a displacement.

The first stage does not depend on the second. Each has one unknown, the temperature before its
piston, at which its warmest exchanger must need the UA that it has.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any, Final

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from cryocycle.core.errors import NoSolutionError
from cryocycle.flowsheet.collins.layout import STAGES, Pressures
from cryocycle.unitmodels.recuperator.profile import Counterflow, Side

_TRIALS: Final = 30
#: The two ways of finding the precooler's duty may differ by this share of the piston's cooling.
_AGREEMENT: Final = 0.02


@dataclass(frozen=True)
class Rating:
    """What hardly changes in a piston when its inlet temperature or its throttle does.

    Attributes:
        displacement: The volume flow that it takes in, over the throttle's opening.
    """

    efficiency: float
    displacement: float


@dataclass
class Point:
    """A stage at one inlet temperature of its piston.

    Attributes:
        exhaust: The gas that leaves the piston.
        needed: The UA that the warmest exchanger would need.
    """

    temperature: float
    throttle: float
    duty: float
    cooling: float
    exhaust: Side
    needed: float = math.inf
    exchangers: dict[str, Counterflow] = field(default_factory=dict)


class Branch:
    """One stage. ``values`` gives two of its load's duty and temperature, and its throttle.

    Args:
        first: The first stage's solution, if this is the second.
    """

    def __init__(
        self, fluid: Any, values: Mapping[str, Any], n: str, rating: Rating, first: Point | None
    ) -> None:
        self.fluid, self.values, self.n, self.rating, self.first = fluid, values, n, rating, first
        self.pressures = p = Pressures.of(values)
        self.warmest, self.coldest = STAGES[n][0], STAGES[n][-1]
        self.duty, self.temperature = (values.get(f"load{n}.{k}") for k in ("duty", "temperature"))
        self.throttle = values.get(f"reservoirs{n}.throttle")
        self.inlet, self.outlet = fluid.isobar(p.inlet[n]), fluid.isobar(p.outlet[n])
        self.supplied = fluid.isobar(p.supply).enthalpy(values["supply.temperature"])
        self.at = cache(self._at)

    def solve(self) -> Point:
        """The steady state, or ``NoSolutionError`` with the reason that there is none."""
        warm, cold = self.inlet.temperature(self.supplied) * (1 - 1e-6), self._coldest_inlet()
        if cold >= warm:
            raise self._condensation(cold)
        crossed = (self.temperature or 0) * (1 - 1e-6)
        trials = np.geomspace(max(cold, crossed), warm, _TRIALS).tolist()
        ends = self._least_flow(trials) if self.throttle is None else self._warmest_state(trials)
        point = self.at(brentq(self._excess, *ends, xtol=1e-9))
        if self.first is not None:
            point = self._checked_precooling(point)
        return point

    def _excess(self, temperature: float) -> float:
        """From -0.5 to 0.5, and positive where the exchangers cannot cool the gas so far."""
        return 0.5 - 1 / (1 + self.at(temperature).needed / self.values[f"{self.warmest}.ua"])

    def _coldest_inlet(self) -> float:
        """The temperature from which an ideal expansion just reaches the dew line."""
        dew = self.outlet.saturation
        lowest = self.outlet.min_enthalpy if dew is None else dew.vapour.enthalpy
        return self.inlet.temperature(self.inlet.enthalpy_at_entropy(self.outlet.entropy(lowest)))

    def _warmest_state(self, trials: list[float]) -> tuple[float, float]:
        """Bracket the state at which a machine that cools down would come to rest."""
        above = None
        for temperature in reversed(trials):
            if self._excess(temperature) < 0:
                above = temperature
            elif above is not None:
                return temperature, above
        if above is not None:
            raise self._condensation(trials[0])
        n, point = self.n, self.at(trials[-1])
        share = " after the precooling flow is bled off" if n == "1" else ""
        raise NoSolutionError(
            f"load{n}.duty is {point.duty:.4g} W, but at a throttle of {point.throttle:.3g} "
            f"piston{n} can carry no more than {point.cooling * self._kept():.3g} W{share}, "
            f'however warm the load. Open reservoirs{n}.throttle, or set it to "free" and give '
            f"load{n}.temperature."
        )

    def _least_flow(self, trials: list[float]) -> tuple[float, float]:
        """Bracket the lesser of the two flows that hold the load at its temperature."""
        n = self.n
        if self.duty == 0:
            raise NoSolutionError(
                f"With no load{n}.duty, piston{n} would stand still. Give it a load, or give "
                f'reservoirs{n}.throttle and set load{n}.temperature to "free".'
            )
        if self._excess(trials[0]) < 0:
            raise self._condensation(trials[0])
        for below, temperature in pairwise(trials):
            if self._excess(temperature) < 0:
                return below, temperature
        best = min(range(_TRIALS), key=lambda i: self._excess(trials[i]))
        span = trials[max(best - 1, 0)], trials[min(best + 1, _TRIALS - 1)]
        least = float(minimize_scalar(self._excess, bounds=span).x)
        if self._excess(least) < 0:
            return span[0], least
        needed = self.at(least).needed
        size = f" {self.warmest}.ua would have to be {needed:.3g} W/K." if needed < math.inf else ""
        raise NoSolutionError(
            f"No flow through piston{n} takes {self.duty:.4g} W at {self.temperature:.4g} K: its "
            f"exchangers let more heat down than the rest of its cooling removes.{size} Raise "
            f"{' or '.join(f'{name}.ua' for name in STAGES[n])} or the pressure ratio, or ask less."
        )

    def _condensation(self, coldest: float) -> NoSolutionError:
        n, boils = self.n, self.outlet.saturation is not None
        remedy = f"Ask for a higher load{n}.temperature"
        if self.temperature is None:
            remedy = f"Add to load{n}.duty, or close reservoirs{n}.throttle further"
        return NoSolutionError(
            f"The gas would reach piston{n} below {coldest:.3g} K, and so "
            f"{'condense' if boils else 'leave the range of its equations'} in the cylinder. "
            f"{remedy}, or lower the pressure ratio."
        )

    def _checked_precooling(self, point: Point) -> Point:
        """Refuse a root that is only the edge at which recuperator2 stops passing heat."""
        for temperature in point.temperature * np.array([1, 1 + 1e-8]):
            point = self.at(float(temperature))
            if len(point.exchangers) == len(STAGES[self.n]):
                upper, lower = (point.exchangers[name] for name in STAGES[self.n])
                wanted = upper.hot.flow * (upper.hot.enthalpy - lower.hot.enthalpy)
                rated = upper.solve("ua", self.values["precooler.ua"], "precooler").duty
                if rated - wanted < _AGREEMENT * point.cooling:
                    return point
        assert self.first is not None
        raise NoSolutionError(
            f"The precooling flow, at {self.first.exhaust.temperature:.4g} K, would cool the "
            "second stage's supply below load2's temperature, so that recuperator2 ran backwards. "
            "Lower precooling.fraction, or run the second stage colder."
        )

    def _kept(self) -> float:
        """The share of the exhaust that goes to the load."""
        return 1 - self.values["precooling.fraction"] if self.first is None else 1.0

    def _at(self, temperature: float) -> Point:
        inlet = self.inlet.enthalpy(temperature)
        ideal = self.outlet.enthalpy_at_entropy(self.inlet.entropy(inlet))
        drop = self.rating.efficiency * (inlet - ideal)
        full_flow = self.inlet.density(inlet) * self.rating.displacement
        if self.temperature is None:
            flow = self.throttle * full_flow
            rise = self.duty / (flow * self._kept())
        else:
            returning = self.fluid.isobar(self.pressures.cold_inlet[self.coldest])
            rise = returning.enthalpy(self.temperature) - (inlet - drop)
            if self.throttle is not None:
                flow = self.throttle * full_flow
            else:
                flow = self.duty / (rise * self._kept()) if rise > 0 else math.inf
        exhaust = Side(self.fluid, flow, self.outlet.pressure, inlet - drop)
        returned = flow * self._kept()
        point = Point(temperature, flow / full_flow, returned * rise, flow * drop, exhaust)
        if flow < math.inf:
            self._exchange(point, inlet, returned, exhaust.enthalpy + rise)
        return point

    def _exchange(self, point: Point, cooled: float, returned: float, returning: float) -> None:
        """Work up the exchangers from the cold end, whose two enthalpies are known."""
        flow = point.exhaust.flow

        def size(name: str, duty: float) -> float:
            exchanger = self._exchanger(name, flow, cooled + duty / flow, returned, returning)
            point.exchangers[name] = exchanger
            return exchanger.profile(exchanger.core_duty(duty)).ua

        remaining = flow * (self.supplied - cooled)
        if self.first is not None:
            ua = self.values[f"{self.coldest}.ua"]
            if size(self.coldest, 0.0) >= ua:
                return
            if size(self.coldest, remaining) <= ua:
                point.needed = 0.0
                return
            duty = brentq(lambda q: 0.5 - 1 / (1 + size(self.coldest, q) / ua), 0, remaining)
            bled = self.first.exhaust.flow * self.values["precooling.fraction"]
            mixed = returned * returning + duty + bled * self.first.exhaust.enthalpy
            cooled, remaining = cooled + duty / flow, remaining - duty
            returned, returning = returned + bled, mixed / (returned + bled)
        point.needed = size(self.warmest, remaining)

    def _exchanger(
        self, name: str, hot_flow: float, hot: float, cold_flow: float, cold: float
    ) -> Counterflow:
        p, values = self.pressures, self.values
        return Counterflow(
            Side(self.fluid, hot_flow, p.hot_inlet[name], hot, values[f"{name}.hot_pressure_drop"]),
            Side(
                self.fluid,
                cold_flow,
                p.cold_inlet[name],
                cold,
                values[f"{name}.cold_pressure_drop"],
            ),
            values[f"{name}.cells"],
            values.get(f"{name}.axial_resistance", math.inf),
        )
