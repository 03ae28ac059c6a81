"""A term of a constraint as a CasADi function, differentiated once for all terms of its form.

``x * exp(y)`` and ``u * exp(v)`` have one form: they differ only in their inputs.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np

from cryocycle.core.laws import Law

#: An operation and its operands: the positions of earlier steps, after any constants it takes.
Step = tuple[Any, ...]
#: The step that reads the next of the term's inputs.
INPUT: Step = ("input",)


def _sqrt(x: Any) -> Any:
    # CasADi would simplify sqrt(x)**2 to x, which has a value where the original has none.
    return casadi.sqrt(x) + casadi.if_else(x < 0, math.nan, 0)


def _power(base: Any, exponent: Any) -> Any:
    if exponent.is_constant():
        return _sqrt(base) if float(exponent) == 0.5 else base**exponent
    # At a base of 0, the general rule for the derivatives of x**0 and x**1 gives 0 times infinity.
    constant, linear = (casadi.logic_and(base == 0, exponent == whole) for whole in (0, 1))
    return casadi.if_else(constant, 1, casadi.if_else(linear, base, base**exponent))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(casadi, name)
    for name in (
        *("exp", "log", "log10", "ceil", "floor"),
        *("sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
} | {"abs": casadi.fabs, "sqrt": _sqrt}

_OPERATIONS: dict[str, Callable[..., Any]] = FUNCTIONS | {
    "+": lambda *terms: functools.reduce(operator.add, terms, casadi.SX(0)),
    "-": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "**": _power,
    "max": lambda *terms: functools.reduce(casadi.fmax, terms),
    "min": lambda *terms: functools.reduce(casadi.fmin, terms),
    "if": casadi.if_else,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "and": casadi.logic_and,
}
_ARITHMETIC = frozenset(
    getattr(casadi, f"OP_{name}")
    for name in ("INPUT", "OUTPUT", "CONST", "ADD", "SUB", "NEG", "MUL", "DIV")
)


class Derivative(NamedTuple):
    """The nonzero derivatives of one order.

    Attributes:
        function: From the term's inputs to those derivatives.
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
        return Derivative(casadi.Function("term", [self._inputs], [matrix]), inputs)


@functools.lru_cache(maxsize=4096)
def term_function(steps: tuple[Step, ...]) -> TermFunction:
    return TermFunction(steps)


@functools.lru_cache(maxsize=1024)
def linear_coefficients(law: Law, constants: tuple[Any, ...]) -> tuple[float, ...] | None:
    """The factor of each numeric argument, if the law is only a sum of multiples of them."""
    function = _traced(law, constants)
    if any(function.instruction_id(k) not in _ARITHMETIC for k in range(function.n_instructions())):
        return None
    symbols = function.sx_in()
    slopes = casadi.jacobian(function(*symbols), casadi.vertcat(*symbols))
    if not slopes.is_constant() or float(function(*[0] * len(symbols))) != 0:
        return None
    return tuple(casadi.DM(slopes).full().ravel().tolist())


@functools.lru_cache(maxsize=1024)
def _traced(law: Law, constants: tuple[Any, ...]) -> casadi.Function:
    """A law as a CasADi function of its numeric arguments."""
    unused = iter(constants)
    arguments = [casadi.SX.sym("x") if unit else next(unused) for unit in law.argument_units]
    symbols = [a for a, unit in zip(arguments, law.argument_units, strict=True) if unit]
    return casadi.Function("law", symbols, [casadi.SX(law.function(*arguments))])
