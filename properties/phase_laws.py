"""The algebra that ties temperature and density to pressure and enthalpy.

A state that may be wet has a liquid side and a vapour side, each a single phase at the state's
pressure. The vapour side has the state's enthalpy or that of the dew line, whichever is higher;
the liquid side has the lower of it and the bubble line's. The lever rule between the sides gives
the state in every region, and neither side ever enters the dome, where the false roots lie.
"""

from typing import Any

from cryocycle.core.dimensions import Density, Enthalpy, Number, Pressure, Temperature
from cryocycle.core.laws import law
from cryocycle.core.maths import log, smooth_max, smooth_step
from cryocycle.properties.fluid import Fluid

#: The corners at the dew and bubble lines are rounded over this enthalpy, in units of R Tc.
CORNER_WIDTH = 1e-4


def _step(fluid: Fluid, excess: Any, delay: float = 0.0) -> Any:
    return smooth_step(excess / (CORNER_WIDTH * fluid.enthalpy_scale) - delay, 1.0)


def _positive_part(fluid: Fluid, excess: Any) -> Any:
    """Unlike a smooth maximum, this is exact at zero, so a saturated stream is exact too."""
    return excess * _step(fluid, excess)


@law
def scaled_pressure_excess(fluid: Fluid, pressure: Pressure, other: Pressure) -> Number:
    """A difference of pressure in units of the critical pressure."""
    return (pressure - other) / fluid.pressure_scale


@law
def scaled_excess(fluid: Fluid, enthalpy: Enthalpy, other: Enthalpy) -> Number:
    """A difference of enthalpy in units of R Tc."""
    return (enthalpy - other) / fluid.enthalpy_scale


@law
def liquid_side_enthalpy(fluid: Fluid, enthalpy: Enthalpy, bubble: Enthalpy) -> Enthalpy:
    return enthalpy - _positive_part(fluid, enthalpy - bubble)


@law
def vapour_side_enthalpy(fluid: Fluid, enthalpy: Enthalpy, dew: Enthalpy) -> Enthalpy:
    return enthalpy + _positive_part(fluid, dew - enthalpy)


@law
def vapour_fraction(fluid: Fluid, enthalpy: Enthalpy, bubble: Enthalpy, dew: Enthalpy) -> Number:
    """The weight of the vapour side: 0 for liquid, the quality in the dome, 1 for gas."""
    above, below = _positive_part(fluid, enthalpy - bubble), _positive_part(fluid, dew - enthalpy)
    return above / (above + below)


@law
def temperature_error(
    fluid: Fluid,
    temperature: Temperature,
    liquid: Temperature,
    vapour: Temperature,
    quality: Number,
) -> Number:
    return (liquid + quality * (vapour - liquid) - temperature) / fluid.critical_temperature


@law
def mixture_density(liquid: Density, vapour: Density, quality: Number) -> Density:
    return 1 / ((1 - quality) / liquid + quality / vapour)


@law
def vapour_presence(fluid: Fluid, enthalpy: Enthalpy, bubble: Enthalpy) -> Number:
    """0 up to and on the bubble line, and 1 from just inside the dome."""
    return _step(fluid, enthalpy - bubble, delay=10.0)


@law
def melting_margin(
    fluid: Fluid, piece: int, temperature: Temperature, pressure: Pressure
) -> Number:
    """How far the pressure is below a piece of the melting line, in hundreds of pc."""
    melting = fluid.limits.pressure_on_piece(piece, temperature)
    return (melting - pressure) / (100 * fluid.pressure_scale)


@law
def dew_margin(fluid: Fluid, temperature: Temperature, pressure: Pressure) -> Number:
    """ln(dew pressure / pressure), for a fluid that is a gas only. It is level above the dome."""
    line: Any = fluid.limits.dew_line
    below = smooth_max(1 - temperature / line.top_temperature, 0.0, 1e-6)
    return line.log_pressure(below) - log(pressure / line.top_pressure)
