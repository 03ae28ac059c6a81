"""A way out of a false minimum: give up one value, and follow the plants that meet all the rest.

Those plants form a curve. The value that was given up turns back at the false minimum, as capacity
does at its peak, but further along the curve it may pass through what was asked for.
"""

from collections.abc import Iterator

import numpy as np

from cryocycle.flowsheet.network.least_squares import minimise
from cryocycle.flowsheet.network.shortcut import Equation, System

_MOST_STEPS = 24
#: The longest and the shortest step, as the largest relative change of an unknown.
_LONGEST, _SHORTEST = 0.35, 0.02
#: A point is on the curve if no residual is larger than this.
_ON_CURVE = 1e-3


def crossings(rest: System, given_up: Equation, x: np.ndarray) -> Iterator[np.ndarray]:
    """Points near ``x``'s curve at which ``given_up`` is about to be met, or has just been passed.

    ``rest`` holds all the other equations, and the limits.
    """
    x, residuals = minimise(rest, x, 12, 1e-3)
    if not np.abs(residuals).max(initial=0) < 10 * _ON_CURVE:
        return
    first = _tangent(rest, x)
    for tangent in (first, -first):
        yield from _follow(rest, given_up, x, tangent)


def _follow(
    rest: System, given_up: Equation, x: np.ndarray, tangent: np.ndarray
) -> Iterator[np.ndarray]:
    step, miss = _LONGEST / 2, rest.miss(given_up, x)
    for _ in range(_MOST_STEPS):
        sizes, trial = rest.unknowns.sizes(x)[rest.free], x.copy()
        trial[rest.free] += step * tangent * sizes
        trial, residuals = minimise(rest, trial, 4, tolerance=_ON_CURVE / 10)
        moved = (trial - x)[rest.free] / sizes
        is_on_curve = np.abs(residuals).max(initial=0) < _ON_CURVE
        if not (is_on_curve and moved @ tangent > 0.2 * step * tangent @ tangent):
            if (step := step / 3) < _SHORTEST:
                return
            continue
        before, miss = miss, rest.miss(given_up, trial)
        if before * miss < 0:
            yield x + before / (before - miss) * (trial - x)
        x, tangent, step = trial, moved / np.abs(moved).max(), min(2 * step, _LONGEST)


def _tangent(rest: System, x: np.ndarray) -> np.ndarray:
    jacobian = rest.linearise(x)[1][[not equation.side for equation in rest.equations]]
    tangent = np.linalg.svd(np.nan_to_num(jacobian))[2][-1]
    return tangent / np.abs(tangent).max()
