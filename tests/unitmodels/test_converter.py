import pytest
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from pyomo.environ import value
from pytest import approx
from scipy.optimize import brentq

from cryocycle.core.errors import NoSolutionError
from cryocycle.properties import FluidParameterBlock
from cryocycle.unitmodels import Converter, MultiStreamExchanger, Recuperator
from tests.properties.spin_isomers import equilibrium, mixture
from tests.unitmodels.harness import UnitHarness, flowsheet, initialize

FLOW = 1e-3


def converter(pressure=20e5, para_fraction=0.25, options=None, **other):
    model = flowsheet("hydrogen", has_para_fraction=True)
    model.fs.unit = unit = Converter(property_package=model.fs.properties, **options or {})
    inlet = unit.properties_in[0]
    inlet.assign(flow_mass=FLOW, pressure=pressure, para_fraction=para_fraction, **other)
    inlet.fix_state()
    return model, unit


class Balanced(UnitHarness):
    reported = ("Approach to equilibrium", "Heat removed", "Para fraction")

    def conserved(self, unit):
        inlet, outlet = unit.properties_in[0], unit.properties_out[0]
        return {
            "mass": (inlet.flow_mass, outlet.flow_mass),
            "energy": (FLOW * inlet.enth_mass, FLOW * outlet.enth_mass + unit.duty[0]),
        }


class TestIsothermal(Balanced):
    def build(self):
        model, unit = converter(temperature=80, options={"mode": "isothermal"})
        unit.approach.fix(0.9)
        return model

    def expected(self, unit):
        leaving = 0.25 + 0.9 * (0.48554 - 0.25)
        heat = mixture(80, 20e5, 0.25).enthalpy - mixture(80, 20e5, leaving).enthalpy
        return [
            (unit.properties_out[0].para_fraction, approx(leaving, abs=1e-5)),
            (unit.duty[0], approx(FLOW * heat, rel=2e-3)),
        ]


class TestAdiabatic(Balanced):
    def build(self):
        model, unit = converter(temperature=55, para_fraction=0.48)
        unit.pressure_drop.fix(1e4)
        return model

    def expected(self, unit):
        entering = mixture(55, 20e5, 0.48).enthalpy
        leaving = brentq(lambda t: mixture(t, 19.9e5, equilibrium(t)).enthalpy - entering, 55, 80)
        outlet = unit.properties_out[0]
        return [
            (outlet.temperature, approx(leaving, abs=0.02)),
            (outlet.para_fraction, approx(equilibrium(leaving), abs=5e-4)),
        ]


def test_an_adiabatic_bed_boils_a_saturated_liquid():
    _, unit = converter(101325, 0.9, {"two_phase": True}, quality=0)
    initialize(unit)
    outlet = unit.properties_out[0].state()
    # Ortho gives up 703 kJ/kg, and the liquid's latent heat is 446 kJ/kg.
    assert outlet.quality == approx((0.998 - 0.9) * 703 / 446, rel=0.01)
    assert outlet.entropy > unit.properties_in[0].state().entropy


def test_parahydrogen_that_is_warmed_turns_back_and_cools():
    _, unit = converter(temperature=100, para_fraction=1.0)
    initialize(unit)
    assert unit.properties_out[0].temperature.value < 80
    assert 0.4 < unit.properties_out[0].para_fraction.value < 0.7


@pytest.mark.parametrize("mode", ["adiabatic", "isothermal"])
def test_the_outlet_fraction_can_be_given_up_to_equilibrium(mode):
    _, unit = converter(temperature=80, options={"mode": mode})
    unit.approach.unfix()
    unit.outlet.para_fraction.fix(0.35)
    initialize(unit)
    reach = equilibrium(unit.properties_out[0].temperature.value) - 0.25
    assert value(unit.approach[0]) == approx(0.1 / reach, rel=2e-3)
    unit.outlet.para_fraction.fix(0.6)
    with pytest.raises(
        InitializationError, match=r"from 0\.2500 to 0\.6000.*equilibrium is 0\.[34]"
    ):
        initialize(unit)


def test_a_saturated_liquid_cannot_be_converted_at_its_own_temperature():
    _, unit = converter(101325, options={"mode": "isothermal", "two_phase": True}, quality=0)
    with pytest.raises(NoSolutionError, match=r"boils at 20\.27.*Subcool"):
        unit.estimate()


def test_it_needs_a_package_with_a_para_fraction():
    model = flowsheet("hydrogen")
    with pytest.raises(ConfigurationError, match="has_para_fraction=True"):
        model.fs.unit = Converter(property_package=model.fs.properties)


def test_a_unit_that_would_lose_the_para_fraction_refuses_it():
    model = flowsheet("hydrogen", has_para_fraction=True)
    with pytest.raises(ConfigurationError, match="with_para_fraction"):
        model.fs.unit = Recuperator(property_package=model.fs.properties)


@pytest.mark.slow
def test_an_exchanger_alone_converts_in_a_pass():
    model = flowsheet("hydrogen", has_para_fraction=True)
    model.fs.helium = FluidParameterBlock(fluid="helium")
    model.fs.unit = unit = MultiStreamExchanger(
        property_packages={"hot": model.fs.properties, "cold": model.fs.helium},
        catalyst={"hot": "equilibrium"},
    )
    (hot, outlet), (cold, _) = unit.ends("hot"), unit.ends("cold")
    hot.assign(flow_mass=FLOW, pressure=20e5, temperature=80, para_fraction=0.48554)
    cold.assign(flow_mass=8 * FLOW, pressure=2e5, temperature=24)
    unit.cold_difference.fix(6)
    initialize(unit)
    heat = mixture(80, 20e5, 0.48554).enthalpy - mixture(30, 20e5, 0.97027).enthalpy
    assert value(outlet.para_fraction) == approx(0.97027, abs=1e-5)
    assert value(unit.duty[0]) == approx(FLOW * heat, rel=1e-3)
