"""The names of a two-stream exchanger that is a stack of perforated plates."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.names import Quantity, Specification
from cryocycle.flowsheet import hardware_names
from cryocycle.flowsheet.network.unit import variable
from cryocycle.unitmodels import plate_stack_names as names

_NAMES = (
    *names.DIMENSIONS,
    *names.RESULTS,
    variable("stack.ua", "W/K", "conductance of the plates; give it to size the stack"),
)


class Stack:
    """The ``stack`` table of the exchanger ``name``, whose ``written`` keys may have none.

    Attributes:
        rates: The exchanger's keys that it computes: those that are not written themselves.
    """

    def __init__(self, name: str, written: Collection[str]) -> None:
        self._name = name
        given = [key if key.startswith("stack.") else f"recuperator.{key}" for key in written]
        self.rates = hardware_names.stack_rates(given)

    def __bool__(self) -> bool:
        return bool(self.rates)

    def quantities(self) -> tuple[Quantity, ...]:
        return _NAMES if self else ()

    def unused_quantities(self) -> Iterator[Quantity]:
        needs = "while ua or axial_resistance is left for the stack to compute"
        return (replace(quantity, needs=needs) for quantity in (() if self else _NAMES))

    def problems(self, spec: Specification, fluids: list[Any]) -> Iterator[str]:
        if not self:
            return
        values: Mapping[str, float] = spec.table(self._name)
        for fault in names.geometry_problems(values):
            yield hardware_names.prefixed(fault, self._name)
        if len(set(fluids)) > 1:
            yield (
                f"{self._name}.stack is rated for one fluid on both sides, but has "
                f"{' and '.join(map(str, fluids))}. Give {self._name}.ua in its place."
            )
