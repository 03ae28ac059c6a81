"""Pyomo expressions as sums of terms, each a function applied to some slots of one vector."""

from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr, relational_expr

from cryocycle.core.errors import InputError
from cryocycle.core.formula import Formula
from cryocycle.core.pyomo_internals import Unit
from cryocycle.solver.term_functions import (
    FUNCTIONS,
    INPUT,
    Step,
    TermFunction,
    linear_coefficients,
    term_function,
)

_OPERATION_OF_CLASS = (
    (Formula, "law"),
    (Unit, "unit"),
    (numeric_expr.SumExpression, "+"),
    (numeric_expr.NegationExpression, "-"),
    (numeric_expr.ProductExpression, "*"),
    (numeric_expr.DivisionExpression, "/"),
    (numeric_expr.PowExpression, "**"),
    (numeric_expr.UnaryFunctionExpression, "function"),
    (numeric_expr.MaxExpression, "max"),
    (numeric_expr.MinExpression, "min"),
    (numeric_expr.Expr_ifExpression, "if"),
    (relational_expr.InequalityExpression, "<="),
    (relational_expr.EqualityExpression, "=="),
    (relational_expr.RangedExpression, "between"),
)
_LEAVES = frozenset({"number", "unit", "slot"})
_kinds: dict[type, str] = {}


def _kind(node: Any) -> str:
    """What ``node`` is: an operation, ``named``, or one of the leaves."""
    kind = _kinds.get(type(node)) or _kinds.setdefault(type(node), _classify(node))
    return "named" if kind == "law" and node.rewritten else kind


def _classify(node: Any) -> str:
    if type(node) in native_numeric_types or isinstance(node, bool | np.generic):
        return "number"
    for kind, operation in _OPERATION_OF_CLASS:
        if isinstance(node, kind):
            return operation
    if node is None:
        raise InputError("The model uses an Expression that has no value. Give it one.")
    if node.is_named_expression_type():
        return "named"
    if not node.is_expression_type():
        return "slot"
    raise InputError(
        f"The model contains {node.getname()}, a {type(node).__name__}, which cannot be "
        "differentiated. Write it as Pyomo algebra."
    )


class Term(NamedTuple):
    function: TermFunction
    coefficient: float
    slots: tuple[int, ...]


class Row(NamedTuple):
    """A translated expression, and the named expressions in it with what each then held."""

    terms: list[Term]
    named: list[tuple[Any, Any]]

    def is_current(self) -> bool:
        return all(expression.arg(0) is content for expression, content in self.named)


class Translator:
    """Translates expressions, giving each variable, parameter and constant in them a slot.

    Attributes:
        leaves: What is in each slot: a Pyomo variable, a parameter or a number.
    """

    def __init__(self) -> None:
        self.leaves: list[Any] = []
        self._slot_of_object: dict[int, int] = {}
        self._slot_of_number: dict[float, int] = {}
        self._identity = term_function((INPUT,))

    def _slot(self, leaf: Any, kind: str) -> int:
        if kind == "slot":
            slot = self._slot_of_object.setdefault(id(leaf), len(self.leaves))
        else:
            slot = self._slot_of_number.setdefault(leaf, len(self.leaves))
        if slot == len(self.leaves):
            self.leaves.append(leaf)
        return slot

    def translate(self, expression: Any) -> Row:
        """Split ``expression`` at its sums, since short terms share a function more often."""
        row = Row([], [])
        pending = [(1.0, expression)]
        while pending:
            coefficient, node = pending.pop()
            kind = _kind(node)
            if kind == "named":
                row.named.append((node, node.arg(0)))
                pending.append((coefficient, node.arg(0)))
            elif kind == "+":
                pending += [(coefficient, term) for term in node.args]
            elif kind == "-":
                pending.append((-coefficient, node.arg(0)))
            elif kind == "*" and _kind(node.arg(0)) == "number":
                pending.append((coefficient * node.arg(0), node.arg(1)))
            elif kind == "law" and (factors := linear_coefficients(node.law, _constants(node))):
                operands = zip(factors, _operands(node, kind), strict=True)
                pending += [(coefficient * factor, operand) for factor, operand in operands]
            elif kind in _LEAVES:
                slot = self._slot(1.0 if kind == "unit" else node, kind)
                row.terms.append(Term(self._identity, coefficient, (slot,)))
            else:
                steps, slots = self._steps(node, kind, row.named)
                row.terms.append(Term(term_function(steps), coefficient, slots))
        return row

    def _steps(
        self, root: Any, root_kind: str, named: list[tuple[Any, Any]]
    ) -> tuple[tuple[Step, ...], tuple[int, ...]]:
        """Traverse ``root`` children first, without recursion, visiting a shared node once."""
        steps: list[Step] = []
        slots: list[int] = []
        position_of: dict[int, int] = {}
        stack: list[tuple[Any, str, Iterator[Any], list[int]]]
        stack = [(root, root_kind, _operands(root, root_kind), [])]
        while stack:
            node, operation, unvisited, positions = stack[-1]
            for child in unvisited:
                if (known := position_of.get(id(child))) is not None:
                    positions.append(known)
                    continue
                kind = _kind(child)
                if kind not in _LEAVES:
                    stack.append((child, kind, _operands(child, kind), []))
                    break
                positions.append(len(steps))
                if kind == "unit":
                    steps.append(("number", 1.0))
                elif kind == "number" and operation == "**" and len(positions) == 2:
                    # A known exponent keeps x**2 and its derivatives defined for x <= 0.
                    steps.append(("number", float(child)))
                else:
                    if kind == "slot":
                        position_of[id(child)] = len(steps)
                    steps.append(INPUT)
                    slots.append(self._slot(child, kind))
            else:
                stack.pop()
                if operation == "named":
                    named.append((node, node.arg(0)))
                    position = positions[0]
                else:
                    _add_steps(steps, node, operation, positions)
                    position = len(steps) - 1
                position_of[id(node)] = position
                if stack:
                    stack[-1][3].append(position)
        return tuple(steps), tuple(slots)


def _constants(formula: Formula) -> tuple[Any, ...]:
    return tuple(compress(formula.arguments, formula.law.constants))


def _operands(node: Any, kind: str) -> Iterator[Any]:
    return compress(node.arguments, node.law.argument_units) if kind == "law" else iter(node.args)


def _add_steps(steps: list[Step], node: Any, kind: str, positions: list[int]) -> None:
    """Append what computes ``node`` from its operands, which are the steps at ``positions``."""
    if kind == "law":
        steps.append((node.law, _constants(node), *positions))
    elif kind == "function":
        if (name := node.getname()) not in FUNCTIONS:
            raise InputError(f"The model uses the function {name}, which is not supported.")
        steps.append((name, *positions))
    elif kind == "between":
        low, middle, high = positions
        first, second = ("<" if strict else "<=" for strict in node.strict)
        steps += [(first, low, middle), (second, middle, high), ("and", len(steps), len(steps) + 1)]
    else:
        steps.append(("<" if kind == "<=" and node.strict else kind, *positions))
