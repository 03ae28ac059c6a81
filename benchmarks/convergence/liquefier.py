"""The liquefier envelope, judged by sweeping the cycle on CoolProp and polishing with MINPACK.

All five fluids, with none to three expanders, with and without an exchanger before the first.
The supply is at 0.4-3 MPa for helium and 0.8-20 MPa for the others, so it often condenses; the
exhaust is at 0.8-1.6 bar for helium and up to 4 bar for the others. The warm end runs from 1.2
times the critical temperature, with no expander, to 320 K; the flow from 1 g/s to 10 kg/s. The
expanders take 20-85 % of it, at efficiencies of 0.5-0.9. Effectiveness is 0.7-0.995, but three
cases in ten give UA in its place, at NTU 1-50. Three in ten have pressure drops.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq, root

from benchmarks.convergence.frame import Draw, Judgement, compare, log_uniform
from benchmarks.convergence.isobars import ReferenceIsobar

MODEL = "liquefier"
COUNT, TARGET = 300, 0.99

#: For each fluid: critical temperature, cp, and the ranges of the supply and exhaust pressures.
_FLUIDS = {
    "helium": (5.2, 5200, (4e5, 3e6), (0.8e5, 1.6e5)),
    "hydrogen": (33.1, 11000, (8e5, 2e7), (0.8e5, 4e5)),
    "parahydrogen": (32.9, 11000, (8e5, 2e7), (0.8e5, 4e5)),
    "neon": (44.4, 1030, (8e5, 2e7), (0.8e5, 4e5)),
    "nitrogen": (126.2, 1040, (8e5, 2e7), (0.8e5, 4e5)),
}
#: The warm end over the critical temperature, by the number of exchangers.
_WARM_ENDS = {
    1: (1.2, 4),
    2: (1.4, 4),
    3: (1.8, 12),
    4: (2, 20),
    5: (4, 70),
    6: (4, 70),
    7: (9, 70),
}
_POSITIONS = np.linspace(0, 1, 401)


def draw(generator: np.random.Generator, always_by_ua: bool = False) -> Draw:
    fluid = str(generator.choice(list(_FLUIDS)))
    critical, cp, supplies, exhausts = _FLUIDS[fluid]
    exchangers = int(generator.choice([1, 1, 2, 2, 3, 3, 4, 5, 5, 6, 7]))
    high, low = log_uniform(generator, *supplies), log_uniform(generator, *exhausts)
    warm = critical * log_uniform(generator, *_WARM_ENDS[exchangers])
    flow = log_uniform(generator, 1e-3, 10)
    values = {
        "supply.pressure": high,
        "supply.temperature": warm if warm < 320 else generator.uniform(280, 320),
        "supply.flow": flow,
        "exhaust.pressure": low,
    }
    weights, total = generator.uniform(0.5, 1.5, exchangers // 2), generator.uniform(0.2, 0.85)
    for k, weight in enumerate(weights, 1):
        values[f"expander{k}.fraction"] = float(total * weight / weights.sum())
        values[f"expander{k}.efficiency"] = generator.uniform(0.5, 0.9)
    by_ua, with_drops = generator.uniform(size=2) < 0.3
    for j in range(1, exchangers + 1):
        if by_ua or always_by_ua:
            values[f"hx{j}.ua"] = flow * cp * log_uniform(generator, 1, 50)
        else:
            values[f"hx{j}.effectiveness"] = 1 - log_uniform(generator, 0.005, 0.3)
        if with_drops:
            values[f"hx{j}.hot_pressure_drop"] = high * generator.uniform(0, 0.01)
            values[f"hx{j}.cold_pressure_drop"] = low * generator.uniform(0, 0.03)
    return Draw(fluid, values)


class _Table:
    """A ``ReferenceIsobar`` sampled densely, which is quicker to call and ends with its range."""

    def __init__(self, fluid: str, pressure: float, warmest: float) -> None:
        isobar = ReferenceIsobar(fluid, pressure, 1.2 * warmest)
        knots = isobar.entropy.x
        self.h = np.interp(np.arange(0, len(knots) - 1, 1 / 8), np.arange(len(knots)), knots)
        self.t, self.s, self.kinks = (
            isobar.temperature(self.h),
            isobar.entropy(self.h),
            isobar.kinks,
        )

    def temperature(self, enthalpy: Any) -> Any:
        return np.interp(enthalpy, self.h, self.t)

    def enthalpy(self, temperature: float, glide: float = 0.0) -> float:
        """As if the fluid boiled over a share ``glide`` of its temperature, which has no jump."""
        t = self.t
        if glide and self.kinks:
            t = t * np.interp(self.h, self.kinks, [1 - glide, 1 + glide])
        return float(np.interp(temperature, t, self.h))


class _Cycle:
    """Unknowns: the enthalpy of the return above each exchanger but the first, then the yield."""

    def __init__(self, case: Draw) -> None:
        self.given = given = case.values
        self.count = max(int(name[2]) for name in given if name.startswith("hx"))

        def tables(pressure: float, side: str, sign: int) -> list[_Table]:
            drops = [given.get(f"hx{j}.{side}_pressure_drop", 0) for j in range(self.count + 1)]
            pressures = (pressure + sign * np.cumsum(drops)).tolist()
            made = {p: _Table(case.fluid, p, given["supply.temperature"]) for p in set(pressures)}
            return [made[p] for p in pressures]

        self.high = tables(given["supply.pressure"], "hot", -1)
        self.low = tables(given["exhaust.pressure"], "cold", 1)
        self.liquid, self.vapour = self.low[-1].kinks

    def sweep(self, unknowns: Any, glide: float) -> tuple[Any, list[Any]]:
        """Follow the supply down; give new unknowns and each exchanger's differences."""
        given, flow = self.given, self.given["supply.flow"]
        returns, made = [*unknowns[:-1], self.vapour], max(unknowns[-1], 0)
        h, hot = self.high[0].enthalpy(given["supply.temperature"]), 1.0
        warmed, gaps = [], []
        for j in range(1, self.count + 1):
            cold, h_cold = max(hot - made, 1e-6), returns[j - 1]
            if (self.count - j) % 2:
                name = f"expander{(j + 1) // 2}"
                share, inlet, outlet = given[f"{name}.fraction"], self.high[j - 1], self.low[j]
                ideal = np.interp(np.interp(h, inlet.h, inlet.s), outlet.s, outlet.h)
                exhaust = h - given[f"{name}.efficiency"] * (h - ideal)
                h_cold += min(share / cold, 1) * (exhaust - h_cold)
                hot -= share
            duty, gap = self._exchange(j, hot * flow, h, cold * flow, h_cold, glide)
            h -= duty / (hot * flow)
            warmed.append(h_cold + duty / (cold * flow))
            gaps.append(gap)
        self.valve_share = hot
        made = hot * (self.vapour - h) / (self.vapour - self.liquid)
        return np.array([*warmed[1:], made]), gaps

    def _exchange(
        self, j: int, hot: float, h_hot: float, cold: float, h_cold: float, glide: float
    ) -> tuple[float, Any]:
        (high_in, high_out), (low_out, low_in) = self.high[j - 1 : j + 1], self.low[j - 1 : j + 1]
        x = _POSITIONS

        def gap(duty: float) -> Any:
            down, up = h_hot - (1 - x) * duty / hot, h_cold + x * duty / cold
            warm_side = high_in.temperature(down) - low_out.temperature(up)
            return x * warm_side + (1 - x) * (high_out.temperature(down) - low_in.temperature(up))

        def excess(duty: float) -> float:
            if (differences := gap(duty)).min() <= 0:
                return 1.0
            rise = np.log(differences[1:] / differences[:-1]) + 1e-300
            needed = duty * np.mean(rise / (differences[:-1] * np.expm1(rise)))
            return float(1 - 2 / (1 + needed / self.given[f"hx{j}.ua"]))

        largest = min(
            hot * (h_hot - high_out.enthalpy(low_in.temperature(h_cold), glide)),
            cold * (low_out.enthalpy(high_in.temperature(h_hot)) - h_cold),
        )
        if f"hx{j}.ua" not in self.given:
            duty = self.given[f"hx{j}.effectiveness"] * max(largest, 0)
        elif largest <= 0 or excess(0) > 0:
            duty = 0.0
        else:
            top = 1.001 * largest
            duty = brentq(excess, 0, top, xtol=1e-11 * top) if excess(top) > 0 else largest
        # An exchanger whose inlets agree to a millionth has nothing to do, and is no solution.
        if duty <= 0 or high_in.temperature(h_hot) < low_in.temperature(h_cold) * (1 + 1e-6):
            return duty, -np.ones(1)
        return duty, np.maximum(gap(duty), 1e-9) if f"hx{j}.ua" in self.given else gap(duty)

    def steady_state(self, temperatures: Any) -> dict[str, float] | None:
        """The state reached from a return at these temperatures; None if none is reached."""
        sizes = np.append([self.low[0].enthalpy(t) - self.liquid for t in temperatures], 1.0)
        sizes[:-1] = np.maximum(sizes[:-1], self.vapour - self.liquid)
        unknowns = np.append(sizes[:-1] + self.liquid, 0.0)
        glides = [3e-2, 1e-2, 3e-3, 1e-3, 1e-4] if self.high[-1].kinks else [0.0]
        for glide in [0.0] if "hx1.ua" in self.given else glides:

            def residual(scaled: Any, glide: float = glide) -> Any:
                return self.sweep(scaled * sizes, glide)[0] / sizes - scaled

            scaled = unknowns / sizes
            for sweeps in (0, 10, 30, 100, 300):
                for _ in range(sweeps):
                    scaled = scaled + 0.6 * residual(scaled)
                polished = root(residual, scaled, options={"xtol": 1e-10, "eps": 1e-13}).x
                if np.abs(residual(polished)).max() < 1e-7:
                    break
            else:
                return None
            unknowns = polished * sizes
        gaps = self.sweep(unknowns, glide)[1]
        pinches = {f"hx{j}.pinch": gap.min() for j, gap in enumerate(gaps, 1)}
        return {"liquefier.yield": unknowns[-1], **pinches}


def reference(case: Draw) -> list[dict[str, float]] | None:
    """The valid steady states found from five starts, or None if no start came to rest."""
    cycle = _Cycle(case)
    warm, boiling = case.values["supply.temperature"], cycle.low[-1].temperature(cycle.vapour)
    depths = np.arange(1, cycle.count) / cycle.count
    starts = (warm * (boiling / warm) ** (depths**power) for power in (0.1, 0.3, 1, 3, 10))
    states = [state for state in map(cycle.steady_state, starts) if state]
    valid = [s for s in states if min(s.values()) > 0 and s["liquefier.yield"] < cycle.valve_share]
    return valid if states else None


def judge(case: Draw, found: Mapping[str, Any] | None) -> Judgement:
    """The yield must agree to 0.1 % + 0.0001, and each pinch to 3 % + 0.01 K."""
    states = reference(case)
    if states is None:
        return Judgement(True, np.inf, "The independent calculation did not come to rest.")
    judgements = []
    for state in states:
        tolerances = {name: 0.03 * number + 0.01 for name, number in state.items()}
        tolerances["liquefier.yield"] = 1e-3 * state["liquefier.yield"] + 1e-4
        judgements.append(compare(state, found, tolerances))
    return min(judgements, key=lambda j: j.deviation, default=Judgement(solvable=False))
