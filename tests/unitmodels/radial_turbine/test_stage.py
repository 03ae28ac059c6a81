from math import pi

import pytest
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import Var, value

from cryocycle.unitmodels import Turboexpander
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet, initialize

LENGTHS = {"blade_thickness": 0.6e-3, "nozzle_height": 0.5e-3, "exit_diameter": 19e-3}


def ghosh(temperature=122, **dimensions):
    """The nitrogen turbine of Ghosh (2010), on a single-phase property package."""
    dimensions = LENGTHS | dimensions
    model = flowsheet("nitrogen")
    model.fs.unit = unit = Turboexpander(
        property_package=model.fs.properties,
        radial_design={"vanes": 15, "dimensions": list(dimensions)},
    )
    fix_inlet(unit.properties_in[0], 23.26e-3, 6e5, temperature=temperature)
    unit.properties_out[0].pressure.fix(1.5e5)
    unit.efficiency.fix(0.75)
    for name, size in dimensions.items():
        unit.stage.component(name).fix(size)
    return model


class TestSizedTurboexpander(UnitHarness):
    reported = ("Shaft power", "Shaft speed", "Wheel diameter", "Throat Mach number")

    def build(self):
        return ghosh()

    def expected(self, unit):
        # An independent calculation of the paper's example on CoolProp.
        yield unit.stage.speed * 60, pytest.approx(218_105, rel=1e-3)
        yield unit.stage.diameter, pytest.approx(16.05e-3, rel=1e-3)
        yield unit.stage.throat_mach, pytest.approx(0.926, rel=1e-3)

    def conserved(self, unit):
        stage, inlet = unit.stage, unit.properties_in[0]
        throat, entering = stage.station["throat"], stage.station["wheel_inlet"]
        throats = stage.vanes * stage.throat_width * stage.nozzle_height
        return {
            "mass": (inlet.flow_mass, throats * throat.dens_mass * stage.throat_velocity),
            "energy": (
                entering.enth_mass + stage.inlet_velocity**2 / 2,
                stage.station["wheel_exit"].enth_mass
                + stage.exit_velocity**2 / 2
                + unit.power[0] / inlet.flow_mass,
            ),
            "angular momentum": (
                stage.throat_swirl * stage.throat_circle / 2,
                stage.euler_power / (2 * pi * stage.speed * inlet.flow_mass),
            ),
        }


def test_the_estimate_is_already_the_solution():
    model = ghosh(temperature=135)
    model.fs.unit.estimate()
    estimated = [
        (v, v.value) for v in model.fs.unit.stage.component_data_objects(Var, descend_into=False)
    ]
    initialize(model.fs.unit)
    assert [v.value for v, _ in estimated] == pytest.approx([x for _, x in estimated], rel=1e-6)


def test_speed_and_diameter_can_replace_the_similarity_numbers():
    model = ghosh(speed=218_205 / 60, diameter=16.0407e-3)
    initialize(model.fs.unit)
    assert value(model.fs.unit.stage.specific_speed) == pytest.approx(0.54, rel=1e-4)
    assert value(model.fs.unit.stage.specific_diameter) == pytest.approx(3.4, rel=1e-4)


def test_a_choked_nozzle_stops_the_initializer_with_the_reason():
    model = ghosh(nozzle_height=0.2e-3)
    with pytest.raises(InitializationError, match=r"chokes.*more than 0\.3 mm"):
        initialize(model.fs.unit)
