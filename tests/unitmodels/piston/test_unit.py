import pytest
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from pyomo.environ import TransformationFactory, assert_optimal_termination, value
from pyomo.network import Arc

from cryocycle.core.errors import ConvergenceError
from cryocycle.solver import get_solver
from cryocycle.unitmodels import LoadExchanger, PistonExpander
from tests.unitmodels.harness import UnitHarness, flowsheet, initialize


def expander(fluid="ideal-helium", temperature=95, **options):
    model = flowsheet(fluid)
    model.fs.unit = unit = PistonExpander(property_package=model.fs.properties, **options)
    unit.properties_in[0].pressure.fix(1e6)
    unit.properties_in[0].temperature.fix(temperature)
    unit.outlet.pressure.fix(1e5)
    return model


class TestFirstStage(UnitHarness):
    reported = ("Cooling", "Period", "Pressure of reservoir D")

    def build(self):
        return expander(elements=2)

    def expected(self, unit):
        # From an independent calculation that steps Hogan's chapter 3 model through time.
        yield unit.cooling[0], pytest.approx(71.4, rel=0.01)
        yield unit.inlet.flow_mass[0], pytest.approx(0.254e-3, rel=0.01)
        yield unit.reservoir_pressure[0, "d"], pytest.approx(1.884e5, rel=0.01)
        yield unit.blow_by[0], pytest.approx(4.6e-8, rel=0.2)

    def conserved(self, unit):
        inlet, outlet = unit.properties_in[0], unit.properties_out[0]
        return {
            "mass": (inlet.flow_mass, outlet.flow_mass),
            "energy": (
                inlet.flow_mass * inlet.enth_mass,
                outlet.flow_mass * outlet.enth_mass + unit.cooling[0],
            ),
        }


def test_meters_the_flow_of_a_flowsheet_and_finds_its_own_throttle():
    model = expander("helium", elements=2)
    fs = model.fs
    fs.load = LoadExchanger(property_package=fs.properties)
    fs.exhaust = Arc(source=fs.unit.outlet, destination=fs.load.inlet)
    TransformationFactory("network.expand_arcs").apply_to(model)
    initialize(fs.unit)
    fs.load.properties_in[0].assign(fs.unit.properties_out[0].state(), flow_mass=2.5e-4)
    fs.load.duty.fix(80)
    fs.load.estimate()
    fs.load.temperature.fix(95)
    fs.unit.throttle.unfix()
    assert_optimal_termination(get_solver().solve(model))
    assert fs.unit.check() == []
    # Cooling is nearly in proportion to the throttle, and is 71.4 W at 0.25.
    assert value(fs.unit.throttle[0]) == pytest.approx(0.25 * 80 / 71.4, rel=0.05)


def test_phase_that_ends_for_no_reason_is_refused():
    model = expander(level="massless", elements=2)
    unit = model.fs.unit
    initialize(unit)
    assert [phase.ending for phase in unit.phases()][:3] == ["pressure", "volume", "pressure"]
    unit.cutoff_volume.fix(50e-6)
    with pytest.raises(ConvergenceError, match="intake ends for no reason"):
        unit.check()


def test_impossible_timing_is_named():
    model = expander(level="massless", elements=2)
    unit = model.fs.unit
    unit.cutoff_volume.fix(200e-6)
    with pytest.raises(InitializationError, match="cutoff_volume is 200 cm³, which is beyond"):
        initialize(unit)


def test_other_fluids_are_refused():
    with pytest.raises(ConfigurationError, match="helium"):
        expander("nitrogen")


def test_moved_inputs_are_refused_until_the_ringing_is_measured_again():
    moved, fresh = expander(), expander()
    for model, throttle in ((moved, 0.54), (fresh, 0.5)):
        model.fs.unit.throttle.fix(throttle)
        initialize(model.fs.unit)
    unit = moved.fs.unit
    unit.throttle.fix(0.5)
    assert_optimal_termination(get_solver().solve(moved))
    with pytest.raises(ConvergenceError, match="allow_for_ringing"):
        unit.check()
    while unit.allow_for_ringing():
        assert_optimal_termination(get_solver().solve(moved))
    assert [warning.code for warning in unit.check()] == ["ringing"]
    assert value(unit.period[0]) == pytest.approx(value(fresh.fs.unit.period[0]), rel=1e-6)


def test_a_freed_cutoff_of_a_flung_piston_is_found_once_its_slope_is_measured():
    model = expander(elements=2)
    unit = model.fs.unit
    unit.cutoff_volume.fix(29e-6)
    initialize(unit)
    unit.cutoff_volume.unfix()
    unit.cooling.fix(65.2)
    for _ in range(2):
        unit.allow_for_ringing()
        assert_optimal_termination(get_solver().solve(model))
    assert value(unit.cutoff_volume[0]) == pytest.approx(30e-6, rel=0.01)
