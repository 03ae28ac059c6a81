"""Hydrogen of any para fraction, from the equations of normal hydrogen and parahydrogen.

Its Helmholtz energy is linear in the para fraction at each temperature and density, but for the
entropy of ideal mixing. So it is either published equation at that one's own fraction, and obeys
thermodynamics in between. The two forms are not parted by boiling.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cryocycle.properties.equation_of_state import EquationOfState
from cryocycle.properties.helmholtz import Derivatives, Equation
from cryocycle.properties.ortho_para import NORMAL, mixing_entropy


def between(normal: Any, para: Any, para_fraction: Any) -> Any:
    """What is linear in the para fraction, from its values for normal and for parahydrogen."""
    return normal + (para_fraction - NORMAL) / (1 - NORMAL) * (para - normal)


def extra_mixing_entropy(para_fraction: Any) -> Any:
    """The entropy of mixing, less the part of it that ``between`` takes from normal hydrogen."""
    return mixing_entropy(para_fraction) - between(mixing_entropy(NORMAL), 0.0, para_fraction)


class Blend(Equation):
    """The Helmholtz energy at a para fraction, which may be a float, an array or a symbol."""

    def __init__(self, normal: Equation, para: Equation, para_fraction: Any) -> None:
        self._normal, self._para, self._fraction = normal, para, para_fraction
        self.gas_constant = normal.gas_constant
        self.reducing_temperature = normal.reducing_temperature
        self.reducing_density = normal.reducing_density
        self._mixing = extra_mixing_entropy(para_fraction) / self.gas_constant

    def derivatives(self, temperature: Any, density: Any) -> Derivatives:
        ends = (end.derivatives(temperature, density) for end in (self._normal, self._para))
        alpha, *others = (between(a, b, self._fraction) for a, b in zip(*ends, strict=True))
        return Derivatives(alpha - self._mixing, *others)


def blended(
    data: Mapping[str, Any], normal: EquationOfState, para: EquationOfState, para_fraction: float
) -> tuple[Blend, dict[str, Any]]:
    """The equation at one para fraction, and normal hydrogen's ``data`` with its own limits."""
    equation = Blend(normal.equation, para.equation, para_fraction)
    triple, temperature, density = (
        between(getattr(normal, name), getattr(para, name), para_fraction)
        for name in ("min_temperature", "critical_temperature", "critical_density")
    )
    temperature, density = _critical_point(equation, temperature, density)
    return equation, {
        **data,
        "range": data["range"] | {"min_temperature": triple},
        "melting": [piece | {"temperature": triple} for piece in data["melting"]],
        "critical": {"temperature": temperature, "density": density},
    }


def _critical_point(equation: Equation, temperature: float, density: float) -> tuple[float, float]:
    """Newton's method for where the least slope of an isotherm is zero, from close by."""
    step = 1e-4
    for _ in range(4):
        densities = density * (1 + step * np.array([-1, 0, 1, 0]))
        temperatures = temperature * (1 + step * np.array([0, 0, 0, 1]))
        slopes = equation.point(temperatures, densities).pressure.by_density / densities
        thinner, here, denser, warmer = slopes.tolist()
        density *= 1 - step * (denser - thinner) / (2 * (denser - 2 * here + thinner))
        temperature *= 1 - step * here / (warmer - here)
    return temperature, density
