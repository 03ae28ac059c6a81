"""IDAES's own unit models build, initialise and report with the package, wet or dry."""

import io

import pytest
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models.unit_models import (
    Feed,
    Flash,
    Heater,
    HeatExchanger1D,
    HeatExchangerFlowPattern,
    Mixer,
    PressureChanger,
    Separator,
    Turbine,
)
from idaes.models.unit_models.pressure_changer import ThermodynamicAssumption
from pyomo.environ import TransformationFactory
from pyomo.network import Arc, SequentialDecomposition
from pyomo.util.check_units import assert_units_consistent
from pytest import approx

from cryocycle.properties import check_states
from cryocycle.solver.interface import SOLVER_NAME
from cryocycle.unitmodels import LoadExchanger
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


def initialize(unit):
    unit.default_initializer(solver=SOLVER_NAME).initialize(unit)


def test_sequential_decomposition_passes_on_streams_that_are_fixed_by_temperature():
    fs = (model := flowsheet()).fs
    fs.feed = Feed(property_package=fs.properties)
    fs.heater = Heater(property_package=fs.properties)
    fs.load = LoadExchanger(property_package=fs.properties)
    fs.first = Arc(source=fs.feed.outlet, destination=fs.heater.inlet)
    fs.second = Arc(source=fs.heater.outlet, destination=fs.load.inlet)
    TransformationFactory("network.expand_arcs").apply_to(model)
    feed(fs.feed.properties[0], 10, 1e5)
    fs.heater.control_volume.properties_out[0].temperature.fix(20)
    fs.load.duty.fix(5)
    SequentialDecomposition(select_tear_method="heuristic").run(model, initialize)
    warmed = coolprop("helium", "PT", 1e5, 20).hmass()
    assert fs.load.outlet.enth_mass[0].value == approx(warmed + 5 / FLOW)
    assert degrees_of_freedom(model) == 0


def exchanger_1d(flow_type, hot_temperature=80):
    fs = (model := flowsheet()).fs
    side = {"property_package": fs.properties}
    fs.unit = unit = HeatExchanger1D(
        hot_side=side, cold_side=side, flow_type=flow_type, finite_elements=6
    )
    counter = flow_type is HeatExchangerFlowPattern.countercurrent
    feed(unit.hot_side.properties[0, 0], 80, 1e6)
    unit.hot_side.properties[0, 0].temperature.fix(hot_temperature)
    feed(unit.cold_side.properties[0, int(counter)], 40, 1e5)
    unit.length.fix(1)
    unit.area.fix(0.1)
    unit.heat_transfer_coefficient.fix(26)
    return model, unit


@pytest.mark.parametrize(
    ("flow_type", "effectiveness"),
    [
        (HeatExchangerFlowPattern.countercurrent, 1 / 3),
        (HeatExchangerFlowPattern.cocurrent, 0.316),
    ],
)
def test_a_distributed_exchanger_starts_from_inlet_temperatures(flow_type, effectiveness):
    """Balanced streams at an NTU of 0.5, where six first-order elements are right to 6 %."""
    model, unit = exchanger_1d(flow_type)
    initialize(unit)
    check_states(model)
    assert degrees_of_freedom(model) == 0
    cooled = 80 - unit.hot_side.properties[0, 1].temperature.value
    assert cooled == approx(40 * effectiveness, rel=0.06)


def test_an_inlet_temperature_out_of_range_is_named():
    _, unit = exchanger_1d(HeatExchangerFlowPattern.cocurrent, hot_temperature=1)
    with pytest.raises(InitializationError, match=r"hot_side\.properties\[0\.0,0\.0\].* 1 K"):
        initialize(unit)


@pytest.mark.parametrize("ideal", [True, False])
def test_the_stock_flash_is_refused_for_our_separator(ideal):
    fs = flowsheet(two_phase=True).fs
    with pytest.raises(ConfigurationError, match=r"fs\.drum .*PhaseSeparator"):
        fs.drum = Flash(property_package=fs.properties, ideal_separation=ideal)
