"""Changes that leave a plant well posed but with no steady state at all.

Each rests only on values that the case gives, so no other solution can escape it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from numpy.random import Generator

from benchmarks.convergence.plants.plant import Plant
from benchmarks.convergence.plants.streams import Stream, boiling
from benchmarks.convergence.plants.tables import passes, streams_at


@dataclass(frozen=True)
class Fault:
    """Why a plant cannot work.

    Attributes:
        units: A refusal should name one of these: the unit at fault, or the one that feeds it.
        reason: In words.
        given: The values that must be given as they were constructed.
        changed: The values that are given otherwise.
    """

    units: tuple[str, ...]
    reason: str
    given: tuple[str, ...]
    changed: dict[str, float]


def _two_stream(plant: Plant) -> Iterator[tuple[str, ...]]:
    for name in plant.named("exchanger"):
        hot, cold = (passes(plant.units[name], side) for side in ("hot", "cold"))
        if len(hot) == len(cold) == 1:
            yield name, *hot[0], *cold[0]


def _state(plant: Plant, name: str) -> tuple[str, str]:
    second = "temperature" if plant[name].quality is None else "quality"
    return f"{name}.pressure", f"{name}.{second}"


def _neighbour(plant: Plant, name: str, stream: str) -> str:
    return next(n for n, unit in plant.units.items() if n != name and stream in streams_at(unit))


def _crosses(plant: Plant, excess: float) -> Iterator[Fault]:
    for name, hot_in, hot_out, cold_in, cold_out in _two_stream(plant):
        if plant[cold_out].quality is None:
            changed = {f"{cold_out}.temperature": plant[hot_in].temperature * (1 + 0.05 * excess)}
            reason = "the cold stream leaves warmer than the hot one enters"
            yield Fault((name,), reason, (f"{hot_in}.temperature",), changed)
        if plant[hot_out].quality is None:
            changed = {f"{hot_out}.temperature": plant[cold_in].temperature * (1 - 0.05 * excess)}
            reason = "the hot stream leaves colder than the cold one enters"
            yield Fault((name,), reason, (f"{cold_in}.temperature",), changed)


def _wide_pinches(plant: Plant, excess: float) -> Iterator[Fault]:
    for name, hot_in, _, cold_in, _ in _two_stream(plant):
        span = plant[hot_in].temperature - plant[cold_in].temperature
        given = (f"{hot_in}.temperature", f"{cold_in}.temperature")
        reason = "the pinch exceeds the difference between the inlets"
        yield Fault((name,), reason, given, {f"{name}.pinch": span * (1.1 + excess)})


def _pressure_rises(plant: Plant, excess: float) -> Iterator[Fault]:
    for name in plant.named("turbine") + plant.named("valve"):
        inlet, outlet = plant.units[name]["inlet"], plant.units[name]["outlet"]
        changed = {f"{inlet}.pressure": plant[outlet].pressure * (1 - 0.2 * excess)}
        yield Fault((name,), "the pressure rises through it", (f"{outlet}.pressure",), changed)


def _perfect_turbines(plant: Plant, excess: float) -> Iterator[Fault]:
    for name in plant.named("turbine"):
        inlet, outlet = plant.units[name]["inlet"], plant.units[name]["outlet"]
        ideal = -plant[inlet].flow * plant[inlet].isentropic_change(plant[outlet].pressure)
        given = (*_state(plant, inlet), f"{inlet}.flow", f"{outlet}.pressure")
        reason = "its power exceeds that of an isentropic expansion"
        yield Fault((name,), reason, given, {f"{name}.power": ideal * (1 + 0.2 * excess)})


def _overdrawn_splitters(plant: Plant, excess: float) -> Iterator[Fault]:
    for name in plant.named("splitter"):
        inlet, branch = plant.units[name]["inlet"], plant.units[name]["outlet"][0]
        changed = {f"{branch}.flow": plant[inlet].flow * (1 + 0.3 * excess)}
        yield Fault((name,), "a branch takes more than enters", (f"{inlet}.flow",), changed)


def _dry_separators(plant: Plant, excess: float) -> Iterator[Fault]:
    for name in plant.named("separator"):
        wet = plant.units[name]["inlet"]
        valve = _neighbour(plant, name, wet)
        inlet = plant.units[valve]["inlet"]
        enthalpy = boiling(plant[wet].fluid, plant[wet].pressure).enthalpy(1 + 0.2 * excess)
        warm = Stream(plant[wet].fluid, 1.0, plant[inlet].pressure, enthalpy)
        if warm.quality is None:
            given = (f"{inlet}.pressure", f"{wet}.pressure")
            changed = {f"{inlet}.temperature": warm.temperature}
            yield Fault((name, valve), "the valve is too warm to make liquid", given, changed)


def _overloads(plant: Plant, excess: float) -> Iterator[Fault]:
    """The coldest load gets more heat than its flow could take and still cool the supply."""
    given: tuple[str, ...]
    for name in plant.named("separator"):
        unit = plant.units[name]
        wet = plant[unit["inlet"]]
        line = boiling(wet.fluid, wet.pressure)
        changed = {f"{name}.duty": wet.flow * (line.vapour - line.liquid) * (1.5 + excess)}
        given = (f"{unit['inlet']}.flow", f"{unit['inlet']}.pressure")
        at_fault = (name, _neighbour(plant, name, unit["vapour"]))
        yield Fault(at_fault, "the load would boil more than all the flow", given, changed)
    for name, _, hot_out, cold_in, _ in _two_stream(plant):
        load = _neighbour(plant, name, cold_in) if cold_in[0] == "l" else ""
        if load in plant.named("load"):
            inlet, outlet = plant.units[load]["inlet"], plant[cold_in]
            temperature = plant[hot_out].temperature * (1 + 0.2 * excess)
            warm = Stream.at(outlet.fluid, outlet.flow, outlet.pressure, temperature)
            # The state after the expansion follows from that before it.
            machine = _neighbour(plant, load, inlet)
            if plant.units[machine]["inlet"] == hot_out and plant[hot_out].quality is None:
                given = (*_state(plant, hot_out), f"{inlet}.pressure", f"{inlet}.flow")
                given += (f"{machine}.efficiency",) if machine in plant.named("turbine") else ()
                changed = {f"{load}.duty": warm.flow * (warm.enthalpy - plant[inlet].enthalpy)}
                reason = "the load leaves the return warmer than the supply"
                yield Fault((load, name), reason, given, changed)


KINDS: tuple[Callable[[Plant, float], Iterator[Fault]], ...] = (
    _crosses,
    _wide_pinches,
    _pressure_rises,
    _perfect_turbines,
    _overdrawn_splitters,
    _dry_separators,
    _overloads,
)


def draw_fault(rng: Generator, plant: Plant) -> Fault | None:
    """A fault of a random kind, or None if the plant has no place for that kind."""
    faults = list(KINDS[rng.integers(len(KINDS))](plant, rng.uniform(0.2, 1)))
    return faults[rng.integers(len(faults))] if faults else None
