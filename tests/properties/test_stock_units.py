"""IDAES's own unit models build, initialise and report with the package, wet or dry."""

import io

import pytest
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models.unit_models import Heater, Mixer, PressureChanger, Separator, Turbine
from idaes.models.unit_models.pressure_changer import ThermodynamicAssumption
from pyomo.util.check_units import assert_units_consistent
from pytest import approx

from cryocycle.properties import check_states
from cryocycle.solver.interface import SOLVER_NAME
from tests.properties.reference import coolprop
from tests.properties.test_package import flowsheet

FLOW = 1e-3


def feed(block, temperature, pressure):
    """Fix an inlet by temperature, and return its enthalpy and entropy."""
    block.flow_mass.fix(FLOW)
    block.temperature.fix(temperature)
    block.pressure.fix(pressure)
    inlet = coolprop("helium", "PT", pressure, temperature)
    return inlet.hmass(), inlet.smass()


def heater(fs, wet):
    fs.unit = Heater(property_package=fs.properties)
    enthalpy, _ = feed(fs.unit.control_volume.properties_in[0], 10, 1e5)
    fs.unit.heat_duty.fix(duty := -45 if wet else 50)
    return fs.unit.control_volume.properties_out[0], enthalpy + duty / FLOW


def mixer(fs, wet):
    fs.unit = Mixer(property_package=fs.properties)
    cold, _ = feed(fs.unit.inlet_1_state[0], 4 if wet else 5, 1e5)
    warm, _ = feed(fs.unit.inlet_2_state[0], 6, 1e5)
    return fs.unit.mixed_state[0], (cold + warm) / 2


def splitter(fs, wet):
    fs.unit = Separator(property_package=fs.properties)
    fs.unit.split_fraction[0, "outlet_1"].fix(0.3)
    fs.unit.inlet.flow_mass.fix(FLOW)
    fs.unit.inlet.pressure.fix(1e5)
    fs.unit.inlet.enth_mass.fix(enthalpy := 1e4 if wet else 5e4)
    return fs.unit.outlet_1_state[0], enthalpy


def valve(fs, wet):
    fs.unit = PressureChanger(
        property_package=fs.properties, thermodynamic_assumption=ThermodynamicAssumption.adiabatic
    )
    enthalpy, _ = feed(fs.unit.control_volume.properties_in[0], 6 if wet else 12, 1.5e6)
    fs.unit.outlet.pressure.fix(1e5)
    return fs.unit.control_volume.properties_out[0], enthalpy


def turbine(fs, wet):
    fs.unit = Turbine(property_package=fs.properties)
    enthalpy, entropy = feed(fs.unit.control_volume.properties_in[0], 10 if wet else 30, 1.5e6)
    fs.unit.outlet.pressure.fix(1e5)
    fs.unit.efficiency_isentropic.fix(0.8)
    drop = enthalpy - coolprop("helium", "PSmass", 1e5, entropy).hmass()
    return fs.unit.control_volume.properties_out[0], enthalpy - 0.8 * drop


@pytest.mark.parametrize("wet", [False, True], ids=["dry", "wet"])
@pytest.mark.parametrize("build", [heater, mixer, splitter, valve, turbine])
def test_a_stock_unit(build, wet):
    model = flowsheet(two_phase=wet)
    outlet, enthalpy = build(model.fs, wet)
    unit = model.fs.unit
    unit.default_initializer(solver=SOLVER_NAME).initialize(unit)
    check_states(model)
    assert degrees_of_freedom(model) == 0
    assert outlet.state().wet == wet
    assert outlet.enth_mass.value == approx(enthalpy, rel=1e-6)
    assert outlet.temperature.value == approx(coolprop("helium", "HmassP", enthalpy, 1e5).T())
    assert_units_consistent(model)
    unit.report(ostream=(text := io.StringIO()))
    assert "Temperature" in text.getvalue()
