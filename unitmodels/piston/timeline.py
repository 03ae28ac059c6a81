"""The axis along which a cycle is collocated, and how time passes along it.

Phase ``k`` is the stretch from ``k`` to ``k + 1``, whatever its duration. A blow leaves the piston
in full swing, so the first half of each stroke's stretch covers only those few milliseconds.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, Final

from cryocycle.core.dimensions import Time
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_abs
from cryocycle.unitmodels.piston.commands import BLOW_OUT, EXHAUST, INTAKE, PHASES

END: Final = len(PHASES)
BLOWS: Final = (0, BLOW_OUT)
STROKES: Final = (INTAKE, EXHAUST)
#: The quadrature weights of three-point Radau collocation, which damps ringing it cannot resolve.
RADAU_WEIGHTS: Final = ((16 - math.sqrt(6)) / 36, (16 + math.sqrt(6)) / 36, 1 / 9)


def element_ends(elements: int, swings: bool) -> list[float]:
    """The ends of ``elements`` finite elements in each phase, and as many in each swing.

    Without swings the valves are linear, and each levelling is a long exponential that needs more.
    """
    stroke, other = (2 * elements, elements) if swings else (elements, 2 * elements - 1)
    ends = [0.0]
    for phase in range(END):
        count = stroke if phase in STROKES else other
        ends += [round(phase + k / count, 6) for k in range(1, count + 1)]
    return ends


def quadrature_weights(ends: list[float]) -> list[float]:
    """The weight of each collocation point."""
    return [(b - a) * weight for a, b in itertools.pairwise(ends) for weight in RADAU_WEIGHTS]


def start_slopes(points: Sequence[float]) -> dict[float, float]:
    """How the slope at each node of one element changes with the value at its start."""
    start, *nodes = points
    scale = math.prod(start - node for node in nodes)
    return {s: math.prod(s - node for node in nodes if node != s) / scale for s in nodes}


def phase_of(s: float) -> int:
    """The phase of a point. A phase includes its end, but not its start."""
    return math.ceil(s) - 1


def in_swing(s: float) -> bool:
    return phase_of(s) in STROKES and s - phase_of(s) <= 0.5


def is_quiet(s: float) -> bool:
    """Whether ``s`` lies outside the blows and their swings."""
    return phase_of(s) not in BLOWS and not in_swing(s)


@law
def swing_span(stroke: Time, swing: Time) -> Time:
    """The time that the first half of a stroke's stretch covers: at most half the stroke."""
    return stroke * swing / smooth_abs(stroke, 2 * swing)


def pace(s: float, durations: Any, swings: Any) -> Any:
    """The time that passes per unit of the axis at ``s``. Both arguments are by phase."""
    k = phase_of(s)
    if k not in swings:
        return durations[k]
    span = swing_span(durations[k], swings[k])
    return 2 * span if in_swing(s) else 2 * (durations[k] - span)


def elapsed(s: float, durations: Any, swings: Any) -> Any:
    """The time since the start of the phase."""
    k = phase_of(s)
    if s == k + 1:
        return durations[k]
    if k in swings and not in_swing(s):
        return durations[k] - (k + 1 - s) * pace(s, durations, swings)
    return (s - k) * pace(s, durations, swings)
