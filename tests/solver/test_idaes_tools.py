"""IDAES's transformations and Initializers on models that hold our laws."""

import idaes.core.plugins  # noqa: F401
import pyomo.environ as pyo
import pytest
from idaes.core import UnitModelBlockData
from idaes.core.initialization import InitializationStatus
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models.unit_models import Heater
from pytest import approx

from cryocycle.cases import load
from cryocycle.core import InputError
from cryocycle.solver import SOLVER_NAME
from cryocycle.unitmodels import LoadExchanger, Recuperator
from tests.properties.reference import coolprop
from tests.solver.test_interface import solve
from tests.unitmodels.harness import fix_inlet, fixed_values, flowsheet


def warmed(pressure, duty):
    """The temperature that 1 g/s of helium reaches from 10 K."""
    enthalpy = coolprop("helium", "PT", pressure, 10).hmass() + duty / 1e-3
    return coolprop("helium", "HmassP", enthalpy, pressure).T()


def eliminate(model, outlet):
    pyo.TransformationFactory("simple_equality_eliminator").apply_to(model)


def replace(model, outlet):
    model.enthalpy = pyo.Var(initialize=outlet.enth_mass.value)
    pairs = [(outlet.enth_mass, model.enthalpy)]
    pyo.TransformationFactory("replace_variables").apply_to(model, substitute=pairs)


@pytest.mark.parametrize("duplicate", [lambda m: m, lambda m: m.clone()], ids=["same", "clone"])
@pytest.mark.parametrize("rewrite", [eliminate, replace])
def test_a_law_that_was_rewritten_acts_as_its_new_algebra(rewrite, duplicate):
    model = flowsheet()
    model.fs.heater = heater = Heater(property_package=model.fs.properties)
    fix_inlet(heater.control_volume.properties_in[0], 1e-3, 1e5, temperature=10)
    heater.heat_duty.fix(10)
    heater.default_initializer(solver=SOLVER_NAME).initialize(heater)
    solve(model)
    heater.heat_duty.fix(70)
    rewrite(model, heater.control_volume.properties_out[0])
    model = duplicate(model)
    solve(model)
    outlet = model.fs.heater.control_volume.properties_out[0]
    assert outlet.temperature.value == approx(warmed(1e5, 70))
    assert pyo.value(outlet.enthalpy_equation.body) == approx(0, abs=1e-9)


def all_values(model):
    return {v.name: v.value for v in model.component_data_objects(pyo.Var)}


@pytest.mark.parametrize(
    "name",
    [
        "jt-hydrogen",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("brayton-thesis", "claude-hydrogen")
        ),
    ],
)
def test_each_unit_of_a_result_takes_its_own_initializer(name):
    model = load(name).solve().model
    fixed, solution = fixed_values(model), all_values(model)
    blocks = model.component_data_objects(pyo.Block)
    units = [block for block in blocks if isinstance(block, UnitModelBlockData)]
    assert len(units) >= 3
    for unit in units:
        assert unit.default_initializer().initialize(unit) is InitializationStatus.Ok
    assert fixed_values(model) == fixed
    assert all_values(model) == approx(solution, rel=1e-6, abs=1e-9)


def test_a_unit_of_a_result_follows_a_changed_input():
    model = load("brayton-cycle").solve().model
    turbine = model.fs.turbine
    power, efficiency = turbine.power[0].value, turbine.efficiency[0].value
    turbine.efficiency.fix(efficiency / 2)
    turbine.initialize()
    assert turbine.power[0].value == approx(power / 2)
    assert degrees_of_freedom(model) == 0


def heat_load():
    model = flowsheet()
    model.fs.unit = LoadExchanger(property_package=model.fs.properties)
    return model, model.fs.unit


def test_a_unit_that_lacks_a_specification_is_refused_and_left_free():
    model, unit = heat_load()
    unit.properties_in[0].assign(flow_mass=1e-3, pressure=1e5, temperature=10)
    fixed = fixed_values(model)
    with pytest.raises(InitializationError, match="DoF = 1"):
        unit.initialize()
    assert fixed_values(model) == fixed


@pytest.mark.parametrize(
    "state", [{"temperature": 10}, {"enth_mass": coolprop("helium", "PT", 2e5, 10).hmass()}]
)
def test_state_args_give_the_inlet_its_values(state):
    model, unit = heat_load()
    unit.duty.fix(30)
    fixed = fixed_values(model)
    unit.initialize(state_args={"flow_mass": 1e-3, "pressure": 2e5, **state}, optarg={"tol": 1e-9})
    assert unit.temperature[0].value == approx(warmed(2e5, 30))
    assert fixed_values(model) == fixed


def test_arguments_that_cannot_be_obeyed_are_refused():
    model, unit = heat_load()
    fix_inlet(unit.properties_in[0], 1e-3, 1e5, temperature=10)
    unit.duty.fix(30)
    model.fs.hx = Recuperator(property_package=model.fs.properties, cells=1)
    for call, message in (
        (lambda: unit.initialize(state_args={"flow_mol": 1}), "It has flow_mol"),
        (lambda: unit.initialize(hold_state=True), "no argument hold_state"),
        (lambda: unit.initialize(optarg={"speed": 1}), "no option speed"),
        (lambda: model.fs.hx.initialize(state_args={"pressure": 1e5}), "has 2 inlets"),
    ):
        with pytest.raises(InputError, match=message):
            call()
