"""CoolProp's properties along an isobar, interpolated closely enough to judge our answers."""

from typing import Any

import CoolProp
import numpy as np
from scipy.interpolate import CubicHermiteSpline

_NAMES = {"hydrogen": "Hydrogen", "parahydrogen": "ParaHydrogen"}


class ReferenceIsobar:
    """Splines through CoolProp's states, wet ones included, up to ``warmest``.

    Attributes:
        entropy: As a function of enthalpy.
        enthalpy_at_entropy: The inverse of ``entropy``.
        lowest: The enthalpy at which the fluid freezes or its equation ends.
        kinks: The enthalpies of the bubble and dew points, if there are any.
    """

    def __init__(self, fluid: str, pressure: float, warmest: float, points: int = 900) -> None:
        self._state = state = CoolProp.AbstractState("HEOS", _NAMES.get(fluid, fluid.title()))
        self._pressure = pressure
        coldest = state.Tmin()
        if state.has_melting_line() and pressure > 1.1 * state.p_triple():
            try:
                coldest = max(coldest, state.melting_line(CoolProp.iT, CoolProp.iP, pressure))
            except ValueError:
                coldest = state.Tmin()
        temperatures = np.geomspace(coldest * (1 + 1e-6), warmest, points)
        rows, saturated = [], []
        if state.p_triple() < pressure < state.p_critical():
            for quality in (0, 1):
                state.update(CoolProp.PQ_INPUTS, pressure, quality)
                saturated.append((state.hmass(), state.T(), state.smass()))
            temperatures = temperatures[np.abs(temperatures / state.T() - 1) > 1e-4]
        for temperature in temperatures:
            state.update(CoolProp.PT_INPUTS, pressure, temperature)
            rows.append((state.hmass(), temperature, state.smass()))

        h, t, s = np.array(sorted(rows + saturated)).T
        self.lowest, self.kinks = h[0], [row[0] for row in saturated]
        self.entropy = CubicHermiteSpline(h, s, 1 / t)
        self.enthalpy_at_entropy = CubicHermiteSpline(s, h, t)
        self._slope = self.entropy.derivative()

    def temperature(self, enthalpy: Any) -> Any:
        """At constant pressure, T = dh / ds."""
        return 1 / self._slope(enthalpy)

    def enthalpy(self, temperature: float) -> float:
        self._state.update(CoolProp.PT_INPUTS, self._pressure, temperature)
        return self._state.hmass()
