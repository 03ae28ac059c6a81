"""The shape of an expression, compiled and differentiated once for all that share it."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np

from cryocycle.core.laws import Law

#: An operation and its operands: the positions of earlier steps, after any constants it takes.
Step = tuple[Any, ...]
#: The step that reads the next of the shape's inputs.
INPUT: Step = ("input",)

FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(casadi, name)
    for name in (
        *("exp", "log", "log10", "sqrt", "ceil", "floor"),
        *("sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
} | {"abs": casadi.fabs}

_OPERATIONS: dict[str, Callable[..., Any]] = FUNCTIONS | {
    "+": lambda *terms: functools.reduce(operator.add, terms, casadi.SX(0)),
    "-": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "max": lambda *terms: functools.reduce(casadi.fmax, terms),
    "min": lambda *terms: functools.reduce(casadi.fmin, terms),
    "if": casadi.if_else,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "between": lambda low, x, high: casadi.logic_and(low <= x, x <= high),
}


class Derivative(NamedTuple):
    """The nonzero derivatives of one order.

    Attributes:
        function: From the shape's inputs to those derivatives.
        inputs: A row for each differentiation, with the input that each nonzero is taken over.
    """

    function: casadi.Function
    inputs: np.ndarray


class TermFunction:
    """A scalar function of ``size`` inputs, given as steps."""

    def __init__(self, steps: tuple[Step, ...]) -> None:
        self.size = steps.count(INPUT)
        self._inputs = casadi.SX.sym("input", self.size)
        unread = iter(casadi.vertsplit(self._inputs))
        values: list[Any] = []
        for operation, *operands in steps:
            if operation == "input":
                values.append(next(unread))
            elif operation == "number":
                values.append(casadi.SX(operands[0]))
            elif isinstance(operation, Law):
                constants, *positions = operands
                values.append(_traced(operation, constants)(*(values[i] for i in positions)))
            else:
                values.append(_OPERATIONS[operation](*(values[i] for i in operands)))
        self._output = values[-1]
        self._derivatives: dict[tuple[int, tuple[int, ...]], Derivative] = {}

    def derivative(self, order: int, unknowns: tuple[int, ...]) -> Derivative:
        """The value, gradient or lower Hessian, over the inputs at ``unknowns``."""
        key = (order, unknowns if order else ())
        if key not in self._derivatives:
            self._derivatives[key] = self._differentiate(*key)
        return self._derivatives[key]

    def _differentiate(self, order: int, unknowns: tuple[int, ...]) -> Derivative:
        if order == 0:
            matrix, inputs = casadi.densify(self._output), np.empty((0, 1), dtype=np.intp)
        else:
            symbols = self._inputs[list(unknowns)]
            if order == 1:
                matrix = casadi.jacobian(self._output, symbols).T
            else:
                matrix = casadi.tril(casadi.hessian(self._output, symbols)[0])
            matrix = casadi.sparsify(matrix)
            nonzeros = np.array(matrix.sparsity().get_triplet(), dtype=np.intp)
            inputs = np.array(unknowns, dtype=np.intp)[nonzeros[:order]]
        return Derivative(casadi.Function("shape", [self._inputs], [matrix]), inputs)


@functools.lru_cache(maxsize=4096)
def term_function(steps: tuple[Step, ...]) -> TermFunction:
    return TermFunction(steps)


@functools.lru_cache(maxsize=1024)
def _traced(law: Law, constants: tuple[Any, ...]) -> casadi.Function:
    """A law as a CasADi function of its numeric arguments."""
    unused = iter(constants)
    arguments = [casadi.SX.sym("x") if unit else next(unused) for unit in law.argument_units]
    symbols = [a for a, unit in zip(arguments, law.argument_units, strict=True) if unit]
    return casadi.Function("law", symbols, [casadi.cse(casadi.SX(law.function(*arguments)))])
