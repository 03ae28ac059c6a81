"""A call of a law inside a Pyomo expression."""

import functools
import math
from copy import deepcopy
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.contrib.fbbt import expression_bounds_walker
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.units_container import _PyomoUnit, units

from cryocycle.core.law_record import Law, expanding

# Pyomo cannot bound tanh, on which our smoothing rests, and IDAES's diagnostics would stop there.
getattr(expression_bounds_walker, "_unary_function_dispatcher", {}).setdefault(
    "tanh", lambda visitor, node, bounds: tuple(map(math.tanh, bounds))
)


@functools.cache
def pyomo_unit(unit: str) -> Any:
    """The Pyomo unit written as ``unit``."""
    return _PyomoUnit(units.pint_registry.Unit(unit), units.pint_registry)


class Formula(ExpressionData):
    """A named expression whose algebra is written out only when something asks for it.

    An equation of state is hundreds of operations, and a recuperator holds hundreds of states.
    Our solver reads ``law`` and ``arguments`` and differentiates the law once for all of them.
    Every other Pyomo tool, from the units check to the NL writer, sees plain algebra.
    """

    __slots__ = ("_algebra", "arguments", "law")
    _algebra: Any

    def __init__(self, law: Law, arguments: tuple[Any, ...]) -> None:
        super().__init__()
        self.law = law
        self.arguments = arguments

    @property
    def _arg(self) -> Any:
        if self._algebra is None:
            self._algebra = self._expand()
        return self._algebra

    @_arg.setter
    def _arg(self, algebra: Any) -> None:
        self._algebra = algebra

    def _expand(self) -> Any:
        # Dividing by the declared unit leaves a wrong unit standing, for the units check to find.
        numbers = [
            argument / pyomo_unit(unit) if self._is_symbolic(argument, unit) else argument
            for argument, unit in zip(self.arguments, self.law.argument_units, strict=True)
        ]
        token = expanding.set(True)
        try:
            return self.law.function(*numbers) * pyomo_unit(self.law.result_unit)
        finally:
            expanding.reset(token)

    @staticmethod
    def _is_symbolic(argument: Any, unit: str | None) -> bool:
        return unit is not None and type(argument) not in native_numeric_types

    def __call__(self, exception: Any = True) -> Any:
        try:
            return evaluate(self)
        except ValueError:
            return super().__call__(exception=exception)  # Pyomo has its own ways to fail

    def __reduce__(self) -> tuple[type, tuple[Law, tuple[Any, ...]]]:
        return Formula, (self.law, self.arguments)

    def __deepcopy__(self, memo: dict[Any, Any]) -> "Formula":
        arguments = tuple(
            deepcopy(argument, memo) if self._is_symbolic(argument, unit) else argument
            for argument, unit in zip(self.arguments, self.law.argument_units, strict=True)
        )
        memo[id(self)] = copy = Formula(self.law, arguments)
        return copy

    def create_node_with_local_data(self, values: Any, classtype: Any = None) -> Any:
        return ExpressionData(*values)

    def getname(self, *args: Any, **kwargs: Any) -> str:
        return self.law.function.__name__


def evaluate(expression: Any) -> Any:
    """Pyomo's ``value``, but many times quicker on laws, which it calls and does not write out."""
    if type(expression) in native_numeric_types or isinstance(expression, float | int):
        return expression
    if type(expression) is Formula:
        law = expression.law
        arguments = zip(expression.arguments, law.argument_units, strict=True)
        return law.function(*[evaluate(a) if unit else a for a, unit in arguments])
    if expression.is_expression_type():
        return expression._apply_operation([evaluate(operand) for operand in expression.args])
    number = expression.value if expression.is_variable_type() else expression()
    if number is None:
        raise ValueError(f"{expression} has no value")
    return number
