"""Whether the constraints hold at a point, checked without IPOPT.

A scaled residual reads as the relative change of an unknown that would remove it. That reading
fails where a constraint is very steep: near x = 0, ``sqrt(x) == -1`` has a tiny scaled residual.
So the residual must also be small beside the constraint's own terms.
"""

from typing import NamedTuple

import numpy as np

from cryocycle.solver.program import Bounds, Program
from cryocycle.solver.scaling import Scaling

#: A slope is often several times the size of the terms, so their test is this much wider.
_TERMS_ALLOWANCE = 10.0
#: Beside a constant term, the others count by this fraction, which still covers their round-off.
_CANCELLING = 1e-5
#: A relative change of an unknown that is only a few steps between floats.
_ROUND_OFF = 4e-15


class Residuals(NamedTuple):
    """By how much each constraint is broken.

    Attributes:
        scaled: The relative residual of each constraint; infinite where it cannot be evaluated.
        hidden: The rows that seem to hold by their scaling, but do not by their terms.
        factors: For each of those, a scaling factor that shows its residual.
    """

    scaled: np.ndarray
    hidden: np.ndarray
    factors: np.ndarray

    @property
    def largest(self) -> float:
        return float(self.scaled.max(initial=0))


@np.errstate(all="ignore")
def measure_residuals(
    program: Program, x: np.ndarray, bounds: Bounds, scaling: Scaling, tolerance: float
) -> Residuals:
    """The residuals at ``x``. Those above ``tolerance`` belong to broken constraints."""
    bodies = program.values(x)[:-1]
    sides = np.clip(bodies, *bounds)
    excess = np.where(np.isfinite(bodies), np.abs(bodies - sides), np.inf)
    scaled = excess * scaling.rows[:-1]

    varying, constant = (sizes[:-1] for sizes in program.term_sizes(x))
    constant = constant + np.abs(sides)
    # Terms that all vanish at the solution give no size, so a residual is then read as it stands.
    # A constant term does give one, however small, as in 1e-12 x == 3e-12.
    slopes = scaling.slopes[:-1]
    least = np.where((constant > 0) & (slopes > 0), np.minimum(slopes, 1), 1)
    # Nor may it be lost among large terms that cancel, as in x - y == 1 with both near 1e9.
    sizes = np.where(constant > 0, constant + _CANCELLING * varying, varying)
    sizes = np.maximum(sizes, least)
    by_terms = excess / sizes / _TERMS_ALLOWANCE

    doubtful = np.flatnonzero((scaled <= tolerance) & (by_terms > tolerance)).tolist()
    # Large numbers may cancel inside a term, so a row also holds if a root is shown to be near.
    # That must be at round-off, unless the row is ``error == 0`` or its unknowns have known sizes.
    lone_term = program.term_counts[:-1] + (sides != 0) == 1
    reach = np.where(lone_term | scaling.sized[:-1], tolerance, _ROUND_OFF)
    hidden = np.array(
        [
            row
            for row in doubtful
            if not _has_root_within(reach[row], program, x, row, bodies[row], sides[row])
        ],
        dtype=np.intp,
    )
    scaled[hidden] = by_terms[hidden]
    return Residuals(scaled, hidden, 1 / sizes[hidden])


def _has_root_within(
    reach: float, program: Program, x: np.ndarray, row: int, body: float, side: float
) -> bool:
    """Whether a relative change of at most ``reach`` in one unknown changes the residual's sign."""
    pattern = program.jacobian_pattern
    entries = np.flatnonzero(pattern.rows == row)
    if not len(entries):
        return False
    columns = pattern.columns[entries]
    responses = np.nan_to_num(program.jacobian(x)[entries] * x[columns])
    leading = np.abs(responses).argmax()
    residual = body - side
    change = -residual / responses[leading]
    if not abs(change) <= reach:
        return False
    beyond = x.copy()
    beyond[columns[leading]] *= 1 + 2 * change + np.copysign(4 * np.finfo(float).eps, change)
    return bool((program.values(beyond)[row] - side) * residual <= 0)
