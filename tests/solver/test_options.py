"""Options and keywords, in the forms that Pyomo's other solvers take."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from threadpoolctl import threadpool_info, threadpool_limits

from cryocycle.core import InputError, NoSolutionError
from cryocycle.solver import SOLVER_NAME, get_solver, ipopt
from tests.solver.test_interface import hs071, solve, square_root_model


@pytest.mark.parametrize(
    "keywords",
    [
        {"options": {"max_iter": np.int64(2), "tol": np.float32(1e-6), "mu_init": np.int32(1)}},
        {"options": {"max_iter": "2", "tol": "1e-6", "mu_init": "1", "sb": np.True_}},
        {"options": {"max_iter": 2.0, "mu_strategy": np.str_("adaptive"), "tol": None}},
        {"options": {"OF_max_iter": 2, "nlp_scaling_method": "user-scaling"}},
        {"solver_options": {"max_iter": 2}},
        {"options_string": "max_iter=2 tol=1e-6 mu_strategy='adaptive'"},
    ],
)
def test_every_way_to_give_an_option_is_obeyed_quietly(keywords, capfd):
    configured = get_solver()
    for name, setting in keywords.items():
        setattr(configured.config, name, setting)
    for results in (
        get_solver().solve(hs071(), **keywords),
        pyo.SolverFactory(SOLVER_NAME, **keywords).solve(hs071()),
        configured.solve(hs071()),
    ):
        assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
        assert results.solver.iterations == 2
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_iter": 3}, "no keyword max_iter"),
        ({"solnfile": "answer.sol"}, "no keyword solnfile"),
        ({"options_string": "max_iter 3"}, "must read like"),
        ({"options": {"max_iter": 2.5}}, "no option max_iter that takes 2.5"),
        ({"options": {"tol": "small"}}, "no option tol that takes small"),
        ({"options": {"tol": float("nan")}}, "no option tol that takes nan"),
        ({"options": {"linear_solver": "ma27"}}, "cannot run with linear_solver=ma27.* mumps"),
        ({"options": {"option_file_name": "missing.opt"}}, "missing.opt does not exist"),
        ({"logfile": "no/such/folder/ipopt.log"}, "cannot be written"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        get_solver().solve(square_root_model(), **keywords)


def test_the_log_goes_to_a_file(tmp_path, capfd):
    solve(hs071(), logfile=tmp_path / "ipopt.log", keepfiles=False, symbolic_solver_labels=True)
    assert "Optimal Solution Found" in (tmp_path / "ipopt.log").read_text()
    assert capfd.readouterr() == ("", "")


def test_a_failure_raises_on_request():
    with pytest.raises(NoSolutionError, match="iteration limit"):
        get_solver({"max_iter": 1}).solve(hs071(), raise_exception_on_nonoptimal_result=True)


def test_an_options_file_is_read_only_if_it_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_iter 1\n")
    solve(hs071())
    assert get_solver({"option_file_name": "ipopt.opt"}).solve(hs071()).solver.iterations == 1


def test_a_solution_that_was_not_loaded_can_be_loaded_later():
    now, later = hs071(), hs071()
    for m in now, later:
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(now)
    results = solve(later, load_solutions=False)
    assert later.x[1].value == 5
    assert results.problem.upper_bound == approx(17.0140173)
    later.solutions.load_from(results)
    assert later.x.extract_values() == now.x.extract_values()
    assert later.dual[later.sphere] == now.dual[now.sphere] != 0
    assert later.ipopt_zL_out[later.x[0]] == now.ipopt_zL_out[now.x[0]] != 0


def test_blas_has_one_thread_during_a_solve_and_its_own_afterwards(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen = []
    with threadpool_limits(2, user_api="blas"):
        before = threads()
        monkeypatch.setattr(ipopt, "check_deadline", lambda: seen.append(threads()))
        solve(square_root_model())
        assert seen[0] == {1}
        assert threads() == before
    assert 2 in before
