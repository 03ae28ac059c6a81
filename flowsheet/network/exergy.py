"""The totals of a cycle, and where its work goes.

input power + external exergy = useful exergy + the exergy destroyed in each unit + expander work
that is not used + the exergy of the other products.

Each open circuit measures exergy from the temperature of the surroundings and the lowest pressure
at which it is fed or drawn off. A cryogen bought in is measured from one atmosphere, and
hydrogen that has a para fraction from that of equilibrium.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.environ import Block, Constraint, Var

from cryocycle.core.errors import DesignWarning, NoSolutionError
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.flowsheet.network.formulas import pressure
from cryocycle.flowsheet.network.network import Network
from cryocycle.flowsheet.network.streams import is_bought, liquid_fraction
from cryocycle.flowsheet.network.topology import Circuit
from cryocycle.flowsheet.network.unit import Context, UnitModel
from cryocycle.properties import equilibrium_para_fraction
from cryocycle.unitmodels.exchanger.laws import colder

_ATMOSPHERE = 101325.0
#: The account must close, and destruction be positive, to this fraction of its largest entry.
_CLOSURE = 1e-4


def liquid_products(network: Network, point: Any) -> list[str]:
    """The products that hold liquid which the plant has made, or that a separator draws off."""
    return [
        stream
        for circuit in network.circuits
        for stream in circuit.products
        if liquid_fraction(point, stream)[0] > 1e-3 and not is_bought(point, circuit)
    ]


class ExergyAccount:
    """Adds ``fs.surroundings``, and holds the ``cycle`` and ``exergy`` quantities."""

    def __init__(self, context: Context, network: Network, states: Mapping[str, Any]) -> None:
        self._states, self._models, start = states, context.models, context.start
        self.block = block = context.add("surroundings", Block(concrete=True))
        ambient = block.temperature = Var(units=pyomo_unit("K"), doc="Temperature")
        self._dead_states: list[tuple[Any, Any]] = []
        self._exergy: dict[str, Any] = {}
        self.bought = [circuit for circuit in network.circuits if is_bought(start, circuit)]
        for circuit in network.circuits:
            if circuit.feeds:
                lowest = min(
                    (*circuit.products, *circuit.feeds), key=lambda s: pressure(s).value(start)[0]
                )
                level = (
                    _ATMOSPHERE * pyomo_unit("Pa")
                    if circuit in self.bought
                    else states[lowest].pressure
                )
                self._add_dead_state(context, circuit, level)
        self.liquids = liquid_products(network, start)
        models = self._models.values()

        def pumped(model: UnitModel) -> Any:
            """The least work that lifts a unit's duty to the surroundings."""
            return (
                0 if model.temperature is None else model.duty * (ambient / self._source(model) - 1)
            )

        loads = [model for model in models if model.unit.is_load]
        feeds = [stream for circuit in network.circuits for stream in circuit.feeds]
        vented = [s for c in network.circuits for s in c.products if s not in self.liquids]
        power = sum(model.input_power for model in models)
        external = sum(self._exergy[s] for s in feeds) - sum(
            pumped(m) for m in models if m not in loads
        )
        useful = sum(map(pumped, loads)) + sum(self._exergy[s] for s in self.liquids)
        liquid = sum(states[s].flow_mass * (1 - states[s].vapor_frac) for s in self.liquids)
        self.quantities = {
            "surroundings.temperature": ambient,
            "cycle.input_power": power,
            "cycle.cooling": sum(model.duty for model in loads),
            "cycle.liquid_flow": liquid,
            "cycle.specific_work": _over(power, liquid),
            "cycle.total_ua": sum(m.quantities["ua"] for m in models if m.unit.kind == "exchanger"),
            "cycle.core_volume": sum(m.quantities.get("core.volume", 0) for m in models),
            "cycle.core_mass": sum(m.quantities.get("core.mass", 0) for m in models),
            "cycle.external_exergy": external,
            "cycle.useful_exergy": useful,
            "cycle.carnot_fraction": _over(useful, power + external),
            **{f"exergy.{name}": self._destroyed(model) for name, model in self._models.items()},
            "exergy.shaft_work": sum(model.work + model.input_power for model in models),
            "exergy.warm_end": sum(self._exergy[stream] for stream in vented),
        }

    def _add_dead_state(self, context: Context, circuit: Circuit, level: Any) -> None:
        block, first = self.block, circuit.streams[0]
        states = context.packages[first].build_state_block(context.fs.time, defined_state=True)
        block.add_component(f"{first}_dead_state", states)
        dead, ambient = states[0], block.temperature
        dead.flow_mass.fix(1.0)
        conditions = {0: dead.pressure == level, 1: dead.temperature == ambient}
        if dead.params.config.has_para_fraction:
            conditions[2] = dead.para_fraction == equilibrium_para_fraction(ambient)
        block.add_component(f"{first}_conditions", Constraint(list(conditions), rule=conditions))
        self._dead_states.append((dead, level))
        for stream in (*circuit.feeds, *circuit.products):
            state = self._states[stream]
            self._exergy[stream] = state.flow_mass * (
                state.enth_mass - dead.enth_mass - ambient * (state.entr_mass - dead.entr_mass)
            )

    def _source(self, model: UnitModel) -> Any:
        """The temperature of a unit's load, or of its coolant or else the surroundings."""
        if model.unit.is_load:
            return model.temperature
        return colder(self.block.temperature, model.temperature)

    def _destroyed(self, model: UnitModel) -> Any:
        def carried(streams: Any) -> Any:
            return sum(self._states[s].flow_mass * self._states[s].entr_mass for s in streams)

        generated = carried(model.unit.outlets) - carried(model.unit.inlets)
        if model.temperature is not None:
            generated = generated - model.duty / self._source(model)
        return self.block.temperature * generated - model.heat

    def estimate(self) -> None:
        for dead, level in self._dead_states:
            ambient = self.block.temperature.value
            if dead.params.config.has_para_fraction:
                dead.assign(para_fraction=equilibrium_para_fraction(ambient))
            dead.assign(pressure=evaluate(level), temperature=ambient)

    def undefined(self) -> Iterator[str]:
        power, external, liquid = (
            evaluate(self.quantities[f"cycle.{key}"])
            for key in ("input_power", "external_exergy", "liquid_flow")
        )
        flow = max(state.flow_mass.value for state in self._states.values())
        if not (liquid > 1e-9 * flow and power > 0):
            yield "cycle.specific_work"
        if not power + external > 0:
            yield "cycle.carnot_fraction"

    def verify(self) -> Iterator[DesignWarning]:
        """Refuse a solution that breaks the second law, or whose account does not add up."""
        values = {n: evaluate(q) for n, q in self.quantities.items() if n not in _RATIOS}
        supplied = values["cycle.input_power"] + values["cycle.external_exergy"]
        spent = {name: number for name, number in values.items() if name.startswith("exergy.")}
        stream = max(self._states.values(), key=lambda state: state.flow_mass.value)
        least = 1e-3 * stream.flow_mass.value * stream.params.fluid.enthalpy_scale
        tolerance = _CLOSURE * max(least, abs(supplied), *map(abs, spent.values()))
        for name, model in self._models.items():
            is_adiabatic = model.temperature is None and not evaluate(model.heat)
            if is_adiabatic and spent[f"exergy.{name}"] < -tolerance:
                raise NoSolutionError(
                    f"{name} would create {-spent[f'exergy.{name}']:.3g} W of exergy, which the "
                    "second law forbids. Check the values given for it."
                )
        if (
            not abs(error := supplied - values["cycle.useful_exergy"] - sum(spent.values()))
            <= tolerance
        ):
            raise NoSolutionError(f"The exergy account does not close, by {error:.3g} W.")
        for circuit in self.bought:
            exergy = sum(evaluate(self._exergy[feed]) for feed in circuit.feeds)
            yield DesignWarning(
                "cryogen-bought",
                f"The liquid {self._states[circuit.feeds[0]].params.fluid} of "
                f"{', '.join(circuit.feeds)} is bought in. It counts in cycle.carnot_fraction at "
                f"its own exergy, {exergy:.5g} W, which is less than making it takes. It is no "
                "part of cycle.input_power or cycle.specific_work.",
            )


_RATIOS = ("cycle.specific_work", "cycle.carnot_fraction")


def _over(numerator: Any, denominator: Any) -> Any:
    return 0.0 if isinstance(denominator, int) else numerator / denominator
