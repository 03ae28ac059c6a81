"""The flow through each valve of the periodic cycle, in a form that Newton's method can follow.

A flow goes as the root of a pressure drop that is often tiny. Each valve therefore has a *drive*,
in which its flow is nearly linear and of which its drop is the square.
"""

import math
from typing import Final

from cryocycle.core.dimensions import Number
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_abs, smooth_max

#: The relative pressure drop at a drive of one.
_UNIT_DROP: Final = 1e-3
#: The reverse drop across a shut valve per unit of negative drive, and the width of its shutting.
_SHUT_SLOPE, _SHUTTING = 0.1, 0.02


@law
def forward_drop(drive: Number) -> Number:
    """The relative pressure drop that moves gas through a one-way valve."""
    return _UNIT_DROP * smooth_max(drive, 0.0, _SHUTTING) ** 2


@law
def one_way_drop(drive: Number) -> Number:
    """The relative pressure drop across a one-way valve, which is negative when it is shut."""
    return forward_drop(drive) - _SHUT_SLOPE * smooth_max(-drive, 0.0, _SHUTTING)


@law
def two_way_drop(drive: Number) -> Number:
    """The relative pressure drop across a reservoir's valve."""
    return _UNIT_DROP * drive * smooth_abs(drive, 1.0)


def one_way_drive(drop: float) -> float:
    """The inverse of ``one_way_drop``, but for its rounded corner."""
    return math.sqrt(drop / _UNIT_DROP) if drop > 0 else drop / _SHUT_SLOPE


def two_way_drive(drop: float) -> float:
    """The inverse of ``two_way_drop``."""
    return math.copysign(math.sqrt(math.hypot(0.5, drop / _UNIT_DROP) - 0.5), drop)
