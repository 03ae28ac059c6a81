"""Solving until each piston's ringing has been measured at the inputs that the solution has.

Ringing is a sawtooth in the throttle and the other inputs: a valve that trips one swing earlier
shortens the period by a step. Measuring at each new solution would leap to and fro across such a
step, so once a solution has turned back, the place of measurement closes in by false position.
"""

import math
from collections.abc import Callable, Collection
from typing import Any, Final

import numpy as np

from cryocycle.flowsheet.piston.stage import PistonStage
from cryocycle.unitmodels.piston.design import INERTIAL
from cryocycle.unitmodels.piston.gauge import SAME

_MOST_MEASUREMENTS: Final = 10
#: On the way, ringing is measured again only once an input has moved by this share.
_ROUGHLY: Final = 0.02


def converge_with_ringing(
    stages: Collection[PistonStage], solve: Callable[[], None], final: bool
) -> None:
    """Call ``solve`` as often as that takes; or, for a point that is not ``final``, roughly."""
    if not final:
        solve()
        if [stage for stage in stages if stage.allow_for_ringing(tolerance=_ROUGHLY)]:
            solve()
        return
    chases = [_Chase(stage) for stage in stages if stage.unit.config.level == INERTIAL]
    for stage in stages:
        stage.allow_for_ringing(tolerance=_ROUGHLY)
    solve()
    for _ in range(_MOST_MEASUREMENTS):
        if [chase for chase in chases if chase.follow()]:
            solve()


class _Chase:
    def __init__(self, stage: PistonStage) -> None:
        self._stage = stage
        self._offset: Any = None
        self._move, self._longest = 0.0, math.inf

    def follow(self) -> bool:
        """Measure nearer to the solution, and say whether that changed the equations."""
        unit = self._stage.unit
        if self._longest < SAME / 4 or unit.gauge.stands(design := unit.design()):
            return False
        offset, distance = unit.gauge.offset(design), unit.gauge.distance(design)
        if self._offset is not None and offset @ self._offset < 0:
            self._longest = self._move * distance / (distance + np.abs(self._offset).max())
        self._offset, self._move = offset, min(distance, self._longest)
        return self._stage.allow_for_ringing(share=self._move / distance)
