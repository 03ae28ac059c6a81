"""The two-phase dome of an equation of state: where liquid and vapour are in equilibrium."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from cryocycle.core.maths import log, smooth_max, smooth_min, sqrt
from cryocycle.properties.helmholtz import Equation, Point
from cryocycle.properties.numerics import SmoothFit, is_small

# The table runs in depth = sqrt(1 - T / Tc), in which both densities are smooth.
_NODES = 400
# Nearer the critical point than this, rounding swamps the difference between the phases, and a
# straight line in depth is more accurate than Newton's method.
_LEAST_DEPTH = 4e-4
# Relative error that interpolation in the table stays well inside.
_TABLE_ERROR = 2e-3
# The smooth lines are fitted in ln(drop + _STRETCH), which spreads out the critical region.
_STRETCH, _FIT_DEGREE = 0.15, 64
# Width in ln p over which the fitted dome closes at the critical point, and the least it keeps.
_CLOSING_WIDTH = 5e-5
_LEAST_OPENING = 1e-7


class Coexistence(NamedTuple):
    """Liquid and vapour in equilibrium; floats or arrays."""

    temperature: Any
    liquid_density: Any
    vapour_density: Any


def _gibbs_at(point: Point, pressure: Any) -> Any:
    """The Gibbs energy that a phase would have at a nearby pressure."""
    gibbs = point.enthalpy.value - point.temperature.value * point.entropy.value
    return gibbs + (pressure - point.pressure.value) / point.density.value


def maxwell(equation: Equation, guess: Coexistence, pressure: Any = None) -> Coexistence:
    """Newton's method for equal pressure and Gibbs energy, at the guess's T or at ``pressure``."""
    temperature, *densities = guess
    for _ in range(10):
        liquid, vapour = phases = [equation.point(temperature, rho) for rho in densities]
        target = vapour.pressure.value if pressure is None else pressure
        excess = _gibbs_at(vapour, target) - _gibbs_at(liquid, target)
        if pressure is None:
            warming = 0.0
            target = target + excess / (1 / densities[0] - 1 / densities[1])
        else:
            warming = excess / (temperature * (vapour.entropy.value - liquid.entropy.value))
        steps = [
            (target - p.value - p.by_temperature * warming) / p.by_density
            for p in (phase.pressure for phase in phases)
        ]
        temperature = temperature * (1 + warming)
        densities = [rho * (1 + step) for rho, step in zip(densities, steps, strict=True)]
        if is_small(abs(steps[0]) + abs(steps[1])):
            break
    return Coexistence(temperature, *densities)


class Dome:
    """Saturation states, solved from Maxwell's conditions. A table supplies the first guess."""

    def __init__(self, equation: Equation, temperature: float, density: float, coldest: float):
        self._equation = equation
        self._critical = equation.point(temperature, density)
        self.critical_temperature, self.critical_density = temperature, density
        self.critical_pressure: float = self._critical.pressure.value

        deepest = math.sqrt(1 - 0.99 * coldest / temperature)
        traced_depths, traced = self._trace(deepest)
        depths = np.linspace(_LEAST_DEPTH**0.5, deepest**0.5, _NODES) ** 2
        guesses = (np.exp(np.interp(depths, traced_depths, column)) for column in traced.T)
        table = maxwell(equation, Coexistence(temperature * (1 - depths**2), *guesses))
        liquid, vapour = (
            equation.point(np.r_[temperature, table.temperature], np.r_[density, column])
            for column in table[1:]
        )
        self._phases = liquid, vapour
        self._depths = np.r_[0.0, depths]
        self._log_densities = np.log(liquid.density.value), np.log(vapour.density.value)
        self._drops = np.r_[0.0, self._drop(vapour.pressure.value[1:])]
        self.lowest_pressure = self.pressure(coldest)

    def _trace(self, deepest: float) -> tuple[list[float], np.ndarray]:
        """ln rho of both phases, followed down from the critical point."""
        equation, tc, rho = self._equation, self.critical_temperature, self.critical_density

        def stiffness(warming: float, compression: float) -> float:
            density = rho * (1 + compression)
            return equation.point(tc * (1 + warming), density).pressure.by_density / density

        # Near the critical point the isotherm is a cubic, whose equal areas set the first width.
        step = 1e-3
        curvature = (stiffness(0, step) + stiffness(0, -step)) / step**2
        width = math.sqrt(6 * stiffness(step**2, 0) / step**2 / curvature)
        depths, logs = [0.0], [np.full(2, math.log(rho))]
        slopes = np.array([width, -width])
        while depths[-1] < deepest:
            stride = min(0.005 + depths[-1] / 4, 0.025)
            depth = depths[-1] + stride if depths[-1] + 1.5 * stride < deepest else deepest
            guess = np.exp(logs[-1] + slopes * (depth - depths[-1])).tolist()
            found = np.log(maxwell(equation, Coexistence(tc * (1 - depth**2), *guess))[1:])
            slopes = (found - logs[-1]) / (depth - depths[-1])
            depths.append(depth)
            logs.append(found)
        return depths, np.array(logs)

    def _drop(self, pressure: Any) -> Any:
        """sqrt(ln(pc / p)), which is to pressure what depth is to temperature."""
        return np.sqrt(np.maximum(np.log(self.critical_pressure / pressure), 0.0))

    def _depth(self, temperature: Any) -> Any:
        return np.sqrt(np.maximum(1 - temperature / self.critical_temperature, 0.0))

    def _densities(self, depth: Any) -> list[Any]:
        return [np.exp(np.interp(depth, self._depths, logs)) for logs in self._log_densities]

    def _refine(self, temperature: Any, depth: Any, pressure: Any) -> Coexistence:
        guess = temperature, *self._densities(depth)
        if not np.ndim(depth):
            rough = Coexistence(*map(float, guess))
            return maxwell(self._equation, rough, pressure) if depth >= _LEAST_DEPTH else rough
        table, deep = np.array(guess), depth >= _LEAST_DEPTH
        if not deep.any():
            return Coexistence(*table)
        pressure = None if pressure is None else pressure[deep]
        table[:, deep] = maxwell(self._equation, Coexistence(*table[:, deep]), pressure)
        return Coexistence(*table)

    def at_temperature(self, temperature: Any) -> Coexistence:
        """The critical point stands for any temperature above it."""
        return self._refine(temperature, self._depth(temperature), None)

    def at_pressure(self, pressure: Any) -> Coexistence:
        """The critical point stands for any pressure above it."""
        if np.size(pressure) and np.ndim(pressure) and np.ptp(pressure) == 0:
            # One state is several times quicker as scalars, and an isobar often has one pressure.
            alike = self.at_pressure(float(pressure.flat[0]))
            return Coexistence(*(np.full(pressure.shape, x) for x in alike))
        depth = np.interp(self._drop(pressure), self._drops, self._depths)
        return self._refine(self.critical_temperature * (1 - depth**2), depth, pressure)

    def pressure(self, temperature: Any) -> Any:
        """The vapour pressure."""
        vapour_density = self.at_temperature(temperature).vapour_density
        return self._equation.point(temperature, vapour_density).pressure.value

    def spans(self, pressure: Any) -> Any:
        """Whether the fluid can boil at this pressure."""
        return (pressure >= self.lowest_pressure * (1 - 1e-9)) & (pressure < self.critical_pressure)

    def may_hold(self, pressure: Any, name: str, value: Any) -> Any:
        """A quick test, false only where the enthalpy, entropy or density is clear of the dome."""
        drop = self._drop(pressure)
        liquid, vapour = (
            np.interp(drop, self._drops, getattr(phase, name).value) for phase in self._phases
        )
        reach = abs(vapour - liquid) * 0.51 + abs(vapour + liquid) * _TABLE_ERROR
        return self.spans(pressure) & (abs(value - (liquid + vapour) / 2) < reach)

    def contains(self, temperature: Any, density: Any) -> Any:
        """Whether a fluid of this temperature and density would separate into two phases."""

        def between(liquid: Any, vapour: Any, margin: float) -> Any:
            return (density > vapour * (1 - margin)) & (density < liquid * (1 + margin))

        near = temperature < self.critical_temperature
        if near is False:
            return near
        liquid, vapour = self._densities(self._depth(temperature))
        near = near & between(liquid, vapour, _TABLE_ERROR)
        if not near.any():
            return near
        if not np.ndim(near):
            _, liquid, vapour = self.at_temperature(temperature)
        else:
            _, liquid[near], vapour[near] = self.at_temperature(temperature[near])
        return near & between(liquid, vapour, -1e-11)

    def fit_line(self, vapour: bool, span: "Dome") -> SmoothFit:
        """The dew or bubble enthalpy against ``abscissa``, over the range that ``span`` has."""

        def enthalpy(stretched: np.ndarray) -> np.ndarray:
            drop = np.exp(stretched) - _STRETCH
            temperature, *densities = self.at_pressure(self.critical_pressure * np.exp(-(drop**2)))
            return self._equation.point(temperature, densities[vapour]).enthalpy.value

        ends = math.log(_STRETCH), math.log(span._drops[-1] + _STRETCH)
        return SmoothFit(enthalpy, *ends, _FIT_DEGREE)

    @functools.cached_property
    def _lines(self) -> list[SmoothFit]:
        return [self.fit_line(vapour, self) for vapour in (False, True)]

    def abscissa(self, pressure: Any, critical_pressure: Any) -> Any:
        """What the lines are fitted against. It stands still beyond either end of the dome."""
        deepest = 0.999 * float(self._drops[-1]) ** 2
        below = smooth_min(log(critical_pressure / pressure), deepest, _CLOSING_WIDTH)
        return log(sqrt(smooth_max(below, 0.0, _CLOSING_WIDTH) + _LEAST_OPENING) + _STRETCH)

    def rise(self, pressure: Any, critical_pressure: Any) -> Any:
        """What both lines gain above the critical pressure."""
        width = _CLOSING_WIDTH * self.critical_pressure
        return smooth_max(pressure - critical_pressure, 0.0, width) / self.critical_density

    def smooth_enthalpy(self, pressure: Any, vapour: bool) -> Any:
        """The dew or the bubble line, as plain algebra that holds at every pressure.

        Below the triple point the dome keeps its last width. Above the critical point a sliver of
        it carries on through dense fluid, so that there is always a liquid and a vapour side.
        """
        pc = self.critical_pressure
        return self._lines[vapour](self.abscissa(pressure, pc)) + self.rise(pressure, pc)
