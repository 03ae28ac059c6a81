"""The cycle's either-or conditions as smooth equations, so that a solver settles them itself."""

from collections.abc import Iterator
from typing import Any, Final

from cryocycle.core.dimensions import Number
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_max, smooth_min
from cryocycle.unitmodels.piston.commands import Command

#: The width over which one ending gives way to another, in the units of ``distances``.
ENDING_WIDTH: Final = 5e-3
#: The share of the swept volume at which the piston counts as on the warm stop.
REACH: Final = 0.9995

_CONTACT_WIDTH: Final = 3e-4
#: One unit of distance, as a share of the pressure level and of the swept volume.
_PRESSURE_UNIT, _VOLUME_UNIT = 0.05, 0.01
#: Weighs the duration, so that Newton's method does not mistake a short phase for a skipped one.
_DURATION_WEIGHT: Final = 20.0


def distances(
    command: Command, signals: Any, duration: Any, swept_volume: Any
) -> Iterator[tuple[str, Any]]:
    """How far each kind of ending still is, for ``signals`` by name. Zero is there."""
    for until in command.until:
        level = until.level * signals["reservoir_pressure"] if until.relative else until.level
        unit = _VOLUME_UNIT * swept_volume if until.kind == "volume" else _PRESSURE_UNIT * level
        yield until.kind, until.sign * (level - signals[until.signal]) / unit
    if command.time_limit is not None:
        yield "time", 1 - duration / command.time_limit


@law
def nearer(first: Number, second: Number) -> Number:
    """The lesser of two distances."""
    return smooth_min(first, second, ENDING_WIDTH)


@law
def ending_residual(duration: Number, distance: Number) -> Number:
    """Zero if a phase ends at its nearest ending, or was past it from the start and took no time."""
    return smooth_min(_DURATION_WEIGHT * duration, -distance, ENDING_WIDTH)


@law
def contact_residual(position: Number, reaction: Number) -> Number:
    """Zero if the piston is free between 0 and 1, or is on a stop that pushes it back.

    ``reaction`` is positive from the warm stop, and of order one at the supply pressure.
    """
    beyond_warm = smooth_max(position + reaction - 1, 0.0, _CONTACT_WIDTH)
    beyond_cold = smooth_max(-position - reaction, 0.0, _CONTACT_WIDTH)
    return reaction - beyond_warm + beyond_cold
