"""Hydrostatic gas journals and the thrust disk, after Fraser (2006).

A journal has one central ring of plain holes. Ideal gas passes each hole's curtain isentropically
and then flows axially, laminar and isothermal, to both ends (appendix E).
"""

from math import pi, sin
from typing import Annotated, Any

from cryocycle.core.dimensions import (
    Density,
    Enthalpy,
    Frequency,
    Length,
    MassFlow,
    Number,
    Power,
    Pressure,
    Stiffness,
    Viscosity,
)
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_max

#: The Reynolds number, assumed, up to which the disk's friction coefficients are trusted.
DISK_REYNOLDS_LIMIT = 1e7


def _choked(ratio: Any, gamma: Any) -> Any:
    return smooth_max(ratio, (2 / (gamma + 1)) ** (gamma / (gamma - 1)), 1e-4)


def _flow_function(ratio: Any, gamma: Any) -> Any:
    return gamma / (gamma - 1) * (ratio ** (2 / gamma) - ratio ** ((gamma + 1) / gamma))


def _flow_function_slope(ratio: Any, gamma: Any) -> Any:
    return (2 * ratio ** (2 / gamma - 1) - (gamma + 1) * ratio ** (1 / gamma)) / (gamma - 1)


@law
def squared_hole_flux(
    pocket: Pressure, supply: Pressure, gas_energy: Enthalpy, gamma: Number
) -> Annotated[Any, "kg**2/m**4/s**2"]:
    """The square of the isentropic mass flux into a pocket. ``gas_energy`` is ``R T``.

    The square stays smooth when the pocket is almost at the supply pressure.
    """
    return 2 * supply**2 / gas_energy * _flow_function(_choked(pocket / supply, gamma), gamma)


@law
def film_flow(
    pocket: Pressure,
    exhaust: Pressure,
    gas_energy: Enthalpy,
    viscosity: Viscosity,
    radius: Length,
    length: Length,
    clearance: Length,
) -> MassFlow:
    """The flow from the ring of pockets to both ends of one centred journal."""
    squares = pocket**2 - exhaust**2
    return pi * radius * clearance**3 * squares / (3 * viscosity * gas_energy * length)


@law
def journal_stiffness(
    holes: int,
    pocket: Pressure,
    supply: Pressure,
    exhaust: Pressure,
    gamma: Number,
    radius: Length,
    length: Length,
    clearance: Length,
) -> Stiffness:
    """The radial stiffness of one centred journal, with no flow around it.

    Flow through a hole grows as its gap and flow along the film as the cube, so a pocket's
    pressure rises as the gap closes. This is the limit, for a small offset, of the sum over pads.
    """
    ratio = _choked(pocket / supply, gamma)
    function, slope = _flow_function(ratio, gamma), _flow_function_slope(ratio, gamma)
    squares = pocket**2 - exhaust**2
    pocket_rise = 2 * function * squares / (2 * pocket * function - squares * slope / (2 * supply))
    mean_rise = 2 / 3 * pocket * (pocket + 2 * exhaust) / (pocket + exhaust) ** 2 * pocket_rise
    return mean_rise * radius * length * holes * sin(pi / holes) / clearance


@law
def moment_coefficient(reynolds: Number, gap_ratio: Number) -> Number:
    """``2 T / (rho Omega**2 R**5)`` for both faces of an enclosed disk (eq. 2.73-2.81).

    It is the mean of two published sets. Within each, the regime that gives most friction
    prevails, which makes the coefficient continuous.
    """
    merged_laminar = 2 * pi / (gap_ratio * reynolds)
    daily_and_nece = _largest(
        merged_laminar,
        3.70 * gap_ratio**0.1 / reynolds**0.5,
        0.08 / (gap_ratio ** (1 / 6) * reynolds**0.25),
        0.102 * gap_ratio**0.1 / reynolds**0.2,
    )
    white = _largest(
        merged_laminar,
        2.66 / reynolds**0.5,
        0.0622 / (gap_ratio * reynolds) ** 0.25,
        0.0836 / reynolds**0.2,
    )
    return (daily_and_nece + white) / 2


def face_friction(coefficient: Number, density: Density, speed: Frequency, radius: Length) -> Power:
    return coefficient * density * (2 * pi * speed) ** 3 * radius**5 / 2


def _largest(first: Any, *others: Any) -> Any:
    for other in others:
        first = smooth_max(first, other, 0.005 * other)
    return first
