"""One attempt at a solution of the shortcut model, from usual values and no guess of the user's.

Each goes through the same stages, all of them least-squares problems:

1. Flows and pressures, from the balances and the values given for them.
2. Enthalpies, as if each unit were a usual one. From warm, this is a cool-down. The flows are then
   scaled to the duties and conductances that are given.
3. Everything together, while the usual values count for less and less, and at last for nothing.

Limits, such as that temperatures do not cross, are penalties, which are zero at a true solution.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cryocycle.flowsheet.network import first_guesses as first
from cryocycle.flowsheet.network.family import crossings
from cryocycle.flowsheet.network.least_squares import minimise
from cryocycle.flowsheet.network.limits import Limit
from cryocycle.flowsheet.network.problem import Problem
from cryocycle.flowsheet.network.shortcut import LEAST_GLIDE, Equation, System
from cryocycle.flowsheet.network.unit import Scatter

#: The largest residual of a solution.
SOLVED = 2e-6
#: Where a given value is near its peak, the tables' error may leave no root, but a miss this small.
_NEAR_MISS = 3e-4
#: The weight of the usual values in each step of the last stage, with the glide of boiling there.
_EASING = ((1.0, 0.05), (0.2, 0.02), (0.03, 0.005))
#: A weight at which the usual values decide only what the given ones leave open.
_SLIGHT = 0.005
#: The firmness and the approach of ``Scatter``, which the attempts take in turn.
_STYLES = ((0.0, 1.0), (0.5, 4.0), (3.0, 1.0), (0.5, 1.0), (0.0, 0.5), (1.5, 2.5))


@dataclass
class Attempt:
    """Where one search ended.

    Attributes:
        error: Its largest residual.
        worst: The quantities or units whose residuals are near that.
        broken: The limits that do not hold there.
    """

    x: np.ndarray
    error: float
    worst: list[str]
    broken: list[Limit]

    @property
    def is_root(self) -> bool:
        return self.error < SOLVED

    @property
    def is_solution(self) -> bool:
        return self.is_root and not self.broken

    @property
    def is_near_miss(self) -> bool:
        return self.error < _NEAR_MISS and not self.broken

    def is_at(self, x: np.ndarray) -> bool:
        return bool(np.allclose(self.x, x, rtol=1e-2, atol=1e-9))


def scatter_of(attempt: int) -> Scatter:
    random, reach = np.random.default_rng(attempt), min(max(attempt - 1, 0) / 2, 1.5)
    return Scatter(random, reach, *_STYLES[attempt % len(_STYLES)])


class Attempts(Problem):
    """A ``Problem`` with the ways in which its solution is sought."""

    def _attempt(self, number: int) -> Iterator[Attempt]:
        unknowns, scatter = self.unknowns, scatter_of(number)
        x = first.first_vector(self)
        usual = list(first.usual_values(self, scatter, x))
        thermal = self.free & {*range(len(x))[unknowns.enthalpies], *unknowns.para.values()}

        sizes = first.flows_near(self, x, scatter(1.0, 3.0), 0.003)
        equations = (*self.balances, *self.given, *usual, *sizes, *self.penalties)
        hydraulic = [equation for equation in equations if self.is_hydraulic(equation.formula)]
        # Flows shrink together where they are too large, but one alone vanishes where too small.
        x[list(self.free.intersection(range(len(unknowns.streams))))] *= 10
        x, _ = minimise(System(unknowns, hydraulic, self.free - thermal), x, 30, 1e-2)

        intensive = [equation for equation in self.given if not first.is_extensive(self, equation)]
        cooling = System(unknowns, [*self.balances, *intensive, *usual], thermal)
        cooling.glide = _EASING[0][1]
        x, _ = minimise(cooling, first.with_known_states(self, x), 10, 0.05)
        x, _ = minimise(cooling, first.scaled_to_size(self, x, scatter), 4, 0.05)

        attempt = self._finish(
            self._ease(x, [*usual, *first.flows_near(self, x, 1.0, 0.02)], scatter)
        )
        yield attempt
        if not attempt.is_solution:
            # Plain Newton steps may leave a false minimum. And without the limits there may be a
            # root, which shows what the plant would have to do.
            yield self._finish(attempt.x, plain=True, steps=25)

    def _ease(self, x: np.ndarray, usual: list[Equation], scatter: Scatter) -> np.ndarray:
        # Later attempts let some given values count for little at first.
        given = [
            e._replace(weight=e.weight * min(scatter(1.0, 10.0), 1.0)) if e.weight == 1 else e
            for e in self.given
        ]
        system = System(self.unknowns, [*self.balances, *given, *self.penalties, *usual], self.free)
        is_usual, weights = (
            np.isin(list(map(id, system.equations)), list(map(id, usual))),
            system.weights,
        )
        for weight, system.glide in _EASING:
            system.weights = np.where(is_usual, weight * weights, np.maximum(weights, 1 - weight))
            x, _ = minimise(system, x, 12, 0.02)
        return x

    @cached_property
    def _system(self) -> System:
        return System(self.unknowns, [*self.balances, *self.given, *self.penalties], self.free)

    def _finish(self, x: np.ndarray, plain: bool = False, steps: int = 40) -> Attempt:
        system = self._system
        is_limit = np.array([bool(equation.side) for equation in system.equations], bool)
        system.weights = np.array([e.weight * (not (plain and e.side)) for e in system.equations])
        system.glide = LEAST_GLIDE
        x, residuals = minimise(system, x, steps, damped=not plain)
        errors = np.abs(np.where(is_limit, 0, np.nan_to_num(residuals, nan=np.inf)))
        error, point = float(errors.max(initial=0)), self.point(x)
        worst = (system.equations[i].name for i in np.argsort(-errors)[:6] if errors[i] > error / 4)
        broken = [limit for limit in self.limits if self.breaks(point, limit)]
        return Attempt(x, error, list(dict.fromkeys(worst)), broken)

    def _most_usual(self, miss: Attempt) -> np.ndarray:
        """Of the points that nearly solve it as ``miss`` does, one that leans to usual values."""
        usual = first.usual_values(self, scatter_of(0), miss.x)
        leaning = [equation._replace(weight=_SLIGHT * equation.weight) for equation in usual]
        system = System(self.unknowns, [*self._system.equations, *leaning], self.free)
        leant = self._finish(minimise(system, miss.x, 12, 1e-3)[0], steps=0)
        return leant.x if leant.is_near_miss else miss.x

    def _leave_minimum(self, failed: Attempt, rank: int) -> Iterator[Attempt]:
        """Give up a value that ``failed`` misses, the worst at ``rank`` 0, and look for it anew."""
        system = self._system
        system.weights = np.array([equation.weight for equation in system.equations])
        errors = np.abs(system.linearise(failed.x)[0])
        missed = [system.equations[row] for row in np.argsort(-errors)]
        # An efficiency or a loss weighs more, as a plant means little without it.
        missed = [
            equation for equation in missed if equation in self.given and equation.weight == 1
        ]
        for given_up in missed[rank : rank + 1]:
            rest = System(self.unknowns, [e for e in system.equations if e != given_up], self.free)
            yield from map(self._finish, crossings(rest, given_up, failed.x))
