import numpy as np
import pyomo.environ as pyo
import pytest

from cryocycle.solver.interface import solve_block
from cryocycle.solver.jacobian import ReducedJacobian


def test_the_derivatives_follow_new_values_and_new_equations():
    m = pyo.ConcreteModel()
    m.a, m.b, m.apart, m.x, m.y = (pyo.Var(initialize=1) for _ in range(5))
    m.first = pyo.Constraint(expr=m.x**2 == m.a)
    m.second = pyo.Constraint(expr=m.y == m.x * m.b)
    for variable in (m.a, m.b, m.apart):
        variable.fix()
    jacobian = ReducedJacobian(m, [m.a, m.b, m.apart])
    results = [m.y, m.x + 5 * m.apart, m.b, 7.0]
    for a, b in ((4, 3), (9, 2)):
        m.a.fix(a)
        m.b.fix(b)
        solve_block(m)
        x = a**0.5
        expected = [[b / (2 * x), x, 0], [1 / (2 * x), 0, 5], [0, 1, 0], [0, 0, 0]]
        assert jacobian(results) == pytest.approx(np.array(expected))

    m.second.set_value(m.y == m.x + m.b)
    solve_block(m)
    assert jacobian([m.y]) == pytest.approx(np.array([[1 / 6, 1, 0]]))
