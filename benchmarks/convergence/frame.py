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
"""

import math
import statistics
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from cryocycle.core.deadline import time_limit
from cryocycle.core.errors import ConvergenceError, CryocycleError, TimeLimitError
from cryocycle.flowsheet.schema import get_schema
from cryocycle.flowsheet.solving import solve

_SECONDS_PER_CASE = 300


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
    """

    solvable: bool
    deviation: float = 0.0
    note: str = ""


class Outcome(StrEnum):
    RIGHT = "right answers"
    REFUSED = "right refusals"
    UNEXPLAINED = "refusals without a physical reason"
    MISSED = "missed solutions"
    WRONG = "wrong answers"


@dataclass(frozen=True)
class Trial:
    index: int
    case: Draw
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


def try_case(benchmark: Any, seed: int, index: int) -> Trial:
    """Solve and judge one case. It depends on ``seed`` and ``index`` alone."""
    case = benchmark.draw(np.random.default_rng([seed, index]))
    found, message, explained = None, "", True
    started = time.process_time()
    try:
        with time_limit(_SECONDS_PER_CASE):
            found = solve(get_schema(benchmark.MODEL).specify(case.fluid, case.values))[1].values
    except CryocycleError as error:
        message, explained = str(error), not isinstance(error, ConvergenceError | TimeLimitError)
    seconds = time.process_time() - started

    judgement = benchmark.judge(case, found)
    if found is not None:
        right = judgement.solvable and judgement.deviation <= 1
        outcome = Outcome.RIGHT if right else Outcome.WRONG
    elif judgement.solvable:
        outcome = Outcome.MISSED
    else:
        outcome = Outcome.REFUSED if explained else Outcome.UNEXPLAINED
    return Trial(index, case, outcome, judgement, message, seconds)


def describe(trial: Trial) -> str:
    """A trial in full, so that it can be looked into."""
    lines = [f"{trial.case.fluid} {dict(trial.case.values)}", trial.message, trial.judgement.note]
    return "\n    ".join([f"case {trial.index}: among the {trial.outcome}", *filter(None, lines)])


def run(benchmark: Any, seed: int, indices: Iterable[int], verbose: bool = False) -> bool:
    """Print the counts and every failure, and return whether the targets are met."""
    trials = []
    for index in indices:
        trials.append(trial := try_case(benchmark, seed, index))
        if verbose or trial.outcome not in (Outcome.RIGHT, Outcome.REFUSED):
            print(describe(trial), flush=True)
    counts = Counter(trial.outcome for trial in trials)
    solvable = sum(trial.judgement.solvable for trial in trials)
    share = counts[Outcome.RIGHT] / solvable if solvable else 1.0
    seconds = [trial.seconds for trial in trials]
    deviations = [t.judgement.deviation for t in trials if t.outcome is Outcome.RIGHT]
    print(f"{benchmark.MODEL}: {len(trials)} cases, seed {seed}")
    for outcome in Outcome:
        print(f"{counts[outcome]:6d}  {outcome}")
    print(f"  solved {share:.1%} of those with a solution; the target is {benchmark.TARGET:.0%}")
    print(f"  largest error of a right answer: {max(deviations, default=0):.2f} of its tolerance")
    slowest = max(trials, key=lambda trial: trial.seconds)
    print(
        f"  CPU time: median {statistics.median(seconds):.2f} s, "
        f"longest {slowest.seconds:.1f} s (case {slowest.index})"
    )
    return share >= benchmark.TARGET and not counts[Outcome.WRONG]
