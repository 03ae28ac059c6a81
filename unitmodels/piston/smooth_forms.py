"""The cycle's either-or conditions and valve flows, in forms that Newton's method can follow.

Which ending comes first, and whether the piston is on a stop, are smoothed complementarity
conditions. A valve's flow goes as the root of a pressure drop that is often tiny, so each valve
has a *drive*: a variable in which its flow is nearly linear, and of which its drop is the square.
"""

import math
from collections.abc import Iterator
from typing import Any, Final

from cryocycle.core.dimensions import Length, Mass, Number, Pressure, Time, Volume
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_abs, smooth_max, smooth_min, sqrt
from cryocycle.unitmodels.piston.commands import Command
from cryocycle.unitmodels.piston.laws import GAMMA

#: The width over which one ending gives way to another, in the units of ``distances``.
ENDING_WIDTH: Final = 1e-3
#: The fraction of the swept volume at which the piston counts as on the warm stop.
REACH: Final = 0.9995

#: How far a stop gives under the supply pressure, as a fraction of the stroke.
_GIVE: Final = 3e-3
#: These shape the corner between touching and not, and hardly affect the answer.
_CONTACT_SCALE, _CONTACT_WIDTH = 0.03, 2e-4
#: Weighs the duration, so that Newton's method does not mistake a short phase for a skipped one.
_DURATION_WEIGHT: Final = 20.0
#: The relative pressure drop at a drive of one.
_UNIT_DROP: Final = 1e-3
#: The reverse drop across a shut valve per unit of negative drive, and the width of its shutting.
_SHUT_SLOPE, _SHUTTING = 0.1, 0.02


def distances(
    command: Command, signals: Any, duration: Any, swept_volume: Any
) -> Iterator[tuple[str, Any]]:
    """How far each kind of ending still is, for ``signals`` by name. Zero is there."""
    for until in command.until:
        level = until.level * signals["reservoir_pressure"] if until.relative else until.level
        unit = swept_volume if until.kind == "volume" else level
        yield until.kind, until.sign * (level - signals[until.signal]) / unit
    if command.time_limit is not None:
        yield "time", 1 - duration / command.time_limit


@law
def nearer(first: Number, second: Number) -> Number:
    """The lesser of two distances."""
    return smooth_min(first, second, ENDING_WIDTH)


@law
def ending_residual(duration: Number, distance: Number) -> Number:
    """Zero if a phase stops at its nearest ending, or began beyond it and took no time."""
    return smooth_min(_DURATION_WEIGHT * duration, -distance, ENDING_WIDTH)


@law
def contact_residual(position: Number, reaction: Number) -> Number:
    """Zero if the piston is free between 0 and 1, or is on a stop that pushes it back.

    ``reaction`` is positive from the warm stop, and of order one at the supply pressure.
    """
    push = _CONTACT_SCALE * reaction
    free = position - _GIVE * reaction + push
    return push - smooth_max(free - 1, 0.0, _CONTACT_WIDTH) + smooth_max(-free, 0.0, _CONTACT_WIDTH)


@law
def swing_time(
    blow: Time, bore: Length, mass: Mass, pressure: Pressure, warm_volume: Volume
) -> Time:
    """About how long a blow's swing lasts into the stroke, which serves to place the mesh.

    The piston rides on the warm gas for a third of its period, and the valve needs about as long
    again as the blow took.
    """
    frequency = math.pi / 4 * bore**2 * sqrt(GAMMA * pressure / (warm_volume * mass))
    return 2 * math.pi / 3 / frequency + blow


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
