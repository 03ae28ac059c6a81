"""The range of temperature and pressure over which a fluid's equations hold."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cryocycle.core.errors import StateError
from cryocycle.core.maths import fabs

#: A state computed to lie on a limit may miss it by this much, relatively.
ROUNDING = 1e-9
# A melting line passes this close to the triple point of the equation of state, relatively.
_MELTING_ERROR = 1e-4


class DewLine:
    """Where a mixture that is modelled as a gas starts to condense, which ends its range.

    ln(p / p_top) = (T_top / T) sum n (1 - T / T_top)^t, up to the warmest point of the dome. At
    higher pressures the range ends at that temperature.
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self.top_temperature: float = data["temperature"]
        self.top_pressure: float = data["pressure"]
        self._terms = data["terms"]

    def log_pressure(self, below: Any) -> Any:
        """ln(p / p_top), where ``below`` is 1 - T / T_top."""
        return sum(n * below**t for n, t in self._terms) / (1 - below)

    def pressure(self, temperature: Any) -> Any:
        """Infinite where the gas cannot condense."""
        below = np.maximum(1 - temperature / self.top_temperature, 0.0)
        return np.where(below > 0, self.top_pressure * np.exp(self.log_pressure(below)), np.inf)[()]

    def temperature(self, pressure: float, coldest: float) -> float:
        """The dew point, or ``coldest`` if that is warmer."""
        low, high = coldest, self.top_temperature
        if pressure <= self.pressure(low):
            return low
        while high - low > 1e-12 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if self.pressure(middle) < pressure else (low, middle)
        return high


class Limits:
    """The bounds on temperature, the greatest pressure, the melting line, and any dew line."""

    def __init__(
        self,
        fluid: str,
        bounds: Mapping[str, Any],
        melting: Sequence[Mapping[str, Any]],
        dew_line: Mapping[str, Any] | None = None,
    ) -> None:
        self._fluid, self._melting = fluid, melting
        self.dew_line = DewLine(dew_line) if dew_line else None
        self.lowest_point: str = bounds["lowest_point"]
        self.min_temperature: float = bounds["min_temperature"]
        self.max_temperature: float = bounds["max_temperature"]
        self.max_pressure: float = bounds["max_pressure"]

    def melting_pressure(self, temperature: Any) -> Any:
        """The pressure that freezes the fluid, at or above its lowest temperature."""
        if not self._melting:
            return np.inf * temperature
        pressure = self.pressure_on_piece(0, temperature)
        for piece in range(1, len(self._melting)):
            change = self.pressure_on_piece(piece, temperature) - pressure
            pressure = pressure + (temperature > self._melting[piece]["above"]) * change
        return pressure

    def melting_piece(self, temperature: float) -> int:
        """Which piece of the melting line holds at this temperature."""
        return sum(temperature > piece["above"] for piece in self._melting[1:])

    def pressure_on_piece(self, piece: int, temperature: Any) -> Any:
        x = temperature / self._melting[piece]["temperature"]
        return sum(a * fabs(x - b) ** c if c else a for a, b, c in self._melting[piece]["terms"])

    @functools.cached_property
    def _melting_line(self) -> tuple[np.ndarray, np.ndarray]:
        temperatures = np.geomspace(self.min_temperature, self.max_temperature, 1000)
        return self.melting_pressure(temperatures), temperatures

    def lowest_temperature(self, pressure: float) -> float:
        """The triple or lambda point, or the melting point or the dew line if that is higher."""
        if not self._melting:
            return self.min_temperature
        melting = float(np.interp(pressure, *self._melting_line))
        if self.dew_line and melting < self.dew_line.top_temperature:
            return self.dew_line.temperature(pressure, melting)
        return melting

    def condensed(self, temperature: Any, pressure: Any) -> Any:
        """Whether each state is beyond the dew line of a fluid that is a gas only."""
        if self.dew_line is None:
            return False
        with np.errstate(all="ignore"):
            return pressure > self.dew_line.pressure(temperature * (1 + ROUNDING))

    def cover(self, temperature: Any, pressure: Any) -> Any:
        """Whether each state is inside."""
        inside = (
            (temperature >= self.min_temperature * (1 - ROUNDING))
            & (temperature <= self.max_temperature * (1 + ROUNDING))
            & (pressure > 0)
            & (pressure <= self.max_pressure * (1 + ROUNDING))
            & (pressure <= self.melting_pressure(temperature * (1 + _MELTING_ERROR)))
        )
        return inside & ~self.condensed(temperature, pressure) if self.dew_line else inside

    def describe_coldest(self, pressure: float | None = None) -> str:
        """The lower limit of temperature, in words."""
        lowest = self.min_temperature if pressure is None else self.lowest_temperature(pressure)
        if self.dew_line and self.min_temperature < lowest <= self.dew_line.top_temperature:
            return f"{lowest:.5g} K, where it condenses ({self._fluid} is modelled as a gas only)"
        if lowest > self.min_temperature * 1.005:
            return f"its melting point at that pressure, {lowest:.5g} K"
        return f"its {self.lowest_point}, {self.min_temperature:g} K"

    def check(self, temperature: float | None = None, pressure: float | None = None) -> None:
        """Raise a ``StateError`` that names the limit passed, if any is."""
        fluid = self._fluid
        if pressure is not None and not 0 < pressure <= self.max_pressure * (1 + ROUNDING):
            raise StateError(
                f"The pressure of {fluid} must be above 0 (absolute) and at most "
                f"{self.max_pressure / 1e6:g} MPa, the limit of its equation of state; "
                f"it is {pressure / 1e6:.6g} MPa."
            )
        if temperature is None:
            return
        if temperature < self.min_temperature * (1 - ROUNDING):
            raise StateError(
                f"{fluid} at {temperature:.6g} K is below {self.describe_coldest()}, "
                "where its equation of state ends."
            )
        if not temperature <= self.max_temperature * (1 + ROUNDING):
            raise StateError(
                f"The temperature of {fluid} must be at most {self.max_temperature:g} K, the "
                f"limit of its equation of state; it is {temperature:.6g} K."
            )
        if pressure is not None and self.condensed(temperature, pressure):
            raise StateError(
                f"{fluid} at {temperature:.6g} K and {pressure / 1e6:.6g} MPa is wet or liquid, "
                "but is modelled as a gas only, which ends at its dew point. At that pressure, "
                f"keep it above {self.lowest_temperature(pressure):.5g} K, or use nitrogen instead."
            )
        if pressure is not None and not self.cover(temperature, pressure):
            raise StateError(
                f"{fluid} at {temperature:.6g} K and {pressure / 1e6:.6g} MPa is solid: at that "
                f"pressure it melts at {self.lowest_temperature(pressure):.5g} K."
            )
