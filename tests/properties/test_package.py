"""The IDAES property package: state blocks and state arrays."""

import numpy as np
import pytest
from idaes.core import FlowsheetBlock
from idaes.core.scaling.util import get_scaling_factor
from idaes.core.util import DiagnosticsToolbox
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import large_residuals_set
from pyomo.environ import ConcreteModel, Constraint, Objective, Param, units, value
from pyomo.util.check_units import assert_units_consistent, assert_units_equivalent
from pytest import approx

from cryocycle.core.errors import InputError, StateError
from cryocycle.properties import FluidParameterBlock, check_states, get_fluid, state_margins
from cryocycle.properties.state_block import ON_DEMAND
from cryocycle.solver.interface import solve_block
from tests.properties.reference import NAMES, coolprop

BOTH = pytest.mark.parametrize("two_phase", [False, True], ids=["one phase", "two phases"])


def flowsheet(fluid="helium", two_phase=False):
    model = ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.properties = FluidParameterBlock(fluid=fluid, two_phase=two_phase)
    return model


def stream(fluid="helium", two_phase=False, **pair):
    model = flowsheet(fluid, two_phase)
    model.fs.stream = model.fs.properties.build_state_block([0], defined_state=True)
    block = model.fs.stream[0]
    block.assign(flow_mass=1e-3, **pair)
    return model, block


def move(model, block, **values):
    """Solve for other values from where the block stands, with no new estimate."""
    block.default_scaler(overwrite=True).variable_scaling_routine(block)
    block.flow_mass.fix()
    for name, number in values.items():
        block.component(name).fix(number)
    solve_block(model)


@BOTH
@pytest.mark.parametrize(
    ("fluid", "temperature", "pressure"),
    [("helium", 10, 1.7e6), ("helium", 3, 1e5), ("hydrogen", 40, 1e5), ("nitrogen", 130, 4e6)],
)
def test_a_solved_state_matches_coolprop(fluid, temperature, pressure, two_phase):
    model, block = stream(fluid, two_phase, temperature=1.1 * temperature, pressure=pressure)
    move(model, block, temperature=temperature, pressure=pressure)
    check_states(model)
    theirs = coolprop(fluid, "PT", pressure, temperature)
    expected = {
        "dens_mass": theirs.rhomass(),
        "enth_mass": theirs.hmass(),
        "entr_mass": theirs.smass(),
        "energy_internal_mass": theirs.umass(),
        "cp_mass": theirs.cpmass(),
        "cv_mass": theirs.cvmass(),
        "speed_sound": theirs.speed_sound(),
        "visc_d": theirs.viscosity(),
        "enth_mol": theirs.hmolar(),
        "entr_mol": theirs.smolar(),
        "cp_mol": theirs.cpmolar(),
        "dens_mol": theirs.rhomolar(),
        "flow_vol": 1e-3 / theirs.rhomass(),
    }
    assert {name: value(getattr(block, name)) for name in expected} == approx(expected, rel=1e-6)
    assert value(block.therm_cond) == approx(theirs.conductivity(), rel=5e-3)


@BOTH
def test_every_property_is_plain_algebra_with_units(two_phase):
    model, block = stream("hydrogen", two_phase, temperature=30, pressure=1e5)
    assert_units_consistent(model)
    assert_units_equivalent(block.speed_sound, units.m / units.s)
    for name in ON_DEMAND:
        assert_units_consistent(getattr(block, name))
    # Written out in full, as another solver would see it, the algebra gives the same numbers.
    for constraint in block.component_data_objects(Constraint):
        assert value(constraint.body.expr) == approx(0, abs=1e-10), constraint.name


@BOTH
def test_the_diagnostics_toolbox_finds_nothing_wrong(two_phase):
    model, block = stream(two_phase=two_phase, temperature=10, pressure=1e6)
    block.fix_state()
    # Interval arithmetic cannot see that the smoothed corners of the dome stay in their domains.
    DiagnosticsToolbox(model).assert_no_structural_warnings(ignore_evaluation_errors=two_phase)


@BOTH
def test_the_initializer_takes_a_temperature_and_restores_what_was_fixed(two_phase):
    model, block = stream(two_phase=two_phase)
    block.temperature.fix(4)
    block.pressure.fix(2e5)
    block.default_initializer().initialize(model.fs.stream)
    assert block.enth_mass.value == approx(coolprop("helium", "PT", 2e5, 4).hmass())
    assert not block.flow_mass.fixed and not block.enth_mass.fixed
    block.default_scaler().scale_model(block)
    assert get_scaling_factor(block.pressure) == approx(1 / 2e5)


def test_the_initializer_names_the_stream_and_the_limit():
    model, block = stream()
    block.temperature.fix(1.8)
    block.pressure.fix(1e5)
    with pytest.raises(InitializationError, match=r"fs.stream\[0\].*lambda point"):
        block.default_initializer().initialize(model.fs.stream)


def test_an_unspecified_state_says_what_it_lacks():
    with pytest.raises(InputError, match=r"fs.stream\[0\] has no pressure"):
        stream()[1].estimate()


def test_assign_keeps_fixed_values_and_stays_consistent():
    model, block = stream(temperature=20, pressure=1e5)
    block.pressure.fix()
    block.assign(temperature=10, pressure=5e5)
    assert block.pressure.value == 1e5
    assert not large_residuals_set(model, 1e-10)


def test_a_clone_is_independent():
    model, block = stream(two_phase=True, pressure=1e5, quality=0.5)
    clone = model.clone()
    copy = clone.fs.stream[0]
    copy.assign(pressure=1e5, temperature=20)
    assert (block.quality(), value(copy.vapor_frac)) == approx((0.5, 1))


@pytest.mark.parametrize("name", ["neon", "argon", "oxygen", "air"])
def test_transport_is_the_same_as_algebra(name):
    model, block = stream(name, temperature=170, pressure=3e6)
    move(model, block, temperature=160, pressure=3e6)
    check_states(model)
    exact = block.state()
    found = value(block.visc_d.expr.expr), value(block.therm_cond.expr.expr)
    assert found == approx((exact.viscosity, exact.conductivity))


def test_air_that_solves_inside_its_dome_is_refused():
    model, block = stream("air", True, temperature=83, pressure=1e5)
    move(model, block, temperature=80, pressure=1e5)
    with pytest.raises(StateError, match=r"fs.stream\[0\].*gas only"):
        check_states(model)


def test_two_phases_are_harmless_for_a_fluid_that_never_condenses():
    model, block = stream("ideal-helium", True, temperature=3, pressure=1e5)
    move(model, block, pressure=1e5, temperature=1)
    check_states(model)
    assert (value(block.dens_mass), value(block.vapor_frac)) == approx((1e5 / 2077.26, 1))


class TestTwoPhase:
    @pytest.mark.parametrize("name", NAMES)
    @pytest.mark.parametrize("reduced_pressure", [0.1, 0.9])
    def test_the_solver_crosses_both_lines_and_back(self, name, reduced_pressure):
        fluid = get_fluid(name)
        pressure = reduced_pressure * fluid.critical_pressure
        saturation = fluid.saturation(pressure=pressure)
        model, block = stream(name, True, pressure=pressure, temperature=2 * saturation.temperature)
        for quality in 0.6, -0.02, 1.5, 1, 0, 0.01, 0.999, 1.001, -0.02:
            enthalpy = saturation.liquid.enthalpy + quality * saturation.latent_heat
            move(model, block, pressure=pressure, enth_mass=enthalpy)
            check_states(model)
            exact = block.state()
            assert block.temperature.value == approx(exact.temperature, rel=1e-6)
            assert value(block.entr_mass) == approx(exact.entropy, abs=1e-6 * fluid.gas_constant)
            assert value(block.dens_mass) == approx(exact.density, rel=1e-5)
            assert value(block.equilibrium_quality) == approx(quality, abs=1e-6)
            assert value(block.vapor_frac) == approx(np.clip(quality, 0, 1), abs=1e-6)
            assert value(block.speed_sound) == approx(exact.vapour.sound_speed, rel=1e-5)

    def test_browns_isentropic_end_point(self):
        # Brown (1959): 65 K and 30 atm to 1 atm. CoolProp gives 433.9 kJ/kg and quality 0.882.
        model, block = stream("hydrogen", True, temperature=65, pressure=30 * 101325)
        inlet = block.state()
        entropy = inlet.entropy * units.J / units.kg / units.K
        model.isentropic = Constraint(expr=block.entr_mass == entropy)
        move(model, block, pressure=101325)
        assert inlet.enthalpy - block.enth_mass.value == approx(433.9e3, abs=50)
        assert value(block.vapor_frac) == approx(0.882, abs=5e-4)

    @pytest.mark.parametrize("name", NAMES)
    def test_estimates_solve_the_equations_at_every_pressure(self, name):
        fluid = get_fluid(name)
        near = 1 + np.outer([-1, 1], np.geomspace(1e-7, 0.05, 7)).ravel()
        pressures = fluid.critical_pressure * np.r_[np.geomspace(1e-4, 40, 12), near]
        pressures = pressures[pressures < fluid.max_pressure]
        corners = fluid.enthalpy_scale * np.array([-0.1, -1e-4, 0, 1e-4, 0.1])
        nodes = [
            (p, h)
            for p in pressures.tolist()
            for line in (fluid.bubble_enthalpy, fluid.dew_enthalpy)
            for h in (line(p) + corners).tolist()
            if h > fluid.isobar(p).min_enthalpy
        ]
        model = flowsheet(name, two_phase=True)
        model.array = model.fs.properties.build_state_array(
            range(len(nodes)), lambda i: nodes[i][0], lambda i: nodes[i][1]
        )
        model.array.estimate()
        assert not large_residuals_set(model, 1e-9)
        temperatures = [t.value for t in model.array.temperature.values()]
        assert temperatures == approx(model.array.states().temperature, rel=3e-5)

    @pytest.mark.parametrize("name", NAMES)
    def test_the_smooth_lines_are_those_of_maxwell(self, name):
        fluid = get_fluid(name)
        for p in np.geomspace(fluid.triple_pressure, 0.99 * fluid.critical_pressure, 60):
            saturation = fluid.saturation(pressure=p)
            assert (fluid.bubble_enthalpy(p), fluid.dew_enthalpy(p)) == approx(
                (saturation.liquid.enthalpy, saturation.vapour.enthalpy),
                abs=3e-6 * fluid.enthalpy_scale,
            )


class TestCheck:
    def test_a_wet_state_built_for_one_phase(self):
        model, block = stream(pressure=1e5, quality=1)
        check_states(model)
        move(model, block, pressure=1e5, enth_mass=block.enth_mass.value - 200)
        with pytest.raises(StateError, match=r"fs.stream\[0\].*wet.*two_phase=True"):
            check_states(model)

    def test_a_converged_false_root(self):
        model, block = stream("nitrogen", temperature=100, pressure=2e6)
        block.dens_mass.value = 110
        move(model, block, temperature=100, pressure=2e6)
        assert not large_residuals_set(model, 1e-6)
        with pytest.raises(StateError, match=r"fs.stream\[0\]"):
            check_states(model)

    def test_a_false_side_of_a_wet_state(self):
        model, block = stream("nitrogen", True, pressure=1e6, quality=0.5)
        block.dens_mass_vap.value = 320
        with pytest.raises(StateError, match="not a true state"):
            check_states(model)

    @BOTH
    def test_a_solution_below_the_lambda_point(self, two_phase):
        model, block = stream(two_phase=two_phase, temperature=2.3, pressure=1e5)
        move(model, block, temperature=2.1, pressure=1e5)
        with pytest.raises(StateError, match="lambda point"):
            check_states(model)


@pytest.mark.parametrize(
    ("fluid", "pressure", "start", "limit"),
    [
        ("helium", 1e5, 10, get_fluid("helium").saturation(pressure=1e5).temperature),
        ("helium", 1e6, 5, 2.1768),
        ("nitrogen", 1e7, 80, get_fluid("nitrogen").lowest_temperature(1e7)),
        ("air", 1e5, 100, coolprop("air", "PQ", 1e5, 1).T()),
        ("air", 1e7, 200, 132.6312),
    ],
    ids=["dew point", "lambda point", "melting point", "dew line", "top of the dew line"],
)
def test_margins_stop_an_optimiser_at_the_limit(fluid, pressure, start, limit):
    model, block = stream(fluid, temperature=start, pressure=pressure)
    model.inside = Constraint(
        range(len(margins := state_margins(model))), rule=lambda _, i: margins[i] >= 0
    )
    model.coldest = Objective(expr=block.temperature)
    move(model, block, pressure=pressure)
    assert block.temperature.value == approx(limit, rel=1e-4)


@BOTH
def test_an_array_follows_its_expressions(two_phase):
    model = flowsheet(two_phase=two_phase)
    model.rise = Param(initialize=1e3, mutable=True, units=units.J / units.kg)
    start = 2.5e4 * units.J / units.kg
    model.array = array = model.fs.properties.build_state_array(
        range(3), lambda i: (1e5 - 1e4 * i) * units.Pa, lambda i: start + i * model.rise
    )
    array.estimate()
    model.rise = 2e4
    solve_block(model)
    check_states(model)
    assert_units_consistent(model)
    theirs = coolprop("helium", "HmassP", 6.5e4, 8e4)
    found = array.temperature[2], array.dens_mass[2], array.entr_mass(2)
    assert list(map(value, found)) == approx([theirs.T(), theirs.rhomass(), theirs.smass()])


def test_an_array_names_the_node_at_fault():
    model = flowsheet()
    model.array = model.fs.properties.build_state_array(
        range(3), lambda _: 1e5, [3e4, 2e4, 3e4].__getitem__
    )
    model.array.estimate()
    solve_block(model)
    with pytest.raises(StateError, match=r"array\[1\].*wet"):
        check_states(model)
