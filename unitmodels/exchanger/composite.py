"""The composite curves of a counterflow exchanger, on floats.

A *position* is the fraction of a side's duty passed so far, from 0 at the cold end to 1 at the warm
end. A pass's *progress* is the same fraction of its own duty. Every array has a row for each of
several exchangers of one structure, so that finite differences cost one call.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cryocycle.properties.fluid import Fluid

#: Passes that boil at one temperature are told apart by this fraction of it, times their progress.
TIE_BREAK = 1e-6


class ExactIsobars:
    """What a ``Pass`` needs of a ``PropertyTable``'s isobars, from the equation of state."""

    def __init__(self, fluid: Fluid, pressure: Any) -> None:
        self.fluid, self.pressure = fluid, pressure

    @property
    def bubble_enthalpy(self) -> Any:
        return self.fluid.bubble_enthalpy(self.pressure)

    @property
    def dew_enthalpy(self) -> Any:
        return self.fluid.dew_enthalpy(self.pressure)

    def temperature(self, enthalpy: Any) -> Any:
        return self.fluid.states(pressure=self.pressure, enthalpy=enthalpy).temperature


@dataclass(frozen=True)
class ExactProperties:
    """The equation of state, where a ``PropertyTable`` is expected."""

    fluid: Fluid

    def at(self, pressure: Any) -> ExactIsobars:
        return ExactIsobars(self.fluid, pressure)


@dataclass(frozen=True)
class Pass:
    """One stream through the exchanger. Its pressure and enthalpy are linear in its progress.

    Attributes:
        pressure: A column for its cold end and one for its warm end, as in ``enthalpy``.
    """

    properties: Any
    flow: np.ndarray
    pressure: np.ndarray
    enthalpy: np.ndarray

    @property
    def duty(self) -> np.ndarray:
        return self.flow * (self.enthalpy[:, 1] - self.enthalpy[:, 0])

    def exact(self) -> "Pass":
        """The same pass on the equation of state."""
        return replace(self, properties=ExactProperties(self.properties.fluid))

    def conditions(self, progress: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p, h = self.pressure, self.enthalpy
        return (
            p[:, :1] + progress * (p[:, 1:] - p[:, :1]),
            h[:, :1] + progress * (h[:, 1:] - h[:, :1]),
        )

    def temperature(self, progress: np.ndarray) -> np.ndarray:
        pressure, enthalpy = self.conditions(progress)
        return self.properties.at(pressure).temperature(enthalpy)

    @cached_property
    def phase_changes(self) -> dict[str, np.ndarray]:
        """The progress at the ``bubble`` and ``dew`` points, for those that any row passes."""
        if not self.pressure.min() < self.properties.fluid.critical_pressure:
            return {}
        isobars, found = self.properties.at(self.pressure), {}
        for name, line in (("bubble", isobars.bubble_enthalpy), ("dew", isobars.dew_enthalpy)):
            start, end = (line - self.enthalpy).T
            if (passes := start * end < 0).any():
                nearer_end = 1.0 * (np.abs(end) < np.abs(start))
                found[name] = np.where(passes, start / np.where(passes, start - end, 1), nearer_end)
        return found


def _interpolate(x: np.ndarray, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """``np.interp``, row by row."""
    if len(x) == 1:
        return np.interp(x[0], nodes[0], values[0])[None]
    x = np.minimum(np.maximum(x, nodes[:, :1]), nodes[:, -1:])
    offsets = (np.arange(len(x)) * (2 * (nodes.max() - nodes.min()) + 1))[:, None]
    return np.interp(x + offsets, (nodes + offsets).ravel(), values.ravel())


def _sorted_by(keys: np.ndarray, *arrays: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(keys, axis=1, kind="stable") + keys.shape[1] * np.arange(len(keys))[:, None]
    return [array.ravel()[order] for array in arrays]


class Side:
    """The hot or the cold passes, which share a temperature wherever they overlap.

    Attributes:
        position: The points of the composite curve, each with its ``temperature``.
        weights: Each pass's fraction of the side's duty.
    """

    def __init__(self, passes: Sequence[Pass], grid: np.ndarray) -> None:
        self.passes = passes
        self._progress = [
            np.sort(np.column_stack([grid, *each.phase_changes.values()]), axis=1)
            if each.phase_changes
            else grid
            for each in passes
        ]
        temperatures = [each.temperature(x) for each, x in zip(passes, self._progress, strict=True)]
        if len(passes) == 1:
            self.position, self.temperature = self._progress[0], temperatures[0]
            self.weights = np.ones((1, len(grid)))
            return
        # A pressure drop cools a boiling stream as it goes. It keeps its order along the curve.
        self._keys = [
            np.maximum.accumulate(t, axis=1) + TIE_BREAK * np.abs(t[:, :1]) * x
            for t, x in zip(temperatures, self._progress, strict=True)
        ]
        # A trial point may have a pass that runs backwards, which then takes no room on the curve.
        duties = np.array([each.duty for each in passes])
        least = 1e-7 * np.array([abs(p.flow) * p.properties.fluid.enthalpy_scale for p in passes])
        duties = duties + np.hypot(duties, least + 1e-30) + least
        self.weights = duties / duties.sum(axis=0)
        keys = np.hstack(self._keys)
        self._key, self.temperature = _sorted_by(keys, keys, np.hstack(temperatures))
        position = sum(
            weight[:, None] * x
            for weight, x in zip(self.weights, self._at_key(self._key), strict=True)
        )
        # Where no pass covers a range of temperature, the curve is upright but must still rise.
        self.position = position + 1e-10 * (np.linspace(0, 1, keys.shape[1]) - position)

    def _at_key(self, key: np.ndarray) -> list[np.ndarray]:
        return [_interpolate(key, *pair) for pair in zip(self._keys, self._progress, strict=True)]

    def temperature_at(self, position: np.ndarray) -> np.ndarray:
        return _interpolate(position, self.position, self.temperature)

    def progress_at(self, position: np.ndarray) -> list[np.ndarray]:
        """How far each pass has got at these positions."""
        if len(self.passes) == 1:
            return [position]
        return self._at_key(_interpolate(position, self.position, self._key))

    def position_of(self, index: int, progress: np.ndarray) -> np.ndarray:
        """Where on the curve one pass has got so far."""
        if len(self.passes) == 1:
            return progress
        key = _interpolate(progress, self._progress[index], self._keys[index])
        return _interpolate(key, self._key, self.position)


def inverse_log_mean(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """One over the log-mean of two positive differences."""
    gap = end - start
    apart = np.abs(gap) > 1e-7 * start
    return np.where(apart, np.log(end / start) / np.where(apart, gap, 1), 2 / (start + end))


class Curves:
    """Both composite curves.

    Args:
        points: How many points each pass is sampled at, besides its phase changes.
        span: The ratio of the warm end's temperature to the cold end's. The points crowd towards
            the cold end by its root, since properties change fastest there.

    Attributes:
        position: The points of both curves together, each with the ``difference`` between them.
    """

    def __init__(
        self, hot: Sequence[Pass], cold: Sequence[Pass], points: int, span: np.ndarray
    ) -> None:
        self._span, self._pinches = span, dict[bytes, np.ndarray]()
        growth = np.log(np.maximum(span, 1.001))[:, None] / 2
        grid = np.expm1(growth * np.linspace(0, 1, points)) / np.expm1(growth)
        self.hot, self.cold = hot_side, cold_side = Side(hot, grid), Side(cold, grid)
        if hot_side.position is cold_side.position:
            self.position, self.difference = grid, hot_side.temperature - cold_side.temperature
            return
        positions = np.hstack([hot_side.position, cold_side.position])
        differences = np.hstack(
            [
                hot_side.temperature - cold_side.temperature_at(hot_side.position),
                hot_side.temperature_at(cold_side.position) - cold_side.temperature,
            ]
        )
        self.position, self.difference = _sorted_by(positions, positions, differences)

    def exact(self, points: int) -> "Curves":
        """The curves between the same ports, from the equations of state and not from tables."""
        hot, cold = ([each.exact() for each in side.passes] for side in (self.hot, self.cold))
        return Curves(hot, cold, points, self._span)

    @cached_property
    def pinch(self) -> np.ndarray:
        """The least difference, which is negative if the curves cross."""
        return self.difference.min(axis=1)

    def resistances(self, pinch: np.ndarray) -> np.ndarray:
        """UA over duty for each interval, with the curves moved apart to this positive pinch."""
        differences = self.difference - self.pinch[:, None] + pinch[:, None]
        return np.diff(self.position) * inverse_log_mean(differences[:, :-1], differences[:, 1:])

    def pinch_for(self, mean_difference: np.ndarray) -> np.ndarray:
        """The pinch at which curves of this shape have a given mean difference, duty over UA.

        Unlike UA, this exists for curves that cross and for a duty that is negative.
        """
        if (key := mean_difference.tobytes()) not in self._pinches:
            self._pinches[key] = self._find_pinch(mean_difference)
        return self._pinches[key]

    def _find_pinch(self, mean_difference: np.ndarray) -> np.ndarray:
        mean = np.maximum(mean_difference, 1e-12)
        shape, widths = self.difference - self.pinch[:, None], np.diff(self.position)
        pinch = np.maximum(mean - (widths * shape[:, 1:]).sum(axis=1), 0.1 * mean)
        for _ in range(30):
            start, end = shape[:, :-1] + pinch[:, None], shape[:, 1:] + pinch[:, None]
            total = (widths * inverse_log_mean(start, end)).sum(axis=1)
            slope = pinch * (widths / (start * end)).sum(axis=1) / total
            step = np.clip(np.log(total * mean) / slope, -20, 3)
            before, pinch = pinch, np.clip(pinch * np.exp(step), 1e-40, mean)
            if not (np.abs(pinch - before) > 1e-6 * before + 1e-13 * mean).any():
                break
        return np.where(mean_difference > 1e-12, pinch, mean_difference)

    def describe_cross(self, name: str) -> str:
        """Where the curves of the first row are nearest, for a message about a cross."""
        at = self.position[:1, [np.argmin(self.difference[0])]]
        cold = float(self.cold.temperature_at(at)[0, 0])
        place = f"inside it, {100 * at[0, 0]:.1f} % of the duty from the cold end"
        if not 1e-4 < at[0, 0] < 1 - 1e-4:
            place = "at its cold end" if at[0, 0] < 0.5 else "at its warm end"
        return (
            f"The temperatures in {name} cross {place}: the hot side is at "
            f"{cold + self.pinch[0]:.5g} K and the cold side at {cold:.5g} K, a difference of "
            f"{self.pinch[0]:.3g} K. Ask less of it, or change the flows."
        )
