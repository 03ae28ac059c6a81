"""Small numerical tools that serve floats, arrays and, where they can, symbols."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from cryocycle.core.maths import acos, casadi_of, cos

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


@functools.cache
def _chebyshev(count: int) -> Any:
    """The first Chebyshev polynomials as a CasADi function, which is quicker with no cosines."""
    import casadi

    x = casadi.SX.sym("x")
    terms, twice = [casadi.SX(1), x], 2 * x
    while len(terms) < count:
        terms.append(twice * terms[-1] - terms[-2])
    return casadi.Function("chebyshev", [x], [casadi.vertcat(*terms[:count])])


class SmoothFit:
    """A Chebyshev interpolant, which turns the result of a numerical method into plain algebra.

    It may be evaluated only strictly between ``low`` and ``high``.
    """

    def __init__(
        self, function: Callable[[np.ndarray], Any], low: float, high: float, degree: int
    ) -> None:
        series = Chebyshev.interpolate(function, degree, (low, high))
        self._offset, self._scale = map(float, series.mapparms())
        self._coefficients, self._orders = series.coef, np.arange(degree + 1)

    def __call__(self, x: Any) -> Any:
        return self.combined([self], lambda values: values[0], x)

    def combined(
        self, fits: Sequence["SmoothFit"], combine: Callable[[Sequence[Any]], Any], x: Any
    ) -> Any:
        """A linear combination of fits of this one's range and degree, written as one series."""
        x = self._offset + self._scale * x
        if casadi := casadi_of(x):
            series = combine([casadi.DM(fit._coefficients) for fit in fits])
            return casadi.sum1(series * _chebyshev(len(self._orders))(x))
        # As powers of x the series would lose half its digits, and by the recurrence Pyomo's
        # expression tree would grow exponentially.
        angle = acos(x)
        if isinstance(angle, float | np.ndarray):
            terms = np.cos(np.multiply.outer(angle, self._orders))
            totals = [terms @ fit._coefficients for fit in fits]
            return combine([total if total.ndim else float(total) for total in totals])
        columns = zip(*(fit._coefficients.tolist() for fit in fits), strict=True)
        first, *others = map(combine, columns)
        return first + sum(c * cos(order * angle) for order, c in enumerate(others, start=1))
