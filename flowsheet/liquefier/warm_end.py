"""What a liquefier's cold box costs to feed: an isothermal compressor, and any precooling.

Both lie outside the flowsheet, so they are states and expressions, not units. The surroundings
are at ``compressor.temperature`` if that is given, and otherwise at the supply temperature.
"""

from typing import Any

from pyomo.environ import Block, Constraint, Var

from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import Specification

#: No compressor rejects its heat below this temperature without a refrigerator of its own.
_COLDEST_SURROUNDINGS = 250.0


class WarmEnd:
    """The block ``fs.warm_end``, between a cold box's ``supply`` and ``exhaust`` states.

    Attributes:
        suction: The gas at the temperature of the surroundings and the exhaust pressure.
        recovered: The exergy that the returning gas hands back to the precooler.
        input_power: That of the compressor and the precooler together.
    """

    def __init__(self, spec: Specification, fs: Any, supply: Any, exhaust: Any) -> None:
        self._fs, self._supply = fs, supply
        self._block = fs.warm_end = Block()
        self._conditions: list[tuple[Any, Any, Any]] = []
        self._precooled = "compressor.temperature" in spec
        self.quantities: dict[str, Any] = {}
        flow = supply.flow_mass

        rewarmed = self._add_state("rewarmed", exhaust.pressure, supply.temperature)
        self.suction, discharge = rewarmed, supply
        if self._precooled:
            self.suction = self._add_state("suction", exhaust.pressure)
            discharge = self._add_state("discharge", supply.pressure, self.suction.temperature)
            self.quantities["compressor.temperature"] = self.suction.temperature

        self.input_power = ideal = flow * self.exergy(discharge)
        if "compressor.efficiency" in spec:
            efficiency = self._block.efficiency = Var(doc="Isothermal efficiency")
            self.input_power = ideal / efficiency
            self.quantities["compressor.efficiency"] = efficiency
            self.quantities["exergy.compressor"] = self.input_power - ideal
        self.quantities["compressor.power"] = self.input_power

        self.recovered: Any = 0
        if self._precooled:
            self.recovered = exhaust.flow_mass * self.exergy(rewarmed)
            precooling = flow * self.exergy(supply) - ideal - self.recovered
            self.input_power = self.input_power + precooling
            self.quantities["precooler.power"] = precooling
            self.quantities["precooler.duty"] = flow * (
                discharge.enth_mass - supply.enth_mass
            ) - exhaust.flow_mass * (self.suction.enth_mass - rewarmed.enth_mass)

    def _add_state(self, name: str, pressure: Any, temperature: Any = None) -> Any:
        """A state at ``pressure``, and at ``temperature`` unless its own is an input."""
        states = self._fs.properties.build_state_block(self._fs.time, defined_state=True)
        self._block.add_component(name, states)
        state = states[0]
        conditions = {"flow_mass": self._supply.flow_mass, "pressure": pressure}
        if temperature is not None:
            conditions["temperature"] = temperature
        equations = {key: state.component(key) == source for key, source in conditions.items()}
        self._block.add_component(f"{name}_conditions", Constraint(list(equations), rule=equations))
        self._conditions.append(
            (state, pressure, state.temperature if temperature is None else temperature)
        )
        return state

    def exergy(self, state: Any) -> Any:
        """The specific exergy of ``state``, as an expression."""
        dead = self.suction
        return (
            state.enth_mass - dead.enth_mass - dead.temperature * (state.entr_mass - dead.entr_mass)
        )

    def estimate(self) -> None:
        for state, pressure, temperature in self._conditions:
            state.assign(
                flow_mass=self._supply.flow_mass.value,
                pressure=pressure.value,
                temperature=temperature.value,
            )

    def verify(self) -> list[DesignWarning]:
        temperature = self.suction.temperature.value
        if self._precooled or temperature >= _COLDEST_SURROUNDINGS:
            return []
        message = (
            f"The work and the figure of merit take the surroundings to be at {temperature:.4g} K, "
            "like the supply, so precooling comes free. Give compressor.temperature to count it."
        )
        return [DesignWarning("precooling-not-counted", message)]
