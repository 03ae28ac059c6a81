"""The off-design laws of the manual, and plants that are frozen at a point other than their own.

The constructed states are the off-design point. Each unit gets a design point some way from them,
placed so that its laws pass through them, and so a frozen plant too has a solution.
"""

import math
from collections.abc import Mapping
from typing import Any

from numpy.random import Generator

from benchmarks.convergence.plants.streams import Stream
from benchmarks.convergence.plants.tables import Table, passes, paths

_CHOKING_RATIO, _VELOCITY_RATIO, _FLOW_EXPONENT = 3.5, 0.7, 0.8


def _flux(unit: Table, pressure: float, density: float, ratio: float) -> float:
    choking = unit.get("choking_ratio", _CHOKING_RATIO)
    x = max((choking / ratio - 1) / (choking - 1), 0)
    return math.sqrt(pressure * density * (1 - x**2))


def _spouting_velocity(inlet: Stream, outlet: Stream) -> float:
    return math.sqrt(-2 * inlet.isentropic_change(outlet.pressure))


def _mean_density(inlet: Stream, outlet: Stream) -> float:
    return 2 / (1 / inlet.density + 1 / outlet.density)


def _drop_factor(inlet: Stream, outlet: Stream, drop: float, flow: float, density: float) -> float:
    by_law = drop * (inlet.flow / flow) ** 2 * density / _mean_density(inlet, outlet)
    return (inlet.pressure - outlet.pressure) / by_law


def factors(unit: Table, streams: Mapping[str, Stream], own: Table) -> dict[str, float]:
    """Each of a unit's ``own`` quantities that has a law, over what the law gives."""
    design, found = unit.get("design", {}), {}
    if unit["type"] == "exchanger":
        for a, b in passes(unit, "hot") + passes(unit, "cold"):
            if a in design.get("pressure_drop", {}):
                point = (design[key][a] for key in ("pressure_drop", "flow", "density"))
                found[f"pressure_drop_factor.{a}"] = _drop_factor(streams[a], streams[b], *point)
        if "ua" in design:
            resistance = 0.0
            for inlets in ([a for a, _ in passes(unit, side)] for side in ("hot", "cold")):
                ratio = sum(design["flow"][a] for a in inlets) / sum(
                    streams[a].flow for a in inlets
                )
                resistance += ratio ** unit.get("flow_exponent", _FLOW_EXPONENT) / 2
            found["ua_factor"] = own["ua"] * resistance / design["ua"]
    elif design:
        inlet, outlet = streams[unit["inlet"]], streams[unit["outlet"]]
        if "pressure_drop" in design:
            point = (design[key] for key in ("pressure_drop", "flow", "density"))
            found["pressure_drop_factor"] = _drop_factor(inlet, outlet, *point)
        if "pressure_ratio" in design:
            rated = _flux(unit, *(design[key] for key in ("pressure", "density", "pressure_ratio")))
            actual = _flux(unit, inlet.pressure, inlet.density, own["pressure_ratio"])
            found["flow_factor"] = inlet.flow / design["flow"] * rated / actual
        if "efficiency" in design and "tip_speed" in unit:
            best = design.get("velocity_ratio", _VELOCITY_RATIO)
            x = unit["tip_speed"] / _spouting_velocity(inlet, outlet) / best
            found["efficiency_factor"] = own["efficiency"] / (design["efficiency"] * x * (2 - x))
    return found


def design_point(
    rng: Generator, unit: Table, streams: Mapping[str, Stream], own: Table, load: float
) -> dict[str, Any]:
    """The entries that freeze a unit which now runs at about ``load`` times its design's flow."""
    if unit["type"] not in ("exchanger", "turbine", "load"):
        return {}
    design: dict[str, Any] = {"flow": {}, "density": {}, "pressure_drop": {}}
    for (a,), (b,) in paths(unit):
        design["flow"][a] = streams[a].flow / load * rng.uniform(0.95, 1.05)
        if streams[a].pressure - streams[b].pressure > 1e-3:
            design["density"][a] = _mean_density(streams[a], streams[b]) / load
            point = (design[key][a] for key in ("flow", "density"))
            design["pressure_drop"][a] = _drop_factor(streams[a], streams[b], 1.0, *point)

    if unit["type"] == "exchanger":
        trial = {**unit, "design": design | {"ua": 1.0}}
        design["ua"] = factors(trial, streams, own)["ua_factor"]
        return {"design": {key: value for key, value in design.items() if value}}
    if unit["type"] == "load":
        return {"design": {k: v[a] for k, v in design.items()}} if design["density"] else {}
    inlet, speed = streams[a], _VELOCITY_RATIO * _spouting_velocity(streams[a], streams[b])
    design = {
        "pressure": inlet.pressure / load,
        "density": inlet.density / load * rng.uniform(0.9, 1.1),
        "pressure_ratio": 1 + (own["pressure_ratio"] - 1) / load**0.5,
    }
    entries = {"tip_speed": speed * rng.uniform(0.85, 1.15)}
    trial = {**unit, **entries, "design": design | {"flow": 1.0, "efficiency": 1.0}}
    found = factors(trial, streams, own)
    design |= {"flow": found["flow_factor"], "efficiency": found["efficiency_factor"]}
    return {**entries, "design": design}
