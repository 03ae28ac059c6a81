"""The property table of hydrogen whose para fraction varies.

It is normal hydrogen's table, with what parahydrogen adds at each of its points. A state is found
as the point of normal hydrogen that its para fraction shifts onto it.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from cryocycle.properties import hydrogen
from cryocycle.properties.blend import between, extra_mixing_entropy
from cryocycle.properties.fluid import get_fluid
from cryocycle.properties.isobar import Isobar
from cryocycle.properties.tables import PropertyTable


class _ShiftTable(PropertyTable):
    def more_columns(self, pressure: float, enthalpy: np.ndarray) -> dict[str, np.ndarray]:
        normal, para = (hydrogen.isobar(pressure).at(x).nodes for x in (0.25, 1.0))
        shifts = {
            "temperature shift": para.temperature - normal.temperature,
            "enthalpy shift": para.enthalpy - normal.enthalpy,
            "entropy shift": para.entropy - normal.entropy,
            "volume shift": para.volume / normal.volume - 1,
        }
        columns = {name: np.interp(enthalpy, normal.enthalpy, x) for name, x in shifts.items()}
        slope = np.gradient(columns["enthalpy shift"], enthalpy)
        return columns | {"enthalpy slope": np.clip(slope, -0.1, 0.6)}


@functools.cache
def _shift_table() -> PropertyTable:
    return _ShiftTable(get_fluid("hydrogen"))


class _EquilibriumTable(PropertyTable):
    def isobar(self, pressure: float) -> Isobar:
        return hydrogen.isobar(pressure).at_equilibrium


@functools.cache
def equilibrium_table() -> PropertyTable:
    """Hydrogen that has the para fraction of equilibrium at every temperature."""
    # Where it can boil, it is nearly all para.
    return _EquilibriumTable(get_fluid("parahydrogen"))


class ParaIsobars:
    """As ``Isobars``, at para fractions that broadcast with the pressures."""

    def __init__(self, pressure: Any, para_fraction: Any) -> None:
        self._normal = normal = _shift_table().at(pressure)
        self.fluid, self.pressure = normal.fluid, pressure
        # A search may overshoot, but far outside these the shifts would fold the table over.
        self._fraction = np.minimum(np.maximum(para_fraction, -0.2), 1.3)
        self._weight = between(0.0, 1.0, self._fraction)

    def _shift(self, name: str, normal_enthalpy: Any) -> Any:
        return self._weight * self._normal.column(normal_enthalpy, f"{name} shift")

    def _shifted(self, normal_enthalpy: Any) -> Any:
        return normal_enthalpy + self._shift("enthalpy", normal_enthalpy)

    @functools.cached_property
    def bubble_enthalpy(self) -> Any:
        return self._shifted(self._normal.bubble_enthalpy)

    @functools.cached_property
    def dew_enthalpy(self) -> Any:
        return self._shifted(self._normal.dew_enthalpy)

    def _unshift(self, name: str, value: Any, enthalpy_at: Callable[[Any], Any]) -> Any:
        """Normal hydrogen's enthalpy where ours, or our entropy, has ``value``: Newton's method."""
        own = value - self._shift(name, enthalpy_at(value))
        for _ in range(3):
            at = enthalpy_at(own)
            slope = 1 + self._weight * self._normal.column(at, "enthalpy slope")
            own = own - (own + self._shift(name, at) - value) / slope
        return enthalpy_at(own)

    def _of_normal(self, enthalpy: Any) -> Any:
        return self._unshift("enthalpy", enthalpy, lambda own: own)

    def temperature(self, enthalpy: Any) -> Any:
        at = self._of_normal(enthalpy)
        return self._normal.temperature(at) + self._shift("temperature", at)

    def entropy(self, enthalpy: Any) -> Any:
        at, mixing = self._of_normal(enthalpy), extra_mixing_entropy(self._fraction)
        return self._normal.entropy(at) + self._shift("entropy", at) + mixing

    def temperature_and_density(self, enthalpy: Any) -> tuple[Any, Any]:
        at = self._of_normal(enthalpy)
        density = self._normal.density(at) / (1 + self._shift("volume", at))
        return self._normal.temperature(at) + self._shift("temperature", at), density

    def density(self, enthalpy: Any) -> Any:
        return self.temperature_and_density(enthalpy)[1]

    def enthalpy(self, temperature: Any) -> Any:
        at = self._normal.enthalpy(temperature)
        for _ in range(2):
            at = self._normal.enthalpy(temperature - self._shift("temperature", at))
        return self._shifted(at)

    def enthalpy_at_entropy(self, entropy: Any) -> Any:
        unmixed = entropy - extra_mixing_entropy(self._fraction)
        return self._shifted(self._unshift("entropy", unmixed, self._normal.enthalpy_at_entropy))
