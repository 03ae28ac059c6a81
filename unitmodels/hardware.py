"""The base of units that are built from a table of dimensions."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

from pyomo.common.config import ConfigValue
from pyomo.environ import Constraint, Expression

from cryocycle.core.errors import InputError
from cryocycle.core.formula import evaluate
from cryocycle.core.names import Quantity
from cryocycle.unitmodels.base import SteadyUnitData, suggest


def count_option(quantity: Quantity) -> ConfigValue:
    """The configuration option for a setting that is a whole number."""

    def whole_number(number: Any) -> int:
        if number != int(number) or number not in quantity.range:
            raise ValueError(f"It must be a whole number, {quantity.range.describe()}.")
        return int(number)

    return ConfigValue(quantity.default, whole_number, quantity.meaning)


class HardwareUnitData(SteadyUnitData):
    """A unit whose components follow the names of case files.

    In the unit whose ``table`` is ``rotor``, ``rotor.radius`` is ``radius`` and ``disk.radius`` is
    ``disk_radius``. Each dimension starts fixed at its default.
    """

    table: ClassVar[str]

    def build(self) -> None:
        super().build()
        self._quantities: dict[str, Quantity] = {}
        self._dimensions: list[str] = []

    def named(self, name: str) -> Any:
        """The variable or expression that case files call ``name``. Its own table is optional."""
        return self.component(self._attribute(name))[self.now]

    def quantities(self) -> dict[str, Any]:
        """Everything that the unit has a name for."""
        return {
            name: self.named(name)
            for name in self._quantities
            if self.component(self._attribute(name)) is not None
        }

    def declare(self, quantities: Iterable[Quantity]) -> None:
        """Make these names known, for ``unknown``, ``define`` and ``derive``."""
        self._quantities.update((quantity.name, quantity) for quantity in quantities)

    def add_dimensions(self, quantities: Iterable[Quantity]) -> None:
        for quantity in quantities:
            self.declare([quantity])
            self._dimensions.append(quantity.name)
            self.unknown(quantity.name).fix()

    def unknown(self, name: str) -> Any:
        """Add the variable for a declared name."""
        quantity = self._quantities[name]
        unit = quantity.unit.replace("rev", "1") or "dimensionless"
        return self.add_variable(self._attribute(name), unit, quantity.meaning, quantity.default)

    def define(self, name: str, expression: Any) -> Any:
        """Add the variable for a declared name, and the equation that gives it."""
        variable = self.unknown(name)
        self.equate(variable, expression)
        return variable

    def equate(self, variable: Any, expression: Any) -> None:
        """Add the equation that gives ``variable``, for the solver and for ``follow``."""
        name = f"{variable.parent_component().local_name}_equation"
        self.add_component(name, Constraint(expr=variable == expression))

    def derive(self, name: str, expression: Any) -> Any:
        """Add a result that needs no variable of its own."""
        doc = self._quantities[name].meaning
        derived = Expression(self.flowsheet().time, rule=lambda *_: expression, doc=doc)
        self.add_component(self._attribute(name), derived)
        return derived[self.now]

    def follow(self, *variables: Any) -> None:
        """Set each unfixed variable from its own equation, in turn."""
        for variable in variables:
            equation = self.component(f"{variable.local_name}_equation")
            if equation is not None and equation.active:
                suggest(variable[self.now], evaluate(equation.expr.args[1]))

    def dimensions(self) -> dict[str, float]:
        """The present dimensions by name, or ``InputError`` if they cannot be built."""
        values = {name: self.named(name).value for name in self._dimensions}
        problems = [
            f"{name} is {quantity.text(number)}, but must be "
            f"{quantity.range.describe(quantity.unit)}."
            for name, number in values.items()
            if number not in (quantity := self._quantities[name]).range
        ]
        if problems := problems or list(self.geometry_problems(values)):
            raise InputError(*problems)
        return values

    def geometry_problems(self, values: Mapping[str, float]) -> Iterator[str]:
        return iter(())

    def _attribute(self, name: str) -> str:
        return name.removeprefix(f"{self.table}.").replace(".", "_")

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        shown = {
            name: component
            for name, component in self.quantities().items()
            if name not in self._dimensions and name not in self.undefined()
        }
        return {
            "vars": {name: c for name, c in shown.items() if c.is_variable_type()},
            "exprs": {name: c for name, c in shown.items() if not c.is_variable_type()},
        }

    def undefined(self) -> tuple[str, ...]:
        """The results that have no meaning at the present point."""
        return ()
