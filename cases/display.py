"""Values in the units that people read: those they wrote, or else those usual for the quantity."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

from cryocycle.cases.definition import Definition
from cryocycle.cases.quantities import express
from cryocycle.cases.text import printable
from cryocycle.core.names import Quantity
from cryocycle.flowsheet.studies.goal import Binding, Goal


class Values(Protocol):
    """What is needed of a result to show its values."""

    @property
    def case(self) -> Definition: ...

    @property
    def quantities(self) -> Mapping[str, Quantity]: ...

    def __getitem__(self, name: str) -> Any: ...


class OptimalValues(Values, Protocol):
    goal: Goal


#: Where the user wrote no unit, a large plant's values are shown in these, from this SI value up.
_LARGER = {"W": (1e5, "kW"), "W/K": (1e5, "kW/K"), "g/s": (1.0, "kg/s")}


def figure(number: float, digits: int = 5) -> str:
    """``number`` to ``digits`` figures, with no exponent below ten million."""
    if 10**digits <= abs(number) + 0.5 < 1e7:
        return f"{number:.0f}"
    return f"{number + 0.0:.{digits}g}" if math.isfinite(number) else str(number)


def usual_unit(quantity: Quantity) -> str:
    return quantity.unit if quantity.shown is None else quantity.shown


def unit_for(case: Definition, quantity: Quantity) -> str:
    return printable(case.unit_written(quantity.name)) or usual_unit(quantity)


def in_unit(value: Any, quantity: Quantity, unit: str) -> str:
    """An SI value of any kind as text in ``unit``."""
    if isinstance(value, str):
        return value
    numbers = value if isinstance(value, list | tuple) else [value]
    text = ", ".join(figure(express(number, quantity, unit)) for number in numbers)
    return f"{text} {unit.replace('**', '^')}".strip()


def difference(case: Definition, quantity: Quantity, size: float) -> str:
    """An uncertainty of ``quantity``, or a change in it, to three figures and with its unit."""
    unit = unit_for(case, quantity)
    number = express(size, quantity, unit, difference=True)
    return f"{figure(number, 3)} {unit.replace('**', '^')}".strip()


def show(result: Values, name: str, value: Any = None) -> str:
    """The value of ``name`` in ``result``, or another ``value`` of it, with a readable unit."""
    quantity = result.quantities[name]
    value = result[name] if value is None else value
    unit = unit_for(result.case, quantity)
    if unit in _LARGER and isinstance(value, float) and not result.case.unit_written(name):
        least, larger = _LARGER[unit]
        unit = larger if abs(value) >= least else unit
    return in_unit(value, quantity, unit)


def slope(result: Values, of: str, by: str, derivative: float) -> str:
    """An SI derivative in readable units, such as ``-1.2 K per g/s``."""
    top, bottom = result.quantities[of], result.quantities[by]
    top_unit, bottom_unit = unit_for(result.case, top), unit_for(result.case, bottom)
    rise = express(derivative, top, top_unit, difference=True)
    run = express(1.0, bottom, bottom_unit, difference=True)
    return f"{figure(rise / run, 4)} {top_unit}".strip() + f" per {bottom_unit or 'unit'}"


def describe_binding(result: OptimalValues, binding: Binding) -> tuple[str, str]:
    """Where a limit binds, and how the objective changes as that limit is relaxed."""
    relation, move, sign = ("at least", "lower", -1)
    if binding.side == "max":
        relation, move, sign = ("at most", "higher", 1)
    if binding.name not in result.quantities:
        return "a physical limit", "cannot be relaxed"
    worth = slope(result, result.goal.objective, binding.name, sign * binding.worth)
    if binding.method == "secant":
        move += ", by secants through time stepping"
    return f"{relation} {show(result, binding.name, binding.bound)}", f"{worth} {move}"
