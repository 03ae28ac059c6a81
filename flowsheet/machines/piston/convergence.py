"""Solves a plant with pistons, whose ringing must be measured at the inputs of the solution.

Ringing is a sawtooth in the throttle and the other inputs: a valve that trips one swing earlier
shortens the period by a step. Measuring at each new solution would leap to and fro across such a
step, so once a solution has turned back, the place of measurement closes in by false position.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Final

import numpy as np

from cryocycle.unitmodels.piston.design import INERTIAL, SAME_INPUTS

if TYPE_CHECKING:
    from cryocycle.flowsheet.machines.piston.stage import PistonStage

_MOST_MEASUREMENTS: Final = 10
#: On the way to an answer, ringing is measured again only once an input has moved by this fraction.
_ROUGHLY: Final = 0.02


class WithPistons:
    """The methods of a ``Plant`` that concern its ``pistons``. List it first among the bases."""

    pistons: Sequence[PistonStage] = ()

    def iterate(self, solve: Callable[[], None], final: bool) -> None:
        def measured_anew() -> bool:
            return bool([p for p in self.pistons if p.allow_for_ringing(tolerance=_ROUGHLY)])

        measured_anew()
        solve()
        if not final:
            if measured_anew():
                solve()
            return
        searches = [_FalsePosition(p) for p in self.pistons if p.unit.config.level == INERTIAL]
        for _ in range(_MOST_MEASUREMENTS):
            if [search for search in searches if search.advance()]:
                solve()

    def measure_slopes(self, also: Sequence[Any] = ()) -> list[tuple[Any, tuple[float, float]]]:
        return [span for piston in self.pistons for span in piston.measure_slopes(also)]

    def plateaus(self) -> Mapping[str, tuple[str, int]]:
        return {name: cure for piston in self.pistons for name, cure in piston.plateaus().items()}

    def roughness(self) -> Mapping[str, float]:
        return {name: size for piston in self.pistons for name, size in piston.roughness().items()}


class _FalsePosition:
    def __init__(self, piston: PistonStage) -> None:
        self._piston = piston
        self._offset: Any = None
        self._move, self._longest = 0.0, math.inf

    def advance(self) -> bool:
        """Measure nearer to the solution, and say whether that changed the equations."""
        unit = self._piston.unit
        if self._longest < SAME_INPUTS / 4 or unit.is_measured():
            return False
        offset = unit.changes_since_measured()
        distance = float(np.abs(offset).max())
        if self._offset is not None and offset @ self._offset < 0:
            self._longest = self._move * distance / (distance + np.abs(self._offset).max())
        self._offset, self._move = offset, min(distance, self._longest)
        return self._piston.allow_for_ringing(share=self._move / distance)
