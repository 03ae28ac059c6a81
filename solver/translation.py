"""Pyomo expressions as sums of terms, each a shape applied to some slots of one vector."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.units_container import _PyomoUnit
from pyomo.core.expr import numeric_expr, relational_expr

from cryocycle.core.errors import InputError
from cryocycle.core.formula import Formula
from cryocycle.solver.term_functions import FUNCTIONS, INPUT, Step, TermFunction, term_function

_OPERATION_OF_CLASS = (
    (Formula, "law"),
    (_PyomoUnit, "unit"),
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
    try:
        return _kinds[type(node)]
    except KeyError:
        return _kinds.setdefault(type(node), _classify(node))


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

    def slot(self, leaf: Any) -> int:
        slots: dict[Any, int]
        slots, key = (
            (self._slot_of_number, leaf)
            if _kind(leaf) == "number"
            else (self._slot_of_object, id(leaf))
        )
        if key not in slots:
            slots[key] = len(self.leaves)
            self.leaves.append(leaf)
        return slots[key]

    def translate(self, expression: Any) -> Row:
        """Split ``expression`` at its sums, since short terms share shapes more often."""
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
            elif kind in _LEAVES:
                slot = self.slot(1.0 if kind == "unit" else node)
                row.terms.append(Term(term_function((INPUT,)), coefficient, (slot,)))
            else:
                steps, slots = self._steps(node, row.named)
                row.terms.append(Term(term_function(steps), coefficient, slots))
        return row

    def _steps(
        self, root: Any, named: list[tuple[Any, Any]]
    ) -> tuple[tuple[Step, ...], tuple[int, ...]]:
        """Walk ``root`` children first, without recursion, visiting a shared node once."""
        steps: list[Step] = []
        slots: list[int] = []
        position_of: dict[int, int] = {}
        stack: list[tuple[Any, Any, list[int]]] = [(root, iter(_operands(root)), [])]
        while stack:
            node, unvisited, positions = stack[-1]
            for child in unvisited:
                kind = _kind(child)
                if id(child) in position_of:
                    positions.append(position_of[id(child)])
                    continue
                if kind not in _LEAVES:
                    stack.append((child, iter(_operands(child)), []))
                    break
                if kind == "unit":
                    steps.append(("number", 1.0))
                elif kind == "number" and positions and _kind(node) == "**":
                    # A known exponent keeps x**2 and its derivatives defined for x <= 0.
                    steps.append(("number", float(child)))
                else:
                    if kind == "slot":
                        position_of[id(child)] = len(steps)
                    steps.append(INPUT)
                    slots.append(self.slot(child))
                positions.append(len(steps) - 1)
            else:
                stack.pop()
                if _kind(node) == "named":
                    named.append((node, node.arg(0)))
                    position_of[id(node)] = positions[0]
                else:
                    position_of[id(node)] = len(steps)
                    steps.append(_step(node, positions))
                if stack:
                    stack[-1][2].append(position_of[id(node)])
        return tuple(steps), tuple(slots)


def _operands(node: Any) -> Sequence[Any]:
    if isinstance(node, Formula):
        return [a for a, unit in zip(node.arguments, node.law.argument_units, strict=True) if unit]
    return node.args


def _step(node: Any, positions: list[int]) -> Step:
    kind = _kind(node)
    if kind == "law":
        arguments = zip(node.arguments, node.law.argument_units, strict=True)
        return node.law, tuple(a for a, unit in arguments if not unit), *positions
    if kind == "function":
        kind = node.getname()
        if kind not in FUNCTIONS:
            raise InputError(f"The model uses the function {kind}, which is not supported.")
    elif kind == "<=" and node.strict:
        kind = "<"
    return kind, *positions
