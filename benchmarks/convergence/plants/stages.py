"""The parts of a cold box. Each draws its design, and leaves one size to be found.

A stage is built from the cold end up, with the least flow or the greatest load that keeps the
exchangers from crossing until the next stage joins.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from benchmarks.convergence.plants.plant import Plant, require
from benchmarks.convergence.plants.streams import Stream, boiling


@dataclass(frozen=True)
class Stage:
    """A part of the cold box.

    Attributes:
        start: The temperature of the hot streams where it joins.
        build: Adds it to a plant, at a size.
        sizes: The sizes to try, best first.
    """

    start: float
    build: Callable[[Plant, float], None]
    sizes: Sequence[float]


@dataclass(frozen=True)
class Circuit:
    """The refrigerant, and its pressures at the cold end."""

    fluid: str
    high: float
    middle: float | None
    low: float


@dataclass(frozen=True)
class Feed:
    """A second fluid, to be liquefied."""

    fluid: str
    pressure: float


def _sizes(rng: Generator, first: float, last: float, count: int = 28) -> list[float]:
    return (np.geomspace(first, last, count) * rng.uniform(0.9, 1)).tolist()


def _liquefy(plant: Plant, feed: Feed, flow: float, gap: float, storage: float | None) -> None:
    """The feed leaves the cold box, after an exchanger of its own if there is room for one."""
    level, coldest = plant.level, plant[plant.cold["l"]].temperature * (1 + gap)
    has_room = level > 1.05 * coldest
    product = Stream.at(feed.fluid, flow, feed.pressure, coldest if has_room else level)
    plant.hot["f"] = plant.stream("f", product)
    if storage:
        require(product.enthalpy < boiling(feed.fluid, storage).enthalpy(0.6))
        plant.throttle(plant.hot["f"], "p", storage)
    if has_room:
        plant.exchange({"f": plant.warmer(level)["f"]}, ["l"])


def joule_thomson(rng: Generator, circuit: Circuit, feed: Feed | None) -> Stage:
    """A valve into a bath, a load or the exchanger of a feed; perhaps after another expansion."""
    fluid, line = circuit.fluid, boiling(circuit.fluid, circuit.low)
    ending = "feed" if feed else rng.choice(["liquid", "liquid", "both", "both", "bath", "load"])
    withdrawn = {"liquid": 1.0, "both": rng.uniform(0.05, 0.6)}.get(ending, 0.0)
    before = rng.choice(["nothing", "turbine", "valve"], p=[0.7, 0.15, 0.15])
    has_two_valves = before == "valve" and fluid == "helium"
    between = circuit.low * (circuit.high / circuit.low) ** rng.uniform(0.45, 0.7)
    efficiency, dryness = rng.uniform(0.55, 0.85), rng.choice([1.0, rng.uniform(0.3, 0.95)])
    gap, step = rng.uniform(0.03, 0.1), rng.uniform(1.1, 1.3)
    feed_level = line.temperature * rng.uniform(1.05, 1.35)

    def build(plant: Plant, size: float) -> None:
        pressure = between if has_two_valves else circuit.high
        supply = Stream(fluid, 1.0, pressure, line.enthalpy(1 - size))
        if feed:
            supply = Stream.at(fluid, 1.0, pressure, feed_level)
        inlet = plant.hot["h"] = plant.stream("h", supply)
        if before == "turbine":
            inlet = plant.expand(inlet, between, efficiency)
        wet = plant.throttle(inlet, "j", circuit.low)
        quality = line.quality(plant[wet].enthalpy)
        require(0.02 < quality < 0.98)
        if feed:
            plant.cold["l"] = wet
            _liquefy(plant, feed, size, gap, 1.5e5)
        elif ending == "load":
            pressure = circuit.low - plant.drop(circuit.low, hot=False)
            boiled = Stream.wet(fluid, 1.0, pressure, 1 - (1 - dryness) * (1 - quality))
            plant.cold["l"] = plant.through("load", wet, "l", boiled)
        else:
            made = withdrawn * (1 - quality)
            plant.cold["l"] = plant.stream("l", Stream.wet(fluid, 1 - made, circuit.low, 1))
            ports = {"inlet": wet, "vapour": plant.cold["l"]}
            if made:
                ports["liquid"] = plant.stream("p", Stream.wet(fluid, made, circuit.low, 0))
            plant.unit("separator", **ports)
        if has_two_valves:
            plant.recuperate(step * plant.level)
            outlet = plant.hot["h"]
            plant.hot["h"] = plant.stream("h", replace(plant[outlet], pressure=circuit.high))
            plant.unit("valve", inlet=plant.hot["h"], outlet=outlet)

    return Stage(line.temperature, build, _sizes(rng, rng.uniform(0.5, 0.97), 0.03))


def _expand_in_series(plant: Plant, inlet: str, end: float, efficiencies: Sequence[float]) -> str:
    pressures = np.geomspace(plant[inlet].pressure, end, len(efficiencies) + 1)[1:-1].tolist()
    for pressure, efficiency in zip([*pressures, end], efficiencies, strict=True):
        inlet = plant.expand(inlet, pressure, efficiency)
    require(plant[inlet].quality is None or (plant[inlet].quality or 0) > 0.85)
    return inlet


def brayton(
    rng: Generator, circuit: Circuit, feed: Feed | None, temperature: float, turbines: int
) -> Stage:
    """All the flow that is left expands from ``temperature``, and cools a load or a feed."""
    efficiencies, gap = rng.uniform(0.55, 0.88, turbines).tolist(), rng.uniform(0.02, 0.08)
    storage = 2e5 if rng.uniform() < 0.6 else None

    def build(plant: Plant, size: float) -> None:
        supply = Stream.at(circuit.fluid, 1.0, circuit.high, temperature)
        plant.hot["h"] = plant.stream("h", supply)
        exhaust = _expand_in_series(plant, plant.hot["h"], circuit.low, efficiencies)
        if feed:
            plant.cold["l"] = exhaust
            _liquefy(plant, feed, size, gap, storage)
        else:
            work = supply.enthalpy - plant[exhaust].enthalpy
            plant.cold["l"] = plant.heat(exhaust, "l", size * work)

    return Stage(temperature, build, _sizes(rng, 3, 0.005, 36) if feed else _sizes(rng, 1, 0.1))


def turbine_branch(
    rng: Generator, circuit: Circuit, temperature: float, turbines: int, to_middle: bool
) -> Stage:
    """Flow drawn at ``temperature`` expands into a return, perhaps by way of a shield.

    Two turbines are in series, in series with an exchanger between them, or side by side.
    """
    column, end = ("m", circuit.middle) if to_middle and circuit.middle else ("l", circuit.low)
    layout = rng.choice(["series", "cooled", "cooled", "parallel"]) if turbines == 2 else "series"
    efficiencies = rng.uniform(0.6, 0.88, turbines).tolist()
    shield = rng.choice(["none", "before", "after"], p=[0.7, 0.2, 0.1])
    shield_rise = rng.uniform(0.02, 0.1)
    first_part, cooling = rng.uniform(0.3, 0.7), rng.uniform(0.55, 0.85)
    between = end * (circuit.high / end) ** rng.uniform(0.45, 0.7)
    lag = rng.uniform(0.1, 0.3) if rng.uniform() < 0.2 else 0.0

    def branch(plant: Plant, supply: Stream, pressure: float) -> tuple[list[str], ...]:
        """The inlets, the exhausts, and the ends of any pass between the turbines."""
        if layout == "parallel":
            flows = (first_part * supply.flow, (1 - first_part) * supply.flow)
            inlets = [plant.stream("t", replace(supply, flow=flow)) for flow in flows]
            pairs = zip(inlets, efficiencies, strict=True)
            return inlets, [_expand_in_series(plant, i, pressure, [e]) for i, e in pairs], []
        inlet = last = plant.stream("t", supply)
        ends = []
        if shield == "before":
            last = plant.heat(last, "t", shield_rise * supply.enthalpy_scale)
        if layout == "cooled":
            first = plant[warm := plant.expand(last, between, efficiencies[0])]
            cooled = between - plant.drop(between, hot=True), cooling * first.temperature
            last = plant.stream("t", Stream.at(first.fluid, first.flow, *cooled))
            ends = [warm, last]
        last = _expand_in_series(plant, last, pressure, efficiencies[bool(ends) :])
        if shield == "after":
            last = plant.heat(last, "t", shield_rise * plant[last].enthalpy_scale)
        return [inlet], [last], ends

    def build(plant: Plant, size: float) -> None:
        main = plant[plant.hot["h"]]
        top = plant.upstream(main.pressure, 3 if layout == "cooled" else 1)
        supply = Stream.at(main.fluid, size * main.flow, top, temperature)
        joined = [plant.cold[column]] if column in plant.cold else []
        pressure = plant[joined[0]].pressure if joined else end
        if shield == "after" and layout != "parallel":
            pressure += plant.drop(pressure, hot=False)
        inlets, exhausts, ends = branch(plant, supply, pressure)
        require(not joined or abs(plant[exhausts[0]].pressure - plant[joined[0]].pressure) < 1e-6)
        plant.cold[column] = plant.mix(joined + exhausts, column)
        if ends:
            warm, cooled = ends
            plant.recuperate(plant[cooled].temperature)
            passing = plant.warmer(plant[warm].temperature) | {"t": plant[warm]}
            plant.hot["t"] = cooled
            plant.exchange(passing, list(plant.cold))
            _merge(plant, plant.hot.pop("t"), warm)
        plant.recuperate(temperature, lag)
        onward = plant.hot["h"]
        plant.hot["h"] = plant.stream("h", replace(supply, flow=main.flow + supply.flow))
        plant.unit("splitter", inlet=plant.hot["h"], outlet=[*inlets, onward])

    trial = Plant(0, (0, 0))
    exhaust = branch(trial, Stream.at(circuit.fluid, 1.0, circuit.high, temperature), end)[1][0]
    start = trial[exhaust].temperature * rng.uniform(1.03, 1.15)
    return Stage(start, build, _sizes(rng, rng.uniform(0.15, 0.5), 20))


def _merge(plant: Plant, new: str, old: str) -> None:
    """The last exchanger's inlet ``new`` is the stream ``old``."""
    del plant.streams[new]
    unit = plant.units[plant.named("exchanger")[-1]]
    unit["hot"] = [text.replace(f"{new} ->", f"{old} ->") for text in unit["hot"]]


def precooling(rng: Generator, cryogen: str, column: str) -> Stage:
    """A cryogen boils in an exchanger of its own, or beside the returns in the next one up."""
    pressure, quality = rng.uniform(1.05e5, 2e5), rng.choice([0.0, rng.uniform(0.01, 0.1)])
    has_boiler, is_vented = rng.uniform() < 0.5, rng.uniform() < 0.2
    line = boiling(cryogen, pressure)

    def build(plant: Plant, size: float) -> None:
        hot = [plant[name] for name in plant.hot.values()]
        liquid = Stream.wet(cryogen, 1.0, pressure, quality)
        heat = size * sum(stream.flow * stream.enthalpy_scale for stream in hot)
        if not has_boiler:
            flow = heat / (line.vapour - liquid.enthalpy)
            plant.cold[column] = plant.stream(column, replace(liquid, flow=flow))
            return
        inlets = plant.warmer((1 + size) * plant.level)
        changes = zip(inlets.values(), hot, strict=True)
        heat = sum(inlet.flow * (inlet.enthalpy - outlet.enthalpy) for inlet, outlet in changes)
        vapour = boiling(cryogen, pressure - plant.drop(pressure, hot=False)).vapour
        flow = heat / (vapour - liquid.enthalpy)
        plant.cold[column] = plant.stream(column, replace(liquid, flow=flow))
        plant.exchange(inlets, [column])
        if is_vented and len(plant.cold) > 1:
            del plant.cold[column]

    start = line.temperature * rng.uniform(1.015, 1.08)
    return Stage(start, build, _sizes(rng, rng.uniform(0.02, 0.08), 4))


def flow_through(feed: Feed, temperature: float) -> Stage:
    """No refrigerant at all: a gas at one pressure, which cryogens alone will cool."""

    def build(plant: Plant, size: float) -> None:
        plant.hot["f"] = plant.stream("f", Stream.at(feed.fluid, size, feed.pressure, temperature))

    return Stage(temperature, build, [1.0])


def assemble(plant: Plant, stages: Sequence[Stage], warm_end: float) -> Plant:
    """Build the stages in turn, with an exchanger up to the next wherever there is room for one."""
    for stage, following in zip(stages, [*stages[1:], None], strict=True):
        for size in stage.sizes:
            trial = plant.copy()
            try:
                stage.build(trial, size)
                if following is None:
                    trial.recuperate(warm_end)
                elif len(trial.units) == len(plant.units) or following.start > 1.04 * trial.level:
                    if trial.cold:
                        trial.recuperate(following.start)
                else:
                    # The next stage starts from here, so the returns must be able to cool.
                    returns = max(trial[name].temperature for name in trial.cold.values())
                    require(returns < (1 - plant.closest) * trial.level)
            except ValueError:
                continue
            plant = trial
            break
        else:
            require(False)
    return plant
