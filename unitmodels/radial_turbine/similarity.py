"""Which machine suits a duty, and how fluids compare.

After E. H. Brown (1959), "Expansion engines for hydrogen liquefiers", sections 2 to 4 and 7.
"""

from math import log, pi, sqrt
from typing import TYPE_CHECKING

from cryocycle.core.errors import StateError
from cryocycle.properties import get_fluid

if TYPE_CHECKING:
    from cryocycle.properties import Fluid, State

#: The specific speeds, in Brown's form, between which a radial turbine is the machine to choose.
RADIAL_SPECIFIC_SPEEDS = (0.025, 0.1)
MACHINES = ("reciprocating", "radial", "axial")
#: The tip speed that ordinary wheel materials allow, in m/s.
CONVENTIONAL_TIP_SPEED = 500.0
ATMOSPHERE = 101325.0


def specific_speed(speed: float, volume_flow: float, head: float, efficiency: float) -> float:
    """Brown's form: n sqrt(efficiency V) / head^(3/4), with n in rev/s and V at the outlet."""
    return float(speed * sqrt(efficiency * volume_flow) / head**0.75)


def machine_type(specific_speed: float) -> str:
    """The one of ``MACHINES`` that suits a specific speed in Brown's form."""
    low, high = RADIAL_SPECIFIC_SPEEDS
    return MACHINES[(specific_speed >= low) + (specific_speed > high)]


def radial_range(efficiency: float) -> tuple[float, float]:
    """``RADIAL_SPECIFIC_SPEEDS`` in Ghosh's form, which is in rad/s and has no efficiency."""
    low, high = (2 * pi * limit / sqrt(efficiency) for limit in RADIAL_SPECIFIC_SPEEDS)
    return low, high


def ideal_sound_speed(fluid: "str | Fluid", temperature: float) -> float:
    """The speed of sound in the limit of zero density, sqrt(gamma(T) R T) (Brown's Table 1)."""
    fluid = get_fluid(fluid)
    fluid.check_range(temperature=temperature)
    cp, gas_constant = fluid.ideal_cp(temperature), fluid.gas_constant
    return sqrt(cp / (cp - gas_constant) * gas_constant * temperature)


def _boiling_point(fluid: "Fluid") -> float:
    if not fluid.condenses:
        raise StateError(f"{fluid.name} has no boiling or critical point to reduce a state by.")
    return fluid.saturation(pressure=ATMOSPHERE).temperature


def reduced_state(state: "State") -> tuple[float, float]:
    """Temperature and pressure on scales from the normal boiling point, 0, to the critical, 1.

    They are ln(T / Tb) / ln(Tc / Tb) and (p - pb) / (pc - pb).
    """
    fluid = state.fluid
    boiling = _boiling_point(fluid)
    return (
        log(state.temperature / boiling) / log(fluid.critical_temperature / boiling),
        (state.pressure - ATMOSPHERE) / (fluid.critical_pressure - ATMOSPHERE),
    )


def corresponding_state(state: "State", fluid: "str | Fluid") -> "State":
    """The state of another fluid that has the same ``reduced_state``."""
    fluid = get_fluid(fluid)
    temperature, pressure = reduced_state(state)
    boiling = _boiling_point(fluid)
    return fluid.state(
        temperature=boiling * (fluid.critical_temperature / boiling) ** temperature,
        pressure=ATMOSPHERE + pressure * (fluid.critical_pressure - ATMOSPHERE),
    )
