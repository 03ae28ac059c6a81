"""Passes of hydrogen with a para fraction, on floats: frozen, in equilibrium, or over catalyst.

A pass's enthalpy includes that of conversion, so only its temperature depends on the kind.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cryocycle.core.dimensions import Density, MassFlow, Number, Temperature, Volume
from cryocycle.core.laws import law
from cryocycle.core.maths import exp, smooth_abs, smooth_max, smooth_min, tanh
from cryocycle.properties import get_fluid, hydrogen
from cryocycle.properties.fluid import EQUILIBRIUM
from cryocycle.properties.ortho_para import catalyst_activity, equilibrium_para_fraction
from cryocycle.properties.para_tables import ParaIsobars, equilibrium_table
from cryocycle.unitmodels.exchanger.composite import Pass

#: On a shared curve, a pass moves from its inlet temperature by at least this fraction in all.
_LEAST_GLIDE = 2e-3
_SETTLED, _MOST_ROUNDS = 1e-9, 25


def _weights(units: Any) -> tuple[Any, Any]:
    """exp(-N), and its mean from 0 to N."""
    half, left = smooth_abs(units / 2, 1e-9), exp(-units)
    return left, tanh(half) / half * (1 + left) / 2


@law
def catalytic_step(
    entering: Number,
    start: Temperature,
    end: Temperature,
    start_density: Density,
    end_density: Density,
    volume: Volume,
    advance: Number,
    flow: MassFlow,
) -> Number:
    """The para fraction after a cell that holds ``advance`` of a pass's catalyst.

    It is exact if the fraction of equilibrium is linear along the cell, whatever the volume.
    """
    activity = (catalyst_activity(start, start_density) + catalyst_activity(end, end_density)) / 2
    left, mean = _weights(activity * volume * smooth_abs(advance, 1e-9) / flow)
    first, last = equilibrium_para_fraction(start), equilibrium_para_fraction(end)
    return last - (first - entering) * left - (last - first) * mean


@law
def curve_temperature(
    is_hot: bool, own: Temperature, inlet: Temperature, progress: Number
) -> Temperature:
    """A catalysed pass's temperature on a curve that it shares, which must run one way.

    Conversion can warm a hot pass at first. That heat is counted at the inlet's temperature.
    """
    if is_hot:
        return smooth_min(own, inlet * (1 - _LEAST_GLIDE * (1 - progress)), 1e-6 * inlet)
    return smooth_max(own, inlet * (1 + _LEAST_GLIDE * progress), 1e-6 * inlet)


class ExactParaIsobars:
    """What a pass needs of ``ParaIsobars``, from the equation of state."""

    def __init__(self, pressure: Any, para_fraction: Any) -> None:
        self._at = pressure, np.clip(para_fraction, 0, 1)

    @property
    def bubble_enthalpy(self) -> Any:
        return hydrogen.bubble_enthalpy(*self._at)

    @property
    def dew_enthalpy(self) -> Any:
        return hydrogen.dew_enthalpy(*self._at)

    def temperature_and_density(self, enthalpy: Any) -> tuple[Any, Any]:
        pressure, fraction = self._at
        states = hydrogen.states(pressure=pressure, enthalpy=enthalpy, para_fraction=fraction)
        return states.temperature, states.density

    def temperature(self, enthalpy: Any) -> Any:
        return self.temperature_and_density(enthalpy)[0]


class _Properties(NamedTuple):
    """Hydrogen at a column of para fractions, where a ``PropertyTable`` is expected."""

    isobars: Callable[[Any, Any], Any]
    para_fraction: np.ndarray

    @property
    def fluid(self) -> Any:
        return get_fluid("hydrogen")

    def at(self, pressure: Any) -> Any:
        return self.isobars(pressure, self.para_fraction)


def _equilibrium(temperature: np.ndarray) -> np.ndarray:
    # A search may overshoot the tables, to temperatures below zero.
    return equilibrium_para_fraction(np.maximum(temperature, 5.0))


def _slope(x: np.ndarray, y: np.ndarray, before: tuple[np.ndarray, ...]) -> np.ndarray:
    """How the fraction of equilibrium, ``y``, falls as conversion to ``x`` warms the gas."""
    old_x, old_y, old_slope = before
    moved = np.abs(x - old_x) > 1e-11
    return np.where(moved, np.clip((y - old_y) / np.where(moved, x - old_x, 1), -2, 0), old_slope)


@dataclass(frozen=True)
class FrozenPass(Pass):
    """A pass in which the para fraction stays as it entered."""

    def exact(self) -> Pass:
        return replace(self, properties=self.properties._replace(isobars=ExactParaIsobars))

    def para_fraction(self, progress: np.ndarray) -> np.ndarray:
        return self.properties.para_fraction + 0 * progress

    def temperature(self, progress: np.ndarray) -> np.ndarray:
        pressure, enthalpy = self.conditions(progress)
        return self.properties.isobars(pressure, self.para_fraction(progress)).temperature(enthalpy)


@dataclass(frozen=True)
class EquilibriumPass(FrozenPass):
    """A pass that is in equilibrium everywhere. Its ``properties`` are those at which it boils.

    A stream that arrives out of equilibrium converts at once, at constant enthalpy.
    """

    def temperature(self, progress: np.ndarray) -> np.ndarray:
        if self.properties.isobars is not ParaIsobars:
            return super().temperature(progress)
        pressure, enthalpy = self.conditions(progress)
        return equilibrium_table().at(pressure).temperature(enthalpy)

    def para_fraction(self, progress: np.ndarray) -> np.ndarray:
        pressure, enthalpy = self.conditions(progress)
        x = _equilibrium(equilibrium_table().at(pressure).temperature(enthalpy))
        if self.properties.isobars is ParaIsobars:
            return x
        before = x, x, np.full_like(x, -0.3)
        for _ in range(_MOST_ROUNDS):
            target = _equilibrium(self.properties.isobars(pressure, x).temperature(enthalpy))
            before = x, target, _slope(x, target, before)
            x = x + (target - x) / (1 - before[2])
            if not np.abs(x - before[0]).max() > _SETTLED:
                break
        return x


@dataclass(frozen=True)
class KineticPass(FrozenPass):
    """A pass over a ``volume`` of catalyst, which is spread evenly over its duty.

    Attributes:
        is_shared: Whether its side has other passes.
    """

    volume: np.ndarray
    is_hot: bool
    is_shared: bool

    @property
    def points(self) -> int:
        """How many points the rate law is integrated through."""
        return 401 if self.properties.isobars is ExactParaIsobars else 33

    @cached_property
    def _profile(self) -> tuple[np.ndarray, np.ndarray]:
        """The para fraction and the temperature at even steps from the inlet.

        Newton's method moves all the points together, so that the properties come in arrays.
        """
        along = np.linspace(0, 1, self.points)[None]
        progress = 1 - along if self.is_hot else along
        pressure, enthalpy = self.conditions(progress)
        x = self.properties.para_fraction + 0 * enthalpy
        if self.properties.isobars is not ParaIsobars:
            # Only the tables let the first rounds pass through states that are out of range.
            on_tables = replace(self, properties=self.properties._replace(isobars=ParaIsobars))
            x = on_tables.para_fraction(progress)
        residence = np.maximum(self.volume / self.flow, 0)[:, None] / (self.points - 1)
        before = x, x, np.full_like(x, -0.3)
        for _ in range(_MOST_ROUNDS):
            isobars = self.properties.isobars(pressure, x)
            temperature, density = isobars.temperature_and_density(enthalpy)
            target = _equilibrium(temperature)
            slope = _slope(x, target, before)
            before, level = (x, target, slope), target - slope * x
            activity = catalyst_activity(np.maximum(temperature, 5.0), density)
            left, mean = _weights(residence * (activity[:, 1:] + activity[:, :-1]) / 2)
            divisor = 1 - slope[:, 1:] * (1 - mean)
            gains = (level[:, 1:] * (1 - mean) + level[:, :-1] * (mean - left)) / divisor
            factors = (left + slope[:, :-1] * (mean - left)) / divisor
            columns = [x[:, 0]]
            for gain, factor in zip(gains.T, factors.T, strict=True):
                columns.append(gain + factor * columns[-1])
            x = np.array(columns).T
            if not np.abs(x - before[0]).max() > _SETTLED:
                break
        return x, temperature

    def para_fraction(self, progress: np.ndarray) -> np.ndarray:
        fractions = self._profile[0]
        place = np.clip(1 - progress if self.is_hot else progress, 0, 1) * (self.points - 1)
        below = np.minimum(place.astype(int), self.points - 2)
        low, high = (np.take_along_axis(fractions, below + k, axis=1) for k in (0, 1))
        return low + (place - below) * (high - low)

    def temperature(self, progress: np.ndarray) -> np.ndarray:
        own = super().temperature(progress)
        if not self.is_shared:
            return own
        return curve_temperature(self.is_hot, own, self._profile[1][:, :1], progress)

    @cached_property
    def phase_changes(self) -> dict[str, np.ndarray]:
        if not self.pressure.min() < self.properties.fluid.critical_pressure:
            return {}
        grid = np.linspace(0, 1, self.points) + 0 * self.flow[:, None]
        pressure, enthalpy = self.conditions(grid)
        isobars, found = self.properties.isobars(pressure, self.para_fraction(grid)), {}
        for name, line in (("bubble", isobars.bubble_enthalpy), ("dew", isobars.dew_enthalpy)):
            short = line - enthalpy
            if (short[:, 0] * short[:, -1] < 0).any():
                start, end = short[:, :-1], short[:, 1:]
                found[name] = np.clip(start / np.maximum(start - end, 1e-300), 0, 1).mean(axis=1)
        return found


def para_pass(
    isobars: Callable[[Any, Any], Any],
    ends: tuple[np.ndarray, np.ndarray, np.ndarray],
    entering: np.ndarray,
    catalyst: Any,
    *,
    is_hot: bool,
    is_shared: bool,
) -> FrozenPass:
    """The right kind of pass.

    Args:
        isobars: ``ParaIsobars`` or ``ExactParaIsobars``.
        ends: The flow, pressure and enthalpy, as a ``Pass`` has them.
        entering: The para fraction at the inlet.
        catalyst: None, ``"equilibrium"``, or the volume.
    """
    properties = _Properties(isobars, entering[:, None])
    if catalyst is None:
        return FrozenPass(properties, *ends)
    if not isinstance(catalyst, str):
        return KineticPass(properties, *ends, catalyst, is_hot, is_shared)
    assert catalyst == EQUILIBRIUM
    pressure, fluid = ends[1], properties.fluid
    if pressure.min() < fluid.critical_pressure:
        para = isobars(np.maximum(pressure, 2 * fluid.triple_pressure), 0.98)
        properties = _Properties(isobars, _equilibrium(para.temperature(para.dew_enthalpy)))
    return EquilibriumPass(properties, *ends)


def leaving_fraction(each: Any, is_hot: bool) -> np.ndarray:
    """The para fraction at the outlet of a pass."""
    return each.para_fraction(np.full((len(each.flow), 1), float(not is_hot)))[:, 0]
