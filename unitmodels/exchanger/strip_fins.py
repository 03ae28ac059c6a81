"""Offset strip fins, after Manglik and Bergles, Exp. Therm. Fluid Sci. 10 (1995) 171.

A fin's ``height`` is the spacing of the plates. Its channel is narrower than the ``pitch``, and
lower than the height, by the ``thickness``.
"""

from typing import Annotated, Any

from cryocycle.core.dimensions import (
    Area,
    Conductivity,
    Density,
    HeatCapacity,
    Length,
    Number,
)
from cryocycle.core.laws import law
from cryocycle.core.maths import tanh

MassFlux = Annotated[Any, "kg/m**2/s"]
FilmCoefficient = Annotated[Any, "W/m**2/K"]
#: The thermal resistance of one metre of a core's length.
LengthResistance = Annotated[Any, "m*K/W"]

#: The ranges of the 18 surfaces that were correlated: each of ``proportions``, and Re.
PROPORTION_RANGES = {
    "channel width over channel height": (0.134, 0.997),
    "thickness over strip length": (0.012, 0.048),
    "thickness over channel width": (0.041, 0.121),
}
REYNOLDS_RANGE = (120.0, 10_000.0)


def proportions(pitch: Any, height: Any, thickness: Any, strip_length: Any) -> tuple[Any, Any, Any]:
    """The authors' alpha, delta and gamma."""
    gap = pitch - thickness
    return gap / (height - thickness), thickness / strip_length, thickness / gap


def colburn_factor(reynolds: Any, alpha: Any, delta: Any, gamma: Any) -> Any:
    laminar = 0.6522 * reynolds**-0.5403 * alpha**-0.1541 * delta**0.1499 * gamma**-0.0678
    turbulent = 5.269e-5 * reynolds**1.340 * alpha**0.504 * delta**0.456 * gamma**-1.055
    return laminar * (1 + turbulent) ** 0.1


def friction_factor(reynolds: Any, alpha: Any, delta: Any, gamma: Any) -> Any:
    """Fanning's."""
    laminar = 9.6243 * reynolds**-0.7422 * alpha**-0.1856 * delta**0.3053 * gamma**-0.2659
    turbulent = 7.669e-8 * reynolds**4.429 * alpha**0.920 * delta**3.767 * gamma**0.236
    return laminar * (1 + turbulent) ** 0.1


@law
def hydraulic_diameter(
    pitch: Length, height: Length, thickness: Length, strip_length: Length
) -> Length:
    gap, clear = pitch - thickness, height - thickness
    edges = thickness * (2 * clear + gap) / strip_length
    return 4 * gap * clear / (2 * (gap + clear) + edges)


@law
def flow_area(breadth: Length, pitch: Length, height: Length, thickness: Length) -> Area:
    """``breadth`` is that of all the layers, laid side by side."""
    return breadth / pitch * (pitch - thickness) * (height - thickness)


@law
def film_coefficient(
    flux: MassFlux,
    reynolds: Number,
    heat_capacity: HeatCapacity,
    conductivity: Conductivity,
    pitch: Length,
    height: Length,
    thickness: Length,
    strip_length: Length,
) -> FilmCoefficient:
    fin = pitch, height, thickness, strip_length
    prandtl = heat_capacity * flux * hydraulic_diameter(*fin) / (reynolds * conductivity)
    return colburn_factor(reynolds, *proportions(*fin)) * flux * heat_capacity * prandtl ** (-2 / 3)


@law
def friction_gradient(
    flux: MassFlux,
    reynolds: Number,
    density: Density,
    pitch: Length,
    height: Length,
    thickness: Length,
    strip_length: Length,
) -> Annotated[Any, "Pa/m"]:
    fin = pitch, height, thickness, strip_length
    friction = friction_factor(reynolds, *proportions(*fin))
    return 2 * friction * flux**2 / (density * hydraulic_diameter(*fin))


@law
def surface_resistance(
    film: FilmCoefficient,
    metal: Conductivity,
    banking: Number,
    breadth: Length,
    pitch: Length,
    height: Length,
    thickness: Length,
    strip_length: Length,
) -> LengthResistance:
    """From a pass to the plates, through its film and its fins.

    ``banking`` is how many layers of its side lie together. With 1, heat goes half way across a
    layer. With 2 it goes all the way, and half of the plates' area is as far off as the fins' tips.
    """
    gap, clear = pitch - thickness, height - thickness
    reach = (
        banking
        * clear
        / 2
        * (2 * film * (1 + thickness / strip_length) / (metal * thickness)) ** 0.5
    )
    on_fins = 1 - gap / (gap + clear) / banking
    efficiency = 1 - on_fins * (1 - tanh(reach) / reach)
    diameter = hydraulic_diameter(pitch, height, thickness, strip_length)
    return diameter / (4 * flow_area(breadth, pitch, height, thickness) * efficiency * film)
