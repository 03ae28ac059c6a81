"""Gauss-Newton steps within a trust region, for the shortcut model.

SciPy's solvers keep one scaling throughout and insist that the residual falls. Here sizes change a
hundredfold as a plant cools down, and a good Newton step along the narrow valley of an effective
exchanger often raises the residual. So each step is scaled afresh, and is also accepted if it
shortens the next one (Deuflhard's natural monotonicity test).
"""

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
    system: System, x: np.ndarray, steps: int, least_step: float = 1e-9, bold: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Where the search ends, with the residuals there.

    It ends at a solution, after so many ``steps``, or at one shorter than ``least_step``.
    """
    radius, history = _WIDEST, []
    with np.errstate(all="ignore"):
        for remaining in range(steps, -1, -1):
            check_deadline()
            residuals, jacobian, sizes = system.linearise(x)
            norm = float(np.linalg.norm(residuals))
            history.append(norm)
            is_stuck = len(history) > 8 and min(history[-6:]) > 0.9 * min(history[:-6])
            is_stuck = is_stuck and not bold
            if not (remaining and np.abs(residuals).max(initial=0) > TOLERANCE) or is_stuck:
                break
            if not np.isfinite(jacobian).all():
                break
            normal, gradient = jacobian.T @ jacobian, jacobian.T @ residuals
            damping = 1e-13 if bold else max(1e-4 * norm**2, 1e-13)
            while True:
                factors = _factorise(normal, damping)
                step = -cho_solve(factors, gradient, check_finite=False) if factors else None
                if (
                    step is not None
                    and (length := np.abs(step).max()) <= (1e3 if bold else 1.5) * radius
                ):
                    break
                damping *= 6
            step *= min(1.0, radius / max(length, 1e-300))
            if length < least_step:
                break
            if bold:
                x = x.copy()
                x[system.free] += step * sizes * min(1, 0.3 / min(length, radius))
                continue
            trials = np.repeat(x[:, None], len(_LENGTHS), axis=1)
            trials[system.free] += np.outer(step * sizes, _LENGTHS)
            found = np.nan_to_num(system.residuals(trials), nan=1e10)
            norms = np.linalg.norm(found, axis=0)
            next_steps = np.linalg.norm(cho_solve(factors, jacobian.T @ found), axis=0)
            shorter = next_steps < (1 - _LENGTHS / 2) * np.linalg.norm(step)
            good = (norms < norm * (1 - 1e-4 * _LENGTHS)) | (shorter & (norms < 10 * norm))
            if not good.any():
                radius = min(radius, length) / 30
                continue
            chosen = int(np.argmax(good))
            x = trials[:, chosen]
            radius = min(
                _WIDEST, 3 * radius if not chosen else 2 * _LENGTHS[chosen] * min(radius, length)
            )
    return x, residuals


def _factorise(normal: np.ndarray, damping: float) -> tuple[np.ndarray, bool] | None:
    try:
        return cho_factor(normal + damping * np.eye(len(normal)), check_finite=False)
    except np.linalg.LinAlgError:
        return None
