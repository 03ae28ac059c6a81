import copy
import math
import pickle
import signal

import pyomo.environ as pyo
import pytest
from idaes.core.initialization import BlockTriangularizationInitializer, InitializationStatus
from idaes.core.solvers import get_solver as get_idaes_solver

from cryocycle.core import InputError, TimeLimitError, time_limit
from cryocycle.core.dimensions import Number
from cryocycle.core.errors import ConvergenceError
from cryocycle.core.laws import law
from cryocycle.solver import SOLVER_NAME, get_solver, ipopt
from cryocycle.solver.interface import solve_block
from cryocycle.solver.program import compile_block


def solve(model, **keywords):
    results = get_solver().solve(model, **keywords)
    assert pyo.check_optimal_termination(results), results.solver.message
    return results


def hs071(sense=pyo.minimize):
    """Problem 71 of Hock and Schittkowski (1981)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.least = pyo.Param(initialize=25, mutable=True)
    m.radius = pyo.Param(initialize=40, mutable=True)
    x = m.x
    m.cost = pyo.Objective(
        expr=int(sense) * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]), sense=sense
    )
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= m.least)
    m.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == m.radius)
    return m


def square_root_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1, bounds=(0, None))
    m.a = pyo.Var(initialize=4)
    m.a.fix()
    m.square = pyo.Expression(expr=m.x**2)
    m.root = pyo.Constraint(expr=m.square == m.a)
    return m


def test_solves_a_published_problem_quietly(capfd):
    m = hs071()
    assert pyo.check_optimal_termination(pyo.SolverFactory(SOLVER_NAME).solve(m))
    assert [x.value for x in m.x.values()] == pytest.approx([1, 4.7429996, 3.82115, 1.3794083])
    assert pyo.value(m.cost) == pytest.approx(17.0140173)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("scaled", [False, True])
def test_duals_are_the_slopes_of_the_optimum(sense, scaled):
    m = hs071(sense)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if scaled:
        m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        m.scaling_factor.update([(m.cost, 7), (m.product, 0.1), (m.sphere, 3), (m.x[0], 20)])
    solve(m)
    duals = [m.dual[m.product], m.dual[m.sphere], m.ipopt_zL_out[m.x[0]]]
    step = 1e-4
    changes = [(m.least.set_value, 25), (m.radius.set_value, 40), (m.x[0].setlb, 1)]
    for dual, (change, nominal) in zip(duals, changes, strict=True):
        costs = []
        for bound in (nominal + step, nominal - step):
            change(bound)
            solve(m)
            costs.append(pyo.value(m.cost))
        change(nominal)
        assert dual == pytest.approx((costs[0] - costs[1]) / (2 * step), rel=1e-4)


def test_reuses_the_program_when_only_values_change():
    m = square_root_model()
    solve(m)
    program = compile_block(m)
    m.a.fix(9)
    solve(m)
    assert m.x.value == pytest.approx(3)
    assert compile_block(m) is program


def replace_constraint(m):
    m.del_component(m.root)
    m.root = pyo.Constraint(expr=m.x == 5)


def swap_active_constraint(m):
    m.root.deactivate()
    m.other = pyo.Constraint(expr=m.x == 6)


def swap_fixed(m):
    m.a.unfix()
    m.x.fix(7)


def add_objective(m):
    m.a.unfix()
    m.cost = pyo.Objective(expr=(m.a - 64) ** 2)


@pytest.mark.parametrize(
    ("change", "x", "a"),
    [
        (lambda m: m.square.set_value(m.x**4), math.sqrt(2), 4),
        (lambda m: m.root.set_value(m.x == 2 * m.a), 8, 4),
        (replace_constraint, 5, 4),
        (swap_active_constraint, 6, 4),
        (swap_fixed, 7, 49),
        (add_objective, 8, 64),
    ],
)
def test_reuse_never_outlives_a_change_of_structure(change, x, a):
    m = square_root_model()
    solve(m)
    change(m)
    solve(m)
    assert (m.x.value, m.a.value) == pytest.approx((x, a))


def test_a_changed_objective_or_sense_is_seen():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 3), initialize=0)
    m.cost = pyo.Objective(expr=m.x)
    solve(m)
    assert m.x.value == pytest.approx(-2)
    m.cost.sense = pyo.maximize
    solve(m)
    assert m.x.value == pytest.approx(3)
    m.cost.set_value(-((m.x - 1) ** 2))
    solve(m)
    assert m.x.value == pytest.approx(1)


@pytest.mark.parametrize(
    "duplicate", [lambda m: m.clone(), copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_copy_of_a_solved_model_is_solved_apart(duplicate):
    m = square_root_model()
    solve(m)
    other = duplicate(m)
    other.a.fix(25)
    solve(other)
    assert (m.x.value, other.x.value) == pytest.approx((2, 5))


def test_a_failed_solve_says_why_and_changes_nothing():
    m = square_root_model()
    m.a.fix(-1)
    results = get_solver().solve(m)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "root" in results.solver.message
    assert m.x.value == 1
    with pytest.raises(ConvergenceError, match="root"):
        solve_block(m)
    get_solver().solve(m, load_failed=True)
    assert m.x.value < 0.01


def test_names_the_bound_that_stops_it():
    m = square_root_model()
    m.x.setub(1.5)
    assert "x (upper, 1.5)" in get_solver().solve(m).solver.message


def test_does_not_trust_a_lax_ipopt():
    m = hs071()
    lax = {f"acceptable_{name}": 1e10 for name in ("tol", "constr_viol_tol", "compl_inf_tol")}
    results = get_solver(lax | {"acceptable_iter": 1}).solve(m)
    assert not pyo.check_optimal_termination(results)
    assert "do not hold" in results.solver.message


@pytest.mark.parametrize(("a", "feasible"), [(4, True), (5, False)])
def test_checks_constraints_that_have_no_unknown(a, feasible):
    m = square_root_model()
    m.x.fix(2)
    m.a.fix(a)
    assert pyo.check_optimal_termination(get_solver().solve(m)) is feasible
    m.y = pyo.Var()
    m.line = pyo.Constraint(expr=m.y == m.x)
    assert pyo.check_optimal_termination(get_solver().solve(m)) is feasible


def test_converges_from_a_start_many_decades_away():
    m = square_root_model()
    m.x.set_value(1e8)
    solve(m)
    assert m.x.value == pytest.approx(2, rel=1e-9)


def test_small_quantities_converge_when_scaled():
    m = square_root_model()
    m.a.fix(4e-24)
    m.x.set_value(1e-12)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x] = 1e12
    solve(m)
    assert m.x.value == pytest.approx(2e-12, rel=1e-9, abs=0)


def test_unconstrained_rosenbrock_from_afar():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=-120)
    m.y = pyo.Var(initialize=100)
    m.cost = pyo.Objective(expr=100 * (m.y - m.x**2) ** 2 + (1 - m.x) ** 2)
    solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((1, 1))


def test_linear_program_with_a_range_and_no_starting_values():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.NonNegativeReals)
    m.y = pyo.Var(within=pyo.NonNegativeReals)
    m.total = pyo.Constraint(expr=(1, m.x + 2 * m.y, 4))
    m.profit = pyo.Objective(expr=m.x + 3 * m.y, sense=pyo.maximize)
    solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((0, 2), abs=1e-7)


def test_idaes_initializers_accept_it():
    m = square_root_model()
    m.y = pyo.Var(initialize=1)
    m.z = pyo.Var(initialize=2)
    m.sum = pyo.Constraint(expr=m.y + m.z == 5 * m.x)
    m.ratio = pyo.Constraint(expr=m.z == m.y**2 + 4)
    initializer = BlockTriangularizationInitializer(block_solver=SOLVER_NAME)
    assert initializer.initialize(m) == InitializationStatus.Ok
    assert (m.y.value, m.z.value) == pytest.approx((2, 8))
    assert get_idaes_solver(SOLVER_NAME, {"max_iter": 7}).options["max_iter"] == 7


def test_options_and_log(capfd):
    results = get_solver({"max_iter": 1, "mu_init": 1}).solve(hs071(), tee=True)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "inf_pr" in capfd.readouterr().out
    with pytest.raises(InputError, match="no option tolerance"):
        get_solver({"tolerance": 1e-3}).solve(hs071())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: setattr(m.x[0], "domain", pyo.Integers), r"x\[0\] is discrete"),
        (lambda m: m.add_component("second", pyo.Objective(expr=m.x[0])), "several active"),
        (lambda m: m.x[0].fix(None), r"x\[0\] is fixed but has no value"),
    ],
)
def test_refuses_what_it_cannot_solve(spoil, message):
    m = hs071()
    spoil(m)
    with pytest.raises(InputError, match=message):
        get_solver().solve(m)


def test_refuses_an_external_function():
    m = square_root_model()
    m.f = pyo.ExternalFunction(math.sin)
    m.root.set_value(m.f(m.x) == 0.5)
    with pytest.raises(InputError, match="cannot be differentiated"):
        get_solver().solve(m)


def test_ctrl_c_inside_ipopt_stops_cleanly(monkeypatch):
    m = hs071()
    monkeypatch.setattr(ipopt, "check_deadline", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        get_solver().solve(m)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert m.x[1].value == 5


def test_a_time_limit_stops_it():
    with pytest.raises(TimeLimitError, match="time limit"), time_limit(1e-9):
        get_solver().solve(hs071())


@pytest.mark.parametrize(("a", "left_to_ipopt"), [(4.4, False), (400, True)])
def test_newton_steps_lead_a_nearby_solve_and_ipopt_finishes(a, left_to_ipopt):
    m = square_root_model()
    solve_block(m)
    m.a.fix(a)
    outcome = solve_block(m, persist=False)
    assert m.x.value == pytest.approx(math.sqrt(a), rel=1e-11)
    assert (outcome.run.iterations > 0) is left_to_ipopt


def test_a_sweep_that_turns_back_or_leaps_is_still_solved_at_every_point():
    m = square_root_model()
    for a in (4.0, 4.4, 4.8, 5.2, 5.0, 3.0, 1.0, 0.01, 2.0, 4.0, 400.0):
        m.a.fix(a)
        solve_block(m, persist=False)
        assert m.x.value == pytest.approx(math.sqrt(a), rel=1e-9)


def test_a_law_is_split_into_terms_only_if_it_is_linear():
    @law
    def scaled_excess(first: Number, second: Number) -> Number:
        return (first - second) / 4

    @law
    def offset(first: Number, second: Number) -> Number:
        return first - second + 1

    @law
    def product(first: Number, second: Number) -> Number:
        return first * second

    for function, terms in ((scaled_excess, 2), (offset, 1), (product, 1)):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(initialize=2)
        m.c = pyo.Constraint(expr=function(m.x**3, m.x) == 0)
        program = compile_block(m)
        assert program.term_counts[0] == terms
        assert program.values(program.read())[0] == pytest.approx(function(8.0, 2.0))
