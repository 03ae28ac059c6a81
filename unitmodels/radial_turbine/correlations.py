"""The losses of a radial-inflow turbine, and where its passages choke.

The set is that of Baines (1998) and Moustapha et al. (2003), with Glassman's clearance loss. Each
loss is an enthalpy, and needs no ideal-gas relation. Angles are in radians from the tangent.
"""

from math import pi

from cryocycle.core.dimensions import (
    Density,
    Enthalpy,
    Frequency,
    HeatCapacity,
    Length,
    MassFlow,
    Number,
    Temperature,
    Velocity,
    Viscosity,
)
from cryocycle.core.laws import law
from cryocycle.core.maths import sin, smooth_step, sqrt, tan

#: The flow over viscosity and wheel radius at which the passage loss is as published: that of the
#: Sundstrand T-100 on its rig.
REFERENCE_REYNOLDS = 2.3e5
#: The exponent of the norms that round a least or a greatest. Equal values are missed by 1.4 %.
_SHARPNESS = 50


@law
def nozzle_coefficient(
    reynolds: Number, angle: Number, pitch: Length, chord: Length, height: Length, edge: Length
) -> Number:
    """The vanes' loss over C^2 / 2 (Rodgers 1967), with that of their trailing edges."""
    opening = pitch * sin(angle)
    friction = 0.05 * reynolds**-0.2 * (3 * chord / (pitch * tan(angle)) + opening / height)
    return friction + (edge / opening) ** 2


@law
def wall_friction(reynolds: Number) -> Number:
    """The friction coefficient of the vaneless space, with Re on its width."""
    return 0.054 * reynolds**-0.25


@law
def best_relative_swirl(swirl: Velocity, blades: Number) -> Velocity:
    """The relative swirl that enters radial blades without loss, by Stanitz's slip."""
    return -1.98 * swirl / (blades - 1.98)


@law
def incidence_loss(meridional: Velocity, relative_swirl: Velocity, best: Velocity) -> Enthalpy:
    """W^2 sin^2 i / 2 (Wasserbauer and Glassman 1975), written without its angles."""
    return (meridional * (relative_swirl - best)) ** 2 / (meridional**2 + best**2) / 2


@law
def passage_length(
    radius: Length, width: Length, tip: Length, hub: Length, length: Length
) -> Length:
    """The hydraulic length of a wheel's passage, from its radii (Baines 1998)."""
    return pi / 4 * (length - width / 2 + radius - tip - (tip - hub) / 2)


@law
def passage_coefficient(
    radius: Length,
    width: Length,
    tip: Length,
    hub: Length,
    length: Length,
    blades: Number,
    exit_angle: Number,
) -> Number:
    """Friction and secondary flow in the wheel, over the sum of both W^2 / 2 (Baines 1998)."""
    height = tip - hub
    entering = 4 * pi * radius * width / (2 * pi * radius + blades * width)
    leaving = 2 * pi * (tip + hub) / (pi + blades)
    friction = passage_length(radius, width, tip, hub, length) / ((entering + leaving) / 2)
    chord = length * sqrt(1 + (0.5 / tan(exit_angle)) ** 2)
    turning = 1 - (tip**2 + hub**2) / (2 * radius**2)
    # The loss doubles where the shroud bends so sharply that the flow separates.
    separation = 1 + smooth_step(0.2 - (radius - tip) / height, 0.03)
    return 0.11 * separation * (friction + 0.68 * turning * sin(exit_angle) * chord / height)


@law
def reynolds_factor(reynolds: Number) -> Number:
    """How the passage loss scales: 0.6 of it is viscous (NASA SP-290, Eq 2-142)."""
    return 0.4 + 0.6 * (REFERENCE_REYNOLDS / reynolds) ** 0.2


@law
def trailing_edge_coefficient(
    blades: Number, thickness: Length, tip: Length, hub: Length, exit_angle: Number
) -> Number:
    """The sudden expansion behind the blades, over W^2 / 2 (Glassman 1995)."""
    return (blades * thickness / (pi * (tip + hub) * sin(exit_angle))) ** 2


@law
def disk_moment(reynolds: Number, gap_ratio: Number) -> Number:
    """The moment coefficient of an enclosed disk: the greatest of four (Daily and Nece 1960)."""
    turbulent = 0.102 * gap_ratio**0.1 / reynolds**0.2
    others = (
        2 * pi / (gap_ratio * reynolds),
        3.70 * gap_ratio**0.1 / reynolds**0.5,
        0.080 / (gap_ratio ** (1 / 6) * reynolds**0.25),
    )
    for other in others:
        turbulent *= (1 + (other / turbulent) ** _SHARPNESS) ** (1 / _SHARPNESS)
    return turbulent


@law
def disk_loss(
    speed: Frequency,
    radius: Length,
    gap: Length,
    density: Density,
    viscosity: Viscosity,
    flow: MassFlow,
) -> Enthalpy:
    """The friction of the wheel's back face, for each kg of flow."""
    omega = 2 * pi * speed
    moment = disk_moment(density * omega * radius**2 / viscosity, gap / radius)
    return moment * density * omega**3 * radius**5 / (4 * flow)


@law
def critical_velocity(
    sound_speed: Velocity,
    temperature: Temperature,
    cp: HeatCapacity,
    cv: HeatCapacity,
    swelling: Number,
    coefficient: Number,
) -> Velocity:
    """The velocity at which a passage with losses carries most: a little below that of sound.

    It follows from d(rho C) = 0 when the loss grows as ``coefficient`` C dC. ``swelling`` is the
    density that the gas would have without loss, over that which it has.
    """
    grueneisen = sound_speed * sqrt((cp / cv - 1) / (cp * temperature))
    k = (1 + coefficient) * swelling
    return sound_speed / sqrt(k + grueneisen * (k - 1))


@law
def throat_velocity(leaving: Velocity, critical: Velocity) -> Velocity:
    """The lesser of the two, rounded. The flow is at its peak there, and moves by only 0.02 %."""
    return leaving / (1 + (leaving / critical) ** _SHARPNESS) ** (1 / _SHARPNESS)
