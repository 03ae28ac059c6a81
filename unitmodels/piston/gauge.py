"""Keeps the measurement of one expander's ringing as its inputs move, and checks its cycle."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Final

import numpy as np

from cryocycle.core.errors import ConvergenceError, DesignWarning, NoSolutionError
from cryocycle.unitmodels.piston.design import (
    GIVEN,
    NEVER,
    PARAMETERS,
    RESERVOIRS,
    Design,
    fitted,
)
from cryocycle.unitmodels.piston.ringing import FIGURES, Ringing, measure_ringing

#: A measurement serves for inputs within this share of its own.
SAME: Final = 5e-4
#: Where no solution agrees with a nearer one, it serves with a warning between these shares.
_NEAR, _FURTHEST = 3e-3, 0.06
#: A solved cycle may miss the stepped one by this share.
_MOST_MISS: Final = 0.018
_NUMBERS: Final = (
    "supply_pressure",
    "supply_temperature",
    "exhaust_pressure",
    *PARAMETERS,
    "reservoir_volume",
    "reservoir_temperature",
)


class Unconfirmed(NoSolutionError):
    """The cycle was solved, but time stepping gives another."""


class RingingGauge:
    """Measures on ``fluid``, and gives allowances by ``policy``, one of ``design.RINGINGS``.

    Attributes:
        last: The latest measurement.
    """

    def __init__(self, fluid: Any, policy: str) -> None:
        self._fluid, self._policy = fluid, policy
        self.last: Ringing | None = None

    def offset(self, design: Design) -> Any:
        """The relative change in each input from the latest measurement to ``design``."""
        if self.last is None:
            return np.array([math.inf])
        before, now = (_numbers(_unwarmed(d)) for d in (self.last.design, design))
        size = np.abs(before) + np.abs(now)
        return np.divide(2 * (now - before), size, out=np.zeros(len(size)), where=size > 0)

    def distance(self, design: Design) -> float:
        return float(np.abs(self.offset(design)).max())

    def stands(self, design: Design, tolerance: float = SAME) -> bool:
        """Whether the latest measurement serves. One without allowances reaches further."""
        reach = tolerance if self.last and self.last.allowances else max(tolerance, _NEAR)
        return self.distance(design) <= reach

    def measure(self, design: Design, share: float = 1.0) -> Ringing:
        """Measure ``share`` of the way from the latest measurement to ``design``."""
        if share < 1 and self.last is not None:
            design = _between(self.last.design, design, share)
        self.last = self._measured(design)
        return self.last

    def _measured(self, design: Design) -> Ringing:
        return measure_ringing(fitted(_unwarmed(design), self._fluid), self._policy)

    def confirm(self, design: Design, figures: Sequence[float]) -> list[DesignWarning]:
        """Check a solved cycle's ``FIGURES`` against time stepping, and return its warnings."""
        ringing, distance = self.last, self.distance(design)
        if ringing is None or distance > _FURTHEST:
            allowed = ringing and ringing.allowances
            ringing, distance = self._measured(design), 0.0
            if allowed or ringing.allowances:
                raise ConvergenceError(
                    "The piston's ringing was measured at other inputs than these. Call "
                    "allow_for_ringing() and solve again, until it returns False."
                )
        misses = np.abs(figures / ringing.figures - 1)
        if self._policy != NEVER and not misses.max() <= _MOST_MISS + distance:
            raise Unconfirmed(
                f"In the cycle found, the {FIGURES[misses.argmax()]} is {misses.max():.1%} from "
                "that found by time stepping, so it is not trusted. A piston near a stall, or one "
                "that rings hard, can be too sensitive to solve for. Move the mean pressure or the "
                "cut-off a little, or use `simulate`."
            )
        return list(ringing.warnings(distance if distance > _NEAR else 0.0))


def _numbers(design: Design) -> Any:
    return np.hstack([getattr(design, name) for name in _NUMBERS])


def _unwarmed(design: Design) -> Design:
    """Reservoir temperatures that are results start from the air's, as in a simulation."""
    if design.rejection == GIVEN:
        return design
    return replace(design, reservoir_temperature=(design.ambient_temperature,) * len(RESERVOIRS))


def _between(first: Design, second: Design, share: float) -> Design:
    def mixed(a: Any, b: Any) -> Any:
        return tuple(map(mixed, a, b)) if isinstance(a, tuple) else a + share * (b - a)

    return replace(second, **{n: mixed(getattr(first, n), getattr(second, n)) for n in _NUMBERS})
