"""The two-stage cooler's envelope, judged by marching up its exchangers on CoolProp.

Supply at 6-20 bar and 280-320 K, ratio 5-15; 20-200 W at 60-150 K, and 5-50 W at 15-40 K; each
exchanger's NTU 15-100; up to 15 % precooling; cut-off at 37-43 cm³ and recompression at 18-28 cm³.
Two cases in three give the temperatures and free the throttles; the rest give throttles for about
1.1-1.7 times the loads. One in three has pressure drops.

The judge never sees our answer. It takes each piston's efficiency and displacement from the
``piston`` model, run alone, so it checks the cooler around the pistons and not the pistons. Where
a piston alone does not converge, the case counts as one that has a solution.
"""

from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from benchmarks.convergence.frame import Draw, Judgement, compare, log_uniform
from benchmarks.convergence.isobars import ReferenceIsobar
from cryocycle.core.errors import ConvergenceError, NoSolutionError
from cryocycle.flowsheet.machines.piston.stage_names import SECOND_STAGE
from cryocycle.flowsheet.schema import get_schema
from cryocycle.flowsheet.studies.solving import solve

MODEL = "collins-cooler"
COUNT, TARGET = 20, 0.95

#: For each stage: its exchangers from the cold end, and the spans of its duty and temperature.
_STAGES = {
    "1": (("recuperator1",), (20, 200), (60, 150)),
    "2": (("recuperator2", "precooler"), (5, 50), (15, 40)),
}


def draw(generator: np.random.Generator) -> Draw:
    high, ratio = log_uniform(generator, 6e5, 20e5), log_uniform(generator, 5, 15)
    values: dict[str, Any] = {
        "supply.pressure": high,
        "supply.temperature": generator.uniform(280, 320),
        "exhaust.pressure": high / ratio,
        "compressor.efficiency": generator.uniform(0.6, 0.9),
        "precooling.fraction": max(0.0, generator.uniform(-0.02, 0.15)),
    }
    # Roughly what the published piston gives with its valves wide open.
    full_cooling = 380e-6 * high * (1 - 2.4 / ratio)
    has_throttles, has_drops = generator.uniform(size=2) < 1 / 3
    for n, (exchangers, duties, temperatures) in _STAGES.items():
        duty, temperature = log_uniform(generator, *duties), log_uniform(generator, *temperatures)
        values |= {
            f"load{n}.duty": duty,
            f"piston{n}.cutoff_volume": generator.uniform(37e-6, 43e-6),
            f"piston{n}.recompression_volume": generator.uniform(18e-6, 28e-6),
        }
        if has_throttles:
            opening = generator.uniform(1.1, 1.7) * duty / full_cooling
            values[f"reservoirs{n}.throttle"] = min(opening, 1.0)
        else:
            values |= {f"load{n}.temperature": temperature, f"reservoirs{n}.throttle": "free"}
        capacity = duty / (temperature * (1 - ratio**-0.4))
        for name in exchangers:
            values[f"{name}.ua"] = capacity * log_uniform(generator, 15, 100)
            if has_drops:
                least, most = (0.02, 0.05) if n == "1" else (0, 0.02)
                values[f"{name}.hot_pressure_drop"] = high * generator.uniform(0, 0.01)
                values[f"{name}.cold_pressure_drop"] = high / ratio * generator.uniform(least, most)
    return Draw("helium", values)


class ReferenceStage:
    """One stage on CoolProp. The first stage's ``exhaust`` precools the second."""

    def __init__(self, values: Mapping[str, Any], n: str, first: Mapping[str, float] | None):
        self.values, self.n, self.exchangers = values, n, _STAGES[n][0]
        hot, cold = (
            sum(values.get(f"{name}.{side}_pressure_drop", 0) for name in self.exchangers)
            for side in ("hot", "cold")
        )
        self.high, self.low = values["supply.pressure"] - hot, values["exhaust.pressure"] + cold
        self.hot, self.cold = (ReferenceIsobar("helium", p, 2000) for p in (self.high, self.low))
        self.tables = [(i.entropy.x, i.temperature(i.entropy.x)) for i in (self.hot, self.cold)]
        self.supplied = _helium("H", "T", values["supply.temperature"], values["supply.pressure"])
        fraction = values["precooling.fraction"]
        self.kept = 1.0 if first else 1 - fraction
        self.bled = (fraction * first["flow"], first["exhaust"]) if first else (0.0, 0.0)
        self.target = values.get(f"load{n}.temperature")

    def rate(self, temperature: float, throttle: float) -> tuple[float, float]:
        """The efficiency of the piston alone, and its volume flow over its throttle."""
        first = self.n == "1"
        given = {
            **({} if first else SECOND_STAGE),
            "supply.pressure": self.high,
            "supply.temperature": temperature,
            "exhaust.pressure": self.low,
            "reservoirs.mean_pressure": self.low
            + (self.high - self.low) * (4.118 if first else 4.121) / 9,
            "reservoirs.throttle": throttle,
            "switching.stroke_time": 0.5 * 0.25 / throttle,
            "switching.phase_time": 0.1 * 0.25 / throttle,
        }
        for key in ("cutoff_volume", "recompression_volume"):
            given[f"piston.{key}"] = self.values[f"piston{self.n}.{key}"]
        alone = solve(get_schema("piston").specify("helium", given))[1].values
        volume = alone["piston.flow"] / _helium("D", "T", temperature, self.high)
        return alone["piston.efficiency"], volume / throttle

    def march(self, temperature: float, efficiency: float, volume: float) -> dict[str, float]:
        """The stage from its piston's inlet temperature, up to the warm end."""
        inlet, duty = self.hot.enthalpy(temperature), self.values[f"load{self.n}.duty"]
        drop = efficiency * (inlet - self.cold.enthalpy_at_entropy(self.hot.entropy(inlet)))
        full_flow = volume * _helium("D", "T", temperature, self.high)
        if self.target is None:
            flow = self.values[f"reservoirs{self.n}.throttle"] * full_flow
        else:
            flow = duty / self.kept / max(self.cold.enthalpy(self.target) - inlet + drop, 1.0)
        returned, loaded = flow * self.kept, inlet - drop + duty / (flow * self.kept)
        hot, cold = inlet, loaded
        for name in self.exchangers:
            if name == "precooler":
                cold = (returned * cold + self.bled[0] * self.bled[1]) / (returned + self.bled[0])
                returned += self.bled[0]
            heat = self._duty(self.values[f"{name}.ua"], hot, flow, cold, returned)
            hot, cold = hot + heat / flow, cold + heat / returned
            if heat == 0:
                break
        return {
            "excess": hot - self.supplied,
            "inlet": temperature,
            "load": float(self.cold.temperature(loaded)),
            "throttle": flow / full_flow,
            "flow": flow,
            "cooling": flow * drop,
            "exhaust": inlet - drop,
            "returned": returned * cold - flow * (hot - self.supplied),
        }

    def _duty(self, ua: float, hot: float, flow: float, cold: float, returned: float) -> float:
        """Integrate dQ / dUA, the local difference, from the cold end."""
        ratio = flow / returned

        def difference(_: float, heat: Any) -> Any:
            # A trial that overshoots the supply stays within the tables, and still overshoots.
            warm = np.minimum(hot + heat / flow, 3 * self.supplied)
            returning = cold + (warm - hot) * ratio
            return np.interp(warm, *self.tables[0]) - np.interp(returning, *self.tables[1])

        if cold > self.supplied or difference(0, 0.0) <= 0:
            return 0.0
        return solve_ivp(difference, (0, ua), [0.0], "LSODA", rtol=1e-8, atol=1e-8).y[0, -1]

    def settle(self, *rating: float) -> dict[str, float] | None:
        """With the load's temperature given, the least flow; otherwise the warmest state."""
        driest = self.cold.kinks[1] if self.cold.kinks else self.cold.lowest
        coldest = self.hot.temperature(self.hot.enthalpy_at_entropy(self.cold.entropy(driest)))
        warm = self.values["supply.temperature"] - 1
        trials = np.geomspace(max(coldest, self.target or 0), warm, 40)

        @cache
        def excess(temperature: float) -> float:
            return self.march(temperature, *rating)["excess"]

        steps = list(pairwise(trials))
        for cold, warm in steps if self.target else reversed(steps):
            if excess(cold) < 0 < excess(warm):
                found = self.march(brentq(excess, cold, warm, xtol=1e-10), *rating)
                # Where the gas returns as warm as it came, the excess jumps and has no root.
                return found if found["inlet"] > found["load"] + 1e-3 else None
        return None

    def solve(self, temperature: float, throttle: float) -> dict[str, float] | None:
        throttles = []
        for _ in range(8):
            found = self.settle(*self.rate(temperature, throttle))
            if found is None:
                return None
            before, opening = (temperature, throttle), found["throttle"]
            temperature, throttle = found["inlet"], min(opening, 1.0)
            throttles.append(opening)
            if np.allclose(before, (temperature, throttle), rtol=2e-3):
                break
        else:
            # It leaps across a step in the piston's ringing, within which no throttle is exact.
            found |= {"throttle": np.mean(throttles[-4:]), "leap": np.ptp(throttles[-4:])}
        return found if opening <= 1 else None


def _helium(wanted: str, given: str, number: float, pressure: float) -> float:
    return PropsSI(wanted, given, number, "P", pressure, "Helium")


def reference(values: Mapping[str, Any]) -> dict[str, float] | None:
    """The steady state, or None."""
    stages: dict[str, dict[str, float]] = {}
    expected = {}
    for n, (_, _, (coldest, warmest)) in _STAGES.items():
        temperature = values.get(f"load{n}.temperature", (coldest * warmest) ** 0.5)
        throttle = values[f"reservoirs{n}.throttle"]
        throttle = 0.25 if throttle == "free" else throttle
        stage = ReferenceStage(values, n, stages.get("1")).solve(temperature, throttle)
        if stage is None:
            return None
        stages[n] = stage
        expected |= {
            f"load{n}.temperature": stage["load"],
            f"reservoirs{n}.throttle": stage["throttle"],
            f"reservoirs{n}.throttle leap": stage.get("leap", 0.0),
            f"piston{n}.inlet_temperature": stage["inlet"],
            f"piston{n}.cooling": stage["cooling"],
        }
    flow = sum(stage["flow"] for stage in stages.values())
    suction = sum(stage["returned"] for stage in stages.values()) / flow
    entropy = _helium("S", "H", suction, values["exhaust.pressure"])
    head = _helium("H", "S", entropy, values["supply.pressure"]) - suction
    return expected | {"compressor.power": flow * head / values["compressor.efficiency"]}


def judge(case: Draw, found: Mapping[str, Any] | None) -> Judgement:
    """Temperatures, throttles, cooling and compressor power must each agree to 0.3 %.

    Where ringing leaves no exact throttle, ours must be within the step of the judge's.
    """
    try:
        expected = reference(case.values)
    except ConvergenceError as error:
        return Judgement(True, np.inf, f"A piston alone did not converge. {error}")
    except NoSolutionError as error:
        return Judgement(solvable=False, note=str(error))
    figures = expected or {}
    tolerances = {
        name: max(3e-3 * x, figures.get(f"{name} leap", 0.0))
        for name, x in figures.items()
        if not name.endswith(" leap")
    }
    return compare(expected, found, tolerances)
