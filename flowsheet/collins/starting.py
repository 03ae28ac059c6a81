"""The cooler's starting point: the coarse calculation, with each piston rated where it runs."""

import contextlib
from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.names import Specification
from cryocycle.flowsheet.collins.coarse import Branch, Point, Rating
from cryocycle.flowsheet.collins.expanders import Expander, stepped_rating
from cryocycle.flowsheet.collins.layout import EXCHANGERS, STAGES, Pressures
from cryocycle.properties import get_fluid

#: Where a load is put when nothing says how cold it is, over the supply temperature.
_USUAL_LEVELS: Final = {"1": 1 / 3, "2": 1 / 15}
#: The UA at which a freed one starts, over the loads' sum of duty / temperature.
_USUAL_UA: Final = 50.0
#: A piston is rated again until its temperature and throttle change by less than this share.
_SETTLED: Final = 0.01
_MOST_RATINGS: Final = 8
#: The coarse calculation is right to this share, so a nearer miss is left to the exact one.
_DOUBT: Final = 5e-3


def first_guesses(spec: Specification) -> dict[str, float]:
    """A value for each freed input that has a default, or is a duty or a UA."""
    known = {**spec.inputs, **spec.targets}
    guesses = {n: q.default for n in spec.free if (q := spec.quantities[n]).default is not None}
    guesses |= {name: 0.0 for n in STAGES if (name := f"load{n}.duty") in spec.free}
    entropy = sum(known.get(f"load{n}.duty", 0) / _temperature(known, n) for n in STAGES) or 1.0
    return guesses | {n: _USUAL_UA * entropy for t in EXCHANGERS if (n := f"{t}.ua") in spec.free}


def needs_no_guess(spec: Specification) -> bool:
    """Whether the coarse calculation solves ``spec`` itself, so that its refusal stands."""
    stages = [n for n in STAGES if _unknown(spec, n) and f"load{n}.temperature" in spec.targets]
    return len(stages) == len(spec.free)


def _unknown(spec: Specification, n: str) -> str | None:
    """The freed input of a stage that its load's temperature decides."""
    return next((x for x in (f"load{n}.duty", f"reservoirs{n}.throttle") if x in spec.free), None)


def _temperature(known: Mapping[str, Any], n: str) -> float:
    usual = _USUAL_LEVELS[n] * known.get("supply.temperature", 300.0)
    return float(known.get(f"load{n}.temperature", usual))


class Start:
    """Solves both stages coarsely, from ``guesses`` of ``spec``'s freed inputs.

    Each expander is solved alone for its rating, and is left near its stage's solution.

    Attributes:
        points: The solution of each stage.
        found: The freed throttles and duties that give the loads their temperatures.
    """

    def __init__(
        self, spec: Specification, guesses: Mapping[str, float], expanders: Mapping[str, Expander]
    ) -> None:
        self._spec, self._values = spec, {**spec.inputs, **guesses}
        self.points: dict[str, Point] = {}
        self.found: dict[str, float] = {}
        for n, expander in expanders.items():
            self.points[n] = point = self._stage(n, expander)
            if unknown := _unknown(spec, n):
                _refuse_out_of_range(n, point)
                is_duty = unknown.endswith("duty")
                self.found[unknown] = max(point.duty, 0.0) if is_duty else min(point.throttle, 1.0)

    def _stage(self, n: str, expander: Expander) -> Point:
        values, fluid = dict(self._values), get_fluid(self._spec.fluid)
        temperature = _temperature({**values, **self._spec.targets}, n)
        throttle = values[f"reservoirs{n}.throttle"]
        rough = stepped_rating(self._spec, values, n, temperature, throttle)
        if unknown := _unknown(self._spec, n):
            values[f"load{n}.temperature"] = temperature
            del values[unknown]

        def solve(rating: Rating) -> Point:
            return Branch(fluid, values, n, rating, self.points.get("1")).solve()

        # What is just out of reach of the rough rating may be in reach of the true one.
        with contextlib.suppress(NoSolutionError):
            point = solve(rough)
            temperature, throttle = point.temperature, min(point.throttle, 1.0)
        for _ in range(_MOST_RATINGS):
            point = solve(expander.rate(Pressures.of(values), temperature, throttle))
            rated_at = temperature, throttle
            temperature, throttle = point.temperature, min(point.throttle, 1.0)
            if np.allclose((temperature, throttle), rated_at, rtol=_SETTLED):
                break
        return point


def _refuse_out_of_range(n: str, point: Point) -> None:
    if point.throttle > 1 + _DOUBT:
        raise NoSolutionError(
            f"piston{n} cannot carry {point.duty:.4g} W at that temperature: "
            f"reservoirs{n}.throttle would have to be about {point.throttle:.3g}, but the valves "
            f"are fully open at 1. Raise reservoirs{n}.flow_coefficient, the pressure ratio or the "
            "exchangers' UA, or ask less."
        )
    if point.duty < -_DOUBT * point.cooling:
        raise NoSolutionError(
            f"Stage {n} cannot get so cold at a throttle of {point.throttle:.3g}: "
            f"load{n}.duty would have to be {point.duty:.3g} W. Ask for a higher "
            f"load{n}.temperature, or raise the exchangers' UA."
        )
