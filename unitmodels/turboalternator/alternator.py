"""A two-pole magnet inside six ferrite poles and a shell, after Fraser (2006), appendix B."""

from math import pi
from typing import Annotated, Any

from numpy.polynomial.legendre import leggauss

from cryocycle.core.dimensions import Frequency, Length, Number, Power, Temperature, Volume
from cryocycle.core.laws import law
from cryocycle.core.maths import asin, cos, exp, sin, smooth_max, smooth_min

Flux = Annotated[Any, "Wb"]
FluxDensity = Annotated[Any, "T"]
Reluctance = Annotated[Any, "1/H"]
Resistance = Annotated[Any, "ohm"]
Voltage = Annotated[Any, "V"]

MU_0 = 4e-7 * pi
MAGNET_DENSITY = 7400.0
ROOM_TEMPERATURE = 295.0
#: The fraction of a winding layer that is copper.
PACKING = 0.7
#: The flux density, assumed, up to which the ferrite's permeability is taken as constant.
SATURATION = 0.4
_GAUSS = [(float(x + 1) / 2, float(w) / 2) for x, w in zip(*leggauss(8), strict=True)]


def shell_bore(pole_tip: Any, pole_height: Any, lip_diameter: Any) -> Any:
    """The inner radius of the shell, which the edges of the poles' flat lips touch."""
    return ((pole_tip + pole_height) ** 2 + lip_diameter**2 / 4) ** 0.5


@law
def stator_reluctance(
    gap: Length,
    pole_diameter: Length,
    pole_length: Length,
    lip_diameter: Length,
    bore: Length,
    shell_thickness: Length,
    permeability: Number,
) -> Reluctance:
    """Two gaps, poles and lip gaps in series, and the shell's halves in parallel (eq. 3.15)."""
    pole_area = pi * pole_diameter**2 / 4
    angle = asin(lip_diameter / (2 * bore))
    lip_gap = bore**2 * angle / lip_diameter - bore * cos(angle) / 2
    lip_area = (2 * bore * angle * pole_diameter + pole_area) / 2
    pole = (gap + pole_length / permeability) / pole_area + lip_gap / lip_area
    half_shell = (
        pi * (bore + shell_thickness / 2) / (permeability * pole_diameter * shell_thickness)
    )
    return (2 * pole + half_shell / 2) / MU_0


@law
def leakage_reluctance(gap: Length, magnet_diameter: Length, magnet_length: Length) -> Reluctance:
    """The two paths from pole to pole of the magnet that miss the stator."""
    return (magnet_diameter + gap) / (2 * MU_0 * magnet_length * gap)


@law
def magnet_flux(
    reluctance: Reluctance,
    diameter: Length,
    length: Length,
    remanence: FluxDensity,
    coercivity: Annotated[Any, "A/m"],
) -> Flux:
    """Where a straight demagnetisation line meets the circuit's reluctance (eq. 3.2-3.10)."""
    force = coercivity * pi * diameter / 4
    return force / (reluctance + force / (remanence * diameter * length))


def copper_resistivity(temperature: Any) -> Any:
    """In ohm m, for a residual resistance ratio of 100: NIST's cryogenic fit."""
    residual = 1.553e-8 / 100
    lattice = 1.171e-17 * temperature**4.49
    lattice = lattice / (1 + 4.498e-7 * temperature**3.35 * exp(-((50 / temperature) ** 6.428)))
    return residual + lattice + 0.4531 * lattice * residual / (lattice + residual)


@law
def internal_resistance(
    temperature: Temperature,
    speed: Frequency,
    turns: Number,
    layers: Number,
    pole_diameter: Length,
    wire_diameter: Length,
    lead_length: Length,
) -> Resistance:
    """One phase's winding, with skin and proximity effect, and its two leads (eq. 3.33-3.36)."""
    cold = copper_resistivity(temperature)
    rise = ROOM_TEMPERATURE - temperature
    lead = sum(weight * copper_resistivity(temperature + x * rise) for x, weight in _GAUSS)
    skin_depth = (cold / (pi * speed * MU_0)) ** 0.5
    factor = _layer_factor((pi * PACKING) ** 0.5 / 2 * wire_diameter / skin_depth, layers)
    winding = factor * cold * turns * pi * pole_diameter
    return (winding + 2 * lead * lead_length) / (pi * wire_diameter**2 / 4)


def _layer_factor(x: Any, layers: Any) -> Any:
    """Alternating over direct resistance, for layers ``x`` skin depths thick."""
    e = exp(-x)
    skin = (1 - e**4 + 2 * e**2 * sin(2 * x)) / ((1 - e**2) ** 2 + 4 * e**2 * sin(x) ** 2)
    proximity = (1 - e**2 - 2 * e * sin(x)) / (1 + e**2 + 2 * e * cos(x))
    return x * (skin + 2 / 3 * (layers**2 - 1) * proximity)


@law
def ferrite_loss(speed: Frequency, flux_density: FluxDensity, volume: Volume) -> Power:
    """``0.08 f**1.39 B**2.91`` mW/cm3, with f in kHz and B in kilogauss (5000-series ferrite)."""
    return 80 * (speed / 1000) ** 1.39 * (10 * flux_density) ** 2.91 * volume


@law
def peak_electric_power(voltage: Voltage, reactance: Resistance, internal: Resistance) -> Power:
    """The most of ``3 I**2 R``: at ``R = X``, or short-circuited if the windings exceed that."""
    total = smooth_max(reactance, internal, 1e-6 * reactance)
    return 3 * voltage**2 * total / (total**2 + reactance**2)


@law
def circuit_resistance(power: Power, voltage: Voltage, reactance: Resistance) -> Resistance:
    """The larger of the two resistances per phase in which three phases dissipate ``power``.

    There is none for a power below zero or above the peak. The value is then that at the nearer
    limit, only so that it can be evaluated.
    """
    loading = 2 * power * reactance / (3 * voltage**2)
    loading = smooth_min(smooth_max(loading, 1e-9, 1e-9), 1 - 1e-9, 1e-9)
    return reactance * (1 + (1 - loading**2) ** 0.5) / loading
