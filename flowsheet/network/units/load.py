"""Heat that enters a stream from a load, or leaves it in a cooler."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

from cryocycle import unitmodels
from cryocycle.core.names import NON_NEGATIVE, Quantity
from cryocycle.flowsheet.equipment import Passage
from cryocycle.flowsheet.network.formulas import (
    Atom,
    Formula,
    Function,
    Point,
    energy,
    enthalpy,
    flow,
    pressure,
    temperature,
)
from cryocycle.flowsheet.network.laws import WithLaws
from cryocycle.flowsheet.network.unit import (
    Context,
    Guess,
    Scatter,
    Unit,
    UnitModel,
    drop,
    option,
    variable,
)
from cryocycle.unitmodels.load_laws import load_temperature

ROOM_TEMPERATURE = 300.0


class Load(WithLaws):
    type = kind = "load"
    summary = "Heat that the fluid takes up: a refrigeration load, a shield or a leak"
    is_load = True
    limited = ("duty", "pressure_drop", "conductance")
    #: Which way the duty goes: 1 is into the fluid.
    sign: ClassVar[int] = 1
    source: ClassVar[str] = "load"
    #: The converters whose heat is its duty.
    heaters: tuple[Unit, ...] = ()

    def passages(self) -> tuple[Passage, ...]:
        return (Passage(self.name, "", f"{self.name}.pressure_drop"),)

    def take_heat_from(self, converter: Unit) -> None:
        """Its duty is then the plant's own, and no cooling that the plant gives."""
        self.heaters, self.is_load = (*self.heaters, converter), False

    def quantities(self) -> Iterator[Quantity]:
        return self.with_laws(self._own_quantities())

    def _own_quantities(self) -> Iterator[Quantity]:
        way = "into the fluid" if self.sign > 0 else "out to the surroundings"
        yield variable("duty", "W", f"heat that passes {way}", NON_NEGATIVE)
        yield drop("pressure_drop", f"the {self.type}")
        meaning = f"temperature of the {self.source}; without a conductance, that of the outlet"
        yield variable("temperature", "K", meaning)
        yield option("conductance", "W/K", f"conductance between the {self.source} and the fluid")

    def formulas(self) -> Mapping[str, Formula]:
        ((inlet, outlet),) = self.paths
        gain, leaving = energy(outlet) - energy(inlet), temperature(outlet)
        formulas: dict[str, Formula] = {
            "duty": self.sign * gain,
            "pressure_drop": pressure(inlet) - pressure(outlet),
            "temperature": leaving,
            **self.law_formulas(),
        }
        if "conductance" not in self.written:
            return formulas
        conductance = self.parameter("conductance")

        def source_temperature(point: Point) -> Any:
            capacity = 2.5 * point.properties(inlet).fluid.gas_constant * flow(inlet).value(point)
            ends = temperature(inlet).value(point), leaving.value(point)
            return load_temperature(*ends, gain.value(point), conductance.value(point), capacity)

        reads = [gain, temperature(inlet, outlet), conductance]
        return formulas | {
            "conductance": conductance,
            "temperature": Function(reads, source_temperature, leaving),
        }

    def balances(self) -> Iterator[Formula]:
        yield from super().balances()
        yield from self.drop_balances()
        if self.heaters:
            units = (self, *self.heaters)
            entering = energy(*(stream for unit in units for stream in unit.inlets))
            yield energy(*(stream for unit in units for stream in unit.outlets)) - entering

    def typical(self) -> Mapping[str, float]:
        return {**super().typical(), "conductance": 100.0}

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield from self.law_guesses()
        ((inlet, outlet),) = self.paths
        rise, part = enthalpy(outlet) - enthalpy(inlet), scatter(0.08, 3.0)

        def excess(point: Point) -> Any:
            return rise.value(point) - part * point.size(Atom("enthalpy", inlet))

        if not self.heaters:
            yield Guess(Function([rise], excess, rise), 0.0, 0.3)

    def refusal(self, key: str, value: float, shown: Callable[[str], str]) -> str | None:
        if key != "duty":
            return None
        entering, leaving = (shown(f"{stream}.temperature") for stream in self.paths[0])
        verb = "cool" if self.sign > 0 else "heat"
        return (
            f"{self.name} would have to {verb} its stream by {-value:.4g} W, from {entering} to "
            f"{leaving}, which a {self.type} cannot do."
        )

    def build(self, context: Context) -> UnitModel:
        kind = unitmodels.LoadExchanger if self.sign > 0 else unitmodels.GasCooler
        block = kind(has_conductance="conductance" in self.written, **context.options(self))
        return LoadModel(self, context.add(self.name, block))


class Cooler(Load):
    type = kind = "cooler"
    summary = "Heat that the fluid gives to the surroundings, as after a compressor"
    is_load = False
    sign = -1
    source = "coolant"

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        yield from self.law_guesses()
        yield Guess(temperature(*self.outlets), ROOM_TEMPERATURE, 0.1)


class LoadModel(UnitModel):
    def __init__(self, unit: Load, block: Any) -> None:
        super().__init__(unit, block)
        self.take_ports()
        self.take_variables("duty", "pressure_drop", "temperature", "conductance")
        self.duty, self.temperature = unit.sign * block.duty[0], block.temperature[0]
        self._heaters = [heater.name for heater in unit.heaters]

    def connect(self, models: Mapping[str, UnitModel]) -> None:
        from pyomo.environ import Constraint

        if self._heaters:
            heat = sum(models[name].quantities["duty"] for name in self._heaters)
            self.block.conversion_heat = Constraint(expr=self.block.duty[0] == heat)
