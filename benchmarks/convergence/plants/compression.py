"""The warm end of a plant: make-up gas, compressors, coolers and a booster on a turbine's shaft."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

from benchmarks.convergence.plants.plant import Plant, require
from benchmarks.convergence.plants.streams import Stream
from benchmarks.convergence.plants.units import heat_gain


def _adiabatic(plant: Plant, inlet: str, outlet: str, efficiency: float) -> str:
    """A compressor and its cooler. Returns the compressor."""
    pressure = plant.upstream(plant[outlet].pressure, 1)
    hot = plant.through("compressor", inlet, "c", plant[inlet].compressed(pressure, efficiency))
    plant.unit("cooler", inlet=hot, outlet=outlet)
    return plant.named("compressor")[-1]


def _at_warm_end(plant: Plant, like: Stream, pressure: float) -> str:
    return plant.stream("c", Stream.at(like.fluid, like.flow, pressure, plant.level))


def _compress(rng: Generator, plant: Plant, inlet: str, outlet: str) -> None:
    low, high = plant[inlet].pressure, plant[outlet].pressure
    require(high > 1.05 * low)
    count = math.ceil(math.log(high / low) / math.log(rng.uniform(1.5, 3)))
    if count > 3 or rng.uniform() < 0.5:
        efficiency = round(rng.uniform(0.45, 0.75), 2)
        plant.unit("compressor", inlet=inlet, outlet=outlet, isothermal_efficiency=efficiency)
        return
    pressures = np.geomspace(low, high, count + 1)[1:-1].tolist()
    for cooled in [*(_at_warm_end(plant, plant[inlet], p) for p in pressures), outlet]:
        _adiabatic(plant, inlet, cooled, rng.uniform(0.6, 0.85))
        inlet = cooled


def _boost(rng: Generator, plant: Plant, outlet: str) -> str:
    """The warmest turbine drives the last stage of compression. Returns that stage's inlet."""
    turbine, supply = plant.named("turbine")[-1], plant[outlet]
    efficiency, top = rng.uniform(0.65, 0.82), plant.upstream(supply.pressure, 1)
    work = -rng.uniform(0.9, 0.99) * heat_gain(plant.units[turbine], plant.streams) / supply.flow

    def excess(pressure: float) -> float:
        suction = Stream.at(supply.fluid, supply.flow, pressure, plant.level)
        return suction.isentropic_change(top) / efficiency - work

    inlet = _at_warm_end(plant, supply, brentq(excess, 0.1 * top, 0.99 * top))
    booster = _adiabatic(plant, inlet, outlet, efficiency)
    plant.unit("shaft", turbines=[turbine], compressors=[booster])
    return inlet


def close_circuit(rng: Generator, plant: Plant) -> None:
    """Compress the returns to the supply, with make-up gas for any liquid that is withdrawn."""
    supply, suction = plant.hot["h"], plant.cold["l"]
    returned = sum(plant[plant.cold[column]].flow for column in "lm" if column in plant.cold)
    if (missing := plant[supply].flow - returned) > 1e-9:
        like = replace(plant[suction], flow=missing)
        suction = plant.mix([suction, _at_warm_end(plant, like, like.pressure)], "c")
    if middle := plant.cold.get("m"):
        interstage = _at_warm_end(plant, plant[suction], plant[middle].pressure)
        _compress(rng, plant, suction, interstage)
        suction = plant.mix([interstage, middle], "c")
    if plant.named("turbine") and rng.uniform() < 0.2:
        supply = _boost(rng, plant, supply)
    _compress(rng, plant, suction, supply)
