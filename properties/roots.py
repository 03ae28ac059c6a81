"""Single-phase roots of the equation of state, and the test that tells true ones from false."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from cryocycle.core.maths import exp
from cryocycle.properties.equation_of_state import EquationOfState, OnePhase
from cryocycle.properties.helmholtz import Point, Sloped
from cryocycle.properties.limits import ROUNDING
from cryocycle.properties.numerics import LAST_STEP, is_small

_ITERATIONS = 25
# No step changes ln T or ln rho by more than this, so an iterate is always positive and finite.
_LONGEST_STEP = 0.7


def newton(
    fluid: OnePhase, given: Mapping[str, Any], temperature: Any, density: Any
) -> tuple[Point, Any]:
    """The point near a guess that has two given properties, and whether it was found.

    It takes floats or arrays. The root may be a false one: see ``is_stable``.
    """
    (first, first_target), (second, second_target) = given.items()
    step: Any = np.inf
    with np.errstate(all="ignore"):
        point = fluid.equation.point(temperature, density)
        for _ in range(_ITERATIONS):
            a, a_by_t, a_by_rho = getattr(point, first)
            b, b_by_t, b_by_rho = getattr(point, second)
            a, b = first_target - a, second_target - b
            determinant = a_by_t * b_by_rho - a_by_rho * b_by_t + 1e-300
            warming = (a * b_by_rho - b * a_by_rho) / determinant
            compression = (b * a_by_t - a * b_by_t) / determinant
            step = abs(warming) + abs(compression)
            damping = 1 / (1 + step * step / _LONGEST_STEP**2) ** 0.5
            if is_small(step):
                # Over so short a step, the slopes are as exact as the equation.
                moved = (
                    Sloped(x + by_t * warming + by_rho * compression, by_t, by_rho)
                    for x, by_t, by_rho in point
                )
                return Point(*moved), step < LAST_STEP
            temperature = temperature * exp(warming * damping)
            density = density * exp(compression * damping)
            point = fluid.equation.point(temperature, density)
    return point, step < LAST_STEP


def density_at(
    fluid: EquationOfState, pressure: Any, temperature: np.ndarray, liquid: Any
) -> np.ndarray:
    """The density on the liquid or the vapour branch of each isotherm, within a bracket.

    Slower than ``newton``, but it needs no guess and cannot stray into the dome.
    """
    ideal = pressure / (fluid.gas_constant * temperature)
    if fluid.is_ideal:
        return ideal
    # With no dome to bracket it, the search rises from the ideal gas to the first root.
    low, high = np.zeros_like(ideal), np.full_like(ideal, np.inf)
    if fluid.condenses:
        _, liquid_density, vapour_density = fluid.dome.at_temperature(temperature)
        cold = temperature < fluid.critical_temperature
        low = np.where(cold & liquid, liquid_density, low)
        high = np.where(cold & np.logical_not(liquid), vapour_density, high)
    typical = fluid.equation.reducing_density
    density = np.clip(np.minimum(ideal, 2 * typical), low, high)
    with np.errstate(all="ignore"):
        for _ in range(200):
            found, _, stiffness = fluid.equation.point(temperature, density).pressure
            short = found < pressure
            low, high = np.where(short, density, low), np.where(short, high, density)
            step = (pressure - found) / stiffness
            # Far beyond its range an isotherm may turn over, so the search upwards is gradual.
            trial = np.minimum(density * (1 + step), 1.05 * density + 0.2 * typical)
            trial = np.where((trial >= low) & (trial <= high), trial, (low + high) / 2)
            converged = np.all(abs(trial - density) <= 1e-11 * density)
            density = trial
            if converged:
                break
    return density


@functools.lru_cache(maxsize=256)
def _densest(fluid: EquationOfState) -> tuple[np.ndarray, np.ndarray]:
    limits = fluid.limits
    temperatures = np.geomspace(limits.min_temperature, limits.max_temperature, 60)
    pressures = np.minimum(limits.melting_pressure(temperatures), limits.max_pressure)
    if dew_line := limits.dew_line:
        top = dew_line.top_temperature * (1 - 10 * ROUNDING)
        cold = top - (top - limits.min_temperature) * np.linspace(1, 1e-4, 80) ** 2
        warm = np.geomspace(top, limits.max_temperature, 60)
        temperatures = np.r_[cold, warm]
        frozen = np.minimum(limits.melting_pressure(warm), limits.max_pressure)
        pressures = np.r_[dew_line.pressure(cold), frozen]
    return temperatures, 1.05 * density_at(fluid, pressures, temperatures, True)


def greatest_density(fluid: EquationOfState, temperature: Any) -> Any:
    """A density a little beyond the fluid's range, up to which each isotherm still rises."""
    if fluid.is_ideal:
        return 1.05 * fluid.max_pressure / (fluid.gas_constant * temperature)
    return np.interp(temperature, *_densest(fluid))


def is_stable(fluid: EquationOfState, point: Point) -> Any:
    """Whether each point is a single phase in equilibrium, inside the fluid's range.

    Inside the dome, and far beyond melting, the equation has loops that look stable. Outside both
    it is monotonic, so a root that passes is the only one.
    """
    temperature, density = point.temperature.value, point.density.value
    stable = fluid.limits.cover(temperature, point.pressure.value)
    if stable is False or fluid.is_ideal:
        return stable
    if not isinstance(stable, bool):
        temperature = np.where(stable, temperature, fluid.max_temperature)
    stable = stable & (density <= greatest_density(fluid, temperature))
    if not fluid.condenses:
        return stable
    return stable & np.logical_not(fluid.dome.contains(temperature, density))
