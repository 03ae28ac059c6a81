"""Conduction, leakage and dilation of a labyrinth seal, after Fraser (2006), chapter 4.

Lands and grooves are spread evenly along the seal, so its cross-section is their length average.
"""

from math import pi
from typing import Annotated, Any, NamedTuple

from cryocycle.core.dimensions import (
    Density,
    Length,
    MassFlow,
    Number,
    Pressure,
    Viscosity,
)
from cryocycle.core.laws import law
from cryocycle.core.maths import exp, smooth_abs, smooth_min, tanh
from cryocycle.properties.solids import TITANIUM
from cryocycle.unitmodels.films import petroff_power

INLET_LOSS = 0.42
EXIT_LOSS = 1.0
#: The Reynolds number, on twice the clearance, up to which the flow over a land is laminar.
LAMINAR_LIMIT = 2300.0


class Sleeve(NamedTuple):
    """A seal on its turning shaft, in floats or Pyomo objects. ``clearance`` includes dilation."""

    grooves: int
    radius: Any
    speed: Any
    length: Any
    clearance: Any
    land_share: Any
    depth: Any
    area: Any

    @property
    def land_width(self) -> Any:
        return self.land_share * self.length / (self.grooves + 1)

    def heating(self, viscosity: Any, fraction: Any) -> Any:
        """The viscous heating over the lands in a ``fraction`` of the length."""
        lands = fraction * self.length * self.land_share
        return petroff_power(viscosity, self.speed, self.radius, lands, self.clearance)

    def resistance(self, flow: Any, density: Any, viscosity: Any) -> Any:
        """What lands and grooves would take in pressure if all the gas were in this state."""
        gap = self.radius, self.clearance
        lands = land_gradient(flow, density, viscosity, *gap, self.land_width)
        grooves = groove_loss(self.clearance, self.depth) * velocity_head(flow, density, *gap)
        return lands * self.land_share * self.length + self.grooves * grooves

    def end_losses(self, flow: Any, cold_density: Any, warm_density: Any) -> Any:
        gap = self.radius, self.clearance
        entering = INLET_LOSS * velocity_head(flow, cold_density, *gap)
        return entering + EXIT_LOSS * velocity_head(flow, warm_density, *gap)

    def peclet(self, flow: Any, diffusion: Any, fraction: Any = 1) -> Any:
        """``m cp dx / (k A)`` over a ``fraction`` of the length, with ``diffusion = k / cp``."""
        return flow * fraction * self.length / (self.area * diffusion)

    def conduction(self, rise: Any, heating: Any, peclet: Any, fraction: Any) -> Any:
        """The heat leaving a cell's cold face. ``rise`` is that of the conductivity integral."""
        plain = self.area * rise / (fraction * self.length)
        return plain * fitted_conduction(peclet) + heating * fitted_source(peclet)


def conduction_area(radius: Any, clearance: Any, wall: Any, depth: Any, land_share: Any) -> Any:
    """Shaft, the sleeve behind the grooves, and the lands' fraction of the ring between them."""
    bore = radius + clearance
    root = bore + depth
    return pi * (radius**2 + (root + wall) ** 2 - root**2 + land_share * (root**2 - bore**2))


@law
def dilation(
    pressure: Pressure,
    radius: Length,
    clearance: Length,
    wall: Length,
    depth: Length,
    land_share: Number,
) -> Length:
    """Hoop strain times radius, for a titanium sleeve with a vacuum outside it (eq. 4.67)."""
    loaded = radius + clearance + (1 - land_share) * depth
    return pressure * radius * loaded / (TITANIUM.youngs_modulus * (wall + land_share * depth))


@law
def land_gradient(
    flow: MassFlow,
    density: Density,
    viscosity: Viscosity,
    radius: Length,
    clearance: Length,
    width: Length,
) -> Annotated[Any, "Pa/m"]:
    """The mean pressure gradient over a land, in developing laminar flow (eq. 4.45-4.51).

    ``dP/dx = 4 f rho v**2 / (2 Dh)``, with the apparent Fanning factor of a slot. It is written
    in ``z = Re Dh / width``, which stays finite when the flow stops.
    """
    diameter = 2 * clearance
    flux = flow / (2 * pi * radius * clearance)
    z = smooth_abs(flux * diameter**2 / (viscosity * width), 1e-4)
    blend = 2.9e-5 * z**2
    friction_times_reynolds = (24 + 0.674 * z / 4 + 3.44 * z**0.5 * blend) / (1 + blend)
    return 2 * friction_times_reynolds * viscosity * flux / (density * diameter**2)


@law
def velocity_head(flow: MassFlow, density: Density, radius: Length, clearance: Length) -> Pressure:
    """``rho v**2 / 2`` in the clearance, with the sign of the flow."""
    flux = flow / (2 * pi * radius * clearance)
    return flux * smooth_abs(flux, 1e-4) / (2 * density)


@law
def groove_loss(clearance: Length, depth: Length) -> Number:
    """Velocity heads lost in expanding into a groove and contracting again (eq. 4.56-4.58)."""
    opening = 1 - (clearance / (clearance + depth)) ** 2
    return opening**2 + opening * smooth_min(INLET_LOSS, opening, 1e-3)


@law
def fitted_conduction(peclet: Number) -> Number:
    """``P / (exp(P) - 1)``: the fraction of plain conduction that reaches a cell's upstream face.

    This is the closed form of the whole seal (eq. 4.38), applied to one cell. It is arranged not
    to overflow at large ``P``, nor to be 0/0 at zero.
    """
    size = smooth_abs(peclet, 2e-4)
    return size * exp(-(size + peclet) / 2) / (1 - exp(-size))


@law
def fitted_source(peclet: Number) -> Number:
    """``1/P - 1/(exp(P) - 1)``: the fraction of a cell's own heating that reaches that face."""
    half = smooth_abs(peclet / 2, 1e-3)
    return 1 / 2 - peclet / 4 * (half / tanh(half) - 1) / half**2


@law
def node_position(spacing: Number, graetz: Number) -> Number:
    """Where a node lies, from 0 at the cold end to 1, given where it would lie with no leak.

    A strong leak confines the warming to a layer about ``1 / graetz`` thick at the warm end. The
    nodes follow it there, so the same few cells serve on both sides of the knee.
    """
    stretch = smooth_abs(graetz / 1.5, 1.0)
    return stretch * spacing / (1 + (stretch - 1) * spacing)


def node_spacing(cells: int) -> list[float]:
    """Node positions with no leak: closer at the cold end, where titanium conducts least."""
    return [u * (0.2 + 0.8 * u) for u in (i / cells for i in range(cells + 1))]


def reynolds_number(flow: MassFlow, viscosity: Viscosity, radius: Length) -> Number:
    """Of the leak over a land, on twice the clearance (eq. 4.48)."""
    return flow / (pi * radius * viscosity)
