"""Solving a block, and judging the answer by its residuals and not by IPOPT's word."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import InputError
from cryocycle.solver.ipopt import EXACT, Bounds, Run, run_ipopt
from cryocycle.solver.predictor import predict
from cryocycle.solver.program import Program, active_objective, compile_block
from cryocycle.solver.scaling import DeclaredFactors

#: No answer has a larger scaled residual than this, unless the caller sets a looser ``tol``.
RESIDUAL_TOLERANCE = 1e-7
#: A solve is repeated with new scaling if the old had become this many times too lenient.
_STALE_SCALING = 1e3
_NEAR_BOUND = 1e-6

_EXPLANATIONS = {
    "infeasible": "IPOPT found no point at which the constraints hold",
    "stalled": "IPOPT could make no further progress",
    "unbounded": "The unknowns grew without limit",
    "iteration limit": "IPOPT reached its iteration limit",
    "time limit": "IPOPT reached its time limit",
    "singular": "The equations became singular",
    "over-specified": "There are more equations than unknowns",
    "undefined": "An equation or its derivative could not be evaluated",
    "inaccurate": "IPOPT stopped at a point where the constraints do not hold",
    "failed": "IPOPT failed",
}


@dataclass
class Outcome:
    """The end of a solve. The model is untouched until ``load`` is called.

    Attributes:
        residuals: By how much each constraint is broken, scaled.
    """

    program: Program
    run: Run
    residuals: np.ndarray
    bounds: Bounds
    unknown_factors: np.ndarray

    @property
    def solved(self) -> bool:
        return self.run.verdict == "solved"

    def load(self) -> None:
        self.program.write(self.run.x)

    def broken_constraints(self, most: int = 4) -> list[tuple[Any, float]]:
        """The constraints furthest from holding, with their scaled residuals."""
        worst = np.argsort(-self.residuals, kind="stable")[:most].tolist()
        return [
            (self.program.constraints[row], float(self.residuals[row]))
            for row in worst
            if self.residuals[row] > RESIDUAL_TOLERANCE
        ]

    def bounds_hit(self) -> Iterator[tuple[Any, str, float]]:
        """Each unknown that ended at a bound, with the side and the bound."""
        for side, bound in zip(("lower", "upper"), self.bounds, strict=True):
            near = np.abs(self.run.x - bound) * self.unknown_factors < _NEAR_BOUND
            for column in np.flatnonzero(near).tolist():
                yield self.program.unknowns[column], side, float(bound[column])

    def explain(self) -> str:
        """Why the solve failed, for a message."""
        lines = [f"{_EXPLANATIONS[self.run.verdict]}."]
        if broken := self.broken_constraints():
            listed = ", ".join(
                f"{c.name} ({f'{r:.2g}' if np.isfinite(r) else 'undefined'})" for c, r in broken
            )
            lines.append(f"Furthest from holding, by relative residual: {listed}.")
        if hit := list(self.bounds_hit()):
            listed = ", ".join(f"{v.name} ({side}, {bound:g})" for v, side, bound in hit[:4])
            more = f" and {len(hit) - 4} more" if len(hit) > 4 else ""
            lines.append(f"Bounds hit: {listed}{more}.")
        return "\n".join(lines)


def attempt(block: Any, options: Mapping[str, Any], persist: bool = True) -> Outcome:
    """Solve ``block`` from its present values.

    Args:
        options: IPOPT's options.
        persist: Repeat a failed square solve with second derivatives. False says that the values
            solve a nearby square system, from which Newton's steps lead the way.
    """
    check_deadline()
    objective = active_objective(block)
    program = compile_block(block, None if objective is None else objective.expr)
    for variable in program.unknowns:
        if not variable.is_continuous():
            raise InputError(f"{variable.name} is discrete. Fix it, or make it continuous.")
    start = np.nan_to_num(program.read())
    problem = _Problem(block, program, objective, options)
    start = np.clip(start, *problem.variable_bounds)
    if problem.square and not persist and program.unknowns:
        scaling = problem.factors.scaling_at(start)
        sides = problem.constraint_bounds.lower
        start = predict(program, start, problem.variable_bounds, sides, scaling)
        if (outcome := problem.accept(start)) is not None:
            return outcome
    outcome = problem.solve(start, curvature=not problem.square)
    if problem.square and persist and not outcome.solved:
        outcome = problem.solve(start, curvature=True)
    return outcome


class _Problem:
    def __init__(
        self, block: Any, program: Program, objective: Any, options: Mapping[str, Any]
    ) -> None:
        self.program, self.options = program, options
        self.sense = 1 if objective is None else int(objective.sense)
        self.variable_bounds = Bounds(*program.variable_bounds())
        self.constraint_bounds = Bounds(*program.constraint_bounds())
        self.factors = DeclaredFactors(block, program, objective)
        self.tolerance = max(RESIDUAL_TOLERANCE, 10 * float(options.get("tol", 0)))
        rows = program.equations
        self.square = (
            objective is None
            and len(rows) == len(program.unknowns)
            and bool(np.equal(*self.constraint_bounds)[rows].all())
        )

    def accept(self, x: np.ndarray) -> Outcome | None:
        """The outcome at ``x`` if a square system holds there, so that IPOPT would take no step."""
        scaling = self.factors.scaling_at(x)
        residuals = self._residuals(x, scaling.rows)
        if not residuals.max(initial=0) <= EXACT:
            return None
        run = Run("solved", 0, x, np.zeros(len(residuals)), np.zeros(len(x)), np.zeros(len(x)))
        return Outcome(self.program, run, residuals, self.variable_bounds, scaling.unknowns)

    def solve(self, x: np.ndarray, curvature: bool) -> Outcome:
        scaling = self.factors.scaling_at(x)
        iterations = 0
        for _ in range(3):
            run = self._run(x, scaling, curvature)
            x, iterations = run.x, iterations + run.iterations
            if run.verdict != "solved" and not self.square:
                break
            used, scaling = scaling, self.factors.scaling_at(x)
            stale = (scaling.rows > _STALE_SCALING * used.rows).tolist()
            inexact = self._residuals(x, scaling.rows).max(initial=0) > self.tolerance / 100
            if run.verdict != "solved" or not (stale[-1] or (inexact and any(stale))):
                break

        residuals = self._residuals(x, scaling.rows)
        largest = residuals.max(initial=0)
        verdict = run.verdict
        if verdict == "solved" and largest > self.tolerance:
            verdict = "inaccurate" if self.program.unknowns else "infeasible"
        elif self.square and largest < self.tolerance / 100:
            verdict = "solved"  # round-off stopped IPOPT, but the equations hold
        run = run._replace(verdict=verdict, iterations=iterations)
        return Outcome(self.program, run, residuals, self.variable_bounds, scaling.unknowns)

    def _run(self, x: np.ndarray, scaling: Any, curvature: bool) -> Run:
        if not self.program.unknowns:
            return Run("solved", 0, x, np.zeros(len(self.program.constraints)), x, x)
        return run_ipopt(
            self.program,
            x,
            self.variable_bounds,
            self.constraint_bounds,
            scaling,
            self.options,
            sense=self.sense,
            square=self.square,
            curvature=curvature,
        )

    def _residuals(self, x: np.ndarray, row_factors: np.ndarray) -> np.ndarray:
        lower, upper = self.constraint_bounds
        with np.errstate(all="ignore"):
            bodies = self.program.values(x)[:-1]
            excess = np.maximum(np.maximum(lower - bodies, bodies - upper), 0) * row_factors[:-1]
        return np.where(np.isfinite(excess), excess, np.inf)
