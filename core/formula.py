"""A call of a law inside a Pyomo expression."""

import functools
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.units_container import _PyomoUnit, units

from cryocycle.core.laws import Law, expanding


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
        numbers = []
        for argument, unit in zip(self.arguments, self.law.argument_units, strict=True):
            if self._is_symbolic(argument, unit):
                argument = argument(exception=exception)
                if argument is None:
                    return super().__call__(exception=exception)
            numbers.append(argument)
        return self.law.function(*numbers)

    def __reduce__(self) -> tuple[type, tuple[Law, tuple[Any, ...]]]:
        return Formula, (self.law, self.arguments)

    def __deepcopy__(self, memo: dict[Any, Any]) -> "Formula":
        from copy import deepcopy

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
