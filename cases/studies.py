"""Runs one study of one case on the flowsheet layer, which is imported only now."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

from cryocycle.cases.definition import AnyCase, Definition
from cryocycle.cases.goals import read_goal, solve_origin, with_varied_inputs
from cryocycle.cases.model_cache import EXCLUSIVE, Snapshot
from cryocycle.cases.quantities import express
from cryocycle.cases.result import OptimizedResult, Result, Start
from cryocycle.cases.state_file import check_origin, read_state
from cryocycle.cases.text import quote
from cryocycle.core.errors import InputError, NoSolutionError
from cryocycle.core.lazy import resolve
from cryocycle.core.threads import one_blas_thread

MAX_STARTS = 1000
MAX_SEED = 2**32 - 1


def starting_values(case: Definition, start: Start | None) -> Snapshot | None:
    """The values held by an earlier result or a state file, if they suit ``case``."""
    if isinstance(start, Result):
        check_origin("The start", (start.case.model, start.case.fluid), (case.model, case.fluid))
        return start.state
    return None if start is None else read_state(start, case.model, case.fluid)


def check_count(name: str, value: Any, least: int, most: int) -> None:
    """Refuse an option that is not a whole number within its limits."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(
            f"{name} is {quote(value)}. Expected a whole number from {least} to {most:,}."
        )


def check_starts(starts: int, seed: int) -> None:
    check_count("starts", starts, 1, MAX_STARTS)
    check_count("seed", seed, 0, MAX_SEED)


def solve(case: AnyCase, start: Start | None) -> Result[AnyCase]:
    spec, values = case.spec, starting_values(case, start)
    with EXCLUSIVE, one_blas_thread():
        solution, state = case.cache.solve(spec, values)
    return Result(case, solution, state=state)


def optimize(
    case: AnyCase, starts: int, seed: int, start: Start | None
) -> OptimizedResult[AnyCase]:
    check_starts(starts, seed)
    goal, values = read_goal(with_varied_inputs(case)), starting_values(case, start)
    with EXCLUSIVE, one_blas_thread():
        if with_varied_inputs(case) is not case:
            with contextlib.suppress(NoSolutionError):
                case = with_varied_inputs(case, case.cache.solve(case.spec, values)[0].values)
        origin = solve_origin(with_varied_inputs(case), goal, values)
        optimum, state = case.cache.optimize(goal, starts, seed)
    before = Result(origin.case, origin.solution, state=origin.state)
    after = replace(optimum.after, warnings=(*optimum.after.warnings, *origin.warnings))
    given = {**optimum.spec.inputs, **optimum.spec.targets}
    best = origin.case.replace({name: as_written(case, name, given[name]) for name in goal.vary})
    optimum = replace(optimum, after=after) if origin.warnings else optimum
    return OptimizedResult(best, before, goal, optimum, state)


def as_written(case: Definition, name: str, value: float) -> Any:
    """A value in the unit that the user wrote for it, with enough figures to solve the same."""
    unit = case.unit_written(name)
    return f"{express(value, case.quantity(name), unit):.15g} {unit}" if unit else value


def run_study(case: AnyCase, study: str, **options: Any) -> Result[AnyCase]:
    """Run a study that only some models have."""
    spec = case.spec
    if study not in case.schema.studies:
        studies = ["solve", "optimize", "sweep", "fit", *case.schema.studies]
        raise InputError(
            f"{case.name} is a {case.model} case, and that model has no {study} study. "
            f"Its studies are {', '.join(studies)}."
        )
    with EXCLUSIVE, one_blas_thread():
        return Result(case, resolve(case.schema.studies[study])(spec, **options), study)
