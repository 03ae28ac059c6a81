"""Bracketed searches for a state: slow, but sure to find it or to show that there is none."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from cryocycle.core.errors import StateError
from cryocycle.properties.equilibrium import Saturation, State
from cryocycle.properties.roots import density_at, greatest_density, newton

if TYPE_CHECKING:
    from cryocycle.properties.fluid import Fluid

#: The properties that can specify a state.
UNITS = {
    "temperature": "K",
    "pressure": "Pa",
    "density": "kg/m3",
    "enthalpy": "J/kg",
    "entropy": "J/kg/K",
    "quality": "",
}
_THINNEST = 1e-15  # kg/m3

#: A line of states, as a function of one number.
Path = Callable[[float], State]


def _describe(fluid: "Fluid", **given: float) -> str:
    parts = (f"{name} {value:.6g} {UNITS[name]}".strip() for name, value in given.items())
    return f"{fluid.name} with {' and '.join(parts)}"


def _root(path: Path, name: str, value: float, low: float, high: float) -> State:
    # SciPy takes longer to import than most commands that need a state take to run.
    from scipy.optimize import brentq

    return path(brentq(lambda x: getattr(path(x), name) - value, low, high, xtol=1e-14))


def _nearest(path: Path, name: str, value: float, low: float, high: float) -> State:
    """The state with this value on a monotonic path, or else the nearer end."""
    first, last = path(low), path(high)
    misses = getattr(first, name) - value, getattr(last, name) - value
    if misses[0] * misses[1] < 0:
        return _root(path, name, value, low, high)
    return first if abs(misses[0]) < abs(misses[1]) else last


def _matches(state: State, name: str, value: float) -> bool:
    r = state.fluid.gas_constant
    scale = {"enthalpy": r * state.temperature, "entropy": r}.get(name, value)
    return abs(getattr(state, name) - value) <= 1e-8 * scale


def _only_root(path: Path, stations: Sequence[float], name: str, value: float, what: str) -> State:
    """The state with this value on a path that may turn back, provided there is just one."""
    from scipy.optimize import minimize_scalar

    def miss(x: float, sign: float = 1) -> float:
        return sign * (getattr(path(x), name) - value)

    # Two roots can hide between stations only beside a turning point, so those become stations.
    slopes = np.sign(np.diff([miss(x) for x in stations]))
    turns = [
        minimize_scalar(miss, bounds=(stations[i], stations[i + 2]), args=(slopes[i + 1],)).x
        for i in np.flatnonzero(slopes[:-1] * slopes[1:] < 0).tolist()
    ]
    marks = [(x, path(x)) for x in sorted([*stations, *turns])]
    found = [state for _, state in marks if _matches(state, name, value)]
    for (a, before), (b, after) in pairwise(marks):
        if (getattr(before, name) < value) != (getattr(after, name) < value):
            found.insert(0, _root(path, name, value, a, b))
    roots: list[State] = []
    for state in found:
        new = not any(math.isclose(state.density, root.density, rel_tol=1e-5) for root in roots)
        if new and state.fluid.limits.cover(state.temperature, state.pressure):
            roots.append(state)
    if not roots:
        raise StateError(f"There is no state of {what} within the range of its equation of state.")
    if len(roots) > 1:
        pressures = " and at ".join(f"{p:.6g} Pa" for p in sorted(s.pressure for s in roots))
        raise StateError(f"{what} exists at {pressures}. Give the pressure to say which.")
    return roots[0]


def _one_phase(fluid: "Fluid", temperature: float, density: float) -> State:
    point = fluid.equation.point(temperature, density)
    values = point.pressure.value, density, point.enthalpy.value, point.entropy.value
    return State(fluid, temperature, *values)


def _equilibrium(fluid: "Fluid", temperature: float, density: float) -> State:
    """The state at a temperature and density, wet or not, and in range or not."""
    if fluid.condenses and fluid.dome.contains(temperature, density):
        saturation = fluid.saturation(temperature=temperature)
        return saturation.mixture(saturation.quality_at("density", density))
    return _one_phase(fluid, temperature, density)


def _isotherm(fluid: "Fluid", temperature: float) -> tuple[Path, float, float]:
    """An isotherm in ln rho, and its ends."""
    densest = math.log(greatest_density(fluid, temperature))
    return lambda x: _equilibrium(fluid, temperature, math.exp(x)), math.log(_THINNEST), densest


def _out_of_range(fluid: "Fluid", given: Mapping[str, float], nearest: State) -> StateError:
    limits = fluid.limits
    if nearest.temperature <= fluid.min_temperature * (1 + 1e-6):
        reason = f"colder than {limits.describe_coldest()}"
    elif nearest.temperature >= fluid.max_temperature * (1 - 1e-6):
        reason = f"hotter than {fluid.max_temperature:g} K"
    elif nearest.density < 2 * _THINNEST:
        reason = f"thinner than {_THINNEST:g} kg/m3"
    elif limits.melting_pressure(nearest.temperature) < fluid.max_pressure:
        reason = "solid"
    else:
        reason = f"above {fluid.max_pressure / 1e6:g} MPa"
    return StateError(
        f"{_describe(fluid, **given)} would be {reason}, beyond its equation of state."
    )


def along_isobar(fluid: "Fluid", pressure: float, name: str, value: float) -> State:
    """The single-phase state at a pressure and a temperature, density, enthalpy or entropy."""
    low, high = fluid.lowest_temperature(pressure), fluid.max_temperature
    liquid = fluid.condenses and pressure >= fluid.critical_pressure
    if fluid.condenses and fluid.dome.spans(pressure):
        saturation = fluid.saturation(pressure=pressure)
        boiling = saturation.temperature
        liquid = (
            value < boiling if name == "temperature" else saturation.quality_at(name, value) < 0
        )
        low, high = (min(low, boiling), boiling) if liquid else (boiling, high)

    def path(temperature: float) -> State:
        density = density_at(fluid, pressure, np.array([temperature]), liquid)
        return _one_phase(fluid, temperature, float(density[0]))

    given: dict[str, Any] = {"pressure": pressure, name: value}
    found = path(value) if name == "temperature" else _nearest(path, name, value, low, high)
    if name != "temperature" and low < found.temperature < high:
        # Near the critical point, temperature barely resolves an isobar.
        point, _ = newton(fluid, given, found.temperature, found.density)
        found = _one_phase(fluid, point.temperature.value, point.density.value)
    if _matches(found, name, value):
        return State(**vars(found) | given)
    if found.temperature < high:
        reason = f"colder than {fluid.limits.describe_coldest(pressure)}"
        raise StateError(
            f"{_describe(fluid, **given)} would be {reason}, beyond its equation of state."
        )
    raise _out_of_range(fluid, given, found)


def along_isotherm(fluid: "Fluid", temperature: float, enthalpy: float) -> State:
    """The state at a temperature and enthalpy. Below the inversion point there are often two."""
    what = _describe(fluid, temperature=temperature, enthalpy=enthalpy)
    if not fluid.condenses:
        raise StateError(f"{what} could have any pressure. Give the pressure with one of the two.")
    path, thinnest, densest = _isotherm(fluid, temperature)
    stations = np.r_[thinnest, np.linspace(densest - 8, densest, 80)]
    if temperature < fluid.critical_temperature:
        stations = np.union1d(stations, np.log(fluid.dome.at_temperature(temperature)[1:]))
    return _only_root(path, stations.tolist(), "enthalpy", enthalpy, what)


def along_dome(fluid: "Fluid", quality: float, name: str, value: float) -> State:
    """The state of a given quality and a density, enthalpy or entropy."""
    coldest = fluid.saturation(temperature=fluid.min_temperature).temperature
    critical = fluid.critical_temperature

    def path(depth: float) -> State:
        phases = fluid.dome.at_temperature(critical - depth**2)
        return Saturation.of(fluid, phases).mixture(quality)

    stations = (math.sqrt(critical - coldest) * np.linspace(1e-3, 1, 50) ** 2).tolist()
    what = _describe(fluid, quality=quality, **{name: value})
    return _only_root(path, stations, name, value, what)


def anywhere(fluid: "Fluid", given: Mapping[str, float]) -> State:
    """The state at a density and one more property, or at an entropy and T or h."""

    def at(temperature: float) -> State:
        path, thinnest, densest = _isotherm(fluid, temperature)
        if "density" in given:
            return path(min(math.log(given["density"]), densest))
        if temperature < fluid.critical_temperature:
            saturation = fluid.saturation(temperature=temperature)
            quality = saturation.quality_at("entropy", given["entropy"])
            if 0 <= quality <= 1:
                return saturation.mixture(quality)
        return _nearest(path, "entropy", given["entropy"], thinnest, densest)

    if "temperature" in given:
        found = at(given["temperature"])
    else:
        name = "enthalpy" if "enthalpy" in given else "entropy"
        low, high = fluid.min_temperature, fluid.max_temperature
        # Most states that Newton's method misses are wet, and those are quick to evaluate.
        if fluid.condenses:
            top = fluid.critical_temperature * (1 - 1e-3)
            low, high = (low, top) if getattr(at(top), name) > given[name] else (top, high)
        found = _nearest(at, name, given[name], low, high)
    matches: Any = (_matches(found, name, value) for name, value in given.items())
    if all(matches) and fluid.limits.cover(found.temperature, found.pressure):
        return found
    raise _out_of_range(fluid, given, found)
