"""The solver as Pyomo and IDAES expect to find it."""

import time
from collections.abc import Mapping
from typing import Any, Self

import cyipopt
from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigDict
from pyomo.environ import Suffix, value
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from cryocycle.core.errors import ConvergenceError
from cryocycle.solver.outcome import Outcome, attempt
from cryocycle.solver.program import active_objective

SOLVER_NAME = "cryocycle_ipopt"

_CONDITIONS = {
    "solved": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "iteration limit": TerminationCondition.maxIterations,
    "time limit": TerminationCondition.maxTimeLimit,
    "over-specified": TerminationCondition.invalidProblem,
}
_TEE_PRINT_LEVEL = 5


@SolverFactory.register(SOLVER_NAME, doc="IPOPT through cyipopt, with derivatives from CasADi")
class IpoptSolver:
    """IPOPT for any smooth Pyomo model, with exact first and second derivatives.

    It reads ``scaling_factor`` suffixes, and fills ``dual``, ``rc``, ``ipopt_zL_out`` and
    ``ipopt_zU_out`` where the model declares them. The compiled problem stays with the model, and
    is reused until its structure changes.

    Attributes:
        options: IPOPT's options, by their own names.
    """

    name = SOLVER_NAME

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))
        # IDAES writes the settings of Pyomo's NL writer here. We write no file, so none applies.
        self.config = ConfigDict(implicit=True)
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
        load_solutions: bool = True,
        load_failed: bool = False,
        timelimit: float | None = None,
        **_: Any,
    ) -> SolverResults:
        """Solve ``model``, a Pyomo model or block, from its present values.

        Args:
            tee: Print IPOPT's log.
            options: IPOPT options for this solve alone.
            load_solutions: Put the solution into the model.
            load_failed: Put the last iterate of a failed solve into the model, to diagnose it.
                Otherwise a failed solve changes no value.
            timelimit: Seconds after which to give up.
        """
        settings: dict[str, Any] = {"print_level": _TEE_PRINT_LEVEL} if tee else {}
        if timelimit is not None:
            settings["max_wall_time"] = float(timelimit)
        started = time.perf_counter()
        outcome = attempt(model, {**settings, **self.options, **(options or {})})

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
        if load_solutions and (outcome.solved or load_failed):
            outcome.load()
            _load_duals(model, outcome)
            if outcome.solved and (objective := active_objective(model)) is not None:
                bound = "upper_bound" if objective.is_minimizing() else "lower_bound"
                setattr(results.problem, bound, value(objective))
        return results


def get_solver(options: Mapping[str, Any] | None = None) -> IpoptSolver:
    """The project's solver, with IPOPT ``options``."""
    return IpoptSolver(options)


def solve_block(block: Any, persist: bool = True, **options: Any) -> Outcome:
    """Solve ``block`` with IPOPT ``options``, or leave it as it was and raise ``ConvergenceError``.

    ``persist=False`` is for a block that stands at the solution of a nearby square problem. It is
    quicker, and gives up sooner.
    """
    outcome = attempt(block, options, persist)
    if not outcome.solved:
        raise ConvergenceError(outcome.explain())
    outcome.load()
    return outcome


def _load_duals(model: Any, outcome: Outcome) -> None:
    program, run = outcome.program, outcome.run
    duals = {
        "dual": (program.constraints, run.duals),
        "rc": (program.unknowns, run.lower_duals + run.upper_duals),
        "ipopt_zL_out": (program.unknowns, run.lower_duals),
        "ipopt_zU_out": (program.unknowns, run.upper_duals),
    }
    for name, (components, numbers) in duals.items():
        suffix = model.__dict__.get(name)
        if isinstance(suffix, Suffix) and suffix.import_enabled():
            suffix.clear()
            suffix.update(zip(components, numbers.tolist(), strict=True))
