"""The liquefier on floats and isobar tables: its steady state, or the reason why it has none.

One pass rates every unit at its present inlets. Taken as a rate of change, that pass describes a
plant cooling down, and implicit steps of growing length follow it to rest, ending as Newton's
method. The separator is held cold throughout, so a cycle that makes no liquid comes to rest at a
negative yield.

The unknowns are the yield and three enthalpies of each exchanger: its two outlets, and the hot
stream's limit, at the cold inlet's temperature. That limit jumps by the latent heat where a
subcritical supply condenses, and a steady state can lie on the jump, so it is an unknown too.
"""

import functools
import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import ConvergenceError, NoSolutionError
from cryocycle.core.names import Specification
from cryocycle.flowsheet.liquefier.layout import Layout
from cryocycle.flowsheet.liquefier.names import is_rated_by_ua
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.recuperator.profile import CROSS_TOLERANCE, Counterflow, Side

_TOLERANCE = 1e-8
_PERTURBATION = 1e-6
_MOST_STEPS = 200
_CELLS = 160
#: Some vapour always returns while the search goes on, so that the last exchanger can be rated.
_LEAST_VAPOUR = 1e-6
#: One pass moves a limit across the dome if the cold inlet is this share off the boiling point.
_CONDENSING_SPAN = 0.1
_SURVEY_CELLS = 400


@dataclass(frozen=True)
class Balance:
    """The streams of one pass. Exchangers are listed from the warm end.

    Attributes:
        limits: The enthalpy of each hot stream, were it to leave at the cold inlet's temperature.
        expansions: The enthalpy that each expander takes from its flow.
        liquid_yield: What the separator makes of the valve's flow; negative if liquid boils away.
    """

    exchangers: list[Counterflow]
    duties: list[float]
    limits: list[float]
    expansions: dict[int, float]
    liquid_yield: float

    @property
    def unknowns(self) -> Any:
        rated = list(zip(self.exchangers, self.duties, strict=True))
        hot = [x.hot.enthalpy - duty / x.hot.flow for x, duty in rated]
        cold = [x.cold.enthalpy + duty / x.cold.flow for x, duty in rated]
        return np.array([*hot, *cold, *self.limits, self.liquid_yield])


class ColdBox:
    """The exchangers, expanders, valve and separator of a case whose inputs all have values."""

    def __init__(self, spec: Specification) -> None:
        self.spec, self.layout, self.fluid = spec, Layout.of(spec.given), get_fluid(spec.fluid)
        layout = self.layout

        def lost(side: str) -> list[float]:
            drops = (spec[f"hx{j}.{side}_pressure_drop"] for j in layout.exchangers)
            return list(itertools.accumulate(drops, initial=0.0))

        # Station j lies below exchanger j, and station 0 is the warm end.
        self.high = [self.fluid.isobar(spec["supply.pressure"] - drop) for drop in lost("hot")]
        self.low = [self.fluid.isobar(spec["exhaust.pressure"] + drop) for drop in lost("cold")]
        self.saturation = self.fluid.saturation(pressure=self.low[-1].pressure)
        self.supply = self.fluid.state(
            pressure=spec["supply.pressure"], temperature=spec["supply.temperature"]
        )
        self.drawn = {
            j: spec[f"expander{k}.fraction"] if (k := layout.expander_across(j)) else 0.0
            for j in layout.exchangers
        }
        self.valve_share = 1 - sum(self.drawn.values())
        # Changing one unknown leaves most exchangers' inlets as they were.
        self._rate = functools.lru_cache(maxsize=256)(self._rate_afresh)

    def solve(self) -> Balance:
        """The steady state that makes liquid, or ``NoSolutionError`` with the reason for none."""
        failures = []
        # Given effectivenesses, a cycle can have two steady states, of which one may cross.
        for start in (self._graded_start, self._cold_start):
            try:
                balance = self._settle(start())
                self._refuse_if_impossible(balance)
            except NoSolutionError as error:
                failures.append(error)
            else:
                return balance
        raise min(failures, key=lambda failure: isinstance(failure, ConvergenceError))

    def results(self, balance: Balance) -> dict[str, float]:
        """The results that users most often give a value, by name."""
        flow = balance.liquid_yield * self.spec["supply.flow"]
        results = {
            "liquefier.yield": balance.liquid_yield,
            "liquefier.flow": flow,
            "liquefier.volume_flow": flow / self.saturation.liquid.density,
        }
        for j, exchanger, duty in zip(
            self.layout.exchangers, balance.exchangers, balance.duties, strict=True
        ):
            profile = exchanger.profile(duty)
            results |= {f"hx{j}.pinch": profile.pinch, f"hx{j}.ua": profile.ua}
            if k := self.layout.expander_across(j):
                results[f"expander{k}.inlet_temperature"] = exchanger.hot.temperature
        return results

    def _graded_start(self) -> Any:
        count = self.layout.exchanger_count
        steps = np.geomspace(self.supply.temperature, self.saturation.temperature, count + 2)
        return self._start(steps[:-1], 0.0)

    def _cold_start(self) -> Any:
        steps = np.full(self.layout.exchanger_count + 1, 1.01 * self.saturation.temperature)
        return self._start(steps, self.valve_share / 2)

    def _start(self, temperatures: Any, liquid_yield: float) -> Any:
        hot = [self.high[j].enthalpy(temperatures[j]) for j in self.layout.exchangers]
        cold = [self.low[j - 1].enthalpy(temperatures[j - 1]) for j in self.layout.exchangers]
        return np.array([*hot, *cold, *hot, liquid_yield])

    def _rate_afresh(
        self, j: int, hot: Any, cold: Any, limit: float | None
    ) -> tuple[Counterflow, float]:
        """Exchanger ``j`` and its duty, from each inlet's share of the supply flow and enthalpy."""
        flow = self.spec["supply.flow"]

        def side(inlet: Any, entry: Any, leaving: Any) -> Side:
            drop = entry.pressure - leaving.pressure
            return Side(self.fluid, inlet[0] * flow, entry.pressure, inlet[1], drop)

        x = Counterflow(
            side(hot, self.high[j - 1], self.high[j]),
            side(cold, self.low[j], self.low[j - 1]),
            self.spec.inputs.get(f"hx{j}.cells", _CELLS),
        )
        if limit is None:
            return x, x.solve("ua", self.spec[f"hx{j}.ua"]).duty if x.largest_duty > 0 else 0.0
        largest = min(x.hot.flow * (hot[1] - limit), x.cold.heat_to_reach(x.hot.temperature))
        return x, self.spec[f"hx{j}.effectiveness"] * max(largest, 0.0)

    def _pass(self, unknowns: Any) -> Balance:
        liquid, vapour = self._boiling_enthalpies
        hot, cold, limits = unknowns[:-1].reshape(3, -1).tolist()
        hot, cold = [self.supply.enthalpy, *hot], [*cold, vapour]
        taken = min(max(float(unknowns[-1]), 0.0), self.valve_share * (1 - _LEAST_VAPOUR))
        share, exchangers, duties, expansions = 1.0, [], [], {}
        for j in self.layout.exchangers:
            returning, inflow = share - taken, cold[j]
            share -= self.drawn[j]
            if k := self.layout.expander_across(j):
                ideal = self.low[j].enthalpy_at_entropy(self.high[j - 1].entropy(hot[j - 1]))
                expansions[k] = self.spec[f"expander{k}.efficiency"] * (hot[j - 1] - ideal)
                inflow += self.drawn[j] / returning * (hot[j - 1] - expansions[k] - inflow)
            limit = None if is_rated_by_ua(self.spec.given, j) else limits[j - 1]
            exchanger, duty = self._rate(j, (share, hot[j - 1]), (returning, inflow), limit)
            exchangers.append(exchanger)
            duties.append(duty)
            limits[j - 1] = self._next_limit(self.high[j], limit, exchanger.cold.temperature)
        made = share * (vapour - hot[-1]) / (vapour - liquid)
        return Balance(exchangers, duties, limits, expansions, made)

    def _next_limit(self, isobar: Any, limit: float | None, temperature: float) -> float:
        """The enthalpy at ``temperature``; near the boiling point, a step towards it."""
        if limit is None or isobar.saturation is None:
            return float(isobar.enthalpy(temperature))
        boiling = isobar.saturation
        latent = boiling.latent_heat
        past = (temperature / boiling.temperature - 1) * latent / _CONDENSING_SPAN
        uncondensed = min(max(limit + past - boiling.liquid.enthalpy, 0.0), latent)
        sensible = isobar.enthalpy(temperature) - latent * (temperature >= boiling.temperature)
        return float(sensible + uncondensed)

    @functools.cached_property
    def _boiling_enthalpies(self) -> tuple[float, float]:
        return self.saturation.liquid.enthalpy, self.saturation.vapour.enthalpy

    def _settle(self, unknowns: Any) -> Balance:
        """Pseudo-transient continuation from ``unknowns`` to the fixed point of a pass."""

        def drift(point: Any) -> Any:
            return self._pass(point).unknowns - point

        identity, pace = np.eye(len(unknowns)), 10.0
        rate, slopes = drift(unknowns), None
        for _ in range(_MOST_STEPS):
            check_deadline()
            if slopes is None:
                sizes = self._sizes(unknowns)
                unrest = np.abs(rate / sizes).sum()
                if unrest < _TOLERANCE:
                    return self._pass(unknowns)
                nudges = _PERTURBATION * sizes * identity
                slopes = np.array([drift(unknowns + nudge) - rate for nudge in nudges])
                slopes = (slopes / (_PERTURBATION * sizes)).T
            step = np.linalg.solve(identity / pace - slopes, rate / sizes)
            trial = unknowns + step * sizes
            trial_rate = drift(trial)
            # The linear model predicts a drift of step / pace; its error sets the next pace.
            error = np.abs(trial_rate / sizes - step / pace).sum() / unrest
            if error < 1 or pace < 0.1:
                unknowns, rate, slopes = trial, trial_rate, None
            pace = min(pace * min(max(0.5 / max(error, 1e-3), 0.2), 30), 1e10)
        raise ConvergenceError("The first estimate of the cycle's streams did not come to rest.")

    def _sizes(self, unknowns: Any) -> Any:
        liquid, vapour = self._boiling_enthalpies
        return np.append(np.abs(unknowns[:-1] - liquid) + vapour - liquid, 1.0)

    def _refuse_if_impossible(self, balance: Balance) -> None:
        if balance.liquid_yield <= 0:
            raise NoSolutionError(self._why_no_liquid(balance))
        if balance.liquid_yield >= self.valve_share * (1 - _LEAST_VAPOUR):
            raise NoSolutionError(
                f"The valve's whole flow would be liquid, so no vapour returns through "
                f"hx{self.layout.exchanger_count}. Lower the expanders' fractions."
            )
        for j, exchanger, duty in zip(
            self.layout.exchangers, balance.exchangers, balance.duties, strict=True
        ):
            hot, cold = exchanger.hot.temperature, exchanger.cold.temperature
            if not (duty > 0 and hot > cold * (1 + CROSS_TOLERANCE)):
                raise NoSolutionError(
                    f"hx{j} has no heat to pass: the supply reaches it already at {hot:.5g} K, and "
                    f"the return at {cold:.5g} K. Leave out the colder units, or lower the "
                    "expanders' fractions."
                )
            if not is_rated_by_ua(self.spec.given, j):
                self._refuse_cross(j, exchanger, duty)

    def _refuse_cross(self, j: int, exchanger: Counterflow, duty: float) -> None:
        profile = replace(exchanger, cells=_SURVEY_CELLS).profile(duty)
        # The tables are too rough to judge a close approach.
        if np.any(profile.differences < 0.01 * profile.cold):
            profile = exchanger.survey(duty)
        exchanger.refuse_cross(profile, f"hx{j}")

    def _why_no_liquid(self, balance: Balance) -> str:
        supply, count = self.supply, self.layout.exchanger_count
        *enthalpies, _ = balance.unknowns
        rewarmed = self.low[0].enthalpy(supply.temperature)
        throttling, loss = (rewarmed - supply.enthalpy) / 1e3, (rewarmed - enthalpies[count]) / 1e3
        expansion = sum(
            self.spec[f"expander{k}.fraction"] * drop / 1e3
            for k, drop in balance.expansions.items()
        )
        if not balance.expansions and throttling <= 0:
            return (
                f"The cycle makes no liquid: throttled from {supply.pressure:.6g} Pa at "
                f"{supply.temperature:.6g} K, {self.fluid.name} warms instead of cooling. Precool "
                "the supply below its inversion temperature, or add an expander."
            )
        sources = f"throttling gives {throttling:.3g} kJ/kg of cooling"
        advice = "Use better exchangers, a lower supply.temperature or another supply.pressure"
        if balance.expansions:
            sources += f" and expansion {expansion:.3g} kJ/kg"
            advice += ", or other expander fractions"
        return (
            f"The cycle makes no liquid. Even with the separator held at "
            f"{self.saturation.temperature:.5g} K, the gas reaches the valve at "
            f"{self.high[-1].temperature(enthalpies[count - 1]):.5g} K and leaves it dry. Per kg "
            f"supplied, {sources}, but the returning gas carries off {loss:.3g} kJ/kg. {advice}."
        )
