"""Gives hardware to a generated plant, without moving its solution.

CoolProp cannot say what a wheel does, so this one step uses cryocycle: each machine is solved alone
at the plant's constructed states. The judge then checks the plant's streams as for any other, and
the machine's own model has its own benchmark.
"""

import copy
from dataclasses import replace
from typing import Any

from numpy.random import Generator

from benchmarks.convergence.plants.generator import Generated
from benchmarks.convergence.plants.tables import fluids_of, units_of
from cryocycle.cases import load
from cryocycle.core.errors import CryocycleError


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
        "supply": {key: states[f"{inlet}.{key}"] for key in ("flow", "pressure", "temperature")},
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


def with_hardware(rng: Generator, plant: Generated) -> Generated | None:
    """The plant with hardware wherever it can be built, or None if that is nowhere."""
    case = copy.deepcopy(plant.case)
    for name, unit in units_of(plant.case).items():
        if unit["type"] == "turbine":
            case[name] |= _wheel(rng, plant, name)
    return None if case == plant.case else replace(plant, case=case)
