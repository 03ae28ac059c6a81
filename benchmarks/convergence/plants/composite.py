"""The UA and the pinch of a counterflow exchanger, from its composite curves."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from benchmarks.convergence.plants.streams import Stream, backend, boiling, flash

Pass = tuple[Stream, Stream]
#: Points of the spline to each state from CoolProp.
_REFINEMENT = 10


class Curves(NamedTuple):
    """The temperature difference against the heat passed, from the cold end."""

    heat: Any
    difference: Any

    @property
    def pinch(self) -> float:
        return float(self.difference.min())

    @property
    def ua(self) -> float:
        if self.pinch <= 0:
            return np.inf
        growth = np.log(self.difference[1:] / self.difference[:-1]) + 1e-300
        log_mean = self.difference[:-1] * np.expm1(growth) / growth
        return float(np.sum(np.diff(self.heat) / log_mean))


@lru_cache(1024)
def _profile(
    fluid: str, pressures: tuple[float, float], enthalpies: tuple[float, float], nodes: int
) -> tuple[Any, Any]:
    """Fractions of a pass's heat, and its temperatures there. Pressure is linear in enthalpy."""
    lowest, highest = 1.000001 * backend(fluid).p_triple(), 0.99999 * backend(fluid).p_critical()

    def state(x: float) -> tuple[float, float]:
        (p0, p1), (h0, h1) = pressures, enthalpies
        return p0 + x * (p1 - p0), h0 + x * (h1 - h0)

    def beyond(x: float, quality: float) -> float:
        pressure, enthalpy = state(x)
        return enthalpy - boiling(fluid, min(max(pressure, lowest), highest)).enthalpy(quality)

    edges = [0.0, 1.0]
    for quality in (0, 1):
        if min(pressures) < highest and beyond(1e-7, quality) * beyond(1 - 1e-7, quality) < 0:
            edges.append(brentq(beyond, 0, 1, (quality,), xtol=1e-13))

    # Crowded towards the ends of each phase, where the pinch usually is.
    coarse, fine = (np.sin(np.linspace(0, np.pi / 2, n)) ** 2 for n in (nodes, nodes * _REFINEMENT))
    fractions, temperatures = [], []
    for start, end in pairwise(sorted(edges)):
        exact = [flash(fluid, *state(start + x * (end - start)))[0] for x in coarse.tolist()]
        fractions.append(start + fine * (end - start))
        temperatures.append(CubicSpline(coarse, exact)(fine))
    return np.concatenate(fractions), np.concatenate(temperatures)


def _side(passes: Sequence[Pass], nodes: int) -> tuple[Any, Any]:
    """Heat and temperature along the composite of passes, each given from its cold end."""
    curves = []
    for cold, warm in passes:
        ends = (cold.pressure, warm.pressure), (cold.enthalpy, warm.enthalpy)
        fractions, temperatures = _profile(cold.fluid, *ends, nodes)
        curves.append((fractions * cold.flow * (warm.enthalpy - cold.enthalpy), temperatures))
    if len(curves) == 1:
        return curves[0]
    # Sorting orders a pass that cools as it boils; the slight tilt orders one that stays level.
    curves = [(q, np.sort(t) * (1 + 1e-9 * q / q[-1])) for q, t in curves]
    levels = np.unique(np.concatenate([t for _, t in curves]))
    return sum(np.interp(levels, t, q) for q, t in curves), levels


def composite_curves(hot: Sequence[Pass], cold: Sequence[Pass], nodes: int) -> Curves:
    """Each pass is its inlet and outlet; each of its phases takes ``nodes`` exact states."""
    hot_heat, hot_temperature = _side([(outlet, inlet) for inlet, outlet in hot], nodes)
    cold_heat, cold_temperature = _side(cold, nodes)
    cold_heat = cold_heat * (hot_heat[-1] / cold_heat[-1])
    heat = np.unique(np.concatenate([hot_heat, cold_heat]))
    upper = np.interp(heat, hot_heat, hot_temperature)
    return Curves(heat, upper - np.interp(heat, cold_heat, cold_temperature))
