"""A fit of five inputs to 50 noisy points, as one whole command."""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed.timing import Row, measure, measure_process
from cryocycle.cases import load

_TRUE = {
    "turbine.efficiency": 0.64,
    "recuperator.ua": 450.0,
    "recuperator.cold_pressure_drop": 15e3,
    "seal.heat_leak": 0.15,
    "seal.leakage": 5e-6,
}
_CONDITIONS = {
    "load.duty": (0.3, 2.5),
    "supply.flow": (0.7e-3, 1.4e-3),
    "supply.temperature": (50, 70),
    "supply.pressure_ratio": (1.15, 1.35),
}
_MEASURED = [
    "load.temperature",
    "turbine.power",
    "turbine.inlet_temperature",
    "recuperator.warm_difference",
]
_POINTS, _NOISE, _SECONDS = 50, 0.005, 20


def _log() -> str:
    random = np.random.default_rng(0)
    points = [{n: random.uniform(*ends) for n, ends in _CONDITIONS.items()} for _ in range(_POINTS)]
    table = load("brayton-cycle").replace(_TRUE).sweep(points)[[*_CONDITIONS, *_MEASURED]]
    table[_MEASURED] *= random.normal(1, _NOISE, (_POINTS, len(_MEASURED)))
    return str(table.to_csv(index=False))


def _log_task() -> Callable[[], str]:
    return _log


def _worst_miss(printed: str) -> float:
    """How far the worst estimate is from the truth, in its standard errors."""
    estimates = json.loads(printed)["fit"]["estimates"]
    return max(abs(e["value"] - _TRUE[name]) / e["standard_error"] for name, e in estimates.items())


def _fit(repeats: int) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "log.csv"
        # In a process of its own, so that this one compiles nothing for the other rows.
        data.write_text(measure(_log_task, 1).answer, encoding="utf-8")
        command = [sys.executable, "-m", "cryocycle.cli", "fit", "brayton-cycle", f"--data={data}"]
        command += [f"--uncertainty={_NOISE:%}", "--json", *(f"--estimate={n}" for n in _TRUE)]
        timing = measure_process(command, _worst_miss, repeats)
    text = (
        f"Fit of {len(_TRUE)} inputs to {_POINTS} points, imports and leave-one-out included: "
        f"{timing.seconds:.3g} s (target {_SECONDS}); all within {timing.answer:.1f} standard "
        "errors of the truth"
    )
    yield Row(text, timing.seconds < _SECONDS and timing.answer < 3)


GROUPS = {"fit": _fit}
