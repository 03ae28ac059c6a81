"""Equilibrium states from any pair of properties.

Newton's method finds nearly every single-phase state. Its root counts only if ``is_stable``
passes it; otherwise a bracketed search finds the state, or the limit that rules it out.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from cryocycle.core.errors import InputError, StateError
from cryocycle.properties import bracketed_flash
from cryocycle.properties.equation_of_state import EquationOfState
from cryocycle.properties.equilibrium import SATURATED, Saturation, State, States, saturation_of
from cryocycle.properties.isobar import guess
from cryocycle.properties.roots import density_at, is_stable, newton


def checked_pair(fluid: EquationOfState, pair: Mapping[str, Any]) -> dict[str, float]:
    """The two given properties as floats, or the error that says what is wrong with them."""
    given = {name: value for name, value in pair.items() if value is not None}
    if len(given) != 2 or not given.keys() <= bracketed_flash.UNITS.keys():
        raise InputError(
            f"A state takes two of {', '.join(bracketed_flash.UNITS)}; "
            f"it was given {', '.join(given) or 'none'}."
        )
    if given.keys() == {"enthalpy", "internal_energy"}:
        raise InputError(
            "Enthalpy and internal energy do not fix a state: in a gas both follow the "
            "temperature alone. Give one of them with the density or the pressure."
        )
    for name, value in given.items():
        if not isinstance(value, float | Real) or isinstance(value, bool):
            raise InputError(f"The {name} must be a number in SI units, not {value!r}.")
        if not math.isfinite(value):
            raise StateError(f"The {name} of {fluid.name} must be finite, not {value}.")
        given[name] = float(value)
    fluid.limits.check(given.get("temperature"), given.get("pressure"))
    if given.get("density", 1) <= 0:
        raise StateError(f"The density of {fluid.name} must be above 0, not {given['density']:g}.")
    if not 0 <= given.get("quality", 0) <= 1:
        raise StateError(f"The quality of {fluid.name} must be 0 to 1, not {given['quality']:g}.")
    return given


def _single_phase(
    fluid: EquationOfState, given: Mapping[str, float], temperature: float, density: float
) -> State | None:
    try:
        point, found = newton(fluid, given, temperature, density)
    except (ArithmeticError, ValueError):
        return None
    if not (found and is_stable(fluid, point)):
        return None
    values = {name: part.value for name, part in zip(point._fields, point, strict=True)}
    return bracketed_flash.with_exact(State(fluid, **values), given)


def _on_isobar(fluid: EquationOfState, pressure: float, name: str, value: float) -> State:
    liquid = None
    if name == "temperature":
        liquid = _is_subcooled(fluid, pressure, value)
    elif fluid.condenses and fluid.dome.may_hold(pressure, name, value):
        saturation = saturation_of(fluid, pressure=pressure)
        quality = saturation.quality_at(name, value)
        if -SATURATED <= quality <= 1 + SATURATED:
            return saturation.mixture(quality)
    given = {"pressure": pressure, name: value}
    found = _single_phase(fluid, given, *guess(fluid, pressure, name, value))
    # A liquid is too stiff for its density to show that it is a hair past boiling.
    if found is None or liquid not in (None, found.phase == "liquid"):
        found = bracketed_flash.along_isobar(fluid, pressure, name, value)
    return found


def _is_subcooled(fluid: EquationOfState, pressure: float, temperature: float) -> bool | None:
    """Whether the state is below its boiling point; None if it is too hot or cannot boil."""
    if temperature >= fluid.critical_temperature or pressure >= fluid.critical_pressure:
        return None
    if not fluid.dome.spans(pressure):
        return False
    boiling = saturation_of(fluid, pressure=pressure).temperature
    if abs(temperature / boiling - 1) < SATURATED:
        raise StateError(
            f"{fluid.name} boils at {temperature:.6g} K and {pressure:.6g} Pa, so the two do not "
            "fix a state. Give either with the quality."
        )
    return temperature < boiling


def flash(fluid: EquationOfState, pair: Mapping[str, Any]) -> State:
    """The state with two given properties, or a ``StateError`` that says why there is none."""
    given = checked_pair(fluid, pair)
    if "quality" in given:
        quality = given.pop("quality")
        if given.keys() <= {"pressure", "temperature"}:
            return saturation_of(fluid, **given).mixture(quality)
        return bracketed_flash.along_dome(fluid, quality, *given.popitem())
    if "pressure" in given:
        return _on_isobar(fluid, given.pop("pressure"), *given.popitem())
    if "temperature" in given and given.keys() & {"enthalpy", "internal_energy"}:
        return bracketed_flash.along_isotherm(fluid, given.pop("temperature"), *given.popitem())
    equation = fluid.equation
    start = (
        given.get("temperature", 3 * equation.reducing_temperature),
        given.get("density", equation.reducing_density / 20),
    )
    found = _single_phase(fluid, given, *start) or bracketed_flash.anywhere(fluid, given)
    return bracketed_flash.with_exact(found, given)


def flash_many(fluid: EquationOfState, pressure: Any, name: str, values: Any) -> States:
    """The states at arrays of pressure and of enthalpy, entropy or temperature."""
    pressure, values = np.broadcast_arrays(np.asarray(pressure, float), np.asarray(values, float))
    shape = pressure.shape
    pressure, values = pressure.ravel(), values.ravel()
    table = np.full((len(States._fields), len(pressure)), np.nan)
    states = States(*table)
    pending = np.isfinite(values) & (pressure > 0) & (pressure <= fluid.max_pressure)

    if fluid.condenses and name != "temperature":
        near = np.flatnonzero(pending)
        near = near[fluid.dome.may_hold(pressure[near], name, values[near])]
        if len(near):
            pending[_fill_wet(fluid, states, near, pressure[near], name, values[near])] = False

    if len(rest := np.flatnonzero(pending)):
        p, value = pressure[rest], values[rest]
        start = guess(fluid, p, name, value)
        if name == "temperature" and fluid.condenses and value.min() < fluid.critical_temperature:
            # Across the dome a guess from a neighbouring isobar may be of the other phase.
            t = np.clip(value, fluid.min_temperature, fluid.max_temperature)
            start = t, density_at(fluid, p, t, p > fluid.dome.pressure(t))
        point, found = newton(fluid, {"pressure": p, name: value}, *start)
        with np.errstate(all="ignore"):
            found &= is_stable(fluid, point)
        for field, part in zip(point._fields, point, strict=True):
            getattr(states, field)[rest[found]] = part.value[found]

    for i in np.flatnonzero(np.isnan(states.temperature)):
        state = flash(fluid, {"pressure": pressure[i], name: values[i]})
        table[:, i] = np.array([getattr(state, field) for field in States._fields], float)
    states.pressure[:], getattr(states, name)[:] = pressure, values
    return States(*table.reshape(len(table), *shape))


def _fill_wet(
    fluid: EquationOfState,
    states: States,
    at: np.ndarray,
    pressure: np.ndarray,
    name: str,
    value: Any,
) -> np.ndarray:
    """Fill in those of the states ``at`` that are in the dome, and say which they are."""
    saturation = Saturation.of(fluid, fluid.dome.at_pressure(pressure), pressure)
    quality = saturation.quality_at(name, value)
    wet = (quality >= -SATURATED) & (quality <= 1 + SATURATED)
    quality = np.clip(quality, 0, 1)
    columns = {"temperature": saturation.temperature, "quality": quality}
    for field, column in (columns | saturation.blend(quality)).items():
        getattr(states, field)[at[wet]] = column[wet]
    return at[wet]
