"""Viscosity and thermal conductivity as smooth functions of temperature and density, in SI."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from cryocycle.core.maths import atan, exp, log, smooth_max, smooth_step, sqrt
from cryocycle.properties.equation_of_state import EquationOfState
from cryocycle.properties.numerics import polynomial

_BOLTZMANN = 1.380649e-23
_AVOGADRO = 6.02214076e23
_CORRELATION_EXPONENT = 0.63

Coefficients = Mapping[str, Any]


class Transport:
    """A fluid's two correlations, as its data file gives them, and where they start.

    ``similar`` is that of the fluid onto which this one is mapped by corresponding states.
    """

    def __init__(self, fluid: EquationOfState, data: Mapping[str, Any], similar: Any) -> None:
        self.fluid, self.data, self.similar = fluid, data, similar
        self.min_temperature: float = data["range"]["min_temperature"]

    def viscosity(self, temperature: Any, density: Any) -> Any:
        c = self.data["viscosity"]
        return _VISCOSITIES[c["form"]](self, c, temperature, density)

    def conductivity(self, temperature: Any, density: Any) -> Any:
        c = self.data["conductivity"]
        return _CONDUCTIVITIES[c["form"]](self, c, temperature, density)


def _arp_viscosity(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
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


def _muzny_viscosity(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    """Hydrogen: Muzny et al. (2013). Kinetic theory, a first density correction, a dense term."""
    reduced = temperature / c["well_depth"]
    section = (1e9 * c["diameter"]) ** 2 * exp(polynomial(c["cross_section"], log(reduced)))
    dilute = 2.1357e-8 * sqrt(1000 * model.fluid.molar_mass * temperature) / section
    virial = _AVOGADRO * c["diameter"] ** 3 * polynomial(c["virial"], 1 / reduced)
    t, rho2 = temperature / c["reducing_temperature"], (density * c["reducing_volume"]) ** 2
    c1, c2, c3, c4, c5, c6 = c["dense"]
    dense = c1 * rho2 * exp(c2 * t + c3 / t + c4 * rho2 / (c5 + t) + c6 * rho2**3)
    return dilute * (1 + virial * density / model.fluid.molar_mass) + dense


def _huber_viscosity(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    """Nitrogen: Huber, Perkins and Lemmon (2024), Eqs 3 and 5, without the critical factor."""
    return _dilute_series(c, temperature) + _huber_excess(model, c, temperature, density)


def _dilute_series(c: Coefficients, temperature: Any) -> Any:
    x = log(temperature / c["room_temperature"])
    return c["room_value"] * exp(x * polynomial(c["dilute"], x))


def _huber_excess(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    log_t = log(temperature / model.fluid.equation.reducing_temperature)
    log_rho = log(density / model.fluid.equation.reducing_density)
    return 1e-6 * sum(n * exp(t * log_t + d * log_rho) for n, t, d in c["excess"])


def _lemmon_dilute_viscosity(c: Coefficients, temperature: Any) -> Any:
    collisions = exp(polynomial(c["collision_integral"], log(temperature / c["well_depth"])))
    section = (1e9 * c["diameter"]) ** 2 * collisions
    return 2.66958e-8 * sqrt(1000 * c["molar_mass"] * temperature) / section


def _lemmon_excess(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    equation = model.fluid.equation
    tau, delta = equation.reducing_temperature / temperature, density / equation.reducing_density
    return sum(
        n * tau**t * delta**d * (exp(-(delta**decay)) if decay else 1.0)
        for n, t, d, decay in c["excess"]
    )


def _lemmon_viscosity(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    """Argon, oxygen and air: Lemmon and Jacobsen (2004)."""
    return _lemmon_dilute_viscosity(c, temperature) + _lemmon_excess(model, c, temperature, density)


def _corresponding_state(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    """The similar fluid's temperature and density, with the correlation's shape factor."""
    ours, theirs = model.fluid.equation, model.similar.fluid.equation
    delta = density / ours.reducing_density
    return (
        temperature * theirs.reducing_temperature / ours.reducing_temperature,
        delta * theirs.reducing_density * polynomial(c["density_factor"], delta),
    )


def _corresponding_viscosity(
    model: Transport, c: Coefficients, temperature: Any, density: Any
) -> Any:
    """Neon: its own dilute gas, and nitrogen's rise with density, after Huber (2018)."""
    state = _corresponding_state(model, c, temperature, density)
    excess = _huber_excess(model.similar, model.similar.data["viscosity"], *state)
    return _dilute_series(c, temperature) + c["excess_factor"] * excess


def _hands_conductivity(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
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


def _assael_conductivity(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    """Hydrogen: Assael et al. (2011). Nitrogen: Sotiriadou et al. (2025), Eqs 2 to 7."""
    t = temperature / model.fluid.equation.reducing_temperature
    dilute = c["dilute_unit"] * polynomial(c["numerator"], t) / polynomial(c["denominator"], t)
    excess = _assael_excess(model, c, temperature, density)
    return dilute + excess + _critical_enhancement(model, c["critical"], temperature, density)


def _assael_excess(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    t = temperature / model.fluid.equation.reducing_temperature
    rho = density / c["reducing_density"]
    return rho * (polynomial(c["excess"], rho) + t * polynomial(c["excess_slope"], rho))


def _lemmon_conductivity(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    """Argon, oxygen and air: Lemmon and Jacobsen (2004)."""
    tau = model.fluid.equation.reducing_temperature / temperature
    viscosity = _lemmon_dilute_viscosity(model.data["viscosity"], temperature)
    dilute = c["per_viscosity"] * viscosity + sum(n * tau**t for n, t in c["dilute"])
    excess = _lemmon_excess(model, c, temperature, density)
    return dilute + excess + _critical_enhancement(model, c["critical"], temperature, density)


def _corresponding_conductivity(
    model: Transport, c: Coefficients, temperature: Any, density: Any
) -> Any:
    """Neon, like its viscosity.

    The density factor maps the liquid into nitrogen's dome, where the critical term has poles.
    For that term the factor therefore rises to 1 about the critical density, and the term fades
    out in the dense liquid, where the mapping makes it negligible.
    """
    similar, theirs = model.similar, model.similar.data["conductivity"]
    mapped_temperature, mapped_density = _corresponding_state(model, c, temperature, density)
    delta = density / model.fluid.equation.reducing_density
    unshifted = delta * similar.fluid.equation.reducing_density
    outside = mapped_density + smooth_step(delta - 1, 0.15) * (unshifted - mapped_density)
    critical = _critical_enhancement(similar, theirs["critical"], mapped_temperature, outside)
    excess = _assael_excess(similar, theirs, mapped_temperature, mapped_density)
    excess = excess + smooth_step(1.5 - delta, 0.15) * critical
    return _dilute_series(c, temperature) + c["excess_factor"] * excess


def _critical_enhancement(model: Transport, c: Coefficients, temperature: Any, density: Any) -> Any:
    """The simplified crossover model of Olchowy and Sengers, with its cut-off at zero rounded."""
    fluid, equation = model.fluid, model.fluid.equation
    delta = density / equation.reducing_density
    here = equation.derivatives(temperature, density)
    far = equation.derivatives(c["reference_temperature"], density)
    pressure = c.get("reducing_pressure", fluid.critical_pressure)
    ideal = pressure / (equation.reducing_density * fluid.gas_constant * temperature)
    excess = 1 / (2 * here.d + here.dd) - 1 / (2 * far.d + far.dd)
    susceptibility = ideal * delta * smooth_max(excess, 0.0, 1e-3)
    exponent = _CORRELATION_EXPONENT / c["exponent"]
    length = c["correlation_length"] * (susceptibility / c["susceptibility"]) ** exponent
    y = length / c["cutoff_length"]
    cp, cv = fluid.cp(temperature, density), fluid.cv(temperature, density)
    crossover = ((cp - cv) * atan(y) + cv * y) / cp - 1 + exp(-1 / (1 / y + (y / delta) ** 2 / 3))
    drag = 3 * math.pi**2 * model.viscosity(temperature, density) * length
    return density * cp * c["amplitude"] * _BOLTZMANN * temperature * crossover / drag


_Form = Callable[[Transport, Coefficients, Any, Any], Any]
_VISCOSITIES: dict[str, _Form] = {
    "arp": _arp_viscosity,
    "muzny": _muzny_viscosity,
    "huber": _huber_viscosity,
    "lemmon": _lemmon_viscosity,
    "corresponding": _corresponding_viscosity,
}
_CONDUCTIVITIES: dict[str, _Form] = {
    "hands": _hands_conductivity,
    "assael": _assael_conductivity,
    "lemmon": _lemmon_conductivity,
    "corresponding": _corresponding_conductivity,
}
