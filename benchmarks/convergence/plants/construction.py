"""Random plants, each constructed from states that are feasible on CoolProp.

The family, the fluid and the number of turbines are drawn once, and the rest again until the plant
works, so that the layouts which are hard to construct are not left out.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.convergence.plants import stages
from benchmarks.convergence.plants.compression import close_circuit
from benchmarks.convergence.plants.plant import Plant, require
from benchmarks.convergence.plants.stages import Circuit, Feed, Stage
from benchmarks.convergence.plants.streams import backend
from benchmarks.convergence.plants.units import balances, quantities, reversals

_FLUIDS = {"helium": 0.4, "hydrogen": 0.15, "parahydrogen": 0.1, "neon": 0.12, "nitrogen": 0.23}
_HYDROGENS = ("hydrogen", "parahydrogen")
#: Above a valve: the supply pressure in bar, and the inlet temperature of the coldest turbine.
_CLAUDE = {
    "helium": ((8, 25), (10, 26)),
    "hydrogen": ((12, 45), (42, 75)),
    "parahydrogen": ((12, 45), (42, 75)),
    "neon": ((12, 60), (58, 110)),
    "nitrogen": ((6, 60), (120, 210)),
}
#: The inlet temperature of the turbine at the bottom of a Brayton cooler.
_BRAYTON = {
    "helium": (9, 100),
    "hydrogen": (40, 120),
    "parahydrogen": (40, 120),
    "neon": (50, 120),
    "nitrogen": (115, 200),
}
#: What each refrigerant liquefies by boiling, and as a gas.
_BOILING_FEEDS = {
    "helium": ["helium"],
    "hydrogen": [*_HYDROGENS, "neon"],
    "parahydrogen": [*_HYDROGENS],
    "neon": ["neon", *_HYDROGENS],
    "nitrogen": ["nitrogen"],
}
_GAS_FEEDS = {"helium": [*_HYDROGENS, "neon", "nitrogen"]}
_MOST_EXCHANGERS = 12
_ATTEMPTS = 25


def _log_uniform(rng: Generator, lowest: float, highest: float) -> float:
    return math.exp(rng.uniform(math.log(lowest), math.log(highest)))


def _feed(rng: Generator, fluids: list[str]) -> Feed:
    fluid = str(rng.choice(fluids))
    # Well to one side of the critical pressure or the other.
    reduced = rng.choice([rng.uniform(0.25, 0.8), rng.uniform(1.3, 2.5)])
    return Feed(fluid, round(reduced * backend(fluid).p_critical(), -3))


def _branches(
    rng: Generator, circuit: Circuit, turbines: int, coldest: float, warmest: float
) -> list[Stage]:
    """Turbines in groups of one to three, evenly spread over the temperatures."""
    groups: list[int] = []
    while (left := turbines - sum(groups)) > 0:
        groups.append(min(left, int(rng.choice([1, 2, 3], p=[0.5, 0.44, 0.06]))))
    require(not groups or coldest < warmest)
    top = warmest * (coldest / warmest) ** rng.uniform(0, 1 / (len(groups) + 1))
    temperatures = np.geomspace(coldest, top, len(groups)).tolist()
    return [
        stages.turbine_branch(rng, circuit, temperature, count, rng.uniform() < 0.75)
        for temperature, count in zip(temperatures, groups, strict=True)
    ]


def _cold_box(
    rng: Generator, family: str, fluid: str, turbines: int, has_feed: bool
) -> tuple[list[Stage], float]:
    """The stages from the cold end up, and the temperature of the warm end."""
    warm_end, cryogens = round(rng.uniform(280, 310), 1), []
    if family == "flow-through":
        feed = _feed(rng, [fluid]) if fluid != "helium" else Feed(fluid, rng.uniform(3e5, 2e6))
        if fluid in ("helium", *_HYDROGENS):
            cryogens = [stages.precooling(rng, str(rng.choice(["hydrogen", "neon"])), "k")]
        elif fluid == "neon":
            cryogens = [stages.precooling(rng, "neon", "k")]
        if not cryogens or rng.uniform() < 0.7:
            cryogens.append(stages.precooling(rng, "nitrogen", "n"))
        return [stages.flow_through(feed, cryogens[0].start), *cryogens], warm_end

    if fluid != "nitrogen" and rng.uniform() < (0.5 if turbines else 0.9):
        cryogens = [stages.precooling(rng, "nitrogen", "n")]
    if family == "brayton":
        feed = _feed(rng, _GAS_FEEDS.get(fluid, ["nitrogen"])) if has_feed else None
        temperature = _log_uniform(rng, *_BRAYTON[fluid])
        if feed:
            temperature = backend(feed.fluid).T_critical() * rng.uniform(0.75, 1.2)
        low = _log_uniform(rng, 1e5, 8e5)
        high = low * _log_uniform(rng, 1.4, 8)
        coldest = temperature * rng.uniform(1.4, 2.5)
    else:
        feed = _feed(rng, _BOILING_FEEDS[fluid]) if has_feed else None
        pressures, temperatures = _CLAUDE[fluid]
        low = rng.uniform(0.6e5, 1.6e5 if fluid == "helium" else 3e5)
        high = 1e5 * _log_uniform(rng, *(pressures if turbines or fluid == "helium" else (50, 200)))
        coldest = _log_uniform(rng, *temperatures)
    middle = low * (high / low) ** rng.uniform(0.25, 0.5) if rng.uniform() < 0.5 else None
    circuit = Circuit(fluid, round(high, -3), middle and round(middle, -3), round(low, -3))

    if family == "brayton":
        last = 2 if turbines > 1 and rng.uniform() < 0.25 else 1
        bottom = stages.brayton(rng, circuit, feed, temperature, last)
        turbines -= last
        require(not cryogens or temperature < 70)
    else:
        bottom = stages.joule_thomson(rng, circuit, feed)
        if fluid == "helium" and not turbines:
            if rng.uniform() < 0.5:
                return [bottom], round(rng.uniform(8, 20), 1)
            cryogens.insert(0, stages.precooling(rng, "hydrogen", "k"))
    warmest = 0.9 * (cryogens[0].start if cryogens else warm_end)
    return [bottom, *_branches(rng, circuit, turbines, coldest, warmest), *cryogens], warm_end


def _attempt(rng: Generator, family: str, fluid: str, turbines: int, has_feed: bool) -> Plant:
    drops = (rng.uniform(5e-4, 6e-3), rng.uniform(2e-3, 0.025)) if rng.uniform() < 0.6 else (0, 0)
    parts, warm_end = _cold_box(rng, family, fluid, turbines, has_feed)
    plant = stages.assemble(Plant(_log_uniform(rng, 0.006, 0.04), drops), parts, warm_end)
    require(len(plant.named("exchanger")) <= _MOST_EXCHANGERS and len(plant.named("turbine")) <= 6)
    # Nobody builds a plant whose returns leave it cold.
    require(all(plant[name].temperature > 0.8 * warm_end for name in plant.cold.values()))
    if "h" in plant.hot and warm_end > 250 and rng.uniform() < 0.75:
        close_circuit(rng, plant)

    scale = _log_uniform(rng, 1e-3, 10) / plant[next(iter(plant.hot.values()))].flow
    plant.streams = {name: replace(s, flow=scale * s.flow) for name, s in plant.streams.items()}
    for name, unit in plant.units.items():
        values = quantities(name, plant.units, plant.streams, 12)
        require(not reversals(name, unit, plant.streams, values))
        require(all(abs(error) < 1e-7 for error in balances(unit, plant.streams).values()))
    return plant


def construct(rng: Generator) -> Plant:
    while True:
        family = str(rng.choice(["valve", "brayton", "flow-through"], p=[0.68, 0.28, 0.04]))
        fluid = str(rng.choice(list(_FLUIDS), p=list(_FLUIDS.values())))
        turbines = int(rng.choice(7, p=[0.14, 0.22, 0.24, 0.15, 0.11, 0.08, 0.06]))
        has_feed = rng.uniform() < 0.25
        for _ in range(_ATTEMPTS):
            try:
                return _attempt(rng, family, fluid, max(turbines, family == "brayton"), has_feed)
            except ValueError:
                continue
