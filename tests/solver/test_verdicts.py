"""Models that a solver is tempted to call solved when they are not."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.core.expr import RangedExpression
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from pytest import approx

from cryocycle.core import InputError, maths
from cryocycle.core.dimensions import Number
from cryocycle.core.laws import law
from cryocycle.solver import get_solver
from cryocycle.solver.interface import solve_block
from tests.solver.test_interface import solve


def one_variable(start, bounds=(None, None)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=start, bounds=bounds)
    return m


def failure(model):
    """The message of a solve that must fail, and leave the values as they were."""
    before = [v.value for v in model.component_data_objects(pyo.Var)]
    results = get_solver({"max_iter": 60}).solve(model)
    assert not pyo.check_optimal_termination(results)
    assert [v.value for v in model.component_data_objects(pyo.Var)] == before
    return results.solver.message


@law
def root_error(x: Number, target: Number) -> Number:
    return maths.sqrt(x) - target


@law
def square_error(x: Number, size: Number) -> Number:
    return size * (x * x - 2)


@pytest.mark.parametrize("optimise", [False, True])
@pytest.mark.parametrize(
    ("relation", "start", "lower"),
    [
        (lambda x: pyo.sqrt(x) == -1, 1, 0),
        (lambda x: pyo.sqrt(x) <= -1e-3, 1e-30, 0),
        (lambda x: root_error(x, -1) == 0, 1, 0),
        (lambda x: pyo.sqrt(x - 1) == -1, 1 + 1e-15, 1),
        (lambda x: x**0.1 == -0.01, 1e-20, 0),
        (lambda x: pyo.sqrt(x) ** 2 == -1, 1, None),
        (lambda x: pyo.atan(1e12 * (x - 1)) == 2, 1, None),
        (lambda x: x**2 == -1e-9, 1, None),
    ],
)
def test_a_steep_or_flat_constraint_with_no_solution_fails(relation, start, lower, optimise):
    m = one_variable(start, (lower, None))
    m.row = pyo.Constraint(expr=relation(m.x))
    if optimise:
        m.cost = pyo.Objective(expr=m.x)
    assert "row" in failure(m)


@pytest.mark.parametrize("persist", [True, False])
@pytest.mark.parametrize(
    ("relation", "start", "root"),
    [
        (lambda x: 1 / x == 2, 1e-12, 0.5),
        (lambda x: 1 / (x - 1) == 2, 1 + 1e-14, 1.5),
        (lambda x: pyo.log(x) == 1, 1e-20, math.e),
        (lambda x: pyo.exp(x) == 2, 200, math.log(2)),
        (lambda x: 1e14 * x == 1, 0, 1e-14),
        (lambda x: 1e-15 * x == 2e-15, 1, 2),
        (lambda x: 1e-15 * x - 2e-15 == 0, 1, 2),
        (lambda x: square_error(x, 1e15) == 0, 1, math.sqrt(2)),
    ],
)
def test_a_steep_or_flat_constraint_is_solved_in_full(relation, start, root, persist):
    m = one_variable(start)
    m.row = pyo.Constraint(expr=relation(m.x))
    solve_block(m, persist)
    assert m.x.value == approx(root, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("cost", "start", "best"),
    [
        (lambda x: pyo.exp(x) - x, 100, 0),
        (lambda x: pyo.cosh(x - 2), -200, 2),
        (lambda x: 1 / x + x, 1e-15, 1),
        (lambda x: (x - 1) ** 2 + x**20 / 1e30, 1e6, 1),
        (lambda x: 1e-12 * (x - 3) ** 2, 0, 3),
        (lambda x: x / 1e12 - pyo.log(x), 1, 1e12),
    ],
)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_steep_or_flat_objective_is_followed_to_its_optimum(cost, start, best, sense):
    m = one_variable(start)
    m.cost = pyo.Objective(expr=int(sense) * cost(m.x), sense=sense)
    solve(m)
    assert m.x.value == approx(best, rel=1e-5, abs=1e-6)


def test_a_steep_constraint_is_met_to_round_off():
    m = one_variable(1 + 2e-8 - 8e-13)
    m.row = pyo.Constraint(expr=1e8 * pyo.log(m.x) == 2)
    solve(m)
    assert pyo.value(m.row.body) == approx(2, rel=1e-7)


def test_large_terms_that_cancel_do_not_hide_a_contradiction():
    m = one_variable(1e9)
    m.y = pyo.Var(initialize=1e9)
    m.rows = pyo.Constraint([1, 2], rule=lambda m, gap: m.x - m.y == gap)
    assert "rows" in failure(m)


@pytest.mark.parametrize("bound", [0, 1])
@pytest.mark.parametrize("weight", [1e6, 1e12])
def test_a_steep_term_at_its_bound_does_not_hide_the_others(weight, bound):
    m = one_variable(2, (bound, None))
    m.y = pyo.Var(initialize=0.5, bounds=(0, 10))
    m.cost = pyo.Objective(expr=weight * m.x + (m.y - 3) ** 2)
    solve(m)
    assert (m.x.value, m.y.value) == approx((bound, 3), abs=1e-5)


@pytest.mark.parametrize(
    ("cost", "start"), [(lambda x: -pyo.log(x), 1), (lambda x: pyo.exp(x) - x, 700)]
)
def test_an_objective_that_is_still_falling_is_no_optimum(cost, start):
    m = one_variable(start, (0, None))
    m.cost = pyo.Objective(expr=cost(m.x))
    assert "still improving" in failure(m)


def add_arc(m):
    m.out, m.into = Port(initialize={"v": m.x}), Port(initialize={"v": m.y})
    m.it = Arc(source=m.out, destination=m.into)


def add_piecewise(m):
    points = {"pw_pts": [0, 1, 2, 3], "f_rule": [0, 2, 1, 3], "pw_constr_type": "EQ"}
    m.it = pyo.Piecewise(m.y, m.x, **points)


def add_sos(m):
    m.z = pyo.Var([1, 2], bounds=(0, 1))
    m.it = pyo.SOSConstraint(var=m.z, sos=1)


def add_logic(m):
    m.on = pyo.BooleanVar()
    m.inner = pyo.Block()
    m.inner.it = pyo.LogicalConstraint(expr=~m.on)


def add_derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.z = pyo.Var(m.t)
    m.it = DerivativeVar(m.z)


def two_variables():
    m = one_variable(1, (0, 3))
    m.y = pyo.Var(initialize=1, bounds=(0, 3))
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2 + (m.y - 2) ** 2)
    return m


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (add_arc, "Arc it.*expand_arcs"),
        (add_piecewise, r"SOSConstraint it\.SOS2"),
        (add_sos, "SOSConstraint it"),
        (add_logic, r"LogicalConstraint inner\.it"),
        (add_derivative, "DerivativeVar it.*Discretise"),
        (
            lambda m: m.add_component("it", Disjunction(expr=[[m.x == 0], [m.y == 0]])),
            "Disjunction it",
        ),
        (
            lambda m: m.add_component("it", Complementarity(expr=complements(m.x >= 0, m.y >= 0))),
            "Complementarity it",
        ),
    ],
)
def test_a_component_that_it_cannot_solve_is_refused_by_name(add, message):
    m = two_variables()
    solve(m)
    add(m)
    with pytest.raises(InputError, match=message):
        get_solver().solve(m)


def test_an_arc_is_solved_once_it_is_expanded():
    m = two_variables()
    add_arc(m)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    solve(m)
    assert (m.x.value, m.y.value) == approx((1.5, 1.5))


def test_other_kinds_of_model_are_refused():
    import pyomo.kernel

    for model, message in (pyo.AbstractModel(), "abstract"), (pyomo.kernel.block(), "kernel"):
        with pytest.raises(InputError, match=message):
            get_solver().solve(model)


def test_a_bound_that_becomes_an_unknown_is_refused():
    m = two_variables()
    m.u = pyo.Var()
    m.u.fix(0.5)
    m.row = pyo.Constraint(expr=pyo.inequality(0, m.x, m.u))
    solve(m)
    assert m.x.value == approx(0.5)
    m.u.unfix()
    with pytest.raises(InputError, match=r"row .*variable upper bound"):
        get_solver().solve(m)


@pytest.mark.parametrize(
    "use",
    [
        lambda m: m.add_component("row", pyo.Constraint(expr=m.x <= m.p)),
        lambda m: m.add_component("row", pyo.Constraint(expr=m.x == m.p)),
        lambda m: m.add_component("row", pyo.Constraint(expr=(-m.p, m.x, 2))),
        lambda m: m.add_component("row", pyo.Constraint(expr=m.p * m.x <= 1)),
        lambda m: m.cost.set_value(m.cost.expr + m.p),
        lambda m: m.x.setub(m.p),
    ],
)
@pytest.mark.parametrize("missing", [math.nan, None])
def test_a_parameter_that_is_no_number_is_refused(use, missing):
    m = two_variables()
    m.p = pyo.Param(initialize=0.5, mutable=True, within=pyo.Any)
    use(m)
    solve(m)
    m.p.set_value(missing)
    with pytest.raises(InputError, match=r"bound that cannot be used|p is a parameter"):
        get_solver().solve(m)


def test_bounds_that_cannot_hold_are_named():
    m = two_variables()
    m.y.fix(4, skip_validation=True)
    assert failure(m) == "y is fixed at 4, outside its bounds (0, 3)."
    m.y.fix(3 + 1e-9, skip_validation=True)
    solve(m)

    m = one_variable(1, (2, 1))
    m.row = pyo.Constraint(expr=m.x == 1)
    assert "lower bound of x, 2, is above" in failure(m)


@pytest.mark.parametrize("strict", [(False, False), (True, False), (False, True), (True, True)])
@pytest.mark.parametrize("at", [0, 1])
def test_a_range_in_a_condition_is_as_strict_as_written(strict, at):
    m = two_variables()
    m.y.fix(at)
    inside = pyo.Expr_if(RangedExpression((0, m.y, 1), strict), 2, 3)
    m.row = pyo.Constraint(expr=m.x == inside)
    solve(m)
    assert m.x.value == approx(3 if strict[at] else 2)


def test_a_member_added_to_a_deactivated_list_is_not_active():
    m = two_variables()
    m.rows = pyo.ConstraintList()
    m.rows.deactivate()
    m.rows.add(m.x == 2)
    solve(m)
    assert m.x.value == approx(1)
    m.rows.activate()
    solve(m)
    assert m.x.value == approx(2)


def test_an_objective_may_be_undefined_on_the_branch_not_taken():
    m = one_variable(0.5, (-2, 3))
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x >= 1, pyo.log(m.x), 0) + (m.x + 1) ** 2 + 4)
    assert solve(m).problem.upper_bound == approx(4)
    assert m.x.value == approx(-1)


@pytest.mark.parametrize(("power", "best"), [(0, 2), (1, 1.5), (2, 1)])
def test_a_mutable_exponent_at_a_base_of_zero(power, best):
    m = one_variable(0)
    m.p = pyo.Param(initialize=power, mutable=True)
    m.cost = pyo.Objective(expr=m.x**m.p + (m.x - 2) ** 2)
    solve(m)
    assert m.x.value == approx(best)
