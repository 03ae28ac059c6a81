"""Starting values for the freed inputs of a Brayton stage, from its coarse calculation."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError, StateError
from cryocycle.core.names import Specification
from cryocycle.flowsheet.brayton.coarse import Point, Stage
from cryocycle.unitmodels.recuperator.profile import SPECIFICATIONS, Profile

#: The results that the coarse calculation takes directly in place of each input.
_SUBSTITUTES = {
    "load.duty": ("load.temperature",),
    "recuperator.ua": tuple(f"recuperator.{key}" for key in (*SPECIFICATIONS[1:], "pinch")),
}

#: The relative error of a tabulated temperature, with room to spare.
_TABLE_ERROR = 3e-4

StageAt = Callable[[Mapping[str, Any]], Stage]


def estimates(spec: Specification, stage_at: StageAt) -> Iterator[dict[str, float]]:
    """Values of the freed inputs that meet the targets, or come nearest to them."""
    values, targets, searched = dict(spec.inputs), dict(spec.targets), []
    for name in spec.free:
        substitute = next((n for n in _SUBSTITUTES.get(name, ()) if n in targets), None)
        if substitute is None:
            searched.append(name)
        else:
            values[substitute] = targets.pop(substitute)

    def estimate(trial: Mapping[str, float]) -> tuple[dict[str, float], Point]:
        point = stage_at(values | trial).solve()
        found = {name: point.results[name] for name in spec.free if name not in trial}
        if found.get("recuperator.ua") == math.inf:
            found["recuperator.ua"] = _nearly_touching(point.profile)
        if found.get("load.duty", 0.0) < 0:
            return _unloaded(stage_at, values | trial | found, found["load.duty"], trial)
        return {**trial, **found}, point

    if not searched:
        yield estimate({})[0]
        return
    grids = {name: _trials(spec, name) for name in searched}
    if any(grid is None for grid in grids.values()):
        return
    yield from _search(grids, estimate, targets)


def _nearly_touching(profile: Profile) -> float:
    """A large UA from which to start, if the tables cannot tell whether the streams cross."""
    doubt = _TABLE_ERROR * profile.cold
    if np.any(profile.differences < -doubt):
        profile.exchanger.refuse_cross(profile, "the recuperator")
    return profile.conductance(np.log(np.maximum(profile.differences, doubt)))


def _unloaded(
    stage_at: StageAt, values: dict[str, Any], duty: float, trial: Mapping[str, float]
) -> tuple[dict[str, float], Point]:
    """Start from no load if the tables cannot tell whether the target is in reach."""
    wanted = values.pop("load.temperature")
    point = stage_at(values | {"load.duty": 0.0}).solve()
    lowest = point.results["load.temperature"]
    if lowest > 1.02 * wanted:
        raise NoSolutionError(
            f"load.temperature cannot be {wanted:.6g} K: with no load the stage reaches only "
            f"{lowest:.4g} K, and load.duty would have to be {duty:.3g} W. Ask for a higher "
            "temperature, or improve the recuperator or the turbine."
        )
    return {**values, **trial, "load.duty": 0.0}, point


def _trials(spec: Specification, name: str) -> Any:
    """Values that span what real machines use, or None for an input of the hardware."""
    capacity = 5e3 * spec.inputs.get("supply.flow", 1e-2)
    pressure = spec.inputs.get("supply.pressure", 1e6)
    if name.endswith("_pressure_drop") or name == "load.pressure_drop":
        return pressure * np.geomspace(1e-4, 0.5, 15)
    return {
        "supply.flow": np.geomspace(1e-6, 1e3, 55),
        "supply.pressure": np.geomspace(1e4, 2e7, 20),
        "supply.temperature": np.geomspace(5, 400, 20),
        "supply.pressure_ratio": 1 + np.geomspace(0.005, 100, 25),
        "recuperator.ua": capacity * np.geomspace(1e-3, 1e4, 25),
        "recuperator.axial_resistance": np.geomspace(1, 1e6, 20) / capacity,
        "turbine.efficiency": np.linspace(0.05, 1, 12),
        "turbine.peak_efficiency": np.linspace(0.05, 1, 12),
        "load.duty": capacity * np.geomspace(1e-4, 300, 25),
        "load.conductance": capacity * np.geomspace(1e-3, 100, 15),
    }.get(name)


def _search(
    grids: Mapping[str, Any],
    estimate: Callable[[Mapping[str, float]], tuple[dict[str, float], Point]],
    targets: Mapping[str, float],
) -> Iterator[dict[str, float]]:
    """Roots along a single input, lowest first; then the trials that miss by least."""

    def misses(point: Point) -> list[float]:
        return [point.results[n] / goal - 1 for n, goal in targets.items() if n in point.results]

    if len(grids) == 1:
        trials = [{name: float(x)} for name, grid in grids.items() for x in grid]
    else:
        generator = np.random.default_rng(0)
        trials = [{n: float(generator.choice(g)) for n, g in grids.items()} for _ in range(120)]
    solved = []
    for trial in trials:
        with contextlib.suppress(NoSolutionError, StateError):
            found, point = estimate(trial)
            solved.append((found, misses(point)))

    if len(grids) == 1 and solved and solved[0][1]:
        (name,) = grids
        for (low, (below,)), (high, (above,)) in pairwise(solved):
            if below * above <= 0:
                with contextlib.suppress(NoSolutionError, StateError):
                    root = brentq(
                        lambda x: misses(estimate({name: x})[1])[0],
                        low[name],
                        high[name],
                        rtol=1e-4,
                    )
                    yield estimate({name: root})[0]
    # Targets that the coarse calculation does not know leave the middle as the best guess.
    order = sorted(
        range(len(solved)), key=lambda i: (math.hypot(*solved[i][1]), abs(2 * i - len(solved)))
    )
    yield from (solved[i][0] for i in order[:3])
