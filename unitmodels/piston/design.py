"""The numbers that describe one expander. Defaults are the first stage of Hogan (2012)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Final

import numpy as np

from cryocycle.unitmodels.piston.laws import (
    GAMMA,
    GRAVITY,
    natural_convection,
    wall_area,
    wall_heat_loss,
)

#: From the highest pressure to the lowest.
RESERVOIRS: Final = ("a", "b", "c", "d")

#: Chapter 2: a sealed piston without mass, and linear valves.
MASSLESS: Final = "massless"
#: Chapter 3: inertia, gravity, friction, blow-by, stops, a plenum, real valves and time limits.
INERTIAL: Final = "inertial"
LEVELS: Final = (INERTIAL, MASSLESS)

#: How the reservoirs' temperatures come about: they are given, or follow from the heat rejected.
GIVEN, NATURAL, FORCED = REJECTIONS = ("given", "natural", "forced")

#: When results come from time stepping, which has the ringing. ``auto`` is where it matters.
AUTO, ALWAYS, NEVER = RINGINGS = ("auto", "always", "never")

#: The warm space, the valves' ratings and the time step are written for helium.
FLUIDS: Final = ("helium", "ideal-helium")
DEFAULT_ELEMENTS: Final = 3
#: A measurement of the ringing serves for inputs within this fraction of its own.
SAME_INPUTS: Final = 5e-4

_INCH = 0.0254
#: The least volume of a reservoir or the plenum, over the swept volume.
_LEAST_BUFFER = 0.5


@dataclass(frozen=True)
class Parameter:
    """What one number of a design means, and the models that have it."""

    unit: str
    meaning: str
    defaults: Mapping[str, float | None]
    rejections: tuple[str, ...] = REJECTIONS

    def applies(self, level: str, rejection: str) -> bool:
        return self.defaults[level] is not None and rejection in self.rejections


def _number(
    inertial: float | None,
    massless: float | None,
    unit: str,
    meaning: str,
    rejections: tuple[str, ...] = REJECTIONS,
) -> Any:
    parameter = Parameter(unit, meaning, {INERTIAL: inertial, MASSLESS: massless}, rejections)
    return field(default=math.nan, metadata={"parameter": parameter})


def _annulus(outer_inches: float, inner_inches: float) -> float:
    return math.pi / 4 * (outer_inches**2 - inner_inches**2) * _INCH**2


_COOLED = (NATURAL, FORCED)
#: The limits of a fitted ``cold_gamma``, which only a fluid near its critical point meets.
_GAMMAS = (1.3, 3.0)


@dataclass(frozen=True)
class Design:
    """An expander and the pressures between which it works, in SI.

    Each number is declared with its default for the inertial and the massless piston; ``None``
    means that the level has no such number. Cold volumes include the clearance. In the unit model,
    each number is a Pyomo variable.
    """

    level: str
    rejection: str
    gas_constant: float
    supply_pressure: float
    supply_temperature: float
    exhaust_pressure: float
    reservoir_volume: tuple[float, ...]
    reservoir_temperature: tuple[float, ...]

    swept_volume: float = _number(100e-6, 100e-6, "m**3", "Volume swept from stop to stop")
    clearance_volume: float = _number(5.29e-6, 7.28e-6, "m**3", "Dead volume at each end")
    cutoff_volume: float = _number(40e-6, 43.9e-6, "m**3", "Cold volume at which the intake shuts")
    recompression_volume: float = _number(
        25e-6, 27.62e-6, "m**3", "Cold volume at which the exhaust shuts"
    )
    mean_pressure: float = _number(5.118e5, 5.155e5, "Pa", "Mean pressure of the four reservoirs")
    throttle: float = _number(0.25, 1.0, "", "Fraction of full flow that a reservoir valve passes")

    valve_conductance: float = _number(None, 1e-6, "kg/s/Pa", "Conductance of each cold valve")
    reservoir_conductance: float = _number(
        None, 1e-7, "kg/s/Pa", "Conductance of each reservoir valve"
    )
    flow_coefficient: float = _number(0.21, None, "", "Rated Cv of each reservoir valve")
    intake_area: float = _number(_annulus(0.625, 0.5), None, "m**2", "Open area of the intake")
    intake_loss: float = _number(3.72, None, "", "One plus the intake's loss coefficients")
    exhaust_area: float = _number(_annulus(1, 0.75), None, "m**2", "Open area of the exhaust")
    exhaust_loss: float = _number(3.125, None, "", "One plus the exhaust's loss coefficients")

    bore: float = _number(0.0873, None, "m", "Diameter of the piston")
    piston_length: float = _number(0.434, None, "m", "Length of the piston")
    piston_mass: float = _number(0.394, None, "kg", "Mass of the piston")
    friction: float = _number(0.693, None, "N", "Dry friction on the piston")
    gap: float = _number(0.0005 * _INCH, None, "m", "Radial clearance of the seal")
    gap_length: float = _number(_INCH, None, "m", "Length of the seal")
    gap_viscosity: float = _number(1.85e-5, None, "Pa*s", "Viscosity of the gas in the seal")
    plenum_volume: float = _number(2e-3, None, "m**3", "Volume ahead of the intake valve")
    feed_resistance: float = _number(
        1.0, None, "", "Flow resistance ahead of the plenum, over that of Hogan's recuperator"
    )

    blow_in_ratio: float = _number(0.92, 0.999, "", "Warm over supply pressure that ends blow-in")
    expansion_ratio: float = _number(
        1.01, 1.001, "", "Warm over reservoir pressure that ends an expansion"
    )
    blow_out_ratio: float = _number(1.3, 1.001, "", "Warm over exhaust pressure that ends blow-out")
    recompression_ratio: float = _number(
        0.98, 0.999, "", "Warm over reservoir pressure that ends a recompression"
    )
    blow_time: float = _number(0.025, None, "s", "Time limit of blow-in and of blow-out")
    stroke_time: float = _number(0.5, None, "s", "Time limit of intake and of exhaust")
    phase_time: float = _number(0.1, None, "s", "Time limit of each expansion and recompression")

    ambient_temperature: float = _number(
        300.0, 300.0, "K", "Temperature of the air around the reservoirs", _COOLED
    )
    reservoir_diameter: float = _number(
        2 * _INCH, 2 * _INCH, "m", "Diameter of each reservoir, an upright tube", _COOLED
    )
    emissivity: float = _number(0.3, 0.3, "", "Emissivity of the reservoirs' walls", _COOLED)
    film_coefficient: float = _number(
        25.0, 25.0, "W/m**2/K", "Film coefficient of forced convection", (FORCED,)
    )

    #: The cold gas as it is stepped, which is ideal unless ``fitted``: p (v - covolume) is
    #: compressibility x R T, and that volume to the power ``cold_gamma`` follows an isentrope.
    cold_gamma: float = GAMMA
    compressibility: float = 1.0
    covolume: float = 0.0

    @property
    def cold_gas_constant(self) -> float:
        return self.compressibility * self.gas_constant

    @property
    def supply_enthalpy(self) -> float:
        """That of the stepped gas."""
        heat = self.cold_gamma / (self.cold_gamma - 1) * self.cold_gas_constant
        return heat * self.supply_temperature + self.covolume * self.supply_pressure

    def supply_density(self, pressure: float) -> float:
        """That of the stepped gas at the supply's temperature."""
        return 1 / (self.cold_gas_constant * self.supply_temperature / pressure + self.covolume)

    def lifting_work(self, volume: float) -> float:
        """That of raising the piston through ``volume``."""
        return self.piston_mass * GRAVITY * volume / (math.pi / 4 * self.bore**2)

    def free_volume(self, cold_volume: Any, cold_mass: Any) -> Any:
        """The part of the cold space in which the stepped gas behaves as an ideal one."""
        return cold_volume - self.covolume * cold_mass

    @property
    def inertial(self) -> bool:
        return self.level == INERTIAL

    @property
    def total_volume(self) -> float:
        """That of the cold and the warm space together."""
        return self.swept_volume + 2 * self.clearance_volume

    @property
    def stops(self) -> tuple[float, float]:
        """The cold volumes at the cold and the warm stop. The massless piston has no cold stop."""
        lowest = self.clearance_volume if self.inertial else 0.0
        return lowest, self.clearance_volume + self.swept_volume


PARAMETERS: Final[Mapping[str, Parameter]] = {
    f.name: f.metadata["parameter"] for f in fields(Design) if f.metadata
}
DEFAULT_RESERVOIR_VOLUME: Final = {INERTIAL: 1e-3, MASSLESS: 5e-3}
DEFAULT_RESERVOIR_TEMPERATURE: Final = {INERTIAL: 320.0, MASSLESS: 300.0}

#: The fields that a flowsheet can set.
NUMBERS: Final = (
    *("supply_pressure", "supply_temperature", "exhaust_pressure"),
    *PARAMETERS,
    *("reservoir_volume", "reservoir_temperature"),
)


def cold_start(design: Design) -> Design:
    """Reservoir temperatures that are results start from the air's, as in a simulation."""
    if design.rejection == GIVEN:
        return design
    return replace(design, reservoir_temperature=(design.ambient_temperature,) * len(RESERVOIRS))


def relative_changes(first: Design, second: Design) -> Any:
    """The change in each input from one design to another, over its mean size."""
    a, b = (np.hstack([getattr(cold_start(d), n) for n in NUMBERS]) for d in (first, second))
    size = np.abs(a) + np.abs(b)
    return np.divide(2 * (b - a), size, out=np.zeros(len(size)), where=size > 0)


def between(first: Design, second: Design, fraction: float) -> Design:
    def mixed(a: Any, b: Any) -> Any:
        return tuple(map(mixed, a, b)) if isinstance(a, tuple) else a + fraction * (b - a)

    return replace(second, **{n: mixed(getattr(first, n), getattr(second, n)) for n in NUMBERS})


def fitted(design: Design, fluid: Any) -> Design:
    """``design`` with a cold gas as dense as ``fluid`` at the ends and middle of its isentrope.

    That is a Noble-Abel gas. Between those points it follows helium to 0.2 %.
    """
    if not (design.inertial and fluid.condenses):
        return design
    high, ratio = design.supply_pressure, design.supply_pressure / design.exhaust_pressure
    supply = fluid.state(pressure=high, temperature=design.supply_temperature)
    first, middle, last = (
        1 / fluid.state(pressure=high / ratio**power, entropy=supply.entropy).density
        for power in (0, 0.5, 1)
    )
    exponent = 2 * math.log((last - middle) / (middle - first), ratio)
    exponent = min(max(exponent, 1 / _GAMMAS[1]), 1 / _GAMMAS[0])
    free = (last - first) / (ratio**exponent - 1)
    return replace(
        design,
        cold_gamma=1 / exponent,
        compressibility=high * free / (design.gas_constant * design.supply_temperature),
        covolume=first - free,
    )


def cold_states(design: Design, fluid: Any, pressure: Any, volume: Any, mass: Any) -> Any:
    """The states of ``fluid`` that lie as far in entropy from the supply as the stepped gas did."""
    gas, gamma = design.cold_gas_constant, design.cold_gamma
    temperature = pressure * design.free_volume(volume, mass) / (gas * mass)
    rise = gamma / (gamma - 1) * np.log(temperature / design.supply_temperature)
    rise -= np.log(pressure / design.supply_pressure)
    supply = fluid.state(pressure=design.supply_pressure, temperature=design.supply_temperature)
    return fluid.states(pressure=pressure, entropy=supply.entropy + gas * rise)


def heat_loss(design: Design, volume: Any, temperature: Any) -> Any:
    """What a reservoir loses to the air around it."""
    diameter, ambient = design.reservoir_diameter, design.ambient_temperature
    if design.rejection == FORCED:
        film = design.film_coefficient
    else:
        film = natural_convection(volume, diameter, temperature, ambient)
    return wall_heat_loss(
        wall_area(volume, diameter), film, design.emissivity, temperature, ambient
    )


def geometry_problems(design: Design, names: Mapping[str, str] | None = None) -> Iterator[str]:
    """What makes ``design`` impossible. ``names`` gives other names for its fields.

    A field that is NaN is not known yet, and passes.
    """

    def named(name: str, unit: str = "cm³", factor: float = 1e6) -> str:
        label = (names or {}).get(name, name)
        return f"{label} is {getattr(design, name) * factor:.6g} {unit}"

    lowest, highest = design.stops
    for name in ("cutoff_volume", "recompression_volume"):
        if getattr(design, name) >= highest or getattr(design, name) <= lowest:
            yield (
                f"{named(name)}, which is beyond the cylinder: the cold volume, clearance "
                f"included, lies between {lowest * 1e6:.6g} and {highest * 1e6:.6g} cm³."
            )
    if design.exhaust_pressure >= design.supply_pressure:
        yield (
            f"{named('exhaust_pressure', 'bar', 1e-5)}, but must be below the supply's "
            f"{design.supply_pressure / 1e5:.6g} bar."
        )
    elif (
        design.blow_out_ratio * design.exhaust_pressure
        >= design.blow_in_ratio * design.supply_pressure
    ):
        yield (
            f"{named('blow_out_ratio', 'times the exhaust pressure', 1)}, which is above the "
            "pressure that ends blow-in. Bring both ratios nearer to 1."
        )
    if design.gap_length > design.piston_length:
        yield f"{named('gap_length', 'm', 1)}, which is longer than the piston."
    least = _LEAST_BUFFER * design.swept_volume
    buffers = dict(
        zip((f"reservoir {r.upper()}" for r in RESERVOIRS), design.reservoir_volume, strict=True)
    )
    for name, volume in (buffers | {"the plenum": design.plenum_volume}).items():
        if volume < least:
            yield (
                f"The volume of {name} is {volume * 1e6:.6g} cm³, but must be at least "
                f"{least * 1e6:.6g} cm³, half the swept volume, for its temperature to be steady."
            )
