"""How several results of a solved square system respond to a few of its fixed variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel, ConstraintList
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from cryocycle.core.errors import NoSolutionError
from cryocycle.solver.program import Program, compile_block
from cryocycle.solver.scaling import DeclaredFactors


class ReducedJacobian:
    """Total derivatives over ``parameters``, for use at one solution after another.

    ``total_derivatives`` suits one result and many parameters. Here one factorisation serves every
    result, and nothing is compiled again until the block's equations change.
    """

    def __init__(self, block: Any, parameters: Sequence[Any]) -> None:
        self._block, self._parameters = block, list(parameters)
        self._results: dict[tuple[int, ...], tuple[Sequence[Any], Program]] = {}
        self._compile()

    def _compile(self) -> None:
        self._program = program = compile_block(self._block, also_unknown=self._parameters)
        self._factors = DeclaredFactors(self._block, program)
        self._column = {id(variable): n for n, variable in enumerate(program.unknowns)}
        self._solved_for = np.flatnonzero([not variable.fixed for variable in program.unknowns])
        pattern = program.jacobian_pattern
        rows = np.intersect1d(
            pattern.rows[np.isin(pattern.columns, self._solved_for)], program.equations
        )
        self._equations = rows[np.equal(*program.constraint_bounds())[rows]]
        self._results.clear()
        self._square = compile_block(self._block)

    def __call__(self, results: Sequence[Any]) -> np.ndarray:
        """The derivatives at the present values, with a row for each of ``results``."""
        if compile_block(self._block) is not self._square:
            self._compile()
        moves = self._moves()
        program = self._program_of(results)
        # A variable that no equation holds moves only if it is one of the parameters.
        arguments = np.array(
            [
                moves[self._column[id(variable)]]
                if id(variable) in self._column
                else [variable is parameter for parameter in self._parameters]
                for variable in program.unknowns
            ],
            dtype=float,
        ).reshape(len(program.unknowns), len(self._parameters))
        return np.asarray(_matrix(program, program.jacobian(program.read()))[:-1] @ arguments)

    def _moves(self) -> np.ndarray:
        """The derivative of each variable of the equations over each parameter."""
        program, solved_for = self._program, self._solved_for
        x, pattern = program.read(), program.jacobian_pattern
        columns, rows, *_ = self._factors.scaling_at(x)
        scaled = program.jacobian(x) * rows[pattern.rows] / columns[pattern.columns]
        equations = _matrix(program, scaled)[self._equations]
        moves = np.zeros((len(x), len(self._parameters)))
        for number, parameter in enumerate(self._parameters):
            if (column := self._column.get(id(parameter))) is not None:
                moves[column, number] = columns[column]
        try:
            moves[solved_for] = -splu(equations[:, solved_for].tocsc()).solve(equations @ moves)
        except (RuntimeError, ValueError) as error:
            raise NoSolutionError(
                "The equations do not determine every unknown here, so there are no sensitivities."
            ) from error
        return np.asarray(moves / columns[:, np.newaxis])

    def _program_of(self, results: Sequence[Any]) -> Program:
        key = tuple(map(id, results))
        if key not in self._results:
            holder = ConcreteModel()
            holder.rows = ConstraintList()
            for result in results:
                # A parameter makes a row of a result that is a plain number.
                holder.rows.add((None, result + 0 * self._parameters[0], 0))
            # The results are kept too, so that no other object can take their ids.
            self._results[key] = results, compile_block(holder, also_unknown=self._parameters)
        return self._results[key][1]


def _matrix(program: Program, entries: np.ndarray) -> csr_array:
    pattern = program.jacobian_pattern
    shape = len(program.constraints) + 1, len(program.unknowns)
    return csr_array((entries, (pattern.rows, pattern.columns)), shape=shape)
