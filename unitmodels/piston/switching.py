"""The cycle's either-or conditions as smooth equations, so that a solver settles them itself."""

import math
from collections.abc import Iterator
from typing import Any, Final

from cryocycle.core.dimensions import Length, Mass, Number, Pressure, Time, Volume
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_max, smooth_min, sqrt
from cryocycle.unitmodels.piston.commands import Command
from cryocycle.unitmodels.piston.laws import GAMMA

#: The width over which one ending gives way to another, in the units of ``distances``.
ENDING_WIDTH: Final = 1e-3
#: The share of the swept volume at which the piston counts as on the warm stop.
REACH: Final = 0.9995

#: How far a stop gives under the supply pressure, as a share of the stroke.
_GIVE: Final = 3e-3
#: These shape the corner between touching and not, and hardly affect the answer.
_CONTACT_SCALE, _CONTACT_WIDTH = 0.03, 2e-4
#: Weighs the duration, so that Newton's method does not mistake a short phase for a skipped one.
_DURATION_WEIGHT: Final = 20.0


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
