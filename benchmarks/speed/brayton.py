"""``brayton-cycle`` through our public interface, and through TESPy at equal cell counts."""

import json
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.optimize import minimize

from benchmarks.speed import tespy_brayton
from benchmarks.speed.tespy_brayton import TespyStage
from benchmarks.speed.timing import (
    Row,
    Work,
    beside,
    growth,
    measure,
    measure_process,
    restart_clock,
)
from cryocycle.cases import Case, load

_CELLS = (50, 250)
_EFFECTIVENESS = 0.99
_POINTS = 100
#: The loads of successive re-solves, after a solve at 1 W.
_STEPS = (1.5, 2.0, 2.5, 3.0, 2.5, 2.0, 1.5, 1.0, 0.5, 1.0)
#: The least load temperature is sought within these bounds, for at most this ideal input power.
_VARY = {
    "supply.flow": (0.3e-3, 3e-3),
    "supply.pressure": (0.5e6, 3e6),
    "supply.pressure_ratio": (1.1, 2.0),
}
_START = np.array([1e-3, 1.72e6, 1.2])
_OPTIMUM_LOAD, _MOST_POWER = 3.0, 25.0


def _case(cells: int) -> Case:
    return load("brayton-cycle").replace({"recuperator.cells": cells})


def _loads(count: int) -> list[float]:
    return np.linspace(0.5, 3, count).tolist()


def _our_cold(cells: int) -> Work:
    return lambda: _case(cells).solve()["load.temperature"]


def _their_cold(cells: int) -> Work:
    return lambda: TespyStage(cells).solve()


def _our_rated(cells: int) -> Work:
    rating = {"recuperator.ua": None, "recuperator.effectiveness": _EFFECTIVENESS}
    return lambda: _case(cells).replace(rating).solve()["load.temperature"]


def _their_rated(cells: int) -> Work:
    return lambda: TespyStage(cells, _EFFECTIVENESS).solve()


def _our_resolve(cells: int) -> Work:
    case = _case(cells)
    case.solve()
    return lambda: [case.replace({"load.duty": q}).solve()["load.temperature"] for q in _STEPS]


def _solve_at(stage: TespyStage, duty: float) -> float:
    stage.load.set_attr(Q=duty)
    return stage.solve()


def _their_resolve(cells: int) -> Work:
    stage = TespyStage(cells)
    stage.solve()
    return lambda: [_solve_at(stage, duty) for duty in _STEPS]


def _our_sweep(cells: int, count: int = _POINTS) -> Work:
    def progress(finished: int, total: int) -> None:
        if finished == 1:
            restart_clock()

    loads = {"load.duty": _loads(count)}
    return lambda: _case(cells).sweep(loads, progress=progress)["load.temperature"].tolist()


def _their_sweep(cells: int) -> Work:
    stage, (first, *further) = TespyStage(cells), _loads(_POINTS)
    answers = [_solve_at(stage, first)]
    return lambda: answers + [_solve_at(stage, duty) for duty in further]


def _our_optimum(cells: int) -> Work:
    limits = {"cycle.input_power": {"max": _MOST_POWER}}
    vary = {name: list(bounds) for name, bounds in _VARY.items()}
    return lambda: (
        _case(cells)
        .replace({"load.duty": _OPTIMUM_LOAD})
        .optimize(minimize="load.temperature", vary=vary, limits=limits)["load.temperature"]
    )


def _their_optimum(cells: int) -> Work:
    """SLSQP on variables and functions of order one, each solve starting from the last."""

    def spare_power(x: Any) -> float:
        flow, pressure, ratio = x * _START
        high, low = (PropsSI("G", "T", 60, "P", p, "Helium") for p in (pressure, pressure / ratio))
        return 1 - flow * (high - low) / _MOST_POWER

    def optimum() -> float:
        stage = TespyStage(cells)
        stage.load.set_attr(Q=_OPTIMUM_LOAD)

        def temperature(x: Any) -> float:
            flow, pressure, ratio = x * _START
            stage.supply.set_attr(m=flow, p=pressure)
            stage.returning.set_attr(p=pressure / ratio)
            return stage.solve() / 20

        bounds = np.array(list(_VARY.values())) / _START[:, None]
        limit = {"type": "ineq", "fun": spare_power}
        options = {"ftol": 1e-6, "eps": 1e-5}
        found = minimize(
            temperature,
            np.ones(3),
            method="SLSQP",
            bounds=bounds,
            constraints=limit,
            options=options,
        )
        return 20 * found.fun

    return optimum


def _pairs(
    label: str, tasks: tuple[Callable[[int], Work], ...], target: float, repeats: int, each: int = 1
) -> Iterator[Row]:
    for cells in _CELLS:
        ours, theirs = (measure(partial(task, cells), repeats).each(each) for task in tasks)
        yield beside(f"{label}, {cells} cells", ours, theirs, target)


def _optimisation(repeats: int) -> Iterator[Row]:
    for cells in _CELLS:
        ours, theirs = (measure(partial(t, cells), repeats) for t in (_our_optimum, _their_optimum))
        row = beside(f"Optimisation over three inputs, {cells} cells", ours, theirs, 10, rtol=1e-2)
        text = f"{row.text}; {ours.answer:.5f} K against {theirs.answer:.5f} K"
        yield Row(text, row.met and ours.answer <= theirs.answer * (1 + 1e-6))


def _process(repeats: int) -> Iterator[Row]:
    command = [str(Path(sys.executable).with_name("cryocycle")), "solve", "brayton-cycle", "--json"]
    ours = measure_process(
        command, lambda text: json.loads(text)["values"]["load.temperature"], repeats
    )
    theirs = measure_process([sys.executable, tespy_brayton.__file__], float, repeats)
    yield beside("The whole process", ours, theirs, 1)


def _growth(repeats: int) -> Iterator[Row]:
    small, large = (measure(partial(_our_cold, cells), repeats) for cells in (250, 2500))
    yield growth("250 to 2500 cells", small, large)
    small, large = (measure(partial(_our_sweep, 50, count), repeats) for count in (100, 1000))
    yield growth("100 to 1000 sweep points", small, large)


GROUPS: dict[str, Callable[[int], Iterator[Row]]] = {
    "cold": partial(_pairs, "Build, initialise and solve", (_our_cold, _their_cold), 2),
    "effectiveness": partial(_pairs, "The same by effectiveness", (_our_rated, _their_rated), 1),
    "re-solve": partial(_pairs, "Ten re-solves at other loads", (_our_resolve, _their_resolve), 5),
    "sweep": partial(
        _pairs, "Each further point of a sweep", (_our_sweep, _their_sweep), 10, each=_POINTS - 1
    ),
    "optimize": _optimisation,
    "process": _process,
    "growth": _growth,
}
