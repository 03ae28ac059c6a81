"""What a flash returns: equilibrium states of a pure fluid, per kg and in SI units."""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cryocycle.core.errors import InputError, StateError
from cryocycle.properties.dome import Coexistence
from cryocycle.properties.equation_of_state import EquationOfState, OnePhase

#: A quality this close to 0 or 1 is a saturated phase that rounding has displaced.
SATURATED = 1e-10
#: The transport correlations are not used above this pressure, in Pa.
MAX_TRANSPORT_PRESSURE = 100e6


@dataclass(frozen=True)
class State:
    """A fluid in equilibrium.

    ``quality`` is the fraction of vapour by mass, and None away from saturation. A wet state has
    no one ``cp``, ``cv``, ``sound_speed``, ``viscosity`` or ``conductivity``: asking raises
    ``StateError``. Take them from its ``liquid`` or its ``vapour``.
    """

    #: The ``Fluid``, which is built on this module and so cannot be named here.
    fluid: Any
    temperature: float
    pressure: float
    density: float
    enthalpy: float
    entropy: float
    quality: float | None = None

    @property
    def internal_energy(self) -> float:
        return self.enthalpy - self.pressure / self.density

    @property
    def para_fraction(self) -> float | None:
        """That of hydrogen; None for any other fluid."""
        return self.fluid.para_fraction

    @property
    def wet(self) -> bool:
        """Whether both phases are present."""
        return self.quality is not None and 0 < self.quality < 1

    @property
    def phase(self) -> str:
        """``gas``, ``liquid``, ``two-phase``, or ``supercritical`` in both T and p."""
        fluid = self.fluid
        if self.wet:
            return "two-phase"
        if self.temperature < fluid.critical_temperature:
            return "liquid" if self.density > fluid.critical_density else "gas"
        dew_line = fluid.limits.dew_line
        highest = dew_line.top_pressure if dew_line else fluid.critical_pressure
        return "supercritical" if 0 < highest <= self.pressure else "gas"

    @property
    def liquid(self) -> "State":
        """The saturated liquid in a wet state. Any other state is its own only phase."""
        return self.fluid.saturation(pressure=self.pressure).liquid if self.wet else self

    @property
    def vapour(self) -> "State":
        """The saturated vapour in a wet state. Any other state is its own only phase."""
        return self.fluid.saturation(pressure=self.pressure).vapour if self.wet else self

    @property
    def cp(self) -> float:
        return self._of_one_phase("cp")

    @property
    def cv(self) -> float:
        return self._of_one_phase("cv")

    @property
    def sound_speed(self) -> float:
        return self._of_one_phase("sound_speed")

    @property
    def viscosity(self) -> float:
        return self._transport("viscosity")

    @property
    def conductivity(self) -> float:
        return self._transport("conductivity")

    def _of_one_phase(self, name: str) -> float:
        if self.wet:
            raise StateError(
                f"{self.fluid.name} at {self.temperature:.5g} K is wet (quality "
                f"{self.quality:.4g}), so it has no one {name}. Take that of its saturated "
                "liquid or vapour: quality 0 or 1."
            )
        return float(getattr(self.fluid, name)(self.temperature, self.density))

    def _transport(self, name: str) -> float:
        coldest = self.fluid.transport.min_temperature * (1 - 1e-9)
        if self.pressure > MAX_TRANSPORT_PRESSURE or self.temperature < coldest:
            raise StateError(
                f"The {name} of {self.fluid.name} is known from {coldest:g} K and up to "
                f"{MAX_TRANSPORT_PRESSURE / 1e6:g} MPa, not at {self.temperature:.5g} K and "
                f"{self.pressure / 1e6:.5g} MPa."
            )
        return self._of_one_phase(name)


class States(NamedTuple):
    """Many equilibrium states, as arrays. ``quality`` is NaN away from saturation."""

    temperature: np.ndarray
    pressure: np.ndarray
    density: np.ndarray
    enthalpy: np.ndarray
    entropy: np.ndarray
    quality: np.ndarray


@dataclass(frozen=True)
class Saturation:
    """Liquid and vapour in equilibrium."""

    liquid: State
    vapour: State

    @classmethod
    def of(cls, fluid: OnePhase, phases: Coexistence, pressure: Any = None) -> "Saturation":
        temperature, *densities = phases
        points = [fluid.equation.point(temperature, density) for density in densities]
        if pressure is None:
            pressure = points[1].pressure.value
        liquid, vapour = (
            State(
                fluid, temperature, pressure, p.density.value, p.enthalpy.value, p.entropy.value, q
            )
            for p, q in zip(points, (0.0, 1.0), strict=True)
        )
        return cls(liquid, vapour)

    @property
    def temperature(self) -> float:
        return self.vapour.temperature

    @property
    def pressure(self) -> float:
        return self.vapour.pressure

    @property
    def latent_heat(self) -> float:
        return self.vapour.enthalpy - self.liquid.enthalpy

    def quality_at(self, name: str, value: Any) -> Any:
        """The lever rule for a property per kg or a density; beyond 0 and 1 outside the dome."""
        liquid, vapour = getattr(self.liquid, name), getattr(self.vapour, name)
        if name == "density":
            liquid, vapour, value = 1 / liquid, 1 / vapour, 1 / value
        return (value - liquid) / (vapour - liquid)

    def blend(self, quality: Any) -> dict[str, Any]:
        """The density, enthalpy and entropy of a mixture."""
        liquid, vapour = self.liquid, self.vapour
        return {
            "density": 1 / ((1 - quality) / liquid.density + quality / vapour.density),
            "enthalpy": liquid.enthalpy + quality * self.latent_heat,
            "entropy": liquid.entropy + quality * (vapour.entropy - liquid.entropy),
        }

    def mixture(self, quality: float) -> State:
        """The state with this fraction of vapour by mass."""
        if quality < SATURATED:
            return self.liquid
        if quality > 1 - SATURATED:
            return self.vapour
        return replace(self.vapour, quality=quality, **self.blend(quality))


def saturation_of(
    fluid: EquationOfState, *, pressure: float | None = None, temperature: float | None = None
) -> Saturation:
    """The liquid and vapour that coexist at a pressure or at a temperature."""
    dome = fluid.dome
    if temperature is not None and pressure is None:
        fluid.check_range(temperature)
        if temperature >= fluid.critical_temperature:
            raise StateError(
                f"{fluid.name} does not boil at {temperature:.6g} K, which is not below its "
                f"critical temperature, {fluid.critical_temperature:.6g} K."
            )
        return Saturation.of(fluid, dome.at_temperature(float(temperature)))
    if pressure is None or temperature is not None:
        raise InputError("Give saturation either a pressure or a temperature.")
    if not dome.spans(pressure):
        raise StateError(
            f"{fluid.name} does not boil at {pressure:.6g} Pa. It does from its "
            f"{fluid.limits.lowest_point}, {dome.lowest_pressure:.6g} Pa, to its critical "
            f"pressure, {fluid.critical_pressure:.7g} Pa."
        )
    return _boiling(fluid, float(pressure))


@functools.lru_cache(maxsize=256)
def _boiling(fluid: EquationOfState, pressure: float) -> Saturation:
    return Saturation.of(fluid, fluid.dome.at_pressure(pressure), pressure)
