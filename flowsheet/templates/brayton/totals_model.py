"""The Brayton stage's own quantities, as variables and expressions of its flowsheet."""

from typing import Any

from pyomo.environ import Constraint, Var

from cryocycle.flowsheet.network.unit import Context, Unit, UnitModel
from cryocycle.flowsheet.templates.own_unit import stream_states

#: The recuperator's duty must be right to this fraction of the turbine's power. The load
#: temperature then has about the same relative error.
_DUTY_TOLERANCE = 5e-4


class TotalsModel(UnitModel):
    """Adds ``fs.pressure_ratio``, and ``fs.suction``: the returning gas, rewarmed.

    The input power is that of an ideal compressor, isothermal at the supply temperature.
    """

    def __init__(self, unit: Unit, context: Context) -> None:
        fs, states, models = context.fs, stream_states(context), context.models
        self._supply, self._exhaust = supply, exhaust = states["supply"], states["return"]
        fs.pressure_ratio = Var(doc="Supply pressure over that of the returning gas")
        fs.compression = Constraint(expr=supply.pressure == fs.pressure_ratio * exhaust.pressure)
        fs.suction = fs.properties.build_state_block(fs.time, defined_state=True)
        super().__init__(unit, suction := fs.suction[0])
        fs.suction_flow = Constraint(expr=suction.flow_mass == supply.flow_mass)
        fs.suction_pressure = Constraint(expr=suction.pressure == exhaust.pressure)
        fs.suction_temperature = Constraint(expr=suction.temperature == supply.temperature)

        def exergy(state: Any) -> Any:
            heat = suction.temperature * (state.entr_mass - suction.entr_mass)
            return state.flow_mass * (state.enth_mass - suction.enth_mass - heat)

        turbine, load = models["turbine"].block, models["load"]
        useful = load.duty * (suction.temperature / load.temperature - 1)
        self.quantities = {
            "supply.pressure_ratio": fs.pressure_ratio,
            "turbine.isentropic_drop": turbine.isentropic_drop[0],
            "cycle.input_power": exergy(supply),
            "cycle.carnot_fraction": useful / exergy(supply),
            "exergy.warm_end": sum(exergy(states[s]) for s in ("return", "leak") if s in states),
        }
        recuperator: Any = models["recuperator"]
        recuperator.duty_tolerance = lambda: (
            _DUTY_TOLERANCE * max(turbine.power[0].value, 1e-4 * recuperator.block.duty[0].value)
        )

    def estimate(self) -> None:
        self.block.assign(
            flow_mass=self._supply.flow_mass.value,
            pressure=self._exhaust.pressure.value,
            temperature=self._supply.temperature.value,
        )
