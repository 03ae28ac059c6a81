"""Liquefiers solved by UA, then asked again by pinch, end difference or duty.

Designs are drawn from the ``liquefier`` envelope until one makes liquid with no pinch below 1 mK.
The cases take turns to give all its exchangers by pinch, warm-end difference, cold-end difference
or duty. Each is solved from cold, and must also solve with the first solution as its start.

The judge rates the drawn conductances on CoolProp. These specifications can have a second solution,
so an answer that differs is right if the judge, rating that answer's conductances, finds its yield
and pinches.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.convergence import liquefier
from benchmarks.convergence.frame import Draw, Judgement, Outcome, Trial, attempt
from cryocycle.cases import Result, load
from cryocycle.core import CryocycleError

MODEL = "liquefier-restated"
COUNT, TARGET = 100, 0.98
#: A pinch below this, in K, is closed. Any larger exchanger then has the same duty and differences.
_CLOSED = 1e-3
_KEYS = ("pinch", "warm_difference", "cold_difference", "duty")


def _solve(case: Draw, start: Result | None = None) -> Result:
    return load({"model": liquefier.MODEL, "fluid": case.fluid, **case.values}).solve(start=start)


def solved_design(generator: np.random.Generator) -> tuple[Draw, Result]:
    while True:
        design = liquefier.draw(generator, always_by_ua=True)
        with contextlib.suppress(CryocycleError):
            solved = _solve(design)
            if all(solved[name] > _CLOSED for name in solved if name.endswith(".pinch")):
                return design, solved


def try_case(seed: int, index: int) -> Trial:
    design, solved = solved_design(np.random.default_rng([seed, index]))
    conductances = [name for name in design.values if name.endswith(".ua")]
    asked = {name.replace(".ua", f".{_KEYS[index % len(_KEYS)]}") for name in conductances}
    values = {name: number for name, number in design.values.items() if name not in conductances}
    case = Draw(design.fluid, values | {name: solved[name] for name in sorted(asked)})

    def judge(found: Mapping[str, Any] | None) -> Judgement:
        if found is None:
            return Judgement(solvable=True)
        same = liquefier.judge(design, found)
        if same.solvable and same.deviation <= 1:
            return same
        other = Draw(design.fluid, values | {name: found[name] for name in conductances})
        return liquefier.judge(other, found)

    trial = attempt(index, f"{case.fluid} {dict(case.values)}", lambda: _solve(case).values, judge)
    try:
        _solve(case, solved)
    except CryocycleError as error:
        # No share of these may fail, which is how a crash is counted.
        return replace(trial, outcome=Outcome.CRASHED, message=f"From its own solution: {error}")
    return trial
