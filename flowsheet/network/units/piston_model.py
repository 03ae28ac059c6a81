"""A floating-piston expander's IDAES block in a network, and its rating by time stepping."""

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.environ import Constraint, Var
from pyomo.util.subsystems import TemporarySubsystemManager

from cryocycle.core.errors import DesignWarning
from cryocycle.core.formula import evaluate, pyomo_unit
from cryocycle.core.names import Role
from cryocycle.flowsheet.machines.piston.following import CHARGE, MEAN_PRESSURE, following_values
from cryocycle.flowsheet.machines.piston.stage import PistonStage
from cryocycle.flowsheet.network.unit import Context, UnitModel
from cryocycle.unitmodels.base import suggest


class PistonModel(UnitModel):
    def __init__(self, unit: Any, context: Context) -> None:
        package = context.packages[unit.inlets[0]]
        self.piston = stage = PistonStage(
            context.fs, package, context.spec, unit.prefix, context.add
        )
        super().__init__(unit, block := stage.unit)
        self.take_ports()
        self._inlet, self._outlet = inlet, outlet = block.properties_in[0], block.properties_out[0]
        self.quantities = {n.removeprefix(unit.prefix): x for n, x in stage.quantities.items()}
        self.quantities["pressure_ratio"] = inlet.pressure / outlet.pressure
        self.quantities["capacity"] = inlet.flow_vol / block.throttle[0]
        self.work = block.cooling[0]

        charge: Any = None
        if MEAN_PRESSURE in unit.following:
            charge = block.charge = self.quantities[CHARGE.name] = Var(doc=CHARGE.meaning)
        units = pyomo_unit("s/m**3")
        self._rules = following_values(unit.following, block.cycle.design, charge, units)
        block.following = Constraint(list(self._rules))
        for field, rule in self._rules.items():
            block.component(field).unfix()
            block.following[field] = block.component(field)[0] == rule

    def _follow(self) -> None:
        for field, rule in self._rules.items():
            suggest(self.block.component(field)[0], evaluate(rule))

    def rate(self) -> Mapping[str, float]:
        self._follow()
        efficiency, volume_flow = self.piston.rating()
        return {"capacity": volume_flow / self.block.throttle[0].value, "efficiency": efficiency}

    def estimate(self) -> None:
        """Solve the piston alone, between the shortcut's pressures and at its inlet temperature."""
        inputs = [self.quantities[q.name] for q in self.unit.quantities() if q.role is Role.INPUT]
        ends = [self._inlet.pressure, self._inlet.temperature, self._outlet.pressure]
        with TemporarySubsystemManager(to_fix=[*ends, *inputs]):
            self._follow()
            self.piston.initialize(self.block)

    def verify(self) -> Iterable[DesignWarning]:
        return self.piston.verify()

    def margins(self) -> Mapping[str, Any]:
        return self.piston.margins()

    def details(self) -> Mapping[str, Any]:
        return {"pistons": self.piston.details()}
