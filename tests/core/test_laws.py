import math
import pickle

import casadi
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.base.units_container import UnitsError
from pyomo.core.expr.visitor import identify_variables, replace_expressions
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.util.check_units import assert_units_consistent

from cryocycle.core import maths
from cryocycle.core.dimensions import Density, Number, Pressure, Temperature
from cryocycle.core.formula import evaluate
from cryocycle.core.laws import law


@law
def compressibility(density: Density) -> Number:
    return maths.exp(density / 100)


@law
def pressure(temperature: Temperature, density: Density, gas_constant: float = 2.0) -> Pressure:
    return compressibility(density) * density * gas_constant * temperature


EXPECTED = math.exp(0.05) * 5 * 2 * 3


@pytest.fixture
def model():
    m = pyo.ConcreteModel()
    m.temperature = pyo.Var(initialize=3, units=pyo.units.K)
    m.density = pyo.Var(initialize=5, units=pyo.units.kg / pyo.units.m**3)
    m.pressure = pyo.Var(initialize=1, units=pyo.units.Pa)
    m.state = pyo.Constraint(expr=m.pressure == pressure(m.temperature, density=m.density))
    return m


def test_one_law_serves_floats_arrays_casadi_and_pyomo(model):
    assert pressure(3, 5) == pytest.approx(EXPECTED)
    assert pressure(3, np.array([5.0, 0.0])) == pytest.approx([EXPECTED, 0])
    assert float(pressure(3, casadi.SX(5))) == pytest.approx(EXPECTED)
    formula = pressure(model.temperature, model.density)
    assert (pyo.value(formula), pyo.value(formula.expr)) == pytest.approx((EXPECTED, EXPECTED))


def test_a_formula_is_ordinary_algebra_to_other_tools(model, tmp_path):
    assert len(list(identify_variables(model.state.body))) == 3
    with (tmp_path / "model.nl").open("w") as file:
        written = NLWriter().write(model, file, linear_presolve=False)
    assert len(written.variables) == 3
    assert "o44" in (tmp_path / "model.nl").read_text()  # AMPL's code for exp


def test_the_units_check_sees_a_wrong_argument(model):
    assert_units_consistent(model)
    model.state.set_value(model.pressure == pressure(model.pressure, model.density))
    with pytest.raises(UnitsError):
        assert_units_consistent(model)


@pytest.mark.parametrize(
    "duplicate", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_copy_has_formulas_of_its_own_variables(model, duplicate):
    copy = duplicate(model)
    copy.temperature.set_value(6)
    assert pyo.value(copy.state.body) == pytest.approx(1 - 2 * EXPECTED)
    assert pyo.value(model.state.body) == pytest.approx(1 - EXPECTED)


@pytest.mark.parametrize(
    "duplicate", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_formula_whose_variable_was_replaced_follows_the_new_one(model, duplicate):
    model.other = pyo.Var(initialize=6, units=pyo.units.K)
    swap = {id(model.temperature): model.other}
    replace_expressions(model.state.expr, swap, remove_named_expressions=False)
    assert evaluate(duplicate(model).state.body) == pytest.approx(1 - 2 * EXPECTED)


def test_fabs_serves_every_kind_of_number(model):
    assert (maths.fabs(-2), maths.fabs(np.array([-2.0]))[0]) == (2, 2)
    assert (float(maths.fabs(casadi.SX(-2))), pyo.value(maths.fabs(-model.density))) == (2, 5)


def test_a_law_must_state_its_unit():
    with pytest.raises(TypeError, match="must annotate its result"):
        law(lambda x: x)
