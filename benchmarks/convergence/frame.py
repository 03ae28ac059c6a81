"""Draws seeded cases, solves each from cold, and counts what an independent judge makes of them.

Each model has a module in this package, which defines:

``MODEL``
    Its name in case files.
``COUNT``, ``TARGET``
    How many cases to draw, and the share of the solvable ones that must be solved.
``draw(generator) -> Draw``
    One case from the envelope, which the module's docstring states.
``judge(case, found) -> Judgement``
    ``found`` holds our values by name, or is None if we refused the case.

A module whose cases are whole files defines ``try_case(seed, index)`` in place of the last two.
"""

import math
import re
import statistics
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any

import numpy as np

from cryocycle.core.deadline import time_limit
from cryocycle.core.errors import ConvergenceError, CryocycleError, TimeLimitError
from cryocycle.flowsheet.schema import get_schema
from cryocycle.flowsheet.studies.solving import solve

_SECONDS_PER_CASE = 300
#: The targets for the median and the longest CPU time, which models with pistons are not held to.
_MEDIAN_SECONDS, _LONGEST_SECONDS = 2, 20
_WITH_PISTONS = ("piston", "collins-cooler")
#: Of the cases that are made impossible at one unit, those whose refusal must name it and say why.
_EXPLAINED = 0.9


@dataclass(frozen=True)
class Draw:
    """A case: its fluid, and its values by name, in SI."""

    fluid: str
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Judgement:
    """What the independent calculation finds.

    Attributes:
        solvable: A valid solution exists.
        deviation: Our answer's largest error over its tolerance, so that above 1 is wrong.
        note: Which quantity that is, or why there is no solution.
        at_fault: The units of which a refusal must name one, if the judge knows them.
    """

    solvable: bool
    deviation: float = 0.0
    note: str = ""
    at_fault: tuple[str, ...] = ()


class Outcome(StrEnum):
    RIGHT = "right answers"
    REFUSED = "right refusals"
    UNEXPLAINED = "refusals without the reason"
    MISSED = "missed solutions"
    WRONG = "wrong answers"
    CRASHED = "crashes"


@dataclass(frozen=True)
class Trial:
    index: int
    summary: str
    outcome: Outcome
    judgement: Judgement
    message: str
    seconds: float


def log_uniform(generator: np.random.Generator, lowest: float, highest: float) -> float:
    """A number that is equally likely to lie in each decade of a range."""
    return math.exp(generator.uniform(math.log(lowest), math.log(highest)))


def compare(
    reference: Mapping[str, float] | None,
    found: Mapping[str, Any] | None,
    tolerances: Mapping[str, float],
) -> Judgement:
    """Judge by reference values, None if there is no solution, with absolute ``tolerances``."""
    if reference is None or found is None:
        return Judgement(solvable=reference is not None)
    errors = {name: abs(found[name] - reference[name]) / tolerances[name] for name in tolerances}
    name = max(errors, key=lambda name: math.inf if math.isnan(errors[name]) else errors[name])
    return Judgement(True, errors[name], f"{name} is {found[name]:.7g}, not {reference[name]:.7g}")


def attempt(
    index: int,
    summary: str,
    solver: Callable[[], Mapping[str, Any]],
    judge: Callable[[Mapping[str, Any] | None], Judgement],
) -> Trial:
    """Time ``solver``, and have its values or its refusal judged."""
    found, message, explained, crashed = None, "", True, False
    started = time.process_time()
    try:
        with time_limit(_SECONDS_PER_CASE):
            found = solver()
    except CryocycleError as error:
        message, explained = str(error), not isinstance(error, ConvergenceError | TimeLimitError)
    except Exception:
        message, crashed = traceback.format_exc(limit=-3), True
    seconds = time.process_time() - started

    judgement = judge(found)
    if judgement.at_fault:
        explained &= not set(judgement.at_fault).isdisjoint(re.findall(r"\w+", message))
    if crashed:
        outcome = Outcome.CRASHED
    elif found is not None:
        right = judgement.solvable and judgement.deviation <= 1
        outcome = Outcome.RIGHT if right else Outcome.WRONG
    elif judgement.solvable:
        outcome = Outcome.MISSED
    else:
        outcome = Outcome.REFUSED if explained else Outcome.UNEXPLAINED
    return Trial(index, summary, outcome, judgement, message, seconds)


def try_case(benchmark: Any, seed: int, index: int) -> Trial:
    """Solve and judge one case. It depends on ``seed`` and ``index`` alone."""
    case = benchmark.draw(np.random.default_rng([seed, index]))
    return attempt(
        index,
        f"{case.fluid} {dict(case.values)}",
        lambda: solve(get_schema(benchmark.MODEL).specify(case.fluid, case.values))[1].values,
        partial(benchmark.judge, case),
    )


def describe(trial: Trial) -> str:
    """A trial in full, so that it can be looked into."""
    heading = f"case {trial.index}: among the {trial.outcome}, in {trial.seconds:.1f} s"
    lines = [heading, trial.summary, trial.message, trial.judgement.note]
    return "\n    ".join(filter(None, lines))


def run(benchmark: Any, seed: int, indices: Iterable[int], verbose: bool = False) -> bool:
    """Print the counts and every failure, and return whether the targets are met."""
    one = getattr(benchmark, "try_case", partial(try_case, benchmark))
    trials = []
    for index in indices:
        trials.append(trial := one(seed, index))
        if verbose or trial.outcome not in (Outcome.RIGHT, Outcome.REFUSED):
            print(describe(trial), flush=True)
    print(f"{benchmark.MODEL}: {len(trials)} cases, seed {seed}")
    return summarise(trials, benchmark.TARGET, timed=benchmark.MODEL not in _WITH_PISTONS)


def summarise(trials: Sequence[Trial], target: float, timed: bool) -> bool:
    """Print the counts and the times, and return whether the targets are met."""
    counts = Counter(trial.outcome for trial in trials)
    for outcome in Outcome:
        print(f"{counts[outcome]:6d}  {outcome}")
    solvable = sum(trial.judgement.solvable for trial in trials)
    solved = counts[Outcome.RIGHT] / solvable if solvable else 1.0
    print(f"  solved {solved:.1%} of those with a solution; the target is {target:.0%}")
    met = solved >= target and not counts[Outcome.WRONG] and not counts[Outcome.CRASHED]

    if spoiled := [t.outcome is Outcome.REFUSED for t in trials if t.judgement.at_fault]:
        named = statistics.mean(spoiled)
        print(f"  named the unit in {named:.0%} of the impossible; the target is {_EXPLAINED:.0%}")
        met &= named >= _EXPLAINED
    deviations = [t.judgement.deviation for t in trials if t.outcome is Outcome.RIGHT]
    print(f"  largest error of a right answer: {max(deviations, default=0):.2f} of its tolerance")

    median = statistics.median(trial.seconds for trial in trials)
    slowest = max(trials, key=lambda trial: trial.seconds)
    print(
        f"  CPU time: median {median:.2f} s, longest {slowest.seconds:.1f} s (case {slowest.index})"
        + (f"; the targets are {_MEDIAN_SECONDS} s and {_LONGEST_SECONDS} s" if timed else "")
    )
    return met and (not timed or (median < _MEDIAN_SECONDS and slowest.seconds <= _LONGEST_SECONDS))
