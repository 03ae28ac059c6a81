"""Small numerical tools that serve floats, arrays and, where they can, symbols."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

#: After a relative Newton step this small, what is left of the error is rounding.
LAST_STEP = 1e-7


def is_small(step: Any) -> bool:
    """Whether every step is small enough to be the last."""
    return step < LAST_STEP if isinstance(step, float) else bool((step < LAST_STEP).all())


def polynomial(coefficients: Sequence[float], x: Any) -> Any:
    """The sum of c[i] x^i. Unlike NumPy's, it takes Pyomo and CasADi expressions."""
    total: Any = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


class SmoothFit:
    """A Chebyshev interpolant, which turns the result of a numerical method into plain algebra."""

    def __init__(
        self, function: Callable[[np.ndarray], Any], low: float, high: float, degree: int
    ) -> None:
        series = Chebyshev.interpolate(function, degree, (low, high))
        self._offset, self._scale = map(float, series.mapparms())
        # Clenshaw's recurrence would grow exponentially as an expression tree.
        self._coefficients = chebyshev.cheb2poly(series.coef).tolist()

    def __call__(self, x: Any) -> Any:
        return polynomial(self._coefficients, self._offset + self._scale * x)
