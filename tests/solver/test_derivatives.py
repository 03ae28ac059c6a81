import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.core.expr.calculus.derivatives import Modes, differentiate

from cryocycle.core import maths
from cryocycle.core.dimensions import Number
from cryocycle.core.laws import law
from cryocycle.solver.derivatives import total_derivatives
from cryocycle.solver.interface import solve_block
from cryocycle.solver.program import compile_block


@law
def damped(a: Number, b: Number, power: int) -> Number:
    return a**power * maths.exp(-b * b)


OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - 2 * b,
    lambda a, b: a * b,
    lambda a, b: a / (2 + b**2),
    lambda a, b: (1 + a**2) ** pyo.sin(b),
    lambda a, b: pyo.log(1 + a**2) - pyo.atan(b),
    lambda a, b: pyo.sqrt(3 + pyo.cos(a)) * -b,
    lambda a, b: damped(a, b, 2),
    lambda a, b: damped(a, 0.3, 3) * b,
]
recipes = st.lists(
    st.tuples(st.sampled_from(OPERATIONS), st.integers(0, 20), st.integers(0, 20)),
    min_size=1,
    max_size=5,
)


def dense(pattern, numbers, shape):
    matrix = np.zeros(shape)
    matrix[pattern.rows, pattern.columns] = numbers
    return matrix


@given(recipes, st.lists(st.floats(0.1, 1.2), min_size=4, max_size=4), st.integers(0, 3))
def test_random_expressions_match_pyomos_own_derivatives(recipe, point, fixed):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), initialize=dict(enumerate(point)))
    m.x[fixed].fix()
    m.rows = pyo.ConstraintList()
    # Rotating the variables gives rows of one shape, with the fixed one in different places.
    for shift in range(3):
        nodes = [m.x[(i + shift) % 4] for i in range(4)]
        for operation, first, second in recipe:
            nodes.append(operation(nodes[-1 - first % len(nodes)], nodes[second % len(nodes)]))
        m.rows.add(nodes[-1] + nodes[0] * nodes[1] == 0)

    program = compile_block(m)
    x, unknowns, weights = program.read(), program.unknowns, np.array([1.0, -2.0, 0.5, 0.0])
    size = len(unknowns)
    bodies = [row.body for row in m.rows.values()]
    assert program.values(x)[:-1] == pytest.approx([pyo.value(body) for body in bodies])
    jacobian = dense(program.jacobian_pattern, program.jacobian(x), (4, size))
    expected = [differentiate(body, wrt_list=unknowns) for body in bodies]
    assert jacobian[:-1] == pytest.approx(np.array(expected), abs=1e-10)

    lagrangian = sum(float(w) * body for w, body in zip(weights, bodies, strict=False))
    gradient = differentiate(lagrangian, wrt_list=unknowns, mode=Modes.reverse_symbolic)
    expected = [
        differentiate(entry + 0.0 * m.x[0] + m.x[fixed], wrt_list=unknowns) for entry in gradient
    ]
    hessian = dense(program.hessian_pattern, program.hessian(x, weights), (size, size))
    assert hessian == pytest.approx(np.tril(expected), abs=1e-9)


@pytest.mark.parametrize(("target", "root"), [(-3, -3), (2, 4)])
def test_conditionals_ignore_the_branch_not_taken(target, root):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=target)
    m.row = pyo.Constraint(expr=pyo.Expr_if(m.x > 0, pyo.sqrt(m.x), -abs(m.x)) == target)
    solve_block(m)
    assert m.x.value == pytest.approx(root)


def test_a_deeply_nested_expression():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0.5)
    nested = m.x
    for _ in range(3000):
        nested = (nested + m.x) / 2
    m.row = pyo.Constraint(expr=nested == 7)
    solve_block(m)
    assert m.x.value == pytest.approx(7)


def test_total_derivatives_match_the_closed_form():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    m.a, m.b, m.unused = pyo.Var(), pyo.Var(), pyo.Var()
    m.a.fix(900)
    m.b.fix(4)
    m.unused.fix(1)
    m.row = pyo.Constraint(expr=m.b * m.x**2 == m.a)
    solve_block(m)
    # b x = sqrt(a b)
    slopes = total_derivatives(m, m.b * m.x, [m.a, m.b, m.unused])
    assert slopes == pytest.approx([1 / 30, 7.5, 0])
