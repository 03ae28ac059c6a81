"""A report on the numerical health of a model. IDAES's own needs a library that pip lacks."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import qr
from scipy.sparse.linalg import splu

from cryocycle.core.threads import one_blas_thread
from cryocycle.solver.outcome import RESIDUAL_TOLERANCE
from cryocycle.solver.program import compile_block
from cryocycle.solver.residuals import measure_residuals
from cryocycle.solver.scaling import DeclaredFactors
from cryocycle.solver.supported import supported_blocks

#: A member of a dependent set has at least this fraction of the largest weight in it.
_LEAST_WEIGHT = 1e-3
#: How many singular values are sought, and so how many dependent sets can be found.
_SUBSPACE = 12
_ITERATIONS = 30
_SHOWN = 10


@dataclass(frozen=True)
class NumericalReport:
    """The state of a model's equations at its present values. ``print`` it, or read its fields.

    Each dict maps the name of a component to a number, with the worst first.

    Attributes:
        equations: How many active equalities contain an unknown.
        unknowns: How many unfixed variables the active constraints contain.
        residuals: The constraints that do not hold, with their relative residuals.
        undefined: The constraints whose value or derivative cannot be evaluated.
        at_bounds: The unknowns that are at or beyond a bound, with their values.
        extreme_rows: The constraints whose row of the Jacobian has a very large or small norm.
            The Jacobian is scaled by the model's ``scaling_factor`` suffixes and by nothing else.
        extreme_columns: The same for the unknowns' columns.
        condition: The largest over the smallest singular value of the equations' Jacobian, as the
            solver scales it. It is infinite if the equations are dependent to round-off.
        dependent: Sets of nearly dependent equations. In each, the rows of the Jacobian, scaled to
            unit length, add up to almost nothing with these weights.
    """

    equations: int
    unknowns: int
    residuals: dict[str, float]
    undefined: list[str]
    at_bounds: dict[str, float]
    extreme_rows: dict[str, float]
    extreme_columns: dict[str, float]
    condition: float
    dependent: list[dict[str, float]]

    def __str__(self) -> str:
        lines = [
            f"Equations: {self.equations}. Unknowns: {self.unknowns}.",
            f"Condition number of the scaled Jacobian: {self.condition:.3g}.",
            *_section("Constraints that cannot be evaluated", self.undefined),
        ]
        sections = [
            ("Constraints that do not hold, by relative residual", self.residuals),
            ("Unknowns at or beyond a bound, by value", self.at_bounds),
            ("Extreme rows of the Jacobian, by norm", self.extreme_rows),
            ("Extreme columns of the Jacobian, by norm", self.extreme_columns),
            *(("Nearly dependent equations, by weight", found) for found in self.dependent),
        ]
        for title, numbers in sections:
            lines += _section(title, [f"{name}: {number:.3g}" for name, number in numbers.items()])
        return "\n".join(lines)


def _section(title: str, entries: Sequence[str]) -> list[str]:
    if len(entries) > _SHOWN:
        entries = [*entries[:_SHOWN], f"and {len(entries) - _SHOWN} more"]
    return ["", f"{title}:", *(f"  {entry}" for entry in entries)] if entries else []


@one_blas_thread()
@np.errstate(all="ignore")
def diagnose(model: Any, extreme: float = 1e8, dependence: float = 1e-8) -> NumericalReport:
    """Examine the active constraints of ``model`` at its present values, and change nothing.

    Args:
        extreme: A row or column is extreme if its norm is above this, or below its inverse.
        dependence: Equations are nearly dependent if they have a singular value below this.
    """
    blocks = supported_blocks(model)
    program = compile_block(model, blocks=blocks)
    constraints, unknowns, pattern = program.constraints, program.unknowns, program.jacobian_pattern
    x, bounds = np.nan_to_num(program.read()), program.constraint_bounds()
    factors = DeclaredFactors(model, program, blocks=blocks)
    scaling = factors.scaling_at(x)
    residuals = measure_residuals(program, x, bounds, scaling, RESIDUAL_TOLERANCE).scaled

    slopes = program.jacobian(x)
    undefined = np.isinf(residuals)
    undefined[pattern.rows[~np.isfinite(slopes)]] = True
    slopes = np.where(undefined[pattern.rows], 0, slopes)

    def jacobian(row_factors: np.ndarray, column_factors: np.ndarray) -> sparse.csr_array:
        entries = slopes * row_factors[pattern.rows] / column_factors[pattern.columns]
        return sparse.csr_array(
            (entries, (pattern.rows, pattern.columns)), (len(residuals), len(x))
        )

    declared = jacobian(*(np.nan_to_num(f, nan=1) for f in (factors.rows, factors.unknowns)))
    defined = program.equations[~undefined[program.equations]]
    equal = np.equal(*bounds)
    rows = defined[equal[defined]]
    condition, dependent = _dependence(jacobian(scaling.rows, scaling.unknowns)[rows], dependence)

    def extremes(owners: Sequence[Any], axis: int, among: np.ndarray) -> dict[str, float]:
        norms = _norms(declared, axis)
        distance = np.abs(np.log(norms))
        return _named(owners, norms, among[distance[among] > math.log(extreme)], distance)

    lower, upper = program.variable_bounds()
    overshoot = np.maximum(lower - x, x - upper) * scaling.unknowns
    broken = np.flatnonzero((residuals > RESIDUAL_TOLERANCE) & ~np.isinf(residuals))
    equations = [constraints[row] for row in rows]
    return NumericalReport(
        equations=int(equal[program.equations].sum()),
        unknowns=len(unknowns),
        residuals=_named(constraints, residuals, broken, residuals),
        undefined=[constraints[row].name for row in np.flatnonzero(undefined)],
        at_bounds=_named(unknowns, x, np.flatnonzero(overshoot > -1e-8), overshoot),
        extreme_rows=extremes(constraints, 1, defined),
        extreme_columns=extremes(unknowns, 0, np.arange(len(x))),
        condition=condition,
        dependent=[
            _named(equations, weights, np.flatnonzero(abs(weights) > _LEAST_WEIGHT), abs(weights))
            for weights in dependent
        ],
    )


def _named(
    owners: Sequence[Any], numbers: np.ndarray, chosen: Iterable[int], badness: np.ndarray
) -> dict[str, float]:
    return {owners[i].name: float(numbers[i]) for i in sorted(chosen, key=lambda i: -badness[i])}


def _norms(matrix: sparse.csr_array, axis: int) -> np.ndarray:
    return np.sqrt(matrix.multiply(matrix).sum(axis=axis))


def _dependence(jacobian: sparse.csr_array, limit: float) -> tuple[float, list[np.ndarray]]:
    """The condition number, and the weights of each set of nearly dependent rows."""
    if not jacobian.shape[0]:
        return math.nan, []
    largest = _singular_vectors(jacobian, lambda basis: jacobian @ (jacobian.T @ basis))[0].max()
    smallest = _smallest_singular_vectors(jacobian)[0].min()
    condition = largest / smallest if smallest > np.finfo(float).eps * largest else math.inf

    norms = _norms(jacobian, 1)
    unit_rows = sparse.diags_array(1 / np.where(norms > 0, norms, 1)) @ jacobian
    values, vectors = _smallest_singular_vectors(unit_rows)
    null = vectors[:, values < limit]
    if not null.size:
        return float(condition), []
    # Any mixture of null vectors is one too. Elimination separates the sets that have no overlap.
    pivots = qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]]
    sets = np.linalg.solve(null[np.sort(pivots)].T, null.T)
    return float(condition), [weights / np.abs(weights).max() for weights in sets]


def _smallest_singular_vectors(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """By inverse iteration on an augmented matrix, since J J' would square the condition number."""
    (rows, columns), shift = matrix.shape, 1e-13
    augmented = sparse.block_array(
        [[shift * sparse.eye_array(rows), matrix], [matrix.T, -shift * sparse.eye_array(columns)]]
    )
    factorised = splu(augmented.tocsc())
    return _singular_vectors(
        matrix, lambda basis: factorised.solve(np.pad(basis, ((0, columns), (0, 0))))[:rows]
    )


def _singular_vectors(
    matrix: sparse.csr_array, amplify: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The singular values and left singular vectors that ``amplify`` brings out."""
    rows = matrix.shape[0]
    basis = np.random.default_rng(0).standard_normal((rows, min(rows, _SUBSPACE)))
    for _ in range(_ITERATIONS):
        basis = np.linalg.qr(amplify(basis))[0]
    # The padding gives the zero singular values of a matrix with more rows than columns.
    image = np.pad(matrix.T @ basis, ((0, basis.shape[1]), (0, 0)))
    _, values, rotation = np.linalg.svd(image, full_matrices=False)
    return values, basis @ rotation.T
