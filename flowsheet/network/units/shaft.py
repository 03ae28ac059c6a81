"""Turbines that drive compressors."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from cryocycle import unitmodels
from cryocycle.core.names import EFFICIENCY, Quantity
from cryocycle.flowsheet.network.formulas import Formula, Ratio, total
from cryocycle.flowsheet.network.unit import (
    MOST_PORTS,
    Connection,
    Context,
    Guess,
    Scatter,
    Unit,
    UnitModel,
    variable,
)

_MEMBERS = {"turbines": "turbine", "compressors": "compressor"}


class Shaft(Unit):
    type = kind = "shaft"
    summary = "Turbines that drive compressors, whose power is then no input to the cycle"
    connections = (
        Connection("turbines", "units", "the turbines that drive it", 1, MOST_PORTS),
        Connection("compressors", "units", "the compressors that it drives", 1, MOST_PORTS),
    )
    limited = ("efficiency",)

    def layout(self) -> dict[str, Any]:
        return super().layout() | {key: list(self.links[key]) for key in _MEMBERS}

    def connect(self, units: Mapping[str, Unit]) -> Iterator[str]:
        self._members: dict[str, list[Unit]] = {key: [] for key in _MEMBERS}
        for key, wanted in _MEMBERS.items():
            for name in self.links[key]:
                unit = units.get(name)
                if unit is None or unit.type != wanted:
                    known = ", ".join(u.name for u in units.values() if u.type == wanted) or "none"
                    yield f"{self.name}.{key} names {name}, which is no {wanted} ({known})."
                elif unit.shaft:
                    yield f"{self.name}.{key} names {name}, which is already on {unit.shaft}."
                elif "recovery" in unit.written:
                    yield f"{name}.recovery cannot be given, since its power goes to {self.name}."
                else:
                    unit.shaft = self.name
                    self._members[key].append(unit)

    def quantities(self) -> Iterator[Quantity]:
        yield variable("efficiency", "", "the compressors' power over the turbines'", EFFICIENCY)

    def formulas(self) -> Mapping[str, Formula]:
        given, taken = (
            total(unit.formulas()["power"] for unit in units) for units in self._members.values()
        )
        return {"efficiency": Ratio(taken, given)}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield Guess(self.formulas()["efficiency"], 0.9, 0.1, ("efficiency",))

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str:
        return (
            f"The compressors on {self.name} would take {value:.4g} times the power that its "
            "turbines give."
        )

    def build(self, context: Context) -> UnitModel:
        block = context.add(self.name, unitmodels.Shaft())
        block.connect(*([context.models[n].block for n in self.links[key]] for key in _MEMBERS))
        return ShaftModel(self, block)


class ShaftModel(UnitModel):
    def __init__(self, unit: Unit, block: Any) -> None:
        super().__init__(unit, block)
        self.take_variables("efficiency")
        self.work = block.compressor_power[0] - block.turbine_power[0]
        self.heat = self.work

    def estimate(self) -> None:
        self.block.estimate()
