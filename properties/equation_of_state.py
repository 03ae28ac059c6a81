"""A Helmholtz equation with its range and its dome, and the properties of one phase as laws."""

import functools
from collections.abc import Mapping
from typing import Any

from cryocycle.core.dimensions import (
    Density,
    Enthalpy,
    Entropy,
    HeatCapacity,
    Pressure,
    Temperature,
    Velocity,
)
from cryocycle.core.errors import StateError
from cryocycle.core.laws import law
from cryocycle.core.maths import sqrt
from cryocycle.properties.dome import Dome
from cryocycle.properties.helmholtz import Equation
from cryocycle.properties.limits import Limits


class OnePhase:
    """The laws of temperature and density, for floats, arrays and Pyomo expressions.

    They describe one phase, per kg and in SI units, and check nothing.
    """

    def __init__(self, equation: Equation) -> None:
        self.equation = equation
        self.gas_constant = equation.gas_constant

    @law
    def pressure(self, temperature: Temperature, density: Density) -> Pressure:
        alpha = self.equation.derivatives(temperature, density)
        return density * self.gas_constant * temperature * alpha.d

    @law
    def enthalpy(self, temperature: Temperature, density: Density) -> Enthalpy:
        alpha = self.equation.derivatives(temperature, density)
        return self.gas_constant * temperature * (alpha.t + alpha.d)

    @law
    def entropy(self, temperature: Temperature, density: Density) -> Entropy:
        alpha = self.equation.derivatives(temperature, density)
        return self.gas_constant * (alpha.t - alpha.alpha)

    @law
    def internal_energy(self, temperature: Temperature, density: Density) -> Enthalpy:
        return self.gas_constant * temperature * self.equation.derivatives(temperature, density).t

    @law
    def cv(self, temperature: Temperature, density: Density) -> HeatCapacity:
        return -self.gas_constant * self.equation.derivatives(temperature, density).tt

    @law
    def cp(self, temperature: Temperature, density: Density) -> HeatCapacity:
        _, d, _, dd, dt, tt = self.equation.derivatives(temperature, density)
        return self.gas_constant * ((d - dt) ** 2 / (2 * d + dd) - tt)

    @law
    def ideal_cp(self, temperature: Temperature) -> HeatCapacity:
        """cp in the limit of no density."""
        return self.cv(temperature, 1e-15) + self.gas_constant

    @law
    def sound_speed(self, temperature: Temperature, density: Density) -> Velocity:
        _, d, _, dd, dt, tt = self.equation.derivatives(temperature, density)
        return sqrt(self.gas_constant * temperature * (2 * d + dd - (d - dt) ** 2 / tt))


class EquationOfState(OnePhase):
    """What a flash needs of a fluid. One that never ``condenses`` has its critical point at 0."""

    def __init__(self, name: str, equation: Equation, data: Mapping[str, Any]) -> None:
        super().__init__(equation)
        self.name = name
        self.molar_mass: float = data["molar_mass"]
        self.limits = Limits(name, data["range"], data.get("melting", ()), data.get("dew_line"))
        self.min_temperature = self.limits.min_temperature
        self.max_temperature = self.limits.max_temperature
        self.max_pressure = self.limits.max_pressure

        self.condenses = "critical" in data
        self.is_ideal = not (self.condenses or self.limits.dew_line)
        self.critical_temperature = self.critical_density = self.critical_pressure = 0.0
        if self.condenses:
            self.critical_temperature = data["critical"]["temperature"]
            self.critical_density = data["critical"]["density"]
            self.critical_pressure = self.pressure(self.critical_temperature, self.critical_density)
        #: Typical sizes, for scaling.
        self.enthalpy_scale = self.gas_constant * equation.reducing_temperature
        self.pressure_scale = (
            self.critical_pressure or equation.reducing_density * self.enthalpy_scale
        )

    @functools.cached_property
    def dome(self) -> Dome:
        if not self.condenses:
            reason = "never condenses" if self.is_ideal else "is modelled as a gas only"
            raise StateError(f"{self.name} {reason}, so it has no saturation or quality.")
        return Dome(
            self.equation, self.critical_temperature, self.critical_density, self.min_temperature
        )

    @property
    def triple_pressure(self) -> float:
        """The lowest pressure at which the liquid boils; for helium, that of the lambda point."""
        return self.dome.lowest_pressure if self.condenses else 0.0

    def lowest_temperature(self, pressure: float) -> float:
        """The triple or lambda point, or the melting point or air's dew point if that is higher."""
        return self.limits.lowest_temperature(pressure)

    def check_range(self, temperature: float | None = None, pressure: float | None = None) -> None:
        """Raise a ``StateError`` that names the limit that either value, or the pair, is beyond."""
        self.limits.check(temperature, pressure)

    @law
    def bubble_enthalpy(self, pressure: Pressure) -> Enthalpy:
        """That of saturated liquid. It meets the dew line at the critical point, and follows it."""
        return self.dome.smooth_enthalpy(pressure, vapour=False)

    @law
    def dew_enthalpy(self, pressure: Pressure) -> Enthalpy:
        """That of saturated vapour, continued above the critical point like ``bubble_enthalpy``."""
        return self.dome.smooth_enthalpy(pressure, vapour=True)
