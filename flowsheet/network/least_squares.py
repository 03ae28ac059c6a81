"""Gauss-Newton steps within a trust region, for the shortcut model.

SciPy's solvers keep one scaling throughout and insist that the residual falls. Here sizes change a
hundredfold as a plant cools down, and a good Newton step along the narrow valley of an effective
exchanger often raises the residual. So each step is scaled afresh, and is also accepted if it
shortens the next one (Deuflhard's natural monotonicity test).
"""

import contextlib
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from cryocycle.core.deadline import check_deadline
from cryocycle.flowsheet.network.shortcut import System

#: Residuals below this are a solution.
TOLERANCE = 1e-7
#: No unknown moves by more than this fraction of its size in one step.
_WIDEST = 0.7
_LENGTHS = np.array([1.0, 0.5, 0.2, 0.05])


def minimise(
    system: System,
    x: np.ndarray,
    steps: int,
    least_step: float = 1e-9,
    damped: bool = True,
    tolerance: float = TOLERANCE,
) -> tuple[np.ndarray, np.ndarray]:
    """Where the search ends, with the residuals there.

    It ends at a solution, after so many ``steps``, or at one shorter than ``least_step``. Unless
    it is ``damped``, it takes every Newton step, only shortened, whatever the residuals do.
    """
    radius, history = _WIDEST if damped else _WIDEST / 2, []
    with np.errstate(all="ignore"):
        here = system.evaluate(x[:, None])
        for remaining in range(steps, -1, -1):
            check_deadline()
            residuals, jacobian = system.unmet(here, here.scales)[:, 0], system.jacobian(here)
            history.append(norm := float(np.linalg.norm(residuals)))
            is_stuck = damped and len(history) > 8 and min(history[-6:]) > 0.9 * min(history[:-6])
            is_done = not remaining or not np.abs(residuals).max(initial=0) > tolerance
            if is_done or is_stuck or not (np.isfinite(jacobian).all() and np.isfinite(norm)):
                break
            damping, longest = (1e-4 * norm**2, 1.5 * radius) if damped else (0.0, 1e3)
            step, factors = _step(jacobian, residuals, max(damping, 1e-13), longest)
            if (length := np.abs(step).max()) < least_step:
                break
            step *= min(1.0, radius / length)
            trials = np.repeat(x[:, None], len(_LENGTHS), axis=1)
            trials[system.free] += np.outer(step * here.sizes, _LENGTHS)
            ahead = system.evaluate(trials)
            if not damped:
                x, here = trials[:, 0], ahead
                continue
            found = system.unmet(ahead, here.scales)
            found = np.nan_to_num(found, nan=1e10, posinf=1e10, neginf=-1e10)
            norms = np.linalg.norm(found, axis=0)
            next_steps = np.linalg.norm(cho_solve(factors, jacobian.T @ found), axis=0)
            shorter = next_steps < (1 - _LENGTHS / 2) * np.linalg.norm(step)
            good = (norms < norm * (1 - 1e-4 * _LENGTHS)) | (shorter & (norms < 10 * norm))
            if not good.any():
                radius = min(radius, length) / 30
            elif chosen := int(np.argmax(good)):
                x, radius = trials[:, chosen], 2 * _LENGTHS[chosen] * min(radius, length)
                here = system.evaluate(x[:, None])
            else:
                x, here, radius = trials[:, 0], ahead, min(_WIDEST, 3 * radius)
    return x, residuals


def _step(
    jacobian: np.ndarray, residuals: np.ndarray, damping: float, longest: float
) -> tuple[np.ndarray, Any]:
    """The Levenberg-Marquardt step, damped until it is short enough, and its factorisation."""
    normal, gradient = jacobian.T @ jacobian, jacobian.T @ residuals
    while True:
        with contextlib.suppress(np.linalg.LinAlgError):
            factors = cho_factor(normal + damping * np.eye(len(normal)), check_finite=False)
            step = -cho_solve(factors, gradient, check_finite=False)
            if not np.abs(step).max() > longest:
                return step, factors
        damping *= 6
