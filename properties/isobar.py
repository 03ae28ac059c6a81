"""Isobars as tables: first guesses for flashes, and a quick fluid for coarse calculations."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from cryocycle.properties.equation_of_state import EquationOfState
from cryocycle.properties.equilibrium import Saturation, saturation_of
from cryocycle.properties.helmholtz import Point
from cryocycle.properties.roots import density_at, is_stable, newton

# Guesses come from the nearest of a series of isobars, this far apart in ln p.
_GUESS_SPACING = 0.25
_NODES = 600
# Where an isobar bends most, as multiples of the critical temperature.
_NEAR_CRITICAL = np.r_[0.9:0.98:0.02, 0.98:1.05:0.005, 1.05:1.3:0.025]


def _saturation_on(fluid: EquationOfState, pressure: float) -> Saturation | None:
    boils = fluid.condenses and fluid.dome.spans(pressure)
    return saturation_of(fluid, pressure=pressure) if boils else None


def _outline(fluid: EquationOfState, pressure: float) -> Point:
    """A few dozen exact points in order of enthalpy, with both saturated phases among them."""
    coldest = fluid.lowest_temperature(pressure)
    spread = np.geomspace(coldest, fluid.max_temperature, 50)
    dew_line = fluid.limits.dew_line
    clustered = (
        dew_line.top_temperature if dew_line else fluid.critical_temperature
    ) * _NEAR_CRITICAL
    temperatures = np.union1d(spread, clustered[clustered > coldest])
    liquid: Any = fluid.condenses and pressure >= fluid.critical_pressure
    if saturation := _saturation_on(fluid, pressure):
        boiling = saturation.temperature
        below = np.r_[temperatures[temperatures < boiling * (1 - 1e-6)], boiling]
        temperatures = np.r_[below, boiling, temperatures[temperatures > boiling * (1 + 1e-6)]]
        liquid = np.arange(len(temperatures)) < len(below)
    return fluid.equation.point(temperatures, density_at(fluid, pressure, temperatures, liquid))


@functools.lru_cache(maxsize=1024)
def _guess_table(
    fluid: EquationOfState, index: int
) -> tuple[float, dict[str, np.ndarray], np.ndarray]:
    """An isobar's pressure, its properties in rising order, and ln T, ln rho and dln rho/dln p."""
    pressure = min(
        fluid.pressure_scale * math.exp((index + 0.5) * _GUESS_SPACING), fluid.max_pressure
    )
    points = _outline(fluid, pressure)
    rising = {name: getattr(points, name).value for name in (*Point._fields, "internal_energy")}
    logs = np.log([rising["temperature"], rising["density"]])
    rising["density"] = -rising["density"]
    compressibility = pressure / np.maximum(points.pressure.by_density, pressure)
    return pressure, rising, np.vstack([logs, compressibility])


def _guess_on(
    fluid: EquationOfState, index: int, pressure: Any, name: str, value: Any
) -> tuple[Any, Any]:
    nearby, rising, columns = _guess_table(fluid, index)
    value = -value if name == "density" else value
    log_t, log_rho, compressibility = (np.interp(value, rising[name], c) for c in columns)
    return np.exp(log_t), np.exp(log_rho) * (pressure / nearby) ** compressibility


def guess(fluid: EquationOfState, pressure: Any, name: str, value: Any) -> tuple[Any, Any]:
    """A temperature and density within a few per cent of those at a pressure and one property."""
    indices = np.floor(np.log(pressure / fluid.pressure_scale) / _GUESS_SPACING)
    if isinstance(pressure, float):
        temperature, density = _guess_on(fluid, int(indices), pressure, name, value)
        return float(temperature), float(density)
    guesses = np.empty((2, len(pressure)))
    for index in set(indices.tolist()):
        on = indices == index
        guesses[:, on] = _guess_on(fluid, int(index), pressure[on], name, value[on])
    return guesses[0], guesses[1]


def _interpolate(x: Any, nodes: np.ndarray, values: np.ndarray) -> Any:
    found = np.interp(x, nodes, values)
    return found if found.ndim else float(found)


class Nodes(NamedTuple):
    """The columns of an isobar's table, in order of enthalpy."""

    temperature: np.ndarray
    volume: np.ndarray
    enthalpy: np.ndarray
    entropy: np.ndarray


class Isobar:
    """A fluid at one pressure, interpolated to about 1e-4, across the dome if there is one.

    The methods take floats or arrays. Beyond the fluid's range they return the value at its end,
    so that a search may overshoot; check what it finds with ``Fluid.state``.
    """

    def __init__(self, fluid: EquationOfState, pressure: float) -> None:
        self.fluid, self.pressure = fluid, pressure
        self.saturation = _saturation_on(fluid, pressure)
        outline = _outline(fluid, pressure)
        logs = np.log([outline.temperature.value, outline.density.value])
        # New nodes are evenly spaced along the curve, which crowds them where density changes fast.
        lengths = np.hypot(*np.diff(logs))
        lengths[np.diff(logs[0]) == 0] = 0.0
        distance = np.r_[0.0, np.cumsum(lengths)]
        stations = np.linspace(0, distance[-1], _NODES)[1:-1]
        temperatures, densities = (np.exp(np.interp(stations, distance, log)) for log in logs)
        entropies = np.interp(stations, distance, outline.entropy.value)
        given = {"pressure": pressure, "entropy": entropies}
        filling, found = newton(fluid, given, temperatures, densities)
        keep = found & is_stable(fluid, filling)
        table = np.array(
            [np.r_[old.value, new.value[keep]] for old, new in zip(outline, filling, strict=True)]
        )
        table = table[:, np.argsort(table[Point._fields.index("enthalpy")])]
        temperature, density, _, enthalpy, entropy = np.ascontiguousarray(table)
        self.nodes = Nodes(temperature, 1 / density, enthalpy, entropy)

    @property
    def min_temperature(self) -> float:
        return float(self.nodes.temperature[0])

    @property
    def max_temperature(self) -> float:
        return float(self.nodes.temperature[-1])

    @property
    def min_enthalpy(self) -> float:
        return float(self.nodes.enthalpy[0])

    @property
    def max_enthalpy(self) -> float:
        return float(self.nodes.enthalpy[-1])

    def temperature(self, enthalpy: Any) -> Any:
        return _interpolate(enthalpy, self.nodes.enthalpy, self.nodes.temperature)

    def density(self, enthalpy: Any) -> Any:
        return 1 / _interpolate(enthalpy, self.nodes.enthalpy, self.nodes.volume)

    def entropy(self, enthalpy: Any) -> Any:
        return _interpolate(enthalpy, self.nodes.enthalpy, self.nodes.entropy)

    def enthalpy(self, temperature: Any) -> Any:
        """At the boiling point itself, that of the vapour."""
        return _interpolate(temperature, self.nodes.temperature, self.nodes.enthalpy)

    def enthalpy_at_entropy(self, entropy: Any) -> Any:
        return _interpolate(entropy, self.nodes.entropy, self.nodes.enthalpy)
