"""The algebra of an exchanger's nodes. Its cells follow the recuperator's laws."""

from typing import Any

from cryocycle.core.dimensions import Conductance, Number, Power, Temperature
from cryocycle.core.laws import law
from cryocycle.core.maths import smooth_max, smooth_min, smooth_step
from cryocycle.unitmodels.exchanger.composite import TIE_BREAK
from cryocycle.unitmodels.recuperator.laws import cell_conductance

#: The corners at which a pass begins and ends are rounded over this much of its progress.
_CORNER = 1e-4


def _positive_part(x: Any) -> Any:
    return x * smooth_step(x, _CORNER)


@law
def progress(reach: Number) -> Number:
    """``reach`` held between 0 and 1, and exact at both."""
    return reach + _positive_part(-reach) - _positive_part(reach - 1)


@law
def side_temperature(own: Temperature, reach: Number, span: Temperature) -> Temperature:
    """The temperature of a side, at a node where one of its passes has this ``reach``.

    Between 0 and 1 the reach is the pass's progress, and the side is at the pass's ``own``
    temperature. Beyond them the pass has not begun or has ended, and the reach tells how far the
    side's temperature is past the pass's end, in units of ``span``.
    """
    within = progress(reach)
    return own * (1 + TIE_BREAK * (within - 0.5)) + span * (reach - within)


@law
def pair_conductance(
    duty: Power, start: Number, end: Number, log_start: Number, log_middle: Number, log_end: Number
) -> Conductance:
    """UA of two equal cells between two positions, extrapolated from one cell and from both."""
    heat = duty * (end - start)
    halves = cell_conductance(heat / 2, log_start, log_middle) + cell_conductance(
        heat / 2, log_middle, log_end
    )
    return (4 * halves - cell_conductance(heat, log_start, log_end)) / 3


@law
def colder(first: Temperature, second: Temperature) -> Temperature:
    return smooth_min(first, second, 1e-8 * first)


@law
def warmer(first: Temperature, second: Temperature) -> Temperature:
    return smooth_max(first, second, 1e-8 * first)


@law
def lesser_log(first: Number, second: Number) -> Number:
    """The lesser of two logarithms, too small by 1e-6 where they are equal."""
    return smooth_min(first, second, 2e-6)
