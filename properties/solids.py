"""Structural metals, with the thermal conductivity fits of NIST's cryogenic materials database."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from cryocycle.core.dimensions import Conductivity, Temperature
from cryocycle.core.errors import StateError
from cryocycle.core.laws import law
from cryocycle.core.maths import exp, log, smooth_max, smooth_min, sqrt
from cryocycle.properties.numerics import SmoothFit, polynomial

# The corners at the ends of a fit are rounded over this fraction of the temperature.
_ROUNDING = 0.003
_LN_10 = math.log(10)


def _log_polynomial(*coefficients: float) -> Callable[[Any], Any]:
    """log10 k as a polynomial in log10 T."""
    # About 100 K the terms no longer cancel to six digits, as they do for titanium about 1 K.
    centred: Any = Polynomial(coefficients)(Polynomial([2, 1])).coef.tolist()
    return lambda temperature: exp(_LN_10 * polynomial(centred, log(temperature / 100) / _LN_10))


def _copper_fit(temperature: Any) -> Any:
    """log10 k as a ratio of polynomials in the square root of T."""
    root = sqrt(temperature)
    above = polynomial((2.2154, -0.88068, 0.29505, -0.04831, 0.003207), root)
    below = polynomial((1.0, -0.47461, 0.13871, -0.02043, 0.001281), root)
    return exp(_LN_10 * above / below)


@dataclass(frozen=True, eq=False, repr=False)
class Solid:
    """A metal, in SI units. Density and elasticity are nominal values at room temperature.

    Conductivity follows ``fit`` from ``fit_from`` to ``max_temperature``. Below, it is
    proportional to temperature, as conduction by electrons is, and trusted to ``min_temperature``.
    Above, it stays constant.
    """

    name: str
    density: float
    youngs_modulus: float
    shear_modulus: float
    poisson_ratio: float
    fit: Callable[[Any], Any]
    fit_from: float
    min_temperature: float = 2.0
    max_temperature: float = 300.0

    def __repr__(self) -> str:
        return f"<Solid {self.name}>"

    def __reduce__(self) -> str:
        return next(name for name, solid in globals().items() if solid is self)

    def covers(self, temperature: float) -> bool:
        """Whether the conductivity can be trusted at this temperature."""
        return self.min_temperature <= temperature <= self.max_temperature * (1 + 1e-9)

    def check_range(self, temperature: float) -> None:
        if not self.covers(temperature):
            raise StateError(
                f"The conductivity of {self.name} is known from {self.min_temperature:g} to "
                f"{self.max_temperature:g} K, not at {temperature:.5g} K."
            )

    def _split(self, temperature: Any) -> tuple[Any, Any, Any]:
        """The temperature held below the fit, held within it, and its excess over it."""
        low, high = self.fit_from, self.max_temperature
        raised = smooth_max(temperature, low, _ROUNDING * low)
        within = smooth_min(raised, high, _ROUNDING * high)
        return temperature + low - raised, within, raised - within

    @law
    def conductivity(self, temperature: Temperature) -> Conductivity:
        below, within, _ = self._split(temperature)
        return self.fit(within) * below / self.fit_from

    @functools.cached_property
    def _fit_integral(self) -> SmoothFit:
        ends = math.log(0.99 * self.fit_from), math.log(1.01 * self.max_temperature)
        integrand = Chebyshev.interpolate(lambda x: np.exp(x) * self.fit(np.exp(x)), 60, ends)
        return SmoothFit(integrand.integ(lbnd=math.log(self.fit_from)), *ends, 36)

    @law
    def conductivity_integral(self, temperature: Temperature) -> Annotated[Any, "W/m"]:
        """The integral of conductivity from 0 K. A bar conducts its difference times A / L."""
        below, within, above = self._split(temperature)
        return (
            self.fit(self.fit_from) * below**2 / (2 * self.fit_from)
            + self._fit_integral(log(within))
            + self.fit(self.max_temperature) * above
        )


#: Ti-6Al-4V. The fit is stated from 20 K, but its data start at 23 K and below them it collapses.
TITANIUM = Solid(
    "Ti-6Al-4V",
    density=4420.0,
    youngs_modulus=110e9,
    shear_modulus=42e9,
    poisson_ratio=0.33,
    fit=_log_polynomial(
        -5107.8774, 19240.422, -30789.064, 27134.756, -14226.379, 4438.2154, -763.07767, 55.796592
    ),
    fit_from=23.0,
)
STEEL = Solid(
    "304 stainless steel",
    density=7900.0,
    youngs_modulus=193e9,
    shear_modulus=75e9,
    poisson_ratio=0.29,
    fit=_log_polynomial(-1.4087, 1.3982, 0.2543, -0.6260, 0.2334, 0.4256, -0.4658, 0.1650, -0.0199),
    fit_from=4.0,
)
#: Oxygen-free copper with a residual resistance ratio of 100.
COPPER = Solid(
    "OFHC copper",
    density=8940.0,
    youngs_modulus=117e9,
    shear_modulus=44e9,
    poisson_ratio=0.34,
    fit=_copper_fit,
    fit_from=4.0,
)
#: Aluminium 3003-F, of which plate-fin cores are brazed.
ALUMINIUM = Solid(
    "aluminium 3003",
    density=2730.0,
    youngs_modulus=69e9,
    shear_modulus=26e9,
    poisson_ratio=0.33,
    fit=_log_polynomial(0.63736, -1.1437, 7.4624, -12.6905, 11.9165, -6.18721, 1.63939, -0.172667),
    fit_from=4.0,
)
