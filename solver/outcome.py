"""Solving a block: running IPOPT, checking its answer, and rescaling where that is needed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cryocycle.core.deadline import check_deadline
from cryocycle.core.threads import one_blas_thread
from cryocycle.solver.ipopt import EXACT, Run, run_ipopt
from cryocycle.solver.predictor import extrapolate, predict
from cryocycle.solver.program import Bounds, Program, compile_block
from cryocycle.solver.residuals import Residuals, measure_residuals
from cryocycle.solver.scaling import DeclaredFactors, Scaling
from cryocycle.solver.supported import refuse_discrete, supported_blocks
from cryocycle.solver.traversal import active_objective

#: No answer has a larger scaled residual than this, unless the caller sets a looser ``tol``.
RESIDUAL_TOLERANCE = 1e-7
#: IPOPT runs again if its scaling has become this many times too lenient, up to so many times.
_STALE_SCALING, _MOST_RUNS = 1e3, 12
#: An objective is scaled up if its terms, slopes and curvatures all start below this.
_FLAT_OBJECTIVE = 1e-3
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
    "unsettled": "The objective was still improving at the end, so it may have no optimum",
    "failed": "IPOPT failed",
}


@dataclass
class Outcome:
    """The end of a solve. The model is untouched until ``load`` is called.

    Attributes:
        residuals: By how much each constraint is broken, scaled.
        objective: The active objective, or None.
        contradiction: Why the model has no solution, if that was plain before solving it.
    """

    program: Program
    run: Run
    residuals: np.ndarray
    bounds: Bounds
    unknown_factors: np.ndarray
    objective: Any = None
    contradiction: str = ""

    @property
    def solved(self) -> bool:
        return self.run.verdict == "solved"

    @property
    def objective_value(self) -> float:
        return float(self.program.values(self.run.x)[-1])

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
        if self.contradiction:
            return self.contradiction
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


@one_blas_thread()
def attempt(
    block: Any, options: Mapping[str, Any], persist: bool = True, confirm: bool = False
) -> Outcome:
    """Solve ``block`` from its present values.

    Args:
        options: IPOPT's options.
        persist: Repeat a failed square solve with second derivatives. False is for a block that
            holds the solution of a nearby square system: plain Newton steps are tried first.
        confirm: Run IPOPT even if those steps have left it nothing to do.
    """
    check_deadline()
    problem = _Problem(block, options)
    start = problem.start
    if contradiction := problem.contradiction():
        return problem.refusal(contradiction)
    if problem.square and not persist and problem.program.unknowns:
        program, bounds = problem.program, problem.variable_bounds
        for origin in (extrapolate(program, start, bounds), start):
            if origin is not None:
                scaling = problem.factors.scaling_at(origin)
                start = predict(program, origin, bounds, problem.constraint_bounds.lower, scaling)
                if (outcome := problem.accept(start, scaling)) is not None:
                    return problem.solve(start, scaling, curvature=False) if confirm else outcome
    scaling = problem.factors.scaling_at(start)
    outcome = problem.solve(start, scaling, curvature=not problem.square)
    if problem.square and persist and not outcome.solved:
        outcome = problem.solve(start, scaling, curvature=True)
    return outcome


class _Problem:
    """A block's program, with its present values, bounds and scaling factors."""

    def __init__(self, block: Any, options: Mapping[str, Any]) -> None:
        blocks = supported_blocks(block)
        self.objective = objective = active_objective(blocks)
        expression = None if objective is None else objective.expr
        self.program = program = compile_block(block, expression, blocks=blocks)
        refuse_discrete(program.unknowns)
        self.options = options
        self.variable_bounds = program.variable_bounds()
        self.constraint_bounds = program.constraint_bounds()
        self.start = np.clip(np.nan_to_num(program.read()), *self.variable_bounds)
        self.factors = DeclaredFactors(block, program, objective, blocks)
        self.scales_objective = objective is not None and math.isnan(self.factors.rows[-1])
        self.tolerance = max(RESIDUAL_TOLERANCE, 10 * float(options.get("tol", 0)))
        rows = program.equations
        self.square = (
            objective is None
            and len(rows) == len(program.unknowns)
            and bool(np.equal(*self.constraint_bounds)[rows].all())
        )

    def contradiction(self) -> str:
        """The first bound that no solve could meet, in words; or nothing."""
        for variable in self.program.fixed_outside_bounds():
            return (
                f"{variable.name} is fixed at {variable.value:g}, outside its bounds "
                f"{variable.bounds}."
            )
        for owners, (lower, upper) in (
            (self.program.unknowns, self.variable_bounds),
            (self.program.constraints, self.constraint_bounds),
        ):
            for place in np.flatnonzero(lower > upper).tolist():
                return (
                    f"The lower bound of {owners[place].name}, {lower[place]:g}, is above its "
                    f"upper bound, {upper[place]:g}."
                )
        return ""

    def refusal(self, contradiction: str) -> Outcome:
        run = self._standing_at(self.start, "infeasible")
        residuals, factors = np.zeros(len(run.duals)), np.ones(len(run.x))
        bounds = self.variable_bounds
        return Outcome(self.program, run, residuals, bounds, factors, self.objective, contradiction)

    @np.errstate(invalid="ignore")
    def accept(self, x: np.ndarray, scaling: Scaling) -> Outcome | None:
        """The outcome at ``x`` if a square system holds there, so that IPOPT would take no step."""
        bodies = self.program.values(x)[:-1]
        excess = bodies - np.clip(bodies, *self.constraint_bounds)
        if not np.abs(excess * scaling.rows[:-1]).max(initial=0) <= EXACT:
            return None
        residuals = self._residuals(x, scaling)
        if len(residuals.hidden):
            return None
        return self._outcome(self._standing_at(x, "solved"), residuals, scaling)

    def solve(self, x: np.ndarray, scaling: Scaling, curvature: bool) -> Outcome:
        """Run IPOPT until it succeeds with a scaling that suits the point where it stops."""
        scaling, iterations = self._with_flat_objective_raised(x, scaling), 0
        for _ in range(_MOST_RUNS):
            run = self._run(x, scaling, curvature)
            x, iterations = run.x, iterations + run.iterations
            used = scaling
            scaling, residuals = self._rescaled(x)
            verdict = run.verdict
            if verdict != "solved":
                break
            stale = scaling.rows > _STALE_SCALING * used.rows
            if stale[-1] or self._still_sloping(run, used, scaling):
                verdict = "unsettled"
            elif not (
                (residuals.largest > self.tolerance / 100 and stale.any())
                or (residuals.factors > 10 * used.rows[residuals.hidden]).any()
            ):
                break

        if verdict == "solved" and residuals.largest > self.tolerance:
            verdict = "inaccurate" if self.program.unknowns else "infeasible"
        elif verdict == "solved" and not np.isfinite(self.program.values(x)[-1]):
            verdict = "undefined"
        elif self.square and residuals.largest < self.tolerance / 100:
            verdict = "solved"  # round-off stopped IPOPT, but the equations hold
        run = run._replace(verdict=verdict, iterations=iterations)
        return self._outcome(run, residuals, scaling)

    def _rescaled(self, x: np.ndarray) -> tuple[Scaling, Residuals]:
        """The scaling at ``x``, raised for rows whose slope hides an error, and the residuals."""
        scaling = self.factors.scaling_at(x)
        residuals = self._residuals(x, scaling)
        scaling.rows[residuals.hidden] = residuals.factors
        if self.scales_objective:
            scaling.rows[-1] = max(scaling.rows[-1], 1 / max(1, self._objective_size(x)))
        return scaling, residuals

    def _objective_size(self, x: np.ndarray) -> float:
        return float(sum(sizes[-1] for sizes in self.program.term_sizes(x)))

    def _with_flat_objective_raised(self, x: np.ndarray, scaling: Scaling) -> Scaling:
        """IPOPT would take any point for the minimum of ``1e-12 * (x - 3)**2``."""
        if not (self.scales_objective and scaling.slopes[-1] < _FLAT_OBJECTIVE):
            return scaling
        weights, pattern = np.zeros(len(scaling.rows)), self.program.hessian_pattern
        weights[-1] = 1
        with np.errstate(all="ignore"):
            curvatures = np.abs(self.program.hessian(x, weights)) / (
                scaling.unknowns[pattern.rows] * scaling.unknowns[pattern.columns]
            )
        size = curvatures.max(initial=max(scaling.slopes[-1], self._objective_size(x)))
        if not 1e-100 < size < _FLAT_OBJECTIVE:
            return scaling
        return scaling._replace(rows=np.append(scaling.rows[:-1], 1 / size))

    def _still_sloping(self, run: Run, used: Scaling, scaling: Scaling) -> bool:
        """Whether an unknown outgrew its scaling, which hid that the objective depends on it."""
        grown = used.unknowns > _STALE_SCALING * scaling.unknowns
        if self.objective is None or not grown.any():
            return False
        pattern, weights = self.program.jacobian_pattern, np.append(-run.duals, 1)
        slopes = self.program.jacobian(run.x) * weights[pattern.rows]
        gradient = np.bincount(pattern.columns, slopes, minlength=len(run.x))
        unbalanced = np.abs(gradient - run.lower_duals - run.upper_duals) / scaling.unknowns
        return bool((unbalanced[grown] * scaling.rows[-1] > 10 * self.tolerance).any())

    def _run(self, x: np.ndarray, scaling: Scaling, curvature: bool) -> Run:
        if not self.program.unknowns:
            return self._standing_at(x, "solved")
        return run_ipopt(
            self.program,
            x,
            self.variable_bounds,
            self.constraint_bounds,
            scaling,
            self.options,
            sense=1 if self.objective is None else int(self.objective.sense),
            square=self.square,
            curvature=curvature,
        )

    def _standing_at(self, x: np.ndarray, verdict: str) -> Run:
        duals = np.zeros(len(self.program.constraints))
        return Run(verdict, 0, x, duals, np.zeros(len(x)), np.zeros(len(x)))

    def _residuals(self, x: np.ndarray, scaling: Scaling) -> Residuals:
        return measure_residuals(self.program, x, self.constraint_bounds, scaling, self.tolerance)

    def _outcome(self, run: Run, residuals: Residuals, scaling: Scaling) -> Outcome:
        bounds, factors = self.variable_bounds, scaling.unknowns
        return Outcome(self.program, run, residuals.scaled, bounds, factors, self.objective)
