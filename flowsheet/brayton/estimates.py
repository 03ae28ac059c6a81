"""Starting values for the freed inputs of a Brayton stage, from its coarse calculation."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from cryocycle.core.errors import NoSolutionError, StateError
from cryocycle.core.names import Specification
from cryocycle.flowsheet.brayton.coarse import Point, Stage
from cryocycle.flowsheet.brayton.names import PRESSURE_DROPS
from cryocycle.unitmodels.recuperator.profile import SPECIFICATIONS, Profile

#: The results that the coarse calculation takes directly in place of each input.
_SUBSTITUTES = {
    "load.duty": ("load.temperature",),
    "recuperator.ua": tuple(f"recuperator.{key}" for key in (*SPECIFICATIONS[1:], "pinch")),
}

#: The relative error of a tabulated temperature, with room to spare.
_TABLE_ERROR = 3e-4
#: A target that the coarse calculation misses by this share is out of reach.
_CLEARLY = 0.02

StageAt = Callable[[Mapping[str, Any]], Stage]
Estimate = Callable[[Mapping[str, float]], tuple[dict[str, float], Point]]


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
        point = stage_at({**values, **trial}).solve()
        found = {name: point.results[name] for name in spec.free if name not in trial}
        if found.get("recuperator.ua") == math.inf:
            found["recuperator.ua"] = _nearly_touching(point.profile)
        if found.get("load.duty", 0.0) < 0:
            return _unloaded(stage_at, {**values, **trial, **found}, found["load.duty"], trial)
        return {**trial, **found}, point

    if not searched:
        yield estimate({})[0]
        return
    grids = {name: _trials(spec, name) for name in searched}
    if any(grid is None for grid in grids.values()):
        return
    yield from _search(spec, grids, estimate, targets)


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
    if lowest > (1 + _CLEARLY) * wanted:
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
    if name in PRESSURE_DROPS:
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
    spec: Specification, grids: Mapping[str, Any], estimate: Estimate, targets: Mapping[str, float]
) -> Iterator[dict[str, float]]:
    """Roots along a single input, lowest first; then the trials that miss by least."""
    if len(grids) == 1:
        trials = [{name: float(x)} for name, grid in grids.items() for x in grid]
    else:
        generator = np.random.default_rng(0)
        trials = [{n: float(generator.choice(g)) for n, g in grids.items()} for _ in range(120)]
    solved = []
    for trial in trials:
        with contextlib.suppress(NoSolutionError, StateError):
            found, point = estimate(trial)
            known = targets.keys() & point.results.keys()
            solved.append((found, [point.results[n] / targets[n] - 1 for n in known]))

    if len(grids) == 1 and solved and solved[0][1]:
        (name,), ((target, goal),) = grids, targets.items()

        def miss(x: float) -> float:
            try:
                return estimate({name: x})[1].results[target] / goal - 1
            except (NoSolutionError, StateError):
                return math.nan

        curve = [(found[name], misses[0]) for found, misses in solved]
        if (turn := _turning_point(miss, curve)) is not None:
            curve = sorted([*curve, turn])
            if turn[1] * curve[0][1] > 0 and abs(turn[1]) > _CLEARLY:
                result, varied = spec.quantities[target], spec.quantities[name]
                raise NoSolutionError(
                    f"No value of {name} gives {target} = {result.text(goal)}. It comes nearest, "
                    f"at {goal * (1 + turn[1]):.3g} {result.unit}, with {name} near "
                    f"{turn[0]:.2g} {varied.unit}. Ask for less, or set free another input."
                )
        for (low, below), (high, above) in pairwise(curve):
            if below * above <= 0:
                with contextlib.suppress(NoSolutionError, ValueError):
                    yield estimate({name: brentq(miss, low, high, rtol=1e-4)})[0]
    # Targets that the coarse calculation does not know leave the middle as the best guess.
    order = sorted(
        range(len(solved)), key=lambda i: (math.hypot(*solved[i][1]), abs(2 * i - len(solved)))
    )
    yield from (solved[i][0] for i in order[:3])


def _turning_point(
    miss: Callable[[float], float], curve: list[tuple[float, float]]
) -> tuple[float, float] | None:
    """Where a curve that never changes sign turns away from zero again, if it does."""
    inputs, misses = np.array(curve).T
    nearest, side = int(np.argmin(np.abs(misses))), np.sign(misses[0])
    if nearest in (0, len(curve) - 1) or np.any(side * misses <= 0):
        return None
    bounds = inputs[nearest - 1], inputs[nearest + 1]
    turn = minimize_scalar(
        lambda x: side * miss(x), bounds=bounds, options={"xatol": 1e-3 * bounds[0]}
    )
    return (float(turn.x), float(side * turn.fun)) if math.isfinite(turn.fun) else None
