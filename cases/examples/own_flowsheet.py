"""Wire a Brayton stage from cryocycle's units, with a stock IDAES heater as its load."""

from typing import Any

from idaes.core import FlowsheetBlock
from idaes.core.util.initialization import propagate_state
from idaes.models.unit_models import Heater
from pyomo.environ import ConcreteModel, TransformationFactory, assert_optimal_termination, value
from pyomo.network import Arc

from cryocycle.properties import FluidParameterBlock, check_states
from cryocycle.solver import get_solver
from cryocycle.unitmodels import Recuperator, Turboexpander


def build() -> Any:
    model = ConcreteModel()
    model.fs = fs = FlowsheetBlock(dynamic=False)
    fs.helium = FluidParameterBlock(fluid="helium")
    fs.recuperator = Recuperator(property_package=fs.helium, cells=20)
    fs.turbine = Turboexpander(property_package=fs.helium)
    fs.heater = Heater(property_package=fs.helium)
    fs.to_turbine = Arc(source=fs.recuperator.hot_side_outlet, destination=fs.turbine.inlet)
    fs.to_heater = Arc(source=fs.turbine.outlet, destination=fs.heater.inlet)
    fs.to_return = Arc(source=fs.heater.outlet, destination=fs.recuperator.cold_side_inlet)
    TransformationFactory("network.expand_arcs").apply_to(model)

    supply = fs.recuperator.hot_in[0]
    supply.flow_mass.fix(1e-3)
    supply.pressure.fix(1.72e6)
    supply.temperature.fix(60)
    fs.recuperator.ua.fix(600)
    fs.turbine.pressure_ratio.fix(1.2)
    fs.turbine.efficiency.fix(0.7)
    fs.heater.heat_duty.fix(1.0)
    return model


def initialize(fs: Any) -> None:
    """Tear the loop at the recuperator's cold inlet, and go round once from a rough value."""
    fs.recuperator.cold_in[0].assign(flow_mass=1e-3, pressure=1.72e6 / 1.2, temperature=20)
    for unit, onward in (
        (fs.recuperator, fs.to_turbine),
        (fs.turbine, fs.to_heater),
        (fs.heater, None),
    ):
        unit.default_initializer(solver="cryocycle_ipopt").initialize(unit)
        if onward is not None:
            propagate_state(onward)


def main() -> None:
    model = build()
    initialize(model.fs)
    assert_optimal_termination(get_solver().solve(model))
    check_states(model)
    model.fs.recuperator.check()
    leaving = model.fs.heater.control_volume.properties_out[0]
    print(f"The gas leaves the heater at {value(leaving.temperature):.2f} K")


if __name__ == "__main__":
    main()
