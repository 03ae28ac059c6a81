"""Where streams part and meet. Both are IDAES's own units."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar

from cryocycle.core.names import FRACTION, Quantity
from cryocycle.flowsheet.network.formulas import Formula, Ratio, energy, enthalpy, flow, pressure
from cryocycle.flowsheet.network.unit import (
    INLET,
    MOST_PORTS,
    OUTLET,
    Connection,
    Context,
    End,
    Guess,
    Scatter,
    Unit,
    UnitModel,
    variable,
)


class Junction(Unit):
    """``port_names`` are what its block calls its outlets or its inlets, if not by number."""

    needs_flow = False
    port_names: ClassVar[tuple[str, ...]] = ()

    @property
    def ports(self) -> list[str]:
        end, streams = ("inlet", self.inlets) if self.inlets[1:] else ("outlet", self.outlets)
        return list(self.port_names) or [f"{end}_{k + 1}" for k in range(len(streams))]


class Splitter(Junction):
    type = kind = "splitter"
    summary = "Divides a stream, with no change of state"
    connections = (INLET, Connection("outlet", "outlets", "the streams that leave", 2, MOST_PORTS))

    def quantities(self) -> Iterator[Quantity]:
        for outlet in self.outlets:
            meaning = f"fraction of the inlet's flow that leaves as {outlet}"
            yield variable(f"fraction.{outlet}", "", meaning, FRACTION)

    def formulas(self) -> Mapping[str, Formula]:
        return {f"fraction.{o}": Ratio(flow(o), flow(*self.inlets)) for o in self.outlets}

    def balances(self) -> Iterator[Formula]:
        yield flow(*self.inlets) - flow(*self.outlets)
        for inlet, outlet in self.paths:
            yield pressure(inlet) - pressure(outlet)
            yield enthalpy(inlet) - enthalpy(outlet)

    def guesses(self, scatter: Scatter) -> Iterable[Guess]:
        parts, formulas = [scatter(1.0, 3.0) for _ in self.outlets], self.formulas()
        return [
            Guess(formula, part / sum(parts), 0.2, tuple(formulas) if len(parts) == 2 else (key,))
            for (key, formula), part in zip(formulas.items(), parts, strict=True)
        ]

    def build(self, context: Context) -> UnitModel:
        from idaes.models.unit_models.separator import EnergySplittingType, Separator

        # Equal temperatures, the default, would not fix the outlets' states if they were wet.
        block = Separator(
            outlet_list=self.ports,
            energy_split_basis=EnergySplittingType.equal_molar_enthalpy,
            **context.stock_options(self),
        )
        model = UnitModel(self, context.add(self.name, block))
        model.inlets[self.inlets[0]] = End(block.inlet, block.mixed_state[0])
        for port, outlet in zip(self.ports, self.outlets, strict=True):
            model.outlets[outlet] = End(block.component(port), block.component(f"{port}_state")[0])
            model.quantities[f"fraction.{outlet}"] = block.split_fraction[0, port]
        return model


class Mixer(Junction):
    type = kind = "mixer"
    summary = "Joins streams of one fluid, all at one pressure"
    connections = (Connection("inlet", "inlets", "the streams that enter", 2, MOST_PORTS), OUTLET)

    def connect(self, units: Mapping[str, Unit]) -> Iterable[str]:
        leaks = {stream for unit in units.values() for stream in unit.leaks}
        #: A seal's leak joins at whatever pressure it has.
        self._level_paths = [path for path in self.paths if path[0] not in leaks] or self.paths[:1]
        return ()

    def quantities(self) -> Iterable[Quantity]:
        return ()

    def formulas(self) -> Mapping[str, Formula]:
        return {}

    def balances(self) -> Iterator[Formula]:
        yield flow(*self.inlets) - flow(*self.outlets)
        yield energy(*self.inlets) - energy(*self.outlets)
        for inlet, outlet in self._level_paths:
            yield pressure(inlet) - pressure(outlet)

    def guesses(self, scatter: Scatter) -> Iterator[Guess]:
        # A designer mixes streams of much the same state, since anything else wastes work.
        for inlet, outlet in self._level_paths:
            yield Guess(enthalpy(inlet) - enthalpy(outlet), 0.0, 0.1)

    def build(self, context: Context) -> UnitModel:
        from idaes.models.unit_models import mixer

        block = mixer.Mixer(
            inlet_list=self.ports,
            momentum_mixing_type=mixer.MomentumMixingType.equality,
            **context.stock_options(self),
        )
        model = UnitModel(self, context.add(self.name, block))
        model.outlets[self.outlets[0]] = End(block.outlet, block.mixed_state[0])
        for port, inlet in zip(self.ports, self.inlets, strict=True):
            model.inlets[inlet] = End(block.component(port), block.component(f"{port}_state")[0])
            if (inlet, *self.outlets) not in self._level_paths:
                block.pressure_equality_constraints[0, self.ports.index(port) + 1].deactivate()
        return model
