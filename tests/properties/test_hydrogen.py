"""Hydrogen with a para fraction, on floats and in the IDAES package."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from idaes.core.util.exceptions import ConfigurationError
from idaes.core.util.model_statistics import degrees_of_freedom, large_residuals_set
from idaes.models.unit_models import Heater, Mixer, Separator
from pyomo.environ import Param, units, value
from pyomo.util.check_units import assert_units_consistent
from pytest import approx
from scipy.integrate import solve_ivp

from cryocycle.core.errors import InputError, StateError
from cryocycle.core.formula import evaluate
from cryocycle.properties import (
    check_states,
    equilibrium_para_fraction,
    get_fluid,
    hydrogen,
    ortho_para,
    state,
)
from cryocycle.properties.para_tables import ParaIsobars
from cryocycle.solver.interface import SOLVER_NAME, solve_block
from tests.properties.reference import coolprop
from tests.properties.spin_isomers import equilibrium, mixture
from tests.properties.test_flash import PAIRS, assert_round_trips
from tests.unitmodels.harness import flowsheet

ATMOSPHERE = 101325
FRACTIONS = (0.0, 0.45, 0.8, 0.998)


class TestConversion:
    def test_the_equilibrium_fraction(self):
        temperatures = np.array([20, 50, 77.35, 300])
        found = equilibrium_para_fraction(temperatures)
        assert 100 * found == approx([99.82, 77.07, 50.34, 25.07], abs=0.005)
        assert found == approx(list(map(equilibrium, temperatures)), abs=1e-4)
        assert equilibrium_para_fraction(1000.0) == approx(0.25, abs=1e-6)

    @pytest.mark.parametrize("temperature", [20, 77.35, 150, 300])
    def test_the_heat_is_that_between_the_two_equations(self, temperature):
        heat = mixture(temperature, 100, 0).enthalpy - mixture(temperature, 100, 1).enthalpy
        assert ortho_para.ortho_to_para_heat(float(temperature)) == approx(heat, abs=300)

    @pytest.mark.parametrize(("fraction", "work"), [("equilibrium", 3.97), (0.25, 3.36)])
    def test_the_least_work_of_liquefaction_in_kwh_per_kg(self, fraction, work):
        gas = state("hydrogen", temperature=300, pressure=ATMOSPHERE)
        liquid = state("hydrogen", pressure=ATMOSPHERE, quality=0, para_fraction=fraction)
        least = liquid.enthalpy - gas.enthalpy - 300 * (liquid.entropy - gas.entropy)
        assert least / 3.6e6 == approx(work, rel=0.002)

    @pytest.mark.parametrize(
        ("temperature", "molar_density", "fraction", "rate"),
        [(77, 313.4, 0.25, 409.7), (50, 5734.5, 0.6707, 132.8), (30, 29837.7, 0.8703, 180.6)],
    )
    def test_the_catalytic_rate(self, temperature, molar_density, fraction, rate):
        """A separate evaluation of Donaubauer's law, in mol/m3/s."""
        mass = ortho_para.MOLAR_MASS
        found = ortho_para.catalytic_rate(temperature, molar_density * mass, fraction)
        assert found / mass == approx(rate, rel=1e-3)

    def test_boil_off_is_that_of_a_tank_followed_in_time(self):
        latent = coolprop("parahydrogen", "PQ", ATMOSPHERE, 1).hmass()

        def change(_, tank):
            mass, ortho = tank
            rate = 0.0115 * ortho * (ortho - 0.002) / 0.998  # per hour, after Milenko
            return -mass * rate * 703.1e3 / latent, -rate

        left = solve_ivp(change, (0, 1e6), (1, 0.75), rtol=1e-8).y[0, -1]
        assert hydrogen.boil_off(0.25) == approx(1 - left, rel=1e-3)
        assert 3600 * hydrogen.boil_off_rate(0.25) == approx(-change(0, (1, 0.75))[0], rel=0.01)
        assert hydrogen.boil_off(1.0) == approx(0, abs=1e-9)


class TestStates:
    @pytest.mark.parametrize(("fraction", "name"), [(0.25, "hydrogen"), (1, "parahydrogen")])
    def test_the_published_equations_are_met_at_their_own_fractions(self, fraction, name):
        published = state(name, pressure=2e5, quality=0)
        assert state("H2", pressure=2e5, quality=0, para_fraction=fraction) == published
        near = state("H2", pressure=2e5, quality=0, para_fraction=fraction - 1e-9)
        for each in "temperature", "density", "enthalpy", "entropy", "cp", "conductivity":
            assert getattr(near, each) == approx(getattr(published, each), rel=1e-7)

    @pytest.mark.parametrize("fraction", FRACTIONS)
    def test_it_is_close_to_an_ideal_mixture_of_para_and_ortho(self, fraction):
        for temperature, pressure in (20, 2e5), (30, 20e5), (35, 20e5), (50, 1e5), (300, 80e5):
            ours = state("H2", temperature=temperature, pressure=pressure, para_fraction=fraction)
            theirs = mixture(temperature, pressure, fraction)
            assert ours.enthalpy == approx(theirs.enthalpy, abs=3e3)
            assert ours.entropy == approx(theirs.entropy, abs=60)
            assert 1 / ours.density == approx(theirs.volume, rel=0.01)

    @pytest.mark.parametrize("temperature", [25, 40, 80, 200])
    def test_equilibrium_is_where_the_gibbs_energy_is_least(self, temperature):
        x = equilibrium_para_fraction(float(temperature)) + np.linspace(-5e-3, 5e-3, 101)
        found = hydrogen.states(pressure=20e5, temperature=temperature, para_fraction=x)
        least = x[np.argmin(found.enthalpy - temperature * found.entropy)]
        assert least == approx(x[50], abs=2.5e-3)

    @given(st.sampled_from(FRACTIONS), st.floats(0.01, 0.9999), st.floats(1e-4, 1))
    @settings(max_examples=15)
    def test_round_trips_through_the_dome(self, fraction, reduced_pressure, quality):
        fluid = get_fluid("hydrogen").with_para_fraction(fraction)
        wet = fluid.state(pressure=reduced_pressure * fluid.critical_pressure, quality=quality)
        assert wet.liquid.para_fraction == fraction
        assert_round_trips(wet, PAIRS[1:])

    def test_a_state_survives_pickling(self):
        original = state("H2", temperature=50, pressure=1e6, para_fraction=0.6)
        assert pickle.loads(pickle.dumps(original)) == original

    @pytest.mark.parametrize(
        ("fluid", "given", "message"),
        [
            ("helium", {"temperature": 50, "para_fraction": 0.5}, "Only hydrogen"),
            ("helium", {"quality": 0, "para_fraction": "equilibrium"}, "Only hydrogen"),
            ("H2", {"temperature": 50, "para_fraction": 98}, "0 to 1"),
            ("H2", {"temperature": 50, "para_fraction": float("nan")}, "0 to 1"),
            ("H2", {"temperature": 50, "para_fraction": "half"}, "a number or"),
            ("H2", {"temperature": -5, "para_fraction": "equilibrium"}, "triple point"),
            ("H2", {"enthalpy": 1e6, "para_fraction": "equilibrium"}, "needs the temperature"),
        ],
    )
    def test_refusals(self, fluid, given, message):
        with pytest.raises(InputError, match=message):
            state(fluid, pressure=1e5, **given)

    @pytest.mark.parametrize("pressure", [1e5, 1.2e6, 2e6])
    def test_arrays_and_tables_follow_single_states(self, pressure):
        x = np.repeat(FRACTIONS, 15)
        enthalpy = np.tile(np.geomspace(1e4, 4e6, 15), 4) - 703e3 * (x - 0.25) - 3e4
        singles = [
            state("H2", pressure=pressure, enthalpy=h, para_fraction=each)
            for h, each in zip(enthalpy, x, strict=True)
        ]
        temperature, entropy = np.array([(s.temperature, s.entropy) for s in singles]).T
        many = hydrogen.states(pressure=pressure, enthalpy=enthalpy, para_fraction=x)
        assert (many.temperature, many.entropy) == (approx(temperature), approx(entropy))
        assert many.density == approx([s.density for s in singles])
        tables = ParaIsobars(np.array(pressure), x)
        error = 1e-2 if pressure == 1.2e6 else 1e-3  # as for any fluid beside its critical pressure
        assert tables.temperature(enthalpy) == approx(temperature, rel=error)
        assert tables.entropy(enthalpy) == approx(entropy, abs=4124 * error)
        table = hydrogen.isobar(pressure).at(0.8)
        assert table.temperature(enthalpy[30:45]) == approx(temperature[30:45], rel=4e-4)
        assert table.entropy(enthalpy[30:45]) == approx(entropy[30:45], abs=1)

    @pytest.mark.parametrize("reduced_pressure", [0.01, 0.5, 0.998])
    def test_arrays_follow_single_states_beside_the_dome(self, reduced_pressure):
        singles = []
        for fraction in FRACTIONS:
            fluid = get_fluid("H2").with_para_fraction(fraction)
            boiling = fluid.saturation(pressure=reduced_pressure * fluid.critical_pressure)
            for quality in -1e-3, -1e-7, 0, 0.4, 1, 1 + 1e-7, 1.001:
                enthalpy = boiling.liquid.enthalpy + quality * boiling.latent_heat
                singles.append(fluid.state(pressure=boiling.pressure, enthalpy=enthalpy))

        def column(name):
            return np.array([getattr(each, name) for each in singles], float)

        many = hydrogen.states(**{n: column(n) for n in ("pressure", "enthalpy", "para_fraction")})
        for name in "temperature", "density", "entropy":
            assert getattr(many, name) == approx(column(name), rel=1e-7, abs=1e-4)
        assert many.quality[3::7] == approx([0.4] * 4)

    def test_the_table_of_equilibrium_hydrogen(self):
        table = hydrogen.isobar(20e5).at_equilibrium
        warm, cold = (mixture(t, 20e5, equilibrium(t)).enthalpy for t in (80, 30))
        assert table.enthalpy(80) - table.enthalpy(30) == approx(warm - cold, rel=1e-3)


def package(**options):
    model = flowsheet("hydrogen", has_para_fraction=True, **options)
    return model, model.fs.properties


def feed(block, flow, **given):
    block.assign(flow_mass=flow, **given)
    block.fix_state()
    return block.state()


def solve_stock_unit(model):
    unit = model.fs.unit
    unit.default_initializer(solver=SOLVER_NAME).initialize(unit)
    check_states(model)
    assert degrees_of_freedom(model) == 0


class TestPackage:
    @pytest.mark.parametrize("pressure", [1e5, 1.2e6])
    def test_the_solver_changes_the_fraction_and_crosses_the_dome(self, pressure):
        model, properties = package(two_phase=True)
        model.stream = properties.build_state_block([0], defined_state=True)
        block = model.stream[0]
        feed(block, 1e-3, pressure=pressure, temperature=40)
        block.default_scaler().variable_scaling_routine(block)
        for fraction, quality in (0.45, 0.5), (0.8, -0.02), (0.8, 0), (1, 0.3), (0.45, 1.2):
            boiling = get_fluid("H2").with_para_fraction(fraction).saturation(pressure=pressure)
            block.para_fraction.fix(fraction)
            block.enth_mass.fix(boiling.liquid.enthalpy + quality * boiling.latent_heat)
            solve_block(model)
            check_states(model)
            exact = block.state()
            assert block.temperature.value == approx(exact.temperature, rel=1e-5)
            assert evaluate(block.entr_mass) == approx(exact.entropy, abs=0.05)
            assert evaluate(block.equilibrium_quality) == approx(quality, abs=1e-5)
            assert evaluate(block.therm_cond) == approx(exact.vapour.conductivity, rel=1e-4)

    def test_a_stock_mixer_mixes_it(self):
        model, properties = package()
        model.fs.unit = unit = Mixer(property_package=properties)
        first = feed(unit.inlet_1_state[0], 3e-3, pressure=1e5, temperature=50, para_fraction=1)
        second = feed(unit.inlet_2_state[0], 1e-3, pressure=1e5, temperature=30, para_fraction=0.2)
        solve_stock_unit(model)
        mixed = unit.mixed_state[0].state()
        assert unit.outlet.para_fraction[0].value == approx(0.8)
        assert mixed.enthalpy == approx(0.75 * first.enthalpy + 0.25 * second.enthalpy)
        assert mixed.entropy > 0.75 * first.entropy + 0.25 * second.entropy

    def test_a_stock_separator_splits_it(self):
        model, properties = package()
        model.fs.unit = unit = Separator(property_package=properties)
        unit.split_fraction[0, "outlet_1"].fix(0.3)
        feed(unit.mixed_state[0], 1e-3, pressure=1e6, temperature=50, para_fraction=0.7)
        solve_stock_unit(model)
        for outlet, flow in (unit.outlet_1_state[0], 3e-4), (unit.outlet_2_state[0], 7e-4):
            found = outlet.flow_mass, outlet.para_fraction, outlet.temperature
            assert list(map(value, found)) == approx([flow, 0.7, 50])

    def test_a_stock_heater_keeps_it(self):
        model, properties = package()
        model.fs.unit = unit = Heater(property_package=properties)
        inlet, outlet = unit.control_volume.properties_in[0], unit.control_volume.properties_out[0]
        feed(inlet, 1e-3, pressure=1e6, temperature=50, para_fraction=0.9)
        rise = mixture(200, 1e6, 0.9).enthalpy - mixture(50, 1e6, 0.9).enthalpy
        unit.heat_duty.fix(1e-3 * rise)
        solve_stock_unit(model)
        assert outlet.temperature.value == approx(200, abs=0.05)
        assert_units_consistent(model)

    @pytest.mark.parametrize("two_phase", [False, True])
    def test_an_array_has_a_fraction_for_each_node(self, two_phase):
        model, properties = package(two_phase=two_phase)
        model.step = Param(initialize=0.1, mutable=True)
        model.array = array = properties.build_state_array(
            range(4),
            lambda _: 2e6 * units.Pa,
            lambda _: 2e5 * units.J / units.kg,
            para_fraction=lambda i: 0.25 + i * model.step,
        )
        array.estimate()
        assert not large_residuals_set(model, 1e-9)
        model.step = 0.2
        solve_block(model)
        check_states(model)
        exact = state("H2", pressure=2e6, enthalpy=2e5, para_fraction=0.85)
        found = array.temperature[3], array.entr_mass(3)
        assert list(map(value, found)) == approx([exact.temperature, exact.entropy])

    def test_a_fraction_beyond_one_is_refused_by_name(self):
        model, properties = package()
        model.stream = properties.build_state_block([0], defined_state=True)
        feed(model.stream[0], 1e-3, pressure=1e6, temperature=50)
        model.stream[0].para_fraction.fix(1.05)
        solve_block(model)
        with pytest.raises(StateError, match=r"stream\[0\].*0 to 1"):
            check_states(model)

    def test_only_hydrogen_has_one(self):
        with pytest.raises(ConfigurationError, match="no para fraction"):
            flowsheet("helium", has_para_fraction=True)
