"""A call of a law inside a Pyomo expression."""

from copy import deepcopy
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.expression import ExpressionData

from cryocycle.core.law_record import Law, expanding
from cryocycle.core.pyomo_internals import LazyExpression, apply_operation, pyomo_unit

__all__ = ["Formula", "evaluate", "pyomo_unit"]


class Formula(LazyExpression):
    """A named expression whose algebra is written out only when something asks for it.

    An equation of state is hundreds of operations, and a recuperator holds hundreds of states.
    Our solver reads ``law`` and ``arguments`` and differentiates the law once for all of them.
    Every other Pyomo tool, from the units check to the NL writer, sees plain algebra. Once such a
    tool has rewritten that algebra, the formula is an ordinary named expression to everything.
    """

    __slots__ = ("arguments", "law")

    def __init__(self, law: Law, arguments: tuple[Any, ...]) -> None:
        super().__init__()
        self.law = law
        self.arguments = arguments

    def expand(self) -> Any:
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

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        if self.rewritten:
            return ExpressionData, (self.arg(0),)
        return Formula, (self.law, self.arguments)

    def __deepcopy__(self, memo: dict[Any, Any]) -> Any:
        if self.rewritten:
            memo[id(self)] = copy = ExpressionData(deepcopy(self.arg(0), memo))
            return copy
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
    if type(expression) is Formula and not expression.rewritten:
        law = expression.law
        arguments = zip(expression.arguments, law.argument_units, strict=True)
        return law.function(*[evaluate(a) if unit else a for a, unit in arguments])
    if expression.is_expression_type():
        return apply_operation(expression, [evaluate(operand) for operand in expression.args])
    number = expression.value if expression.is_variable_type() else expression()
    if number is None:
        raise ValueError(f"{expression} has no value")
    return number
