"""The seal's equations on floats and a property table, to start the solver."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError
from cryocycle.properties.solids import TITANIUM
from cryocycle.unitmodels.seal.laws import Sleeve, node_position, node_spacing

_TABLE_STEP = 0.03
_TOLERANCE = 1e-5


class Gas(NamedTuple):
    """The gas, and the metal at its temperature, at several places."""

    temperature: np.ndarray
    density: np.ndarray
    enthalpy: np.ndarray
    viscosity: np.ndarray
    diffusion: np.ndarray
    potential: np.ndarray


def lowest_gas_temperature(fluid: Any, pressure: float) -> float:
    lowest = fluid.lowest_temperature(pressure)
    if fluid.condenses and fluid.triple_pressure < pressure < fluid.critical_pressure:
        lowest = fluid.saturation(pressure=pressure).temperature
    return lowest * (1 + 1e-6)


def gas_at(fluid: Any, pressure: float, temperature: np.ndarray) -> Gas:
    """Exact properties. Below its boiling point, the gas is taken to be saturated vapour."""
    lowest = lowest_gas_temperature(fluid, pressure)
    density = fluid.states(pressure=pressure, temperature=np.maximum(temperature, lowest)).density
    return Gas(
        temperature,
        density,
        fluid.enthalpy(temperature, density),
        fluid.viscosity(temperature, density),
        TITANIUM.conductivity(temperature) / fluid.cp(temperature, density),
        TITANIUM.conductivity_integral(temperature),
    )


@dataclass(frozen=True)
class Profile:
    """``conduction`` flows towards the cold end, through the cold face of each cell."""

    flow: float
    pressure_drop: float
    gas: Gas
    conduction: np.ndarray

    @property
    def heat_leak(self) -> float:
        return float(self.conduction[0])


class ProfileSolver:
    """One seal at one pressure, for any cold end. Each call starts from the one before."""

    def __init__(self, sleeve: Sleeve, cells: int, fluid: Any, pressure: float, warm: float):
        self.sleeve, self.warm = sleeve, warm
        self._spacing = np.array(node_spacing(cells))
        lowest = max(lowest_gas_temperature(fluid, pressure), TITANIUM.min_temperature)
        ends = math.log(lowest), math.log(fluid.max_temperature)
        points = math.ceil((ends[1] - ends[0]) / _TABLE_STEP) + 1
        table = gas_at(fluid, pressure, np.exp(np.linspace(*ends, points)))
        # The square root of the integral is nearly linear in temperature, so interpolates well.
        self._roots = np.sqrt(table.potential)
        self._table = np.array(table[:-1])
        self._shape = self._spacing
        self._flow: float | None = None

    def at_flow(self, cold: float, flow: float) -> Profile:
        """The profile for a given leakage, by Newton's method on the conductivity integral."""
        sleeve = self.sleeve
        ends = np.interp([cold, self.warm], self._table[0], self._roots) ** 2
        potential = ends[0] + (ends[1] - ends[0]) * np.clip(self._shape, 0, 1)
        gas = self._gas(potential)
        fractions = np.diff(node_position(self._spacing, sleeve.peclet(flow, gas.diffusion[-1])))
        for step in range(200):
            heating = sleeve.heating(_means(gas.viscosity), fractions)
            peclet = sleeve.peclet(flow, _means(gas.diffusion), fractions)
            conduction = sleeve.conduction(np.diff(potential), heating, peclet, fractions)
            residual = flow * np.diff(gas.enthalpy)[:-1] - np.diff(conduction) - heating[:-1]
            conductance = sleeve.conduction(1.0, 0.0, peclet, fractions)
            carried = flow / gas.diffusion[:-1] + conductance
            matrix = (
                np.diag(carried[1:] + conductance[:-1])
                - np.diag(carried[1:-1], -1)
                - np.diag(conductance[1:-1], 1)
            )
            change = np.linalg.solve(matrix, -residual)
            if np.all(np.abs(change) <= _TOLERANCE * potential[1:-1]):
                break
            # A peak in cp can make whole steps circle.
            moved = potential[1:-1] + change * (1 if step < 12 else 0.3)
            potential[1:-1] = np.clip(moved, ends.min(), self._roots[-1] ** 2)
            gas = self._gas(potential)
        if abs(ends[1] - ends[0]) > _TOLERANCE * ends[1]:
            self._shape = (potential - ends[0]) / (ends[1] - ends[0])
        drop = fractions @ _means(sleeve.resistance(flow, gas.density, gas.viscosity))
        drop += sleeve.end_losses(flow, gas.density[0], gas.density[-1])
        return Profile(flow, float(drop), gas, conduction)

    def at_pressure_drop(self, cold: float, drop: float) -> Profile:
        """The profile that a pressure drop drives. That rises with flow, slowly at the knee."""
        if drop == 0:
            return self.at_flow(cold, 0.0)
        profiles: dict[float, Profile] = {}

        def excess(log_flow: float) -> float:
            if log_flow not in profiles:
                profiles[log_flow] = self.at_flow(cold, math.exp(log_flow))
            return math.log(profiles[log_flow].pressure_drop / drop)

        near = math.log(self._flow or 1e-9)
        step = -1.5 * excess(near)
        for _ in range(60):
            step = max(-5.0, min(step, 5.0))
            if abs(excess(near)) < _TOLERANCE:
                break
            if excess(near) * excess(near + step) < 0:
                near = brentq(excess, near, near + step, xtol=10 * _TOLERANCE)
                break
            near, step = near + step, 2 * step
        else:
            raise NoSolutionError(f"No leakage gives a seal pressure drop of {drop:.4g} Pa.")
        self._flow = math.exp(near)
        return profiles[near]

    def _gas(self, potential: np.ndarray) -> Gas:
        place = np.interp(np.sqrt(potential), self._roots, np.arange(len(self._roots)))
        index = np.minimum(place.astype(int), len(self._roots) - 2)
        below, above = self._table[:, index], self._table[:, index + 1]
        temperature, density, enthalpy, viscosity, diffusion = below + (place - index) * (
            above - below
        )
        return Gas(temperature, density, enthalpy, viscosity, diffusion, potential)


def _means(values: np.ndarray) -> np.ndarray:
    return (values[:-1] + values[1:]) / 2
