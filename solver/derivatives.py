"""How a solved square system responds to its fixed variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.threads import one_blas_thread
from cryocycle.solver.program import compile_block
from cryocycle.solver.scaling import DeclaredFactors
from cryocycle.solver.supported import supported_blocks


@one_blas_thread()
def total_derivatives(block: Any, expression: Any, parameters: Sequence[Any]) -> list[float]:
    """The derivative of ``expression`` over each fixed variable, with the equations holding.

    One adjoint solve with the Jacobian serves all the parameters.
    """
    blocks = supported_blocks(block)
    program = compile_block(block, expression, parameters, blocks)
    x = program.read()
    column_factors, row_factors, *_ = DeclaredFactors(block, program, None, blocks).scaling_at(x)
    pattern = program.jacobian_pattern
    scaled = program.jacobian(x) * row_factors[pattern.rows] / column_factors[pattern.columns]
    shape = len(program.constraints) + 1, len(x)
    jacobian = csr_array((scaled, (pattern.rows, pattern.columns)), shape=shape)

    solved_for = np.flatnonzero([not variable.fixed for variable in program.unknowns])
    involved = np.isin(np.arange(shape[0] - 1), pattern.rows[np.isin(pattern.columns, solved_for)])
    equations = jacobian[np.flatnonzero(np.equal(*program.constraint_bounds()) & involved)]
    gradient = jacobian[[-1]].toarray()[0]
    try:
        adjoint = splu(equations[:, solved_for].T.tocsc()).solve(gradient[solved_for])
    except (RuntimeError, ValueError) as error:
        raise NoSolutionError(
            "The equations do not determine every unknown here, so there are no sensitivities."
        ) from error
    totals = (gradient - equations.T @ adjoint) * column_factors / row_factors[-1]
    by_variable = dict(zip(map(id, program.unknowns), totals.tolist(), strict=True))
    return [by_variable.get(id(parameter), 0.0) for parameter in parameters]
