"""The ``[optimize]`` table of a case, and the solved design from which its search starts."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Iterator, Mapping
from typing import Generic, NamedTuple

from cryocycle.cases.definition import AnyCase, Definition
from cryocycle.cases.entries import BOUND, GOAL, SENSES, Vocabulary
from cryocycle.cases.model_cache import Snapshot
from cryocycle.core.deadline import check_deadline
from cryocycle.core.errors import DesignWarning, ImbalanceError, InputError, NoSolutionError
from cryocycle.core.names import Quantity, Role
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.studies.goal import Goal

#: A range that ends on a value its input cannot take, as a flow of 0, stops this fraction short.
_INSET = 1e-3
#: Where a start is sought if the case has no solution: along the ranges, then at random.
_RANGE_FRACTIONS = (0.5, 0.25, 0.75, 0.05, 0.95)
_RANDOM_TRIALS = 5


def _bounds(case: Definition, part: str) -> dict[str, dict[str, float]]:
    """The ``min`` and ``max`` written for each name under ``vary`` or ``limits``."""
    found: dict[str, dict[str, float]] = {}
    for name, value in case.entries.values.items():
        if (bound := BOUND.fullmatch(name)) and bound["part"] == part:
            found.setdefault(bound["name"], {})[bound["side"]] = value
    return found


def _span(quantity: Quantity, ends: Mapping[str, float]) -> tuple[float, float]:
    (lower, upper), allowed = (ends["min"], ends["max"]), quantity.range
    inset = _INSET * max(upper - lower, 0)
    return (
        lower + inset * (allowed.open_lower and lower == allowed.lower),
        upper - inset * (allowed.open_upper and upper == allowed.upper),
    )


def read_goal(case: Definition) -> Goal:
    """The ``[optimize]`` table of ``case``, checked against its problem."""
    entries, vary = case.entries.values, _bounds(case, "vary")
    problems = [
        f"{GOAL}.vary.{name} has one bound. Give both, as [FROM, TO]."
        for name, ends in vary.items()
        if len(ends) < 2
    ]
    sense = next((sense for sense in SENSES if sense in entries), None)
    if sense is None:
        problems.append(
            f'There is nothing to optimise. Add an [{GOAL}] table with minimize = "NAME" or '
            'maximize = "NAME", or give --minimize NAME or --maximize NAME.'
        )
    if not vary:
        problems.append(
            f'There is nothing to vary. Add vary = {{ "NAME" = [FROM, TO] }} to the [{GOAL}] '
            "table, or give --vary NAME=FROM:TO to `cryocycle optimize`."
        )
    if problems or sense is None:
        raise InputError(*problems)
    words = Vocabulary(case.schema, [*case.given, *vary])
    goal = Goal(
        entries[sense],
        sense.endswith("maximize"),
        {name: _span(words[name], ends) for name, ends in vary.items()},
        {
            name: (ends.get("min"), ends.get("max"))
            for name, ends in _bounds(case, "limits").items()
        },
    )
    if problems := list(goal.problems(case.spec)):
        raise InputError(*problems)
    return goal


def with_varied_inputs(case: AnyCase, solved: Mapping[str, float] | None = None) -> AnyCase:
    """``case`` with a value for each varied input that it leaves out or leaves to a correlation.

    The value is that in ``solved``, or else the middle of its range.
    """
    now, changes = Vocabulary(case.schema, case.values).applicable, {}
    for name, ends in _bounds(case, "vary").items():
        if name in case.values or len(ends) < 2:
            continue
        written = Vocabulary(case.schema, [*case.given, name]).applicable.get(name)
        is_left = name not in now or now[name].role is Role.RESULT or now[name].optional
        middle = (ends["min"] + ends["max"]) / 2
        if is_left and written and written.role is Role.INPUT and middle in written.range:
            if not case.schema.pairs_free_with_given and _is_surplus(case, name, middle):
                continue
            changes[name] = (solved or {}).get(name, middle)
    return case.replace(changes) if changes else case


def _is_surplus(case: Definition, name: str, value: float) -> bool:
    """Whether a flowsheet already determines ``name``, so that a value would be one too many."""
    try:
        _ = case.replace({name: value}).spec
    except ImbalanceError:
        return True
    return False


class Origin(NamedTuple, Generic[AnyCase]):
    """A solved design, with a warning if it is not the case as written."""

    case: AnyCase
    solution: Solution
    state: Snapshot
    warnings: tuple[DesignWarning, ...] = ()


def solve_origin(case: AnyCase, goal: Goal, start: Snapshot | None) -> Origin[AnyCase]:
    """Solve ``case``, or failing that another design within the ranges that ``goal`` varies."""
    try:
        return Origin(case, *case.cache.solve(case.spec, start))
    except NoSolutionError as error:
        failure = error
    for point in _trial_points(goal):
        check_deadline()
        with contextlib.suppress(InputError, NoSolutionError):
            trial = case.replace(point)
            solution, state = trial.cache.solve(trial.spec)
            place = ", ".join(f"{n} = {solution.quantities[n].text(v)}" for n, v in point.items())
            message = f"The case as written has no solution, so the search started from {place}."
            return Origin(trial, solution, state, (DesignWarning("start-moved", message),))
    check_deadline()
    raise type(failure)(
        f"{failure}\nThat is the case as written. No other design that was tried within "
        f"{GOAL}.vary has a solution either."
    ) from failure


def _trial_points(goal: Goal) -> Iterator[dict[str, float]]:
    count, draw = len(goal.vary), random.Random(0).random
    for fraction in _RANGE_FRACTIONS:
        yield goal.point([fraction] * count)
    for _ in range(_RANDOM_TRIALS if count > 1 else 0):
        yield goal.point([draw() for _ in range(count)])
