"""Viscosity and thermal conductivity as smooth functions of temperature and density, in SI."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cryocycle.core.maths import atan, exp, log, smooth_max, smooth_step, sqrt
from cryocycle.properties.numerics import polynomial

if TYPE_CHECKING:
    from cryocycle.properties.fluid import Fluid

_BOLTZMANN = 1.380649e-23
_AVOGADRO = 6.02214076e23
_CORRELATION_EXPONENT = 0.63

Coefficients = Mapping[str, Any]


def _arp_viscosity(fluid: "Fluid", c: Coefficients, temperature: Any, density: Any) -> Any:
    """Helium: Arp, McCarty and Friend (1998).

    As published it changes form at 100 K, dropping by 2 %, and freezes its density terms at 300 K.
    Both changes are spread here over a kelvin or two.
    """
    x = log(temperature - (temperature - 300) * smooth_step(temperature - 300, 2.0))
    dilute, *dense = (polynomial(row, x) / x for row in c["terms"])
    grams = density / 1000
    cold = exp(dilute + grams * polynomial(dense, grams))
    factor, power, first, second, offset = c["warm"]
    warm = factor * temperature**power * exp((first + second / temperature) / temperature + offset)
    return 1e-7 * (cold + smooth_step(temperature - 100, 1.0) * (warm - exp(dilute)))


def _muzny_viscosity(fluid: "Fluid", c: Coefficients, temperature: Any, density: Any) -> Any:
    """Hydrogen: Muzny et al. (2013). Kinetic theory, a first density correction, a dense term."""
    reduced = temperature / c["well_depth"]
    section = (1e9 * c["diameter"]) ** 2 * exp(polynomial(c["cross_section"], log(reduced)))
    dilute = 2.1357e-8 * sqrt(1000 * fluid.molar_mass * temperature) / section
    virial = _AVOGADRO * c["diameter"] ** 3 * polynomial(c["virial"], 1 / reduced)
    t, rho2 = temperature / c["reducing_temperature"], (density * c["reducing_volume"]) ** 2
    c1, c2, c3, c4, c5, c6 = c["dense"]
    dense = c1 * rho2 * exp(c2 * t + c3 / t + c4 * rho2 / (c5 + t) + c6 * rho2**3)
    return dilute * (1 + virial * density / fluid.molar_mass) + dense


def _huber_viscosity(fluid: "Fluid", c: Coefficients, temperature: Any, density: Any) -> Any:
    """Nitrogen: Huber, Perkins and Lemmon (2024), Eqs 3 and 5, without the critical factor."""
    x = log(temperature / c["room_temperature"])
    log_t = log(temperature / fluid.equation.reducing_temperature)
    log_rho = log(density / fluid.equation.reducing_density)
    excess = sum(n * exp(t * log_t + d * log_rho) for n, t, d in c["excess"])
    return c["room_viscosity"] * exp(x * polynomial(c["dilute"], x)) + 1e-6 * excess


def _hands_conductivity(fluid: "Fluid", c: Coefficients, temperature: Any, density: Any) -> Any:
    """Helium: Hands and Arp (1981), without the critical term, which is not smooth."""
    factor, power = c["dilute"]
    dilute = factor * temperature**power * exp(polynomial(c["dilute_exponent"], 1 / temperature))
    root = temperature ** (1 / 3)
    logarithmic = polynomial(c["logarithmic"], root) + c["logarithmic_inverse"] / temperature
    return (
        dilute
        + polynomial(c["linear"], root) * density
        + polynomial(c["cubic"], root) * density**3
        + logarithmic * density**2 * log(density / c["reducing_density"])
    )


def _assael_conductivity(fluid: "Fluid", c: Coefficients, temperature: Any, density: Any) -> Any:
    """Hydrogen: Assael et al. (2011). Nitrogen: Sotiriadou et al. (2025), Eqs 2 to 7."""
    t, rho = temperature / fluid.equation.reducing_temperature, density / c["reducing_density"]
    dilute = c["dilute_unit"] * polynomial(c["numerator"], t) / polynomial(c["denominator"], t)
    excess = rho * (polynomial(c["excess"], rho) + t * polynomial(c["excess_slope"], rho))
    return dilute + excess + _critical_enhancement(fluid, c["critical"], temperature, density)


def _critical_enhancement(fluid: "Fluid", c: Coefficients, temperature: Any, density: Any) -> Any:
    """The simplified crossover model of Olchowy and Sengers, with its cut-off at zero rounded."""
    equation = fluid.equation
    delta = density / equation.reducing_density
    here = equation.derivatives(temperature, density)
    far = equation.derivatives(c["reference_temperature"], density)
    ideal = fluid.critical_pressure / (equation.reducing_density * fluid.gas_constant * temperature)
    excess = 1 / (2 * here.d + here.dd) - 1 / (2 * far.d + far.dd)
    susceptibility = ideal * delta * smooth_max(excess, 0.0, 1e-3)
    exponent = _CORRELATION_EXPONENT / c["exponent"]
    length = c["correlation_length"] * (susceptibility / c["susceptibility"]) ** exponent
    y = length / c["cutoff_length"]
    cp, cv = fluid.cp(temperature, density), fluid.cv(temperature, density)
    crossover = ((cp - cv) * atan(y) + cv * y) / cp - 1 + exp(-1 / (1 / y + (y / delta) ** 2 / 3))
    drag = 3 * math.pi**2 * fluid.viscosity(temperature, density) * length
    return density * cp * c["amplitude"] * _BOLTZMANN * temperature * crossover / drag


_FORMS: dict[str, Callable[["Fluid", Coefficients, Any, Any], Any]] = {
    "arp": _arp_viscosity,
    "muzny": _muzny_viscosity,
    "huber": _huber_viscosity,
    "hands": _hands_conductivity,
    "assael": _assael_conductivity,
}


@dataclass(frozen=True)
class Transport:
    """A fluid's two correlations, as its data file gives them, and where they start."""

    viscosity: Coefficients
    conductivity: Coefficients
    min_temperature: float


def correlate(fluid: "Fluid", coefficients: Coefficients, temperature: Any, density: Any) -> Any:
    """The value of the correlation that the coefficients belong to."""
    return _FORMS[coefficients["form"]](fluid, coefficients, temperature, density)
