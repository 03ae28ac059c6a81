"""The thin gas film between a turning cylinder and its housing, after Fraser (2006), chapter 2."""

from math import pi
from typing import Any

from cryocycle.core.maths import smooth_min

#: The Taylor number at which vortices set in between a turning cylinder and a still one.
TAYLOR_LIMIT = 41.2


def petroff_power(viscosity: Any, speed: Any, radius: Any, length: Any, clearance: Any) -> Any:
    """Laminar friction, ``2 pi mu Omega**2 R**3 L / c`` (eq. 2.71). ``speed`` is in rev/s."""
    return 2 * pi * viscosity * (2 * pi * speed) ** 2 * radius**3 * length / clearance


def taylor_number(density: Any, viscosity: Any, speed: Any, radius: Any, clearance: Any) -> Any:
    """``Omega R c / nu * sqrt(c / R)``. Above ``TAYLOR_LIMIT``, Petroff's friction is too low."""
    return 2 * pi * speed * radius * clearance * density / viscosity * (clearance / radius) ** 0.5


def long_film_coupling(radius: Any, length: Any, clearance: Any) -> Any:
    """Cross-coupled stiffness over ``mu Omega``, with no side leakage (eq. 2.49).

    The film's damping is twice this times the viscosity (eq. 2.34).
    """
    return 6 * pi * length * (radius / clearance) ** 3


def film_coupling(radius: Any, length: Any, clearance: Any) -> Any:
    """Cross-coupled stiffness over ``mu Omega`` of a full film of any length.

    The short-bearing value is ``pi R L**3 / (2 c**3)``: twice eq. 2.56, which is for a liquid film
    that cavitates. It and the long-bearing value both overstate the truth, so the lesser is used.
    """
    short_over_long = (length / radius) ** 2 / 12
    fraction = short_over_long * smooth_min(1, 1 / short_over_long, 1e-3)
    return fraction * long_film_coupling(radius, length, clearance)
