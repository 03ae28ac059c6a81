"""The ``flowsheet`` model on the random plants of ``plants/``, each read from a case file.

Five cases in six have a solution, so the default count has 300 of those.
"""

import tempfile
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.convergence.frame import Judgement, Trial, attempt
from benchmarks.convergence.hardware import with_hardware
from benchmarks.convergence.plants.generator import Generated, candidates, generate, kind_of
from benchmarks.convergence.plants.judge import check
from benchmarks.convergence.plants.tables import fluids_of, units_of
from cryocycle.cases import load

MODEL = "flowsheet"
COUNT, TARGET = 360, 0.98


def draw(seed: int, index: int) -> Generated:
    if kind_of(index) != "hardware":
        return generate(seed, index)
    rng = np.random.default_rng([seed, index])
    return next(filter(None, (with_hardware(rng, plant) for plant in candidates(rng, "hardware"))))


def judge(plant: Generated, found: Mapping[str, Any] | None) -> Judgement:
    if plant.fault:
        note = f"impossible at {' or '.join(plant.fault.units)}: {plant.fault.reason}"
        return Judgement(False, note=note, at_fault=plant.fault.units)
    if found is None:
        return Judgement(True)
    note, deviation = max(check(plant.case, found).deviations.items(), key=lambda item: item[1])
    return Judgement(True, deviation, note)


def _summary(case: Mapping[str, Any]) -> str:
    counts = Counter(unit["type"] for unit in units_of(case).values())
    units = ", ".join(f"{kind} {count}" for kind, count in sorted(counts.items()))
    return f"{', '.join(sorted(set(fluids_of(case).values())))}; {units}"


def try_case(seed: int, index: int) -> Trial:
    plant = draw(seed, index)
    with tempfile.TemporaryDirectory() as folder:
        path = plant.write(Path(folder), index)
        return attempt(
            index,
            f"{kind_of(index)}: {_summary(plant.case)}",
            lambda: load(path).solve().values,
            partial(judge, plant),
        )
