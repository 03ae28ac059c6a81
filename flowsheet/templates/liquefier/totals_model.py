"""The liquefier's own quantities, as variables and expressions of its flowsheet."""

from collections.abc import Iterator
from typing import Any

from pyomo.environ import Block, Constraint, Var

from cryocycle.core.errors import DesignWarning
from cryocycle.flowsheet.network.unit import Context, UnitModel
from cryocycle.flowsheet.plant import Greatest
from cryocycle.flowsheet.templates.liquefier.warm_end import WarmEnd
from cryocycle.flowsheet.templates.own_unit import stream_states
from cryocycle.properties import get_fluid

#: No compressor rejects its heat below this temperature without a refrigerator of its own.
_COLDEST_SURROUNDINGS = 250.0


class TotalsModel(UnitModel):
    """Adds ``fs.warm_end`` and ``fs.expander_fraction``."""

    def __init__(self, unit: Any, context: Context) -> None:
        super().__init__(unit, context.add("warm_end", Block()))
        self._fs, states = context.fs, stream_states(context)
        self._supply = supply = states["supply"]
        self._conditions: list[tuple[Any, Any, Any]] = []
        self._add_warm_end(states["return"], liquid := states["liquid"])
        self._add_expanders(context)
        self.quantities["valve.fraction"] = states["valve_inlet"].flow_mass / supply.flow_mass
        self.quantities["liquefier.yield"] = liquid.flow_mass / supply.flow_mass
        if context.spec.fluid == "hydrogen":
            converted = get_fluid("parahydrogen").bubble_enthalpy(liquid.pressure)
            self.quantities["liquefier.conversion_heat"] = liquid.enth_mass - converted

    def _add_warm_end(self, exhaust: Any, liquid: Any) -> None:
        unit: Any = self.unit
        supply, efficiency = self._supply, 1
        rewarmed = self._add_state("rewarmed", exhaust.pressure, supply.temperature)
        suction, discharge = rewarmed, supply
        if "compressor.temperature" in unit.written:
            suction = self._add_state("suction", exhaust.pressure)
            discharge = self._add_state("discharge", supply.pressure, suction.temperature)
            self.quantities["compressor.temperature"] = suction.temperature
        if unit.efficiency:
            efficiency = self.block.efficiency = Var(doc="Isothermal efficiency")
            self.quantities[unit.efficiency] = efficiency
        ends = WarmEnd(supply, exhaust, liquid, rewarmed, suction, discharge, efficiency)
        self.quantities |= ends.results()

    def _add_state(self, name: str, pressure: Any, temperature: Any = None) -> Any:
        """A state at ``pressure``, and at ``temperature`` unless its own is an input."""
        states = self._fs.properties.build_state_block(self._fs.time, defined_state=True)
        self.block.add_component(name, states)
        state = states[0]
        conditions = {"flow_mass": self._supply.flow_mass, "pressure": pressure}
        if temperature is not None:
            conditions["temperature"] = temperature
        equations = {key: state.component(key) == source for key, source in conditions.items()}
        self.block.add_component(f"{name}_conditions", Constraint(list(equations), rule=equations))
        self._conditions.append((state, pressure, conditions.get("temperature", state.temperature)))
        return state

    def _add_expanders(self, context: Context) -> None:
        unit: Any = self.unit
        numbers = list(unit.expanders)
        fractions = self._fs.expander_fraction = Var(numbers, doc="Expander flow over supply flow")
        flows = self._fs.expander_flow = Constraint(numbers)
        for k in numbers:
            expander = context.models[name := f"expander{k}"].block
            flows[k] = expander.properties_in[0].flow_mass == fractions[k] * self._supply.flow_mass
            wetness = 1 - expander.properties_out[0].equilibrium_quality
            self.quantities[f"{name}.fraction"] = fractions[k]
            self.quantities[f"{name}.isentropic_drop"] = expander.isentropic_drop[0]
            self.quantities[f"{name}.wetness"] = Greatest([wetness, 0.0])

    def estimate(self) -> None:
        for state, pressure, temperature in self._conditions:
            state.assign(
                flow_mass=self._supply.flow_mass.value,
                pressure=pressure.value,
                temperature=temperature.value,
            )

    def verify(self) -> Iterator[DesignWarning]:
        temperature = self._supply.temperature.value
        if "compressor.temperature" not in self.quantities and temperature < _COLDEST_SURROUNDINGS:
            yield DesignWarning(
                "precooling-not-counted",
                "The work and the figure of merit take the surroundings to be at "
                f"{temperature:.4g} K, like the supply, so precooling comes free. Give "
                "compressor.temperature to count it.",
            )
