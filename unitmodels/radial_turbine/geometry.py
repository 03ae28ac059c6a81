"""Similarity, velocity triangles and vane geometry of a radial-inflow turbine.

Equation numbers are those of S. K. Ghosh (2010), "A numerical model for the design of a mixed flow
cryogenic turbine". Angles are in radians from the tangential direction, and speeds in rev/s.
"""

from math import pi
from typing import NamedTuple

from cryocycle.core.dimensions import (
    Area,
    Density,
    Enthalpy,
    Frequency,
    Length,
    MassFlow,
    Number,
    Velocity,
    VolumeFlow,
)
from cryocycle.core.laws import law
from cryocycle.core.maths import atan, cos, sin, sqrt, tan

DEGREE = pi / 180


@law
def speed_scale(head: Enthalpy, volume_flow: VolumeFlow) -> Frequency:
    """The shaft speed at a specific speed of one: ns = 2 pi n sqrt(Q) / head^(3/4) (Eq 1)."""
    return head**0.75 / (2 * pi * sqrt(volume_flow))


@law
def diameter_scale(head: Enthalpy, volume_flow: VolumeFlow) -> Length:
    """The diameter at a specific diameter of one: ds = D head^(1/4) / sqrt(Q) (Eq 2)."""
    return sqrt(volume_flow) / head**0.25


def similarity_velocity_ratio(
    specific_speed: Number, specific_diameter: Number, head_factor: Number
) -> Number:
    """Tip speed over spouting velocity, from the product of Eq 1 and 2: ns ds sqrt(k2 / 8)."""
    return specific_speed * specific_diameter * sqrt(head_factor / 8)


def blade_speed(speed: Frequency, diameter: Length) -> Velocity:
    """U = pi n D."""
    return pi * speed * diameter


def resultant(meridional: Velocity, tangential: Velocity) -> Velocity:
    """The hypotenuse of a velocity triangle."""
    return (meridional**2 + tangential**2) ** 0.5


def flow_angle(meridional: Velocity, tangential: Velocity) -> Number:
    """The angle of a velocity from the tangential direction (Eq 14, 29 and 39)."""
    return atan(meridional / tangential)


def circle_area(diameter: Length) -> Area:
    return pi / 4 * diameter**2


@law
def exit_volume_flow(
    velocity: Velocity,
    speed: Frequency,
    tip_diameter: Length,
    hub_diameter: Length,
    blades: Number,
    thickness: Length,
) -> VolumeFlow:
    """What the wheel's exit annulus passes with no swirl, less the blades' blockage (Eq 13, 14).

    Q = C pi (Dtip^2 - Dhub^2) / 4 - W Z t (Dtip - Dhub) / 2, with W at the mean diameter.
    """
    relative = resultant(velocity, blade_speed(speed, (tip_diameter + hub_diameter) / 2))
    annulus = circle_area(tip_diameter) - circle_area(hub_diameter)
    return velocity * annulus - relative * blades * thickness * (tip_diameter - hub_diameter) / 2


def open_circumference(diameter: Length, blades: Number, thickness: Length) -> Length:
    """The part of a circle that radial blades leave open: pi D - Z t (Eq 33)."""
    return pi * diameter - blades * thickness


def passage_width(flow: MassFlow, length: Length, density: Density, velocity: Velocity) -> Length:
    """Continuity: the other side of a rectangular flow area (Eq 33, 34 and 38)."""
    return flow / (length * density * velocity)


@law
def vane_ring_bore(throat_circle: Length, throat_width: Length, throat_angle: Number) -> Length:
    """The diameter of the vanes' trailing edges: sqrt(Dt^2 + w^2 - 2 w Dt cos a) (Eq 41)."""
    return sqrt(
        throat_circle**2 + throat_width**2 - 2 * throat_width * throat_circle * cos(throat_angle)
    )


def vane_loading(inlet_angle: Number, throat_angle: Number) -> Number:
    """The gain in swirl over the meridional velocity: cot a_t - cot a_0."""
    return 1 / tan(throat_angle) - 1 / tan(inlet_angle)


def mean_vane_angle(inlet_angle: Number, throat_angle: Number) -> Number:
    """The angle of the vector-mean velocity: its cotangent is (cot a_t + cot a_0) / 2."""
    return pi / 2 - atan((1 / tan(throat_angle) + 1 / tan(inlet_angle)) / 2)


@law
def vane_chord(
    spacing: Length, loading: Number, throat_angle: Number, stagger: Number, zweifel: Number
) -> Length:
    """The chord at a given Zweifel number: 2 S loading sin^2 a_t / (psi sin stagger) (Eq 42).

    It needs a positive loading and stagger.
    """
    return 2 * spacing * loading * sin(throat_angle) ** 2 / (zweifel * sin(stagger))


class VaneRing(NamedTuple):
    """The vanes in plan. ``unit_chord`` is the chord at a Zweifel number of 1."""

    width: Length
    bore: Length
    spacing: Length
    loading: Number
    mean_angle: Number
    stagger: Number
    unit_chord: Length


def vane_ring(
    throat_circle: Length, vanes: Number, angle: Number, inlet_angle: Number, offset: Number
) -> VaneRing:
    """The vanes whose throats lie on a circle and turn the flow to ``angle`` (Eq 38 to 42)."""
    width = pi * throat_circle * sin(angle) / vanes
    bore = vane_ring_bore(throat_circle, width, angle)
    spacing, loading = pi * bore / vanes, vane_loading(inlet_angle, angle)
    mean = mean_vane_angle(inlet_angle, angle)
    chord = vane_chord(spacing, loading, angle, mean + offset, 1.0)
    return VaneRing(width, bore, spacing, loading, mean, mean + offset, chord)


def cone_length(throat_diameter: Length, exit_diameter: Length, half_angle: Number) -> Length:
    """The length of the diffuser's cone; negative if it narrows."""
    return (exit_diameter - throat_diameter) / (2 * tan(half_angle))
