"""A plant that is a cycle: its balances, and where its work goes."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.formula import evaluate
from cryocycle.flowsheet.off_design import Laws
from cryocycle.flowsheet.plant import Plant
from cryocycle.flowsheet.schema import get_schema

#: Mass and energy must close to this fraction of the largest flow and the largest enthalpy change.
CLOSURE = 1e-6
#: Exergy must close, and destruction be positive, to this fraction of the input power.
EXERGY_CLOSURE = 1e-4


@dataclass(frozen=True)
class Process:
    """One unit of a cycle, as the balances and the schematic see it.

    Attributes:
        unit: Its table in case files, such as ``hx1``.
        kind: ``exchanger``, ``expander``, ``valve``, ``load``, ``mixer``, ``splitter``,
            ``separator``, ``seal``, ``compressor`` or ``cooler``.
        paths: Each way through it, from one stream's name to another's. An exchanger's hot side
            comes first.
        heat: The heat entering it, in W.
        heat_temperature: Where that heat comes from, if not the surroundings. It is then a load.
        work: The shaft power leaving it, in W.
    """

    unit: str
    kind: str
    paths: tuple[tuple[str, str], ...]
    heat: Any = 0
    heat_temperature: Any = None
    work: Any = 0

    def gain(self, flows: Mapping[str, Any]) -> Any:
        """What leaves less what enters, given how much each stream carries."""
        inlets, outlets = map(dict.fromkeys, zip(*self.paths, strict=True))
        return sum(flows[name] for name in outlets) - sum(flows[name] for name in inlets)


class Cycle(Plant):
    """A plant whose streams pass through processes."""

    @abstractmethod
    def processes(self) -> Sequence[Process]:
        """The units, from the warm end down."""

    def add_laws(self, fs: Any) -> Mapping[str, Any]:
        equipment = get_schema(self.spec.model).equipment(self.spec.given)
        streams, paths = self.streams(), {p.unit: p.paths for p in self.processes()}
        ends = {
            passage: (streams[inlet], streams[outlet])
            for passage in equipment.passages
            for inlet, outlet in [paths[passage.unit][passage.path]]
        }
        return Laws(self.spec, fs, equipment, self.quantities, ends).quantities

    def details(self) -> Mapping[str, Any]:
        layout = [
            {"unit": p.unit, "kind": p.kind, "paths": [list(path) for path in p.paths]}
            for p in self.processes()
        ]
        return {"processes": layout}

    def exergy_account(
        self,
        dead_state: Any,
        input_power: Any,
        vented: Iterable[str] = (),
        products: Iterable[str] = (),
    ) -> dict[str, Any]:
        """The quantities of ``exergy_names``, as expressions. Destruction is T0 S_generated.

        Args:
            dead_state: A state block at the temperature of the surroundings and the low pressure.
            input_power: The power that drives the cycle.
            vented: The streams that leave at the warm end, whose exergy is lost.
            products: The streams that the cycle exists to make.
        """
        streams, processes = self.streams(), self.processes()
        ambient = dead_state.temperature
        entropy = {name: s.flow_mass * s.entr_mass for name, s in streams.items()}

        def exergy(name: str) -> Any:
            s = streams[name]
            return s.flow_mass * (
                s.enth_mass - dead_state.enth_mass - ambient * (s.entr_mass - dead_state.entr_mass)
            )

        def source(p: Process) -> Any:
            return ambient if p.heat_temperature is None else p.heat_temperature

        useful = sum(map(exergy, products)) + sum(
            p.heat * (ambient / p.heat_temperature - 1)
            for p in processes
            if p.heat_temperature is not None
        )
        return {
            "cycle.input_power": input_power,
            "cycle.useful_exergy": useful,
            "cycle.carnot_fraction": useful / input_power,
            **{
                f"exergy.{p.unit}": ambient * (p.gain(entropy) - p.heat / source(p))
                for p in processes
                if p.kind != "splitter"
            },
            "exergy.shaft_work": sum(p.work for p in processes if p.kind != "compressor"),
            "exergy.warm_end": sum(map(exergy, vented)),
        }

    def check_balances(self) -> None:
        """Refuse a solution whose streams do not conserve mass or energy, unit by unit."""
        streams, processes = self.streams(), self.processes()
        mass = {name: evaluate(s.flow_mass) for name, s in streams.items()}
        enthalpy = {name: evaluate(s.enth_mass) for name, s in streams.items()}
        energy = {name: mass[name] * enthalpy[name] for name in streams}
        largest_duty = max(
            min(mass[a], mass[b]) * abs(enthalpy[a] - enthalpy[b])
            for p in processes
            for a, b in p.paths
        )
        for p in processes:
            mass_error = p.gain(mass)
            energy_error = p.gain(energy) - evaluate(p.heat) + evaluate(p.work)
            if not abs(mass_error) <= CLOSURE * max(mass.values()):
                raise NoSolutionError(f"Mass does not close in {p.unit}, by {mass_error:.3g} kg/s.")
            if not abs(energy_error) <= CLOSURE * largest_duty:
                raise NoSolutionError(
                    f"Energy does not close in {p.unit}, by {energy_error:.3g} W."
                )

    def check_exergy(self) -> None:
        """Refuse a solution that breaks the second law, or whose exergy account does not add up."""
        losses = {name: self[name] for name in self.quantities if name.startswith("exergy.")}
        supplied = self["cycle.input_power"]
        for p in self.processes():
            destroyed = losses.get(f"exergy.{p.unit}", 0.0)
            if destroyed < -EXERGY_CLOSURE * supplied:
                raise NoSolutionError(
                    f"{p.unit} would create {-destroyed:.3g} W of exergy, which the second law "
                    "forbids. Check the values given for it."
                )
        error = supplied - self["cycle.useful_exergy"] - sum(losses.values())
        if not abs(error) <= EXERGY_CLOSURE * supplied:
            raise NoSolutionError(f"The exergy account does not close, by {error:.3g} W.")
