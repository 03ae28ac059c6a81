"""The solver as Pyomo and IDAES expect to find it."""

import time
from collections.abc import Mapping
from typing import Any, Self

import cyipopt
from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigDict
from pyomo.environ import Suffix
from pyomo.opt import (
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from cryocycle.core.errors import ConvergenceError
from cryocycle.core.pyomo_internals import solution_by_name
from cryocycle.solver.options import options_from_keywords, typed_options
from cryocycle.solver.outcome import Outcome, attempt

SOLVER_NAME = "cryocycle_ipopt"

_CONDITIONS = {
    "solved": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "iteration limit": TerminationCondition.maxIterations,
    "time limit": TerminationCondition.maxTimeLimit,
    "over-specified": TerminationCondition.invalidProblem,
}


@SolverFactory.register(SOLVER_NAME, doc="IPOPT through cyipopt, with derivatives from CasADi")
class IpoptSolver:
    """IPOPT for any smooth Pyomo model, with exact first and second derivatives.

    It reads ``scaling_factor`` suffixes, and fills ``dual``, ``rc``, ``ipopt_zL_out`` and
    ``ipopt_zU_out`` where the model declares them. The compiled problem stays with the model, and
    is reused until its structure changes.

    Attributes:
        options: IPOPT's options, by their own names.
        config: Default keywords of ``solve``, as in Pyomo's newer solvers.
    """

    name = SOLVER_NAME

    def __init__(self, options: Mapping[str, Any] | None = None, **keywords: Any) -> None:
        self.options = Bunch(**options_from_keywords(options=options, **keywords))
        self.config = ConfigDict(implicit=True)
        # IDAES writes the settings of Pyomo's NL writer here. We write no file, so none applies.
        self.config.declare("writer_config", ConfigDict(implicit=True))

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(cyipopt.IPOPT_VERSION)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool | None = None,
        load_failed: bool = False,
        timelimit: float | None = None,
        **keywords: Any,
    ) -> SolverResults:
        """Solve ``model``, a Pyomo model or block, from its present values.

        Args:
            tee: Print IPOPT's log.
            options: IPOPT options for this solve alone.
            load_solutions: If False, leave the model as it is, and return the solution for
                ``model.solutions.load_from(results)``.
            load_failed: Treat the last iterate of a failed solve as its solution, to diagnose it.
                Otherwise a failed solve changes no value.
            timelimit: Seconds after which to give up.
            keywords: ``logfile``, ``options_string``, ``solver_options`` and
                ``raise_exception_on_nonoptimal_result``, as for Pyomo's other solvers.
        """
        defaults = self.config.value()
        load = _take("load_solutions", load_solutions, defaults, True)
        raising = "raise_exception_on_nonoptimal_result"
        strict = _take(raising, keywords.pop(raising, None), defaults, False)
        given = options_from_keywords(tee, timelimit=timelimit, options=options, **keywords)
        if tee and "print_level" in self.options and "print_level" not in (options or {}):
            given["print_level"] = self.options["print_level"]
        settings = typed_options({**options_from_keywords(**defaults), **self.options, **given})
        started = time.perf_counter()
        outcome = attempt(model, settings)
        if strict and not outcome.solved:
            raise ConvergenceError(outcome.explain())

        results = SolverResults()
        results.problem.name = model.name
        results.problem.number_of_variables = len(outcome.program.unknowns)
        results.problem.number_of_constraints = len(outcome.program.constraints)
        results.solver.name = SOLVER_NAME
        results.solver.status = SolverStatus.ok if outcome.solved else SolverStatus.warning
        results.solver.termination_condition = _CONDITIONS.get(
            outcome.run.verdict, TerminationCondition.solverFailure
        )
        results.solver.message = "Solved." if outcome.solved else outcome.explain()
        results.solver.iterations = outcome.run.iterations
        results.solver.wallclock_time = time.perf_counter() - started
        if outcome.solved and outcome.objective is not None:
            bound = "upper_bound" if outcome.objective.is_minimizing() else "lower_bound"
            setattr(results.problem, bound, outcome.objective_value)
        if outcome.solved or load_failed:
            if load:
                outcome.load()
                _load_duals(model, outcome)
            else:
                results.solution.insert(_solution(outcome))
        return results


def get_solver(options: Mapping[str, Any] | None = None) -> IpoptSolver:
    """The project's solver, with IPOPT ``options``."""
    return IpoptSolver(options)


def solve_block(block: Any, persist: bool = True, confirm: bool = False, **options: Any) -> Outcome:
    """Solve ``block`` with IPOPT ``options``, or leave it as it was and raise ``ConvergenceError``.

    ``persist=False`` is for a block that stands at the solution of a nearby square problem. It is
    quicker, and gives up sooner. Newton's steps may then solve it alone, unless IPOPT is asked to
    ``confirm`` them.
    """
    outcome = attempt(block, options, persist, confirm)
    if not outcome.solved:
        raise ConvergenceError(outcome.explain())
    outcome.load()
    return outcome


def _take(name: str, given: bool | None, defaults: dict[str, Any], otherwise: bool) -> bool:
    """The keyword as given, or else its default, which is removed from ``defaults``."""
    default = defaults.pop(name, otherwise)
    return default if given is None else given


def _duals(outcome: Outcome) -> dict[str, tuple[list[Any], list[float]]]:
    """The components and multipliers of each suffix that the solver fills."""
    program, run = outcome.program, outcome.run
    return {
        "dual": (program.constraints, run.duals.tolist()),
        "rc": (program.unknowns, (run.lower_duals + run.upper_duals).tolist()),
        "ipopt_zL_out": (program.unknowns, run.lower_duals.tolist()),
        "ipopt_zU_out": (program.unknowns, run.upper_duals.tolist()),
    }


def _load_duals(model: Any, outcome: Outcome) -> None:
    for name, (components, numbers) in _duals(outcome).items():
        suffix = model.__dict__.get(name)
        if isinstance(suffix, Suffix) and suffix.import_enabled():
            suffix.clear()
            suffix.update(zip(components, numbers, strict=True))


def _solution(outcome: Outcome) -> Any:
    """The values and multipliers by the components' names, as ``load_from`` reads them."""
    solution, duals = solution_by_name(), _duals(outcome)
    solution.status = SolutionStatus.optimal if outcome.solved else SolutionStatus.failure
    for constraint, dual in zip(*duals.pop("dual"), strict=True):
        solution.constraint[constraint.name] = {"Dual": dual}
    for column, variable in enumerate(outcome.program.unknowns):
        multipliers = {name: numbers[column] for name, (_, numbers) in duals.items()}
        solution.variable[variable.name] = {"Value": float(outcome.run.x[column]), **multipliers}
    if outcome.objective is not None:
        solution.objective[outcome.objective.name] = {"Value": outcome.objective_value}
    return solution
