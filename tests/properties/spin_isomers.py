"""Hydrogen of any para fraction from CoolProp: its para and ortho equations, mixed ideally."""

import math
from typing import NamedTuple

from CoolProp.CoolProp import PropsSI

R = 8.314472 / 2.01588e-3
# These put both on the datum of CoolProp's normal hydrogen. They are set in the ideal gas at 20 K,
# where ortho lies 1417.41 J/mol higher and has nine states to para's one.
DATUM = {"ParaHydrogen": (-525248.0, -9124.13), "OrthoHydrogen": (-269247.0, -17113.29)}


class Mixture(NamedTuple):
    enthalpy: float
    entropy: float
    volume: float


def mixture(temperature, pressure, para_fraction):
    enthalpy = entropy = volume = 0.0
    for (name, datum), x in zip(DATUM.items(), (para_fraction, 1 - para_fraction), strict=True):
        h, s, rho = PropsSI(["H", "S", "D"], "T", temperature, "P", pressure, name)
        enthalpy += x * (h + datum[0])
        entropy += x * (s + datum[1] - (R * math.log(x) if x else 0))
        volume += x / rho
    return Mixture(enthalpy, entropy, volume)


def equilibrium(temperature):
    """The para fraction at which the two ideal gases have one chemical potential."""
    para, ortho = (mixture(temperature, 100, x) for x in (1, 0))
    gibbs = para.enthalpy - ortho.enthalpy - temperature * (para.entropy - ortho.entropy)
    return 1 / (1 + math.exp(gibbs / (R * temperature)))
