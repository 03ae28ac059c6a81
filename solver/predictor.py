"""Newton steps from the solution of a square system towards that for changed inputs.

IPOPT factorises a symmetric matrix of twice the size at every iteration. Near a solution, one
factorisation of the Jacobian, with Broyden's updates, leaves IPOPT little or nothing to do.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from cryocycle.core.deadline import check_deadline
from cryocycle.solver.ipopt import EXACT
from cryocycle.solver.program import Bounds, Program
from cryocycle.solver.scaling import Scaling

_MOST_STEPS = 20
#: The factorisation is kept while each step cuts the next to this fraction.
_QUICK = 0.03
#: A secant is followed for at most this many times its own length.
_FURTHEST = 2.5


def extrapolate(program: Program, x: np.ndarray, bounds: Bounds) -> np.ndarray | None:
    """``x`` moved along the secant of the last two solutions, if the inputs go on the same way.

    That is so along a sweep, where it saves half of the steps.
    """
    if len(program.solutions) < 2 or not np.array_equal(x, program.solutions[-1].unknowns):
        return None
    earlier, last = program.solutions
    before, now = last.inputs - earlier.inputs, program.inputs() - last.inputs
    if not (moved := before != 0).any() or now[~moved].any():
        return None
    ratios = now[moved] / before[moved]
    if not (0 < ratios[0] < _FURTHEST and np.allclose(ratios, ratios[0], rtol=0.1)):
        return None
    trial = x + ratios[0] * (x - earlier.unknowns)
    return trial if np.all((bounds.lower <= trial) & (trial <= bounds.upper)) else None


def predict(
    program: Program, x: np.ndarray, bounds: Bounds, sides: np.ndarray, scaling: Scaling
) -> np.ndarray:
    """The last of the full steps from ``x`` that stay in bounds and shorten the next step.

    Progress is measured by the step and not the residual, which a good step may well raise.
    """
    pattern, rows = program.jacobian_pattern, program.equations
    places = np.searchsorted(rows, pattern.rows), pattern.columns
    factors = scaling.rows[pattern.rows] / scaling.unknowns[pattern.columns]

    def residual_at(point: np.ndarray) -> np.ndarray:
        return (program.values(point)[rows] - sides[rows]) * scaling.rows[rows]

    with np.errstate(all="ignore"):
        residual, factorised = residual_at(x), None
        steps: list[np.ndarray] = []
        for _ in range(_MOST_STEPS):
            check_deadline()
            if not np.abs(residual).max() > EXACT:
                break
            if factorised is None:
                try:
                    factorised = splu(csc_array((program.jacobian(x) * factors, places)))
                except RuntimeError:
                    break
                steps = [factorised.solve(residual)]
            trial = x - steps[-1] / scaling.unknowns
            if not np.all((bounds.lower <= trial) & (trial <= bounds.upper)):
                break
            residual = residual_at(trial)
            step = factorised.solve(residual)
            ratio = np.linalg.norm(step) / np.linalg.norm(steps[-1])
            if not ratio < 0.75:
                break
            x, factorised = trial, factorised if ratio < _QUICK else None
            steps.append(_broyden_step(step, steps))
    return x


def _broyden_step(step: np.ndarray, taken: list[np.ndarray]) -> np.ndarray:
    """A step by the old Jacobian, corrected for what the steps ``taken`` since have shown.

    This is Broyden's rank-one update, applied to the step so that the matrix stays factorised.
    """
    for earlier, later in pairwise(taken):
        step = step + later * (step @ earlier) / (earlier @ earlier)
    last = taken[-1]
    return step / (1 - (step @ last) / (last @ last))
