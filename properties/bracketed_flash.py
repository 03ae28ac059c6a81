"""Bracketed searches for a state: slow, but sure to find it or to show that there is none."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from cryocycle.core.errors import StateError
from cryocycle.properties.equation_of_state import EquationOfState
from cryocycle.properties.equilibrium import Saturation, State, saturation_of
from cryocycle.properties.roots import density_at, greatest_density, newton

#: The properties that can specify a state.
UNITS = {
    "temperature": "K",
    "pressure": "Pa",
    "density": "kg/m3",
    "enthalpy": "J/kg",
    "entropy": "J/kg/K",
    "internal_energy": "J/kg",
    "quality": "",
}
_THINNEST = 1e-15  # kg/m3

#: A line of states, as a function of one number.
Path = Callable[[float], State]


def _describe(fluid: EquationOfState, **given: float) -> str:
    parts = (f"{name} {value:.6g} {UNITS[name]}".strip() for name, value in given.items())
    return f"{fluid.name} with {' and '.join(parts)}"


def _root(path: Path, name: str, value: float, low: float, high: float) -> State:
    # SciPy takes longer to import than most commands that need a state take to run.
    from scipy.optimize import brentq

    return path(brentq(lambda x: getattr(path(x), name) - value, low, high, xtol=1e-14))


def with_exact(state: State, given: Mapping[str, float]) -> State:
    """``state`` with the numbers that it was asked for, in place of their rounded results."""
    stored: dict[str, Any] = {name: given[name] for name in given if name != "internal_energy"}
    return replace(state, **stored)


def _nearest(path: Path, name: str, value: float, low: float, high: float) -> State:
    """The state with this value on a monotonic path, or else the nearer end."""
    first, last = path(low), path(high)
    misses = getattr(first, name) - value, getattr(last, name) - value
    if misses[0] * misses[1] < 0:
        return _root(path, name, value, low, high)
    return first if abs(misses[0]) < abs(misses[1]) else last


def _matches(state: State, name: str, value: float) -> bool:
    r = state.fluid.gas_constant
    scale = {"J/kg": r * state.temperature, "J/kg/K": r}.get(UNITS[name], value)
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


def _one_phase(fluid: EquationOfState, temperature: float, density: float) -> State:
    point = fluid.equation.point(temperature, density)
    values = point.pressure.value, density, point.enthalpy.value, point.entropy.value
    return State(fluid, temperature, *values)


def _equilibrium(fluid: EquationOfState, temperature: float, density: float) -> State:
    """The state at a temperature and density, wet or not, and in range or not."""
    if fluid.condenses and fluid.dome.contains(temperature, density):
        saturation = saturation_of(fluid, temperature=temperature)
        return saturation.mixture(saturation.quality_at("density", density))
    return _one_phase(fluid, temperature, density)


def _isotherm(fluid: EquationOfState, temperature: float) -> tuple[Path, float, float]:
    """An isotherm in ln rho, and its ends."""
    densest = math.log(greatest_density(fluid, temperature))
    return lambda x: _equilibrium(fluid, temperature, math.exp(x)), math.log(_THINNEST), densest


def _out_of_range(fluid: EquationOfState, given: Mapping[str, float], nearest: State) -> StateError:
    limits = fluid.limits
    if limits.condensed(nearest.temperature * (1 - 1e-6), nearest.pressure):
        reason = f"wet or liquid ({fluid.name} is modelled as a gas only)"
    elif nearest.temperature <= fluid.min_temperature * (1 + 1e-6):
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


def along_isobar(fluid: EquationOfState, pressure: float, name: str, value: float) -> State:
    """The single-phase state at a pressure and one other property."""
    low, high = fluid.lowest_temperature(pressure), fluid.max_temperature
    liquid = fluid.condenses and pressure >= fluid.critical_pressure
    if fluid.condenses and fluid.dome.spans(pressure):
        saturation = saturation_of(fluid, pressure=pressure)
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
        return with_exact(found, given)
    if found.temperature < high:
        reason = f"colder than {fluid.limits.describe_coldest(pressure)}"
        raise StateError(
            f"{_describe(fluid, **given)} would be {reason}, beyond its equation of state."
        )
    raise _out_of_range(fluid, given, found)


def along_isotherm(fluid: EquationOfState, temperature: float, name: str, value: float) -> State:
    """The state at a temperature and an enthalpy or internal energy. There are often two."""
    what = _describe(fluid, temperature=temperature, **{name: value})
    if fluid.is_ideal:
        raise StateError(f"{what} could have any pressure. Give the pressure with one of the two.")
    path, thinnest, densest = _isotherm(fluid, temperature)
    stations = np.r_[thinnest, np.linspace(densest - 8, densest, 80)]
    if temperature < fluid.critical_temperature:
        stations = np.union1d(stations, np.log(fluid.dome.at_temperature(temperature)[1:]))
    return _only_root(path, stations.tolist(), name, value, what)


def along_dome(fluid: EquationOfState, quality: float, name: str, value: float) -> State:
    """The state of a given quality and a density or a property per kg."""
    coldest = saturation_of(fluid, temperature=fluid.min_temperature).temperature
    critical = fluid.critical_temperature

    def path(depth: float) -> State:
        phases = fluid.dome.at_temperature(critical - depth**2)
        return Saturation.of(fluid, phases).mixture(quality)

    stations = (math.sqrt(critical - coldest) * np.linspace(1e-3, 1, 50) ** 2).tolist()
    what = _describe(fluid, quality=quality, **{name: value})
    return _only_root(path, stations, name, value, what)


def anywhere(fluid: EquationOfState, given: Mapping[str, float]) -> State:
    """The state at a density and one more property, or at an entropy and T, h or u."""

    def at(temperature: float) -> State:
        path, thinnest, densest = _isotherm(fluid, temperature)
        if "density" in given:
            return path(min(math.log(given["density"]), densest))
        if temperature < fluid.critical_temperature:
            saturation = saturation_of(fluid, temperature=temperature)
            quality = saturation.quality_at("entropy", given["entropy"])
            if 0 <= quality <= 1:
                return saturation.mixture(quality)
        return _nearest(path, "entropy", given["entropy"], thinnest, densest)

    if "temperature" in given:
        found = at(given["temperature"])
    else:
        held = "density" if "density" in given else "entropy"
        [name] = given.keys() - {held}
        low, high = fluid.min_temperature, fluid.max_temperature
        # Most states that Newton's method misses are wet, and those are quick to evaluate.
        if fluid.condenses:
            top = fluid.critical_temperature * (1 - 1e-3)
            low, high = (low, top) if getattr(at(top), name) > given[name] else (top, high)
        elif fluid.limits.dew_line:
            # The search starts where the isochore or isentrope leaves the dome.
            dry = fluid.limits.dew_line.top_temperature
            while dry - low > 1e-9 * dry:
                middle = (low + dry) / 2
                low, dry = (
                    (low, middle) if _matches(at(middle), held, given[held]) else (middle, dry)
                )
            low = dry
        found = _nearest(at, name, given[name], low, high)
    matches: Any = (_matches(found, name, value) for name, value in given.items())
    if all(matches) and fluid.limits.cover(found.temperature, found.pressure):
        return found
    raise _out_of_range(fluid, given, found)
