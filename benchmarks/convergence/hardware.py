"""Gives hardware to a generated plant, without moving its solution.

CoolProp cannot say what a wheel, a rotor or a core does, so this one step uses cryocycle: each is
solved alone at the plant's constructed states. The judge then checks the plant's streams as for any
other. The models of the hardware are checked elsewhere.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.random import Generator

from benchmarks.convergence.plants.generator import Generated
from benchmarks.convergence.plants.tables import Table, fluids_of, passes, units_of
from cryocycle.cases import Result, load
from cryocycle.core.errors import CryocycleError

_STATE = ("flow", "pressure", "temperature")
_LAYER_HEIGHT, _MOST_ALTERNATOR_POWER = 6.5e-3, 200.0


def _wheel(rng: Generator, plant: Generated, name: str) -> dict[str, Any]:
    """A sized or a predicted turbine. A factor holds the prediction to the constructed states."""
    unit, states = plant.case[name], plant.constructed
    inlet, outlet = unit["inlet"], unit["outlet"]
    if "efficiency" not in unit or {f"{inlet}.quality", f"{outlet}.quality"} & set(states):
        return {}
    entries: dict[str, Any] = {"wheel": {"specific_speed": round(rng.uniform(0.45, 0.6), 2)}}
    alone = {
        "format": 1,
        "model": "turbine",
        "fluid": fluids_of(plant.case)[inlet],
        "supply": {key: states[f"{inlet}.{key}"] for key in _STATE},
        "exhaust": {"pressure": states[f"{outlet}.pressure"]},
        "turbine": {"efficiency": unit["efficiency"]},
        **entries,
    }
    if is_predicted := rng.uniform() < 0.7:
        alone["turbine"] = {"efficiency": "predicted", "efficiency_factor": "free"}
        alone["exhaust"]["temperature"] = states[f"{outlet}.temperature"]
    try:
        result = load(alone).solve()
    except CryocycleError:
        return {}
    if is_predicted:
        factor = result["turbine.efficiency_factor"]
        entries |= {"efficiency": "predicted", "efficiency_factor": factor}
    return entries


def _feed(plant: Generated, stream: str) -> dict[str, Any]:
    values = {key: plant.constructed[f"{stream}.{key}"] for key in _STATE}
    return {"fluid": fluids_of(plant.case)[stream], **values}


def _alone(name: str, unit: Table, streams: Mapping[str, Table]) -> Result | None:
    fluid = next(iter(streams.values()))["fluid"]
    case = {"format": 1, "model": "flowsheet", "fluid": fluid, name: unit, **streams}
    try:
        return load(case).solve()
    except CryocycleError:
        return None


def _turboalternator(rng: Generator, plant: Generated, name: str) -> dict[str, Any]:
    """The thesis's rotor. Where its speed suits the head, that sets the efficiency."""
    unit, states = plant.case[name], plant.constructed
    inlet, outlet = unit["inlet"], unit["outlet"]
    if "efficiency" not in unit or {f"{inlet}.quality", f"{outlet}.quality"} & set(states):
        return unit
    rotor = {"radius": rng.uniform(2.2e-3, 3e-3), "speed_fraction": rng.uniform(0.6, 0.9)}
    built = unit | {"rotor": rotor, "bearing_gas": inlet, "warm_temperature": 300.0}
    ports = {k: x for k, x in built.items() if k not in ("power", "pressure_ratio", "efficiency")}
    exhaust = {key: states[f"{outlet}.{key}"] for key in ("pressure", "temperature")}
    streams = {inlet: _feed(plant, inlet), outlet: exhaust}
    if on_curve := _alone(name, ports | {"peak_efficiency": "free"}, streams):
        del built["efficiency"]
        return built | {"peak_efficiency": on_curve[f"{name}.peak_efficiency"]}
    del exhaust["temperature"]
    return built if _alone(name, ports | {"efficiency": unit["efficiency"]}, streams) else unit


def _core(rng: Generator, plant: Generated, name: str) -> dict[str, Any]:
    """A core with the exchanger's duty and drops. Unless UA was given, its length is free."""
    unit, states = plant.case[name], plant.constructed
    paths, drops = passes(unit, "hot") + passes(unit, "cold"), unit.get("pressure_drop", {})
    if len(drops) < len(paths) or any(f"{s}.quality" in states for path in paths for s in path):
        return unit
    # The free area at which a pass would lose about its drop, in 60 velocity heads.
    areas = [
        states[f"{a}.flow"] / (states[f"{a}.density"] * drops[a] / 30) ** 0.5 for a, _ in paths
    ]
    width = float(f"{min(areas) / _LAYER_HEIGHT / rng.uniform(2, 6):.2g}")
    sized = {key: unit[key] for key in ("type", "hot", "cold", "independent") if key in unit} | {
        "pressure_drop": drops,
        "core": {"length": "free", "width": width},
        "fins": {inlet: {"layers": "free"} for inlet, _ in paths},
    }
    streams = {inlet: _feed(plant, inlet) for inlet, _ in paths}
    tied = [b for _, b in paths if b not in unit.get("independent", [])]
    for outlet in (tied[0], *unit.get("independent", [])):
        streams[outlet] = {"temperature": states[f"{outlet}.temperature"]}
    if (found := _alone(name, sized, streams)) is None:
        return unit
    return {key: x for key, x in unit.items() if key not in ("ua", "pressure_drop")} | {
        "core": {
            "length": found[f"{name}.core.length"] if "ua" in unit else "free",
            "width": width,
        },
        "fins": {inlet: {"layers": found[f"{name}.fins.{inlet}.layers"]} for inlet, _ in paths},
    }


def with_hardware(rng: Generator, plant: Generated) -> Generated | None:
    """The plant with some kinds of hardware wherever they can be built, or None if nowhere."""
    case = copy.deepcopy(plant.case)
    has_cores = rng.uniform() < 0.6
    on_shafts = [name for unit in units_of(case).values() for name in unit.get("turbines", [])]
    for name, unit in units_of(plant.case).items():
        if unit["type"] == "exchanger" and has_cores:
            case[name] = _core(rng, plant, name)
        elif unit["type"] == "turbine":
            is_small = plant.constructed[f"{name}.power"] < _MOST_ALTERNATOR_POWER
            if is_small and name not in on_shafts and rng.uniform() < 0.8:
                case[name] = _turboalternator(rng, plant, name)
            else:
                case[name] |= _wheel(rng, plant, name)
    return None if case == plant.case else replace(plant, case=case)
