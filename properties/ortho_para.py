"""The two forms of hydrogen: their equilibrium, and the heat and the rate of conversion."""

from typing import Annotated, Any

from cryocycle.core.dimensions import Density, Enthalpy, Entropy, Number, Temperature
from cryocycle.core.laws import law
from cryocycle.core.maths import exp, log, smooth_abs, smooth_max

#: The para fraction of hydrogen that has come to equilibrium at room temperature or above.
NORMAL = 0.25
MOLAR_MASS = 2.01588e-3
_MOLAR_GAS_CONSTANT = 8.314472

#: Mass that turns from ortho to para, in each second and cubic metre.
ConversionRate = Annotated[Any, "kg/m**3/s"]


def _level(j: int) -> float:
    """The rotational energy in kelvins, fitted to the measured levels up to J = 5."""
    x = j * (j + 1)
    return 1.438776877 * x * (59.3344 - x * (0.04564 - 4.56e-5 * x))


# Each level's weight and energy, enough for 1000 K. Even levels are para, and odd ones ortho.
_PARA = [(2 * j + 1, _level(j)) for j in range(0, 14, 2)]
_ORTHO = [(3 * (2 * j + 1), _level(j)) for j in range(1, 14, 2)]


def _moment(levels: list[tuple[int, float]], temperature: Any, power: int) -> Any:
    """The partition function, counted from the lowest level, with each energy to a power."""
    lowest = levels[0][1]
    return sum(g * e**power * exp((lowest - e) / temperature) for g, e in levels)


@law
def equilibrium_para_fraction(temperature: Temperature) -> Number:
    """The para fraction that hydrogen tends to, from the partition functions of the ideal gas.

    >>> round(equilibrium_para_fraction(77.35), 4)
    0.5034
    """
    ortho = exp(-_level(1) / temperature) * _moment(_ORTHO, temperature, 0)
    return 1 / (1 + ortho / _moment(_PARA, temperature, 0))


@law
def converted(entering: Number, approach: Number, temperature: Temperature) -> Number:
    """The para fraction that leaves a bed whose outlet is at ``temperature``."""
    return entering + approach * (equilibrium_para_fraction(temperature) - entering)


@law
def ortho_to_para_heat(temperature: Temperature) -> Enthalpy:
    """The heat that a kilogram of ortho gives up in becoming para, as an ideal gas."""
    ortho, para = (
        _moment(levels, temperature, 1) / _moment(levels, temperature, 0)
        for levels in (_ORTHO, _PARA)
    )
    return _MOLAR_GAS_CONSTANT / MOLAR_MASS * (ortho - para)


@law
def mixing_entropy(para_fraction: Number) -> Entropy:
    """That of an ideal mixture. It stays finite, with its slope, at either pure form."""
    terms = (x * log(smooth_abs(x, 1e-9)) for x in (para_fraction, 1 - para_fraction))
    return -_MOLAR_GAS_CONSTANT / MOLAR_MASS * sum(terms)


@law
def catalyst_activity(temperature: Temperature, density: Density) -> ConversionRate:
    """The rate on hydrous ferric oxide for each unit of para fraction short of equilibrium.

    It is k c M / x_eq in the first-order law of Donaubauer et al. (2019), Chem. Eng. Technol.,
    doi:10.1002/ceat.201800345, taken per volume of packed bed. Their k has a pole at a molar
    density c of 16 mol/m3, so c is held above 100 mol/m3, which is 0.64 bar at 77 K.
    """
    c = smooth_max(density / MOLAR_MASS, 100.0, 1.0)
    k = exp(336.45 / (_MOLAR_GAS_CONSTANT * temperature)) / (2.2e-3 * c - 35.11e-3)
    return k * c * MOLAR_MASS / equilibrium_para_fraction(temperature)


@law
def catalytic_rate(
    temperature: Temperature, density: Density, para_fraction: Number
) -> ConversionRate:
    """The rate on hydrous ferric oxide. Published laws differ by up to a factor of two."""
    shortfall = equilibrium_para_fraction(temperature) - para_fraction
    return catalyst_activity(temperature, density) * shortfall


@law
def natural_rate(
    temperature: Temperature, density: Density, para_fraction: Number
) -> ConversionRate:
    """The rate with no catalyst: Milenko et al. (1997), fitted from 17 to 120 K."""
    grams, equilibrium = density / 1000, equilibrium_para_fraction(temperature)
    hourly = 18.2e-3 * temperature**0.56 * grams + 50 * (0.77 + 921 / temperature**2.5) * grams**3.6
    shortfall = equilibrium - para_fraction
    return density * hourly / 3600 * (1 - para_fraction) * shortfall / equilibrium
