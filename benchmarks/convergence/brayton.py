"""The Brayton envelope, judged by integrating dQ / dT along the recuperator on CoolProp.

Supply at 0.3-3 MPa, ratio 1.1-4, 0.1 g/s to 1 kg/s; NTU 10-500; efficiency 0.4-0.9. The warm end is
at 40-300 K for helium, which is 70 % of the draws, and from well above the critical temperature to
300 K for the other fluids. The load runs from none to a fifth more than the stage can carry; one
case in five gives the load's temperature in its place. One in three has axial conduction, leakage,
a heat leak and pressure drops.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq

from benchmarks.convergence.frame import Draw, Judgement, compare, log_uniform
from benchmarks.convergence.isobars import ReferenceIsobar

MODEL = "brayton"
COUNT, TARGET = 300, 0.99

#: For each fluid: its share of the draws, lowest warm end, gas constant, and cp over it.
_FLUIDS = {
    "helium": (0.7, 40, 2077, 2.5),
    "neon": (0.1, 80, 412, 2.5),
    "nitrogen": (0.1, 200, 297, 3.5),
    "hydrogen": (0.05, 65, 4124, 3.0),
    "parahydrogen": (0.05, 65, 4124, 3.0),
}
# The steps crowd towards the cold end, where the properties change fastest.
_POSITIONS = np.linspace(0, 1, 3001) ** 2


def draw(generator: np.random.Generator) -> Draw:
    fluid = str(generator.choice(list(_FLUIDS), p=[row[0] for row in _FLUIDS.values()]))
    _, coldest, gas_constant, cp_ratio = _FLUIDS[fluid]
    pressure, warm = log_uniform(generator, 0.3e6, 3e6), log_uniform(generator, coldest, 300)
    flow, ratio = log_uniform(generator, 1e-4, 1), log_uniform(generator, 1.1, 4)
    efficiency = generator.uniform(0.4, 0.9)
    capacity = flow * gas_constant * cp_ratio
    warm_power = efficiency * capacity * warm * (1 - ratio ** (-1 / cp_ratio))
    values: dict[str, Any] = {
        "supply.pressure": pressure,
        "supply.temperature": warm,
        "supply.flow": flow,
        "supply.pressure_ratio": ratio,
        "recuperator.ua": capacity * log_uniform(generator, 10, 500),
        "turbine.efficiency": efficiency,
    }
    kind = generator.uniform()
    if kind < 0.2:
        values["load.duty"] = 0.0
    elif kind < 0.8:
        values["load.duty"] = 1.2 * warm_power * generator.uniform() ** 2
    else:
        values["load.duty"] = "free"
        values["load.temperature"] = warm * log_uniform(
            generator, max(0.1, coldest / warm / 3), 0.9
        )
    if generator.uniform() < 1 / 3:
        head = pressure * (1 - 1 / ratio)
        values |= {
            "recuperator.axial_resistance": log_uniform(generator, 50, 5000) / capacity,
            "recuperator.hot_pressure_drop": head * generator.uniform(0, 0.03),
            "recuperator.cold_pressure_drop": head / ratio * generator.uniform(0, 0.03),
            "seal.leakage": flow * generator.uniform(0, 0.01),
            "seal.heat_leak": warm_power * generator.uniform(0, 0.02),
        }
    return Draw(fluid, values)


def reference(case: Draw) -> dict[str, float] | None:
    """The warmest steady state, or None if there is none."""
    given = case.values.get
    warm, flow = case.values["supply.temperature"], case.values["supply.flow"]
    high = case.values["supply.pressure"]
    low = high / case.values["supply.pressure_ratio"]
    pressures = (
        high,
        high - given("recuperator.hot_pressure_drop", 0),
        low + given("recuperator.cold_pressure_drop", 0),
        low,
    )
    isobars = {p: ReferenceIsobar(case.fluid, p, 2 * warm) for p in set(pressures)}
    supply, inlet, exhaust, leaving = (isobars[p] for p in pressures)
    returned, start = flow - given("seal.leakage", 0), supply.enthalpy(warm)
    resistance = given("recuperator.axial_resistance", np.inf)

    def stage(h_inlet: float) -> dict[str, float]:
        ideal = exhaust.enthalpy_at_entropy(inlet.entropy(h_inlet))
        power = flow * case.values["turbine.efficiency"] * (h_inlet - ideal)
        h_cold = h_inlet - (power - given("seal.heat_leak", 0)) / flow
        if "load.temperature" in case.values:
            h_load = exhaust.enthalpy(case.values["load.temperature"])
        else:
            h_load = h_cold + case.values["load.duty"] / returned
        t_load = exhaust.temperature(h_load)
        core = duty = flow * (start - h_inlet)
        for _ in range(6):
            core = duty + (leaving.temperature(h_load + core / returned) - t_load) / resistance
        x = _POSITIONS
        h_hot, h_return = start - (1 - x) * core / flow, h_load + x * core / returned
        hot = x * supply.temperature(h_hot) + (1 - x) * inlet.temperature(h_hot)
        cold = x * leaving.temperature(h_return) + (1 - x) * exhaust.temperature(h_return)
        needed = np.inf
        if (gap := hot - cold).min() > 0:
            rise = np.log(gap[1:] / gap[:-1]) + 1e-300
            needed = core * np.sum(np.diff(x) * rise / (gap[:-1] * np.expm1(rise)))
        return {
            "excess": 0.5 - 1 / (1 + needed / case.values["recuperator.ua"]),
            "load.duty": returned * (h_load - h_cold),
            "load.temperature": t_load,
            "turbine.inlet_temperature": inlet.temperature(h_inlet),
            "turbine.power": power,
        }

    coldest = max(inlet.lowest, inlet.enthalpy_at_entropy(exhaust.entropy(exhaust.lowest)))
    steps = coldest + (start - coldest) * np.linspace(1 - 1e-6, 0, 41) ** 2
    first = next((i for i, h in enumerate(steps) if stage(h)["excess"] > 0), 0)
    if first == 0:
        return None
    found = stage(brentq(lambda h: stage(h)["excess"], steps[first], steps[first - 1], xtol=1e-4))
    return found if found["load.duty"] >= 0 else None


def judge(case: Draw, found: Mapping[str, Any] | None) -> Judgement:
    """Temperatures must agree to 0.2 %, and powers to 0.3 % of the turbine's."""
    expected = reference(case)
    if expected is None:
        return Judgement(solvable=False)
    temperatures = ("load.temperature", "turbine.inlet_temperature")
    tolerances = {name: 2e-3 * expected[name] for name in temperatures}
    tolerances |= dict.fromkeys(("load.duty", "turbine.power"), 3e-3 * expected["turbine.power"])
    return compare(expected, found, tolerances)
