"""Valve, leak, friction and heat-transfer laws, shared by collocation and time stepping.

Equation numbers are those of J. Hogan, *Development of a Floating Piston Expander Control Algorithm
for a Collins-Type Cryocooler*, MS thesis, MIT, 2012. Each corner of a law is rounded, so that it
has second derivatives everywhere.
"""

import math
from typing import Annotated, Any

from cryocycle.core.dimensions import (
    Area,
    Density,
    Force,
    Length,
    MassFlow,
    Number,
    Power,
    Pressure,
    Temperature,
    Velocity,
    Viscosity,
    Volume,
)
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_abs, smooth_max, sqrt

FilmCoefficient = Annotated[Any, "W/m**2/K"]

GRAVITY = 9.80665
#: The ratio of specific heats of helium as an ideal gas.
GAMMA = 5 / 3
CRITICAL_RATIO = (2 / (GAMMA + 1)) ** (GAMMA / (GAMMA - 1))

#: The fraction of the pressure over which a flow reverses.
_REVERSAL = 2e-4
#: The fraction of the choking pressure drop over which a valve chokes.
_CHOKING = 0.02

# Eq 2.27 gives standard cubic feet a minute from psia and degrees Rankine.
_STANDARD_DENSITY = 0.1663
_CV_FLOW = (
    16.05 / 6894.757 / math.sqrt(1.8 * _STANDARD_DENSITY / 1.204) * 0.3048**3 / 60
) * _STANDARD_DENSITY
_CV_CHOKED = (13.61 / 16.05) ** 2

# Appendix D: the fall in pressure squared is 1.0315e10 T m or 4.04e13 T m**2, whichever is greater.
_FEED_LAMINAR = 2.063e10 / 2
_FEED_TURBULENT = 3.232e15 * 0.05 / 4
_FEED_WARM_END = 300.0

# Air at 300 K and one atmosphere.
_AIR_CONDUCTIVITY = 0.026
_AIR_VISCOSITY = 15.89e-6
_AIR_PRANDTL = 0.707
_STEFAN_BOLTZMANN = 5.670374e-8


@law
def forward_fraction(first: Pressure, second: Pressure) -> Number:
    """1 when gas flows from the first space to the second, and 0 when it flows back."""
    drop = first - second
    return (1 + drop / smooth_abs(drop, _REVERSAL * first)) / 2


@law
def linear_valve_flow(
    conductance: Annotated[Any, "kg/s/Pa"], upstream: Pressure, downstream: Pressure
) -> MassFlow:
    """Flow in proportion to the pressure drop, in either direction (Eq 2.1)."""
    return conductance * (upstream - downstream)


@law
def orifice_flow(
    area: Area, loss: Number, density: Density, upstream: Pressure, drop: Number
) -> MassFlow:
    """Flow through a cold valve, ``A sqrt(2 rho dp / loss)`` (Eq 2.23 and 2.26).

    ``loss`` is one plus the sum of the loss coefficients, and ``density`` is that upstream.
    ``drop`` is positive and relative to ``upstream``. It counts only as far as the critical ratio.
    """
    excess = smooth_max(1.0, drop / (1 - CRITICAL_RATIO), _CHOKING)
    return area * sqrt(2 * density * upstream * drop / (loss * excess))


@law
def rated_valve_flow(
    coefficient: Number, first: Pressure, second: Pressure, temperature: Temperature
) -> MassFlow:
    """Helium flow from ``first`` to ``second`` through a valve rated by Cv, in either direction.

    Eq 2.27, capped by the choked flow of Eq 2.28. ``temperature`` is that upstream.
    """
    fall = first * first - second * second
    mean = (first * first + second * second) / 2
    size = smooth_abs(fall, 2 * _REVERSAL * mean)
    excess = smooth_max(1.0, size / (_CV_CHOKED * (mean + size / 2)), _CHOKING)
    return _CV_FLOW * coefficient * fall / sqrt(size * excess * temperature)


@law
def feed_flow(
    resistance: Number, supply: Pressure, plenum: Pressure, temperature: Temperature
) -> MassFlow:
    """Flow into the plenum: the lesser of a laminar and a turbulent law (Appendix D).

    ``resistance`` is relative to that of the thesis's recuperator, whose mean temperature lies
    half way between ``temperature`` and 300 K.
    """
    fall = supply * supply - plenum * plenum
    factor = resistance * (temperature + _FEED_WARM_END) / 2
    laminar = _FEED_LAMINAR * factor
    return fall / sqrt(smooth_abs(_FEED_TURBULENT * factor * fall, laminar * laminar))


@law
def gap_flow(
    bore: Length,
    gap: Length,
    length: Length,
    viscosity: Viscosity,
    density: Density,
    drop: Pressure,
) -> MassFlow:
    """Laminar blow-by through the clearance seal, for the density upstream (Eq 3.2)."""
    return math.pi * bore * gap * gap * gap / (12 * viscosity * length) * density * drop


@law
def gap_temperature(
    cold: Temperature, warm: Temperature, gap_length: Length, piston_length: Length
) -> Temperature:
    """The temperature at the seal's cold end, on a straight line along the piston (Eq 3.3)."""
    return warm + (cold - warm) * gap_length / piston_length


@law
def friction_force(friction: Force, velocity: Velocity, creep: Velocity) -> Force:
    """Dry friction, with the sign of ``velocity``. It reverses over speeds within ``creep``."""
    return friction * velocity / smooth_abs(velocity, creep)


@law
def driving_force(
    bore: Length, mass: Annotated[Any, "kg"], cold: Pressure, warm: Pressure
) -> Force:
    """The force of gas and gravity towards the warm end, which is uppermost."""
    return math.pi / 4 * bore * bore * (cold - warm) - mass * GRAVITY


@law
def natural_convection(
    volume: Volume, diameter: Length, wall: Temperature, ambient: Temperature
) -> FilmCoefficient:
    """The film coefficient of an upright tube in still air, for any Rayleigh number.

    Eq 2.31-2.33, with the Rayleigh number to the power 1/6 as in Churchill and Chu's correlation.
    """
    length = volume / (math.pi / 4 * diameter**2)
    expansion = smooth_abs(wall - ambient, 0.1) * 2 / (wall + ambient)
    rayleigh = GRAVITY * expansion * length**3 * _AIR_PRANDTL / _AIR_VISCOSITY**2
    prandtl_term = (1 + (0.492 / _AIR_PRANDTL) ** (9 / 16)) ** (8 / 27)
    return (0.825 + 0.387 * rayleigh ** (1 / 6) / prandtl_term) ** 2 * _AIR_CONDUCTIVITY / length


@law
def wall_area(volume: Volume, diameter: Length) -> Area:
    """The side of a tubular reservoir. Its ends are neglected."""
    return 4 * volume / diameter


@law
def wall_heat_loss(
    area: Area, film: FilmCoefficient, emissivity: Number, wall: Temperature, ambient: Temperature
) -> Power:
    """The heat lost by convection and radiation (Eq 2.29 and 2.34)."""
    radiation = emissivity * _STEFAN_BOLTZMANN * (wall**4 - ambient**4)
    return area * (film * (wall - ambient) + radiation)
