"""One-dimensional isentropic flow of a real fluid. Wet flow is homogeneous and in equilibrium."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

from scipy.optimize import brentq, minimize_scalar

from cryocycle.core.errors import StateError
from cryocycle.properties import Fluid, State

#: A root is bracketed in steps of this fraction of the speed of sound, to `_PRECISION` of it.
_STEP = 0.125
_PRECISION = 1e-10


def sound_speed(state: State) -> float:
    """The speed of sound on which Mach numbers are based: the saturated vapour's when wet."""
    return float(state.vapour.sound_speed)


def first_crossing(function: Callable[[float], float], level: float, scale: float) -> float:
    """The least velocity at which ``function`` reaches ``level``, or else the one at its peak.

    The function starts below ``level``, rises, and may then fall. Where it raises ``StateError``
    before doing either, so does this. ``scale`` is a speed of sound.
    """
    before, low, at_low = 0.0, 0.0, float("-inf")
    step = _STEP * scale
    while True:
        high = low + step
        try:
            at_high = function(high)
        except StateError:
            step /= 2
            if step < 1e-4 * scale:
                raise
            continue
        if at_high < at_low:
            peak = minimize_scalar(
                lambda velocity: -function(velocity),
                bounds=(before, high),
                method="bounded",
                options={"xatol": _PRECISION * scale},
            )
            if -peak.fun < level:
                return float(peak.x)
            low, high = before, peak.x
        elif at_high < level:
            before, low, at_low = low, high, at_high
            continue
        return float(brentq(lambda v: function(v) - level, low, high, xtol=_PRECISION * scale))


@dataclass(frozen=True)
class Isentrope:
    """Flow that starts from rest at ``enthalpy`` and keeps its ``entropy``."""

    fluid: Fluid
    enthalpy: float
    entropy: float

    @classmethod
    def through(cls, state: State, velocity: float = 0.0) -> "Isentrope":
        """The flow that has ``velocity`` at the static ``state``."""
        return cls(state.fluid, state.enthalpy + velocity**2 / 2, state.entropy)

    def state(self, velocity: float) -> State:
        """The static state at ``velocity``."""
        return self.fluid.state(enthalpy=self.enthalpy - velocity**2 / 2, entropy=self.entropy)

    def mass_flux(self, velocity: float) -> float:
        return velocity * self.state(velocity).density

    def subsonic_velocity(self, mass_flux: float) -> float:
        """The lower velocity that carries ``mass_flux``, or the critical one if none does."""
        return first_crossing(self.mass_flux, mass_flux, sound_speed(self.state(0.0)))

    def critical_velocity(self) -> float:
        """Where the mass flux is greatest. In one phase that is where 2 (h0 - h) = a^2."""
        return self.subsonic_velocity(float("inf"))

    def greatest_flux(self, pressure: float) -> float:
        """The mass flux of a converging nozzle that discharges at ``pressure``, choked or not."""
        end = self.fluid.state(pressure=pressure, entropy=self.entropy)
        velocity = sqrt(2 * (self.enthalpy - end.enthalpy))
        return self.mass_flux(self.critical_velocity() if self.is_choked(velocity) else velocity)

    def is_choked(self, velocity: float) -> bool:
        """Whether ``velocity`` is past the critical one, which in wet flow is below Mach 1."""
        return self.mass_flux(0.999 * velocity) >= self.mass_flux(velocity)
