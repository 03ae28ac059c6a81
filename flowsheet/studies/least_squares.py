"""Bounded least squares by Gauss-Newton steps in a trust region.

SciPy solves each step's linear problem. Its own ``least_squares`` does not serve here, where one
evaluation costs a solve of every point: it creeps away from a start on a bound, such as a heat
leak of zero, and cannot stop once a step is small beside the standard errors.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from cryocycle.core.errors import NoSolutionError, TimeLimitError
from cryocycle.flowsheet.studies.fit_problem import Parameter

MOST_ITERATIONS = 60
#: Falls in chi-square, in units of the residuals' variance. One of 1e-4 is a step of a hundredth
#: of a standard error. A search that only crawls may stop a third of one from the minimum.
_CONVERGED, _CRAWL, _NEAR_ENOUGH = 1e-4, 1e-3, 0.1
#: The least variance that is told from round-off.
_LEAST_VARIANCE = 1e-5
_SMALLEST_RADIUS = 1e-3
#: How near to an end of its range that it cannot take an input may go, as a fraction of its
#: distance at the start. It may go as many times further away.
_NEAREST = 1e-4


@dataclass(frozen=True)
class Evaluation:
    """The residuals over their uncertainties at ``values``, and their derivatives.

    Attributes:
        points: What the caller keeps of each point, by its row.
    """

    values: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    points: Mapping[int, Any]

    @property
    def chi_square(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def variance(self) -> float:
        """Chi-square for each degree of freedom."""
        return self.chi_square / max(len(self.residuals) - len(self.values), 1)


class Axis:
    """The coordinate in which one input is searched. A change of 1 in it is a large change.

    It is logarithmic towards each end that the input cannot take, such as a conductance of zero.
    Otherwise it is the input over ``size``.
    """

    def __init__(self, parameter: Parameter, size: float) -> None:
        allowed = parameter.quantity.range
        self._floor = allowed.lower if allowed.open_lower else -math.inf
        self._ceiling = allowed.upper if allowed.open_upper else math.inf
        self._size = size
        start = parameter.start
        self.lower, self.upper = parameter.lower, parameter.upper
        if self.lower <= self._floor > -math.inf:
            self.lower = self._floor + _NEAREST * (start - self._floor)
        if self.upper >= self._ceiling < math.inf:
            self.upper = self._ceiling - _NEAREST * (self._ceiling - start)
        if self.upper == math.inf and self._floor > -math.inf:
            self.upper = self._floor + (start - self._floor) / _NEAREST

    def coordinate(self, value: float) -> float:
        if self._floor == -math.inf:
            return value / self._size
        room = 1 if self._ceiling == math.inf else self._ceiling - value
        return math.log((value - self._floor) / room)

    def slope(self, value: float) -> float:
        """The change in the input for a unit change in the coordinate."""
        if self._floor == -math.inf:
            return self._size
        return 1 / (1 / (value - self._floor) + 1 / (self._ceiling - value))

    def room(self, value: float) -> tuple[float, float]:
        """How far the coordinate may fall, as a negative number, and rise."""
        here = self.coordinate(value)
        return self.coordinate(self.lower) - here, self.coordinate(self.upper) - here

    def moved(self, value: float, step: float) -> float:
        fall, rise = self.room(value)
        if not fall + 1e-12 < step < rise - 1e-12:
            return self.lower if step - fall < rise - step else self.upper
        if self._floor == -math.inf:
            return value + step * self._size
        ratio = math.exp(self.coordinate(value) + step)
        if self._ceiling == math.inf:
            return self._floor + ratio
        return (self._floor + ratio * self._ceiling) / (1 + ratio)


class Step(NamedTuple):
    """A step in the coordinates, and the values and chi-square to which it should lead."""

    change: np.ndarray
    values: np.ndarray
    chi_square: float


def slopes(at: Evaluation, axes: Sequence[Axis]) -> np.ndarray:
    """The change in each input for a unit change in its coordinate."""
    return np.array([axis.slope(value) for axis, value in zip(axes, at.values, strict=True)])


def in_coordinates(at: Evaluation, axes: Sequence[Axis]) -> np.ndarray:
    """The derivatives of the residuals over the coordinates."""
    return at.jacobian * slopes(at, axes)


def linear_step(at: Evaluation, axes: Sequence[Axis], radius: float, damping: float = 0) -> Step:
    """The best step within ``radius`` and the bounds, if the residuals were linear."""
    jacobian = in_coordinates(at, axes)
    # The least damping holds still whatever has no effect.
    ridge = math.sqrt(max(damping, _CONVERGED * max(at.variance, _LEAST_VARIANCE)))
    room = np.array([axis.room(value) for axis, value in zip(axes, at.values, strict=True)])
    change = lsq_linear(
        np.vstack([jacobian, ridge * np.eye(len(axes))]),
        np.concatenate([-at.residuals, np.zeros(len(axes))]),
        bounds=tuple(np.clip(room, -radius, radius).T),
        method="bvls",
        tol=1e-14,
    ).x
    values = [axis.moved(*pair) for axis, *pair in zip(axes, at.values, change, strict=True)]
    return Step(change, np.array(values), float(np.sum((at.residuals + jacobian @ change) ** 2)))


class Minimum(NamedTuple):
    """Where a search ended. ``obstacle`` says why, if that is not at a minimum."""

    at: Evaluation
    iterations: int
    obstacle: str = ""


#: Evaluates at some values, starting from an earlier evaluation, or raises ``NoSolutionError``.
Evaluate = Callable[[np.ndarray, Evaluation], Evaluation]


def minimize(evaluate: Evaluate, at: Evaluation, axes: Sequence[Axis]) -> Minimum:
    """Search from ``at`` for the least chi-square."""
    radius, gain, failure = 1.0, math.inf, ""
    for iteration in range(MOST_ITERATIONS + 1):
        variance = max(at.variance, _LEAST_VARIANCE)
        remaining = at.chi_square - linear_step(at, axes, 1.0).chi_square
        step = linear_step(at, axes, radius)
        expected = at.chi_square - step.chi_square
        stuck = radius < _SMALLEST_RADIUS or iteration == MOST_ITERATIONS or expected <= 0
        crawling = stuck or min(gain, expected) < _CRAWL * variance
        slow = crawling and radius < 1
        if remaining < (_NEAR_ENOUGH if slow or stuck else _CONVERGED) * variance:
            return Minimum(at, iteration)
        if stuck:
            break
        length = float(np.abs(step.change).max())
        try:
            trial = _corrected(evaluate, evaluate(step.values, at), at, step, axes)
        except TimeLimitError:
            raise
        except NoSolutionError as error:
            radius, failure = length / 4, str(error)
            continue
        achieved = at.chi_square - trial.chi_square
        if achieved > 0:
            at, gain = trial, achieved
        if achieved < expected / 4:
            radius = length / 3
        elif achieved > expected * 3 / 4:
            radius = min(max(radius, 2 * length), 1.0)
    if iteration == MOST_ITERATIONS:
        return Minimum(at, iteration, f"It was still improving after {iteration} iterations.")
    if not failure and remaining < len(axes) * max(variance, 1.0):
        # Jumps, as of a ringing piston, hide the minimum, but it is within the standard errors.
        return Minimum(at, iteration)
    return Minimum(at, iteration, failure or "The model's results change in jumps there.")


def _corrected(
    evaluate: Evaluate, trial: Evaluation, origin: Evaluation, step: Step, axes: Sequence[Axis]
) -> Evaluation:
    """``trial``, or a point beside it if the step has run up the side of a curved valley."""
    expected = origin.chi_square - step.chi_square
    enough = origin.chi_square - expected / 4
    if trial.chi_square < enough:
        return trial
    length = float(np.abs(step.change).max())
    back = linear_step(trial, axes, length / 2, damping=10 * expected / length**2)
    return evaluate(back.values, trial) if back.chi_square < enough else trial
