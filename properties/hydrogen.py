"""Hydrogen whose para fraction varies: its laws, many states at once, and its isobars.

For one fixed fraction, ``get_fluid("hydrogen").with_para_fraction(x)`` is an ordinary ``Fluid``.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from cryocycle.core.dimensions import (
    Conductivity,
    Density,
    Enthalpy,
    Entropy,
    Frequency,
    HeatCapacity,
    Number,
    Pressure,
    Temperature,
    Velocity,
    Viscosity,
)
from cryocycle.core.laws import law
from cryocycle.core.maths import exp, smooth_max
from cryocycle.properties.blend import Blend, between
from cryocycle.properties.dome import maxwell
from cryocycle.properties.equation_of_state import OnePhase
from cryocycle.properties.equilibrium import SATURATED, Saturation, States
from cryocycle.properties.fluid import Fluid, get_fluid
from cryocycle.properties.helmholtz import Point
from cryocycle.properties.isobar import guess
from cryocycle.properties.numerics import SmoothFit, polynomial
from cryocycle.properties.ortho_para import (
    NORMAL,
    equilibrium_para_fraction,
    natural_rate,
    ortho_to_para_heat,
)
from cryocycle.properties.para_isobar import ParaIsobar
from cryocycle.properties.roots import is_stable, newton

#: Boil-off is that of liquid stored at this pressure, in Pa.
STORAGE_PRESSURE = 101325.0
# The dome of normal hydrogen, this many kelvins colder, contains that of every para fraction.
_DOME_MARGIN = 0.2


def _ends() -> tuple[Fluid, Fluid]:
    return get_fluid("hydrogen"), get_fluid("parahydrogen")


def one_phase(para_fraction: Any) -> OnePhase:
    """The laws of temperature and density at a float or an array of para fractions."""
    normal, para = _ends()
    return OnePhase(Blend(normal.equation, para.equation, para_fraction))


@law
def pressure(temperature: Temperature, density: Density, para_fraction: Number) -> Pressure:
    return one_phase(para_fraction).pressure(temperature, density)


@law
def enthalpy(temperature: Temperature, density: Density, para_fraction: Number) -> Enthalpy:
    return one_phase(para_fraction).enthalpy(temperature, density)


@law
def entropy(temperature: Temperature, density: Density, para_fraction: Number) -> Entropy:
    return one_phase(para_fraction).entropy(temperature, density)


@law
def internal_energy(temperature: Temperature, density: Density, para_fraction: Number) -> Enthalpy:
    return one_phase(para_fraction).internal_energy(temperature, density)


@law
def cv(temperature: Temperature, density: Density, para_fraction: Number) -> HeatCapacity:
    """With no conversion, like ``cp`` and ``sound_speed``."""
    return one_phase(para_fraction).cv(temperature, density)


@law
def cp(temperature: Temperature, density: Density, para_fraction: Number) -> HeatCapacity:
    return one_phase(para_fraction).cp(temperature, density)


@law
def sound_speed(temperature: Temperature, density: Density, para_fraction: Number) -> Velocity:
    return one_phase(para_fraction).sound_speed(temperature, density)


@law
def viscosity(temperature: Temperature, density: Density, para_fraction: Number) -> Viscosity:
    normal, para = (end.viscosity(temperature, density) for end in _ends())
    return between(normal, para, para_fraction)


@law
def conductivity(temperature: Temperature, density: Density, para_fraction: Number) -> Conductivity:
    normal, para = (end.conductivity(temperature, density) for end in _ends())
    return between(normal, para, para_fraction)


@functools.cache
def _line_nodes() -> tuple[Fluid, ...]:
    normal, para = _ends()
    return normal, normal.with_para_fraction((NORMAL + 1) / 2), para


@functools.cache
def _line_fits(vapour: bool) -> list[SmoothFit]:
    return [fluid.dome.fit_line(vapour, _ends()[1].dome) for fluid in _line_nodes()]


def _parabola(values: Sequence[Any], para_fraction: Any) -> Any:
    """Through the values at the fractions of ``_line_nodes``."""
    first, middle, last = values
    step = (1 - NORMAL) / 2
    bend = (first - 2 * middle + last) / (2 * step**2)
    slope = (last - first) / (2 * step) - bend * (NORMAL + 1)
    return polynomial([last - slope - bend, slope, bend], para_fraction)


def critical_pressure(para_fraction: Any) -> Any:
    return _parabola([fluid.critical_pressure for fluid in _line_nodes()], para_fraction)


def _line(pressure: Any, para_fraction: Any, vapour: bool) -> Any:
    # The domes are combined at equal reduced pressures, so that they all close together.
    dome, fits, critical = _ends()[1].dome, _line_fits(vapour), critical_pressure(para_fraction)
    combine = functools.partial(_parabola, para_fraction=para_fraction)
    line = fits[0].combined(fits, combine, dome.abscissa(pressure, critical))
    return line + dome.rise(pressure, critical)


@law
def bubble_enthalpy(pressure: Pressure, para_fraction: Number) -> Enthalpy:
    return _line(pressure, para_fraction, vapour=False)


@law
def dew_enthalpy(pressure: Pressure, para_fraction: Number) -> Enthalpy:
    return _line(pressure, para_fraction, vapour=True)


@law
def boil_off(para_fraction: Number) -> Number:
    """The fraction of a stored liquid that the rest of its conversion will evaporate.

    The tank vents at one atmosphere and has no heat leak. What has boiled off converts no more,
    so dm / m = -(heat of conversion / latent heat) dx.
    """
    tank = get_fluid("parahydrogen").saturation(pressure=STORAGE_PRESSURE)
    remaining = smooth_max(equilibrium_para_fraction(tank.temperature) - para_fraction, 0.0, 1e-7)
    return 1 - exp(-remaining * ortho_to_para_heat(tank.temperature) / tank.latent_heat)


@law
def boil_off_rate(para_fraction: Number) -> Frequency:
    """The fraction of that liquid that evaporates each second at first, with no catalyst."""
    tank = get_fluid("parahydrogen").saturation(pressure=STORAGE_PRESSURE)
    density = tank.liquid.density
    conversion = natural_rate(tank.temperature, density, para_fraction) / density
    heat = ortho_to_para_heat(tank.temperature)
    return smooth_max(conversion, 0.0, 1e-16) * heat / tank.latent_heat


def isobar(pressure: float) -> ParaIsobar:
    """A quick table at one pressure, for every para fraction."""
    return _isobar(float(pressure))


@functools.lru_cache(maxsize=64)
def _isobar(pressure: float) -> ParaIsobar:
    normal, para = _ends()
    return ParaIsobar(normal.isobar(pressure), para.isobar(pressure))


def states(*, pressure: Any, para_fraction: Any, **other: Any) -> States:
    """The exact states at arrays of pressure, para fraction, and enthalpy or temperature."""
    [(name, values)] = other.items()
    arrays = np.broadcast_arrays(*(np.asarray(a, float) for a in (pressure, values, para_fraction)))
    p, values, x = (array.ravel() for array in arrays)
    normal, table = get_fluid("hydrogen"), np.full((len(States._fields), len(p)), np.nan)
    possible = np.isfinite(values) & (p > 0) & (p <= normal.max_pressure) & (x >= 0) & (x <= 1)
    if len(at := np.flatnonzero(possible)) and name in ("enthalpy", "temperature"):
        table[:, at] = _clear_of_the_dome(p[at], name, values[at], x[at])
    boils = (p > normal.triple_pressure * 1.03) & (p < 0.999 * critical_pressure(x))
    if len(at := np.flatnonzero(np.isnan(table[0]) & possible & boils)) and name == "enthalpy":
        table[:, at] = _about_the_dome(p[at], values[at], x[at])

    # Each fraction has a dome of its own, which takes longer to find than all the rest.
    pending = np.isnan(table[0])
    for fraction in np.unique(x[pending]).tolist():
        at = np.flatnonzero(pending & ((x == fraction) | np.isnan(x)))
        fluid = normal.with_para_fraction(fraction)
        table[:, at] = fluid.states(pressure=p[at], **{name: values[at]})
    found = States(*table)
    found.pressure[:], getattr(found, name)[:] = p, values
    return States(*table.reshape(len(table), *arrays[0].shape))


def is_plainly_stable(point: Point, para_fraction: np.ndarray) -> np.ndarray:
    """A quick test that each point is one phase in range, which fails close to any limit."""
    normal, temperature = get_fluid("hydrogen"), point.temperature
    colder = temperature._replace(value=temperature.value - _DOME_MARGIN)
    with np.errstate(all="ignore"):
        stable = is_stable(normal, point._replace(temperature=colder))
    possible = (para_fraction >= 0) & (para_fraction <= 1)
    return stable & possible & (temperature.value <= normal.max_temperature)


def _clear_of_the_dome(p: np.ndarray, name: str, values: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The table of those states that are plainly one phase, with NaN for the others."""
    normal = get_fluid("hydrogen")
    start = guess(normal, p, name, values)
    for _ in range(4 if name == "enthalpy" else 0):
        start = guess(normal, p, name, values + (x - NORMAL) * ortho_to_para_heat(start[0]))
    point, found = newton(one_phase(x), {"pressure": p, name: values}, *start)
    found &= is_plainly_stable(point, x)
    return np.where(found, _columns(point), np.nan)


def _columns(point: Point) -> np.ndarray:
    values = {field: part.value for field, part in zip(point._fields, point, strict=True)}
    return np.array(States(quality=np.full_like(point.density.value, np.nan), **values))


def _about_the_dome(p: np.ndarray, h: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The table of those states that are wet, or one phase close to boiling."""
    normal, phase = get_fluid("hydrogen"), one_phase(x)
    near = normal.dome.at_pressure(p * normal.critical_pressure / critical_pressure(x))
    critical = between(normal.critical_temperature, _ends()[1].critical_temperature, x)
    near = near._replace(temperature=near.temperature * critical / normal.critical_temperature)
    boiling = Saturation.of(phase, maxwell(phase.equation, near, p), p)
    liquid, vapour = boiling.liquid, boiling.vapour
    quality = boiling.quality_at("enthalpy", h)
    is_wet = (quality >= -SATURATED) & (quality <= 1 + SATURATED)
    clipped = np.clip(quality, 0, 1)
    wet = States(np.asarray(boiling.temperature), p, quality=clipped, **boiling.blend(clipped))

    start = np.where(quality < 0.5, liquid.density, vapour.density)
    given = {
        "pressure": p,
        "enthalpy": np.where(is_wet, np.where(quality < 0.5, liquid.enthalpy, vapour.enthalpy), h),
    }
    point, found = newton(phase, given, boiling.temperature, start)
    warming, compression = (
        point.temperature.value / boiling.temperature - 1,
        point.density.value / start - 1,
    )
    # Away from the dome a state is the denser the colder it is.
    found &= (abs(warming) < 0.03) & (warming * (quality - 0.5) > 0) & (warming * compression < 0)
    found &= normal.limits.cover(point.temperature.value - _DOME_MARGIN, p)
    return np.where(is_wet, np.array(wet), np.where(found, _columns(point), np.nan))
