import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from cryocycle.cases import load
from cryocycle.solver import diagnose


def linear(matrix):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(matrix[0])), initialize=0)
    m.row = pyo.Constraint(
        range(len(matrix)),
        rule=lambda m, i: sum(float(a) * m.x[j] for j, a in enumerate(matrix[i]) if a) == 0,
    )
    return m


@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (4, 9), (60, 60)])
def test_the_condition_number_is_that_of_a_dense_calculation(shape):
    matrix = np.random.default_rng(1).standard_normal(shape)
    matrix /= np.abs(matrix).max(axis=1, keepdims=True)  # as the solver scales rows
    report = diagnose(linear(matrix))
    assert report.condition == approx(np.linalg.cond(matrix), rel=1e-3)
    assert (report.equations, report.unknowns) == shape
    assert not (report.dependent or report.extreme_rows or report.residuals)


def test_each_set_of_dependent_equations_is_found_apart():
    matrix = np.random.default_rng(2).standard_normal((40, 40))
    matrix[7] = 3 * matrix[2] - matrix[30]
    matrix[11] = 1e6 * matrix[12] + 1e-5 * matrix[13]
    report = diagnose(linear(matrix))
    assert sorted(map(sorted, report.dependent)) == [
        ["row[11]", "row[12]"],
        ["row[2]", "row[30]", "row[7]"],
    ]
    assert report.condition > 1e14
    assert str(report).count("Nearly dependent equations") == 2


def test_more_equations_than_unknowns_are_dependent():
    report = diagnose(linear([[1, 0], [0, 1], [2, 0]]))
    assert [set(found) for found in report.dependent] == [{"row[0]", "row[2]"}]
    assert report.condition == math.inf


def test_extreme_rows_and_columns_follow_the_scaling_factors():
    m = linear([[1e10, 0, 0], [1, 1, 0], [0, 0, 1e-12]])
    report = diagnose(m)
    assert report.extreme_rows == approx({"row[2]": 1e-12, "row[0]": 1e10}, abs=0)
    assert list(report.extreme_columns) == ["x[2]", "x[0]"]
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.row[0], 1e-10), (m.x[2], 1e-12)])
    report = diagnose(m)
    assert not (report.extreme_rows or report.extreme_columns)


def test_it_names_what_is_broken_undefined_or_at_a_bound():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=0, bounds=(0, 1)), pyo.Var()
    m.steep = pyo.Constraint(expr=pyo.sqrt(m.x) == m.y)
    m.off = pyo.Constraint(expr=m.x + m.y == 0.5)
    report = diagnose(m)
    assert (report.undefined, report.residuals, report.at_bounds) == (
        ["steep"],
        {"off": 0.5},
        {"x": 0},
    )
    assert m.y.value is None
    assert diagnose(pyo.ConcreteModel()).equations == 0


def test_a_solved_cycle_is_sound_until_a_balance_is_repeated():
    model = load("brayton-cycle").solve().model
    report = diagnose(model)
    assert report.equations == report.unknowns > 300
    assert report.condition < 1e8
    assert not (report.dependent or report.residuals or report.undefined)
    heater = model.fs.load
    model.again = pyo.Constraint(expr=heater.inlet.flow_mass[0] == heater.outlet.flow_mass[0])
    assert [set(found) for found in diagnose(model).dependent] == [
        {"again", "fs.load.mass_balance"}
    ]
