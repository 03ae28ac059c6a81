"""Streams whose properties are CoolProp's."""

from __future__ import annotations

import atexit
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import CoolProp

_NAMES = {"parahydrogen": "ParaHydrogen"}
#: A quality this close to 0 or 1 is on the saturation line.
_ROUNDING = 1e-9


class Saturation(NamedTuple):
    temperature: float
    liquid: float
    vapour: float

    def quality(self, enthalpy: float) -> float:
        """Below 0 for a liquid, and above 1 for a gas."""
        return (enthalpy - self.liquid) / (self.vapour - self.liquid)

    def enthalpy(self, quality: float) -> float:
        return self.liquid + quality * (self.vapour - self.liquid)


@cache
def backend(fluid: str) -> Any:
    return CoolProp.AbstractState("HEOS", _NAMES.get(fluid, fluid.title()))


# CoolProp reports any state that outlives it as a leak.
atexit.register(backend.cache_clear)


def _updated(fluid: str, inputs: int, first: float, second: float) -> Any:
    state = backend(fluid)
    try:
        state.update(inputs, first, second)
    finally:
        # A failed flash can leave a phase imposed on the next.
        state.unspecify_phase()
    return state


@lru_cache(4096)
def saturation(fluid: str, pressure: float) -> Saturation | None:
    """The boiling temperature and both enthalpies, or None if the fluid cannot boil."""
    if not backend(fluid).p_triple() < pressure < backend(fluid).p_critical():
        return None
    liquid = _updated(fluid, CoolProp.PQ_INPUTS, pressure, 0).hmass()
    vapour = _updated(fluid, CoolProp.PQ_INPUTS, pressure, 1)
    return Saturation(vapour.T(), liquid, vapour.hmass())


def boiling(fluid: str, pressure: float) -> Saturation:
    if (found := saturation(fluid, pressure)) is None:
        raise ValueError(f"{fluid} does not boil at {pressure:.6g} Pa")
    return found


def enthalpy_at(fluid: str, pressure: float, temperature: float) -> float:
    """Raises ValueError, as all of CoolProp does, where there is no such state."""
    if temperature < backend(fluid).Tmin():
        raise ValueError(f"{fluid} has no state at {temperature:.6g} K")
    line = saturation(fluid, pressure)
    if line and abs(temperature / line.temperature - 1) < 1e-3:
        is_gas = temperature > line.temperature
        backend(fluid).specify_phase(CoolProp.iphase_gas if is_gas else CoolProp.iphase_liquid)
    return _updated(fluid, CoolProp.PT_INPUTS, pressure, temperature).hmass()


@lru_cache(65536)
def flash(fluid: str, pressure: float, enthalpy: float) -> tuple[float, float, float]:
    """Temperature, entropy and density."""
    line = saturation(fluid, pressure)
    if line and -_ROUNDING <= (quality := line.quality(enthalpy)) <= 1 + _ROUNDING:
        state = _updated(fluid, CoolProp.PQ_INPUTS, pressure, min(max(quality, 0), 1))
    else:
        state = _updated(fluid, CoolProp.HmassP_INPUTS, enthalpy, pressure)
    return state.T(), state.smass(), state.rhomass()


@dataclass(frozen=True)
class Stream:
    fluid: str
    flow: float
    pressure: float
    enthalpy: float

    @classmethod
    def at(cls, fluid: str, flow: float, pressure: float, temperature: float) -> Stream:
        return cls(fluid, flow, pressure, enthalpy_at(fluid, pressure, temperature))

    @classmethod
    def wet(cls, fluid: str, flow: float, pressure: float, quality: float) -> Stream:
        return cls(fluid, flow, pressure, boiling(fluid, pressure).enthalpy(quality))

    @property
    def temperature(self) -> float:
        return flash(self.fluid, self.pressure, self.enthalpy)[0]

    @property
    def entropy(self) -> float:
        return flash(self.fluid, self.pressure, self.enthalpy)[1]

    @property
    def density(self) -> float:
        return flash(self.fluid, self.pressure, self.enthalpy)[2]

    @property
    def quality(self) -> float | None:
        """None unless the stream is saturated or wet."""
        if (line := saturation(self.fluid, self.pressure)) is None:
            return None
        quality = line.quality(self.enthalpy)
        for end in (0.0, 1.0):
            if abs(quality - end) <= _ROUNDING:
                return end
        return quality if 0 < quality < 1 else None

    @property
    def enthalpy_scale(self) -> float:
        """cp T of a monatomic ideal gas: a size for enthalpies that has no datum."""
        state = backend(self.fluid)
        return 2.5 * state.gas_constant() / state.molar_mass() * self.temperature

    def isentropic_change(self, pressure: float) -> float:
        """The rise in enthalpy on the way to ``pressure`` at constant entropy."""
        end = _updated(self.fluid, CoolProp.PSmass_INPUTS, pressure, self.entropy)
        return end.hmass() - self.enthalpy

    def expanded(self, pressure: float, efficiency: float) -> Stream:
        change = efficiency * self.isentropic_change(pressure)
        return replace(self, pressure=pressure, enthalpy=self.enthalpy + change)

    def compressed(self, pressure: float, efficiency: float) -> Stream:
        return self.expanded(pressure, 1 / efficiency)
