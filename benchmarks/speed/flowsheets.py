"""Three ``flowsheet`` cases beside TESPy at 50 cells, and a chain of exchangers on its own.

Each case is given once by effectiveness, as its file has it, and once by the UAs of that answer.
TESPy starts from our answer, with temperatures and pressures rounded to three digits and flows to
two. We are given no starting values, and our times include reading the file.
"""

import copy
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize

from benchmarks.convergence.plants.judge import check, read_streams
from benchmarks.convergence.plants.streams import Stream
from benchmarks.convergence.plants.tables import give, given_values, to_toml, units_of
from benchmarks.convergence.plants.units import quantities
from benchmarks.speed.tespy_flowsheet import TespyFlowsheet
from benchmarks.speed.timing import Row, Work, beside, growth, measure, restart_clock
from cryocycle.cases import Case, load
from cryocycle.core.errors import CryocycleError

_CELLS = 50
#: For each case: the result that must agree, and the value that a sweep raises by a tenth.
_CASES = {
    "kapitza": ("liquid.flow", "h0.pressure"),
    "two-stage-brayton": ("l4.temperature", "stage.duty"),
    "collins": ("liquid.flow", "h0.pressure"),
}
_FURTHER_POINTS = 10
#: How closely the answers must agree. The tools divide a pass that condenses differently.
_AGREEMENT = 1e-4


@dataclass(frozen=True)
class Problem:
    """A case's tables, its values in SI, and TESPy's starting values."""

    case: dict[str, Any]
    given: dict[str, Any]
    start: dict[str, Stream]

    def in_tespy(self) -> TespyFlowsheet:
        cells = {f"{name}.cells": _CELLS for name in _exchangers(self.case)}
        network = TespyFlowsheet(self.case, self.given | cells)
        network.start_from(self.start)
        return network


def _exchangers(case: Mapping[str, Any]) -> list[str]:
    return [name for name, unit in units_of(case).items() if unit["type"] == "exchanger"]


def _load(case: Mapping[str, Any]) -> Case:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.toml")
        path.write_text(to_toml(case), "utf-8")
        return load(path)


def _all_values(case: Mapping[str, Any]) -> Work:
    return lambda: dict(_load(case).solve().values)


@cache
def _problems(name: str) -> dict[str, Problem]:
    case = tomllib.loads((Path(__file__).with_name("cases") / f"{name}.toml").read_text("utf-8"))
    for exchanger in _exchangers(case):
        case[exchanger]["cells"] = _CELLS
    # In a process of its own, so that this one has still solved nothing.
    answer = measure(partial(_all_values, case), 1).answer
    rounded = {
        path: float(f"{value:.{2 if path.endswith('.flow') else 3}g}")
        for path, value in answer.items()
        if isinstance(value, float)
    }
    start, by_ua = read_streams(case, rounded), copy.deepcopy(case)
    for exchanger in _exchangers(case):
        del by_ua[exchanger]["effectiveness"]
        by_ua[exchanger]["ua"] = rounded[f"{exchanger}.ua"]
    tables = {"UA": by_ua, "effectiveness": case}
    return {rating: Problem(t, given_values(t), start) for rating, t in tables.items()}


def _our_cold(case: Mapping[str, Any], result: str) -> Work:
    return lambda: _load(case).solve()[result]


def _their_cold(problem: Problem, result: str) -> Work:
    def cold() -> float:
        network = problem.in_tespy()
        network.solve()
        return network[result]

    return cold


def _cold(rating: str, target: float, repeats: int) -> Iterator[Row]:
    for name, (result, _) in _CASES.items():
        problem = _problems(name)[rating]
        ours = measure(partial(_our_cold, problem.case, result), repeats)
        theirs = measure(partial(_their_cold, problem, result), repeats)
        yield beside(f"{name} from cold, by {rating}", ours, theirs, target, _AGREEMENT)


def _points(problem: Problem, swept: str) -> list[float]:
    return (problem.given[swept] * np.linspace(1, 1.1, _FURTHER_POINTS + 1)).tolist()


def _our_sweep(problem: Problem, result: str, swept: str) -> Work:
    def progress(finished: int, total: int) -> None:
        if finished == 1:
            restart_clock()

    case = _load(problem.case)
    return lambda: case.sweep({swept: _points(problem, swept)}, progress=progress)[result].tolist()


def _their_sweep(problem: Problem, result: str, swept: str) -> Work:
    network = problem.in_tespy()

    def solve_at(value: float) -> float:
        network.give({swept: value})
        network.solve()
        return network[result]

    first, *further = _points(problem, swept)
    answers = [solve_at(first)]
    return lambda: answers + [solve_at(value) for value in further]


def _sweeps(repeats: int) -> Iterator[Row]:
    for name, names in _CASES.items():
        ours, theirs = (
            measure(partial(task, _problems(name)["UA"], *names), repeats).each(_FURTHER_POINTS)
            for task in (_our_sweep, _their_sweep)
        )
        yield beside(f"{name}, each further point of a sweep", ours, theirs, 10, _AGREEMENT)


def _bounds(problem: Problem) -> dict[str, list[float]]:
    """Ten inputs of ``collins``."""
    conductances = {name: ua for name, ua in problem.given.items() if name.endswith(".ua")}
    return {name: [0.5 * ua, 2 * ua] for name, ua in conductances.items()} | {
        "split1.fraction.a0": [0.2, 0.5],
        "split2.fraction.b0": [0.5, 0.8],
        "h0.pressure": [10e5, 20e5],
        "vapour.pressure": [1e5, 1.5e5],
    }


def _total_ua(values: Mapping[str, float]) -> float:
    return sum(value for name, value in values.items() if name.endswith(".ua"))


def _our_optimum(problem: Problem) -> Work:
    goal, limits = "cycle.specific_work", {"cycle.total_ua": {"max": _total_ua(problem.given)}}
    return lambda: _load(problem.case).optimize(
        minimize=goal, vary=_bounds(problem), limits=limits
    )[goal]


def _their_optimum(problem: Problem) -> Work:
    """SLSQP on variables and functions of order one, each solve starting from the last."""
    bounds, units = _bounds(problem), units_of(problem.case)
    start = np.array([problem.given[name] for name in bounds])

    def inputs(x: Any) -> dict[str, float]:
        return dict(zip(bounds, (x * start).tolist(), strict=True))

    def optimum() -> float:
        network, last = problem.in_tespy(), dict(problem.start)

        def work(x: Any) -> float:
            nonlocal network
            network.give(inputs(x))
            try:
                network.solve()
            except Exception:
                # TESPy fails in many ways. The search is turned back, to the last good state.
                network = problem.in_tespy()
                network.start_from(last)
                return 10 * first
            last.update({name: network.stream(name) for name in last})
            power = quantities("compressor", units, last, 0)["compressor.power"]
            return power / max(network["liquid.flow"], 1e-4)

        first = np.inf
        first = work(np.ones(len(start)))
        spare = {
            "type": "ineq",
            "fun": lambda x: 1 - _total_ua(inputs(x)) / _total_ua(problem.given),
        }
        found = minimize(
            lambda x: work(x) / first,
            np.ones(len(start)),
            method="SLSQP",
            bounds=np.array(list(bounds.values())) / start[:, None],
            constraints=spare,
            options={"ftol": 1e-6, "eps": 1e-4},
        )
        return first * found.fun

    return optimum


def _optimisation(repeats: int) -> Iterator[Row]:
    problem = _problems("collins")["UA"]
    # One run of TESPy takes minutes.
    ours = measure(partial(_our_optimum, problem), repeats)
    theirs = measure(partial(_their_optimum, problem), 1)
    row = beside("collins, least specific work over ten inputs", ours, theirs, 30, rtol=1e-2)
    text = f"{row.text}; {ours.answer / 1e6:.4f} MJ/kg against {theirs.answer / 1e6:.4f} MJ/kg"
    yield Row(text, row.met and ours.answer <= theirs.answer * (1 + 1e-6))


def chain(exchangers: int) -> dict[str, Any]:
    """A helium Brayton cooler whose one recuperator is cut into so many exchangers."""
    case: dict[str, Any] = {"format": 1, "model": "flowsheet", "fluid": "helium"}
    for i in range(exchangers):
        sides = {"hot": f"h{i} -> h{i + 1}", "cold": f"l{i + 1} -> l{i}"}
        case[f"hx{i + 1}"] = {"type": "exchanger", **sides, "ua": 5e3 / exchangers, "cells": _CELLS}
    hot, cold = f"h{exchangers}", f"l{exchangers}"
    return case | {
        "turbine": {"type": "turbine", "inlet": hot, "outlet": "exhaust", "efficiency": 0.75},
        "stage": {"type": "load", "inlet": "exhaust", "outlet": cold, "duty": 100.0},
        "h0": {"flow": 0.01, "pressure": 10e5, "temperature": 300.0},
        "l0": {"pressure": 5e5},
    }


def _chain(repeats: int) -> Iterator[Row]:
    small, large = (
        measure(partial(_our_cold, chain(count), "exhaust.temperature"), repeats)
        for count in (5, 50)
    )
    row = growth("A chain of 5 to 50 exchangers", small, large, 15)
    error = abs(large.answer / small.answer - 1)
    yield Row(f"{row.text}; answers differ by {error:.0e}", row.met and error < _AGREEMENT)


def _variant(problem: Problem, index: int) -> Problem:
    """The first is the case itself. The rest move each UA or ineffectiveness by up to 20 %."""
    case, rng = copy.deepcopy(problem.case), np.random.default_rng(index)
    for name, value in problem.given.items() if index else ():
        if name.endswith(".ua"):
            give(case, name, value * rng.uniform(0.8, 1.2))
        elif name.endswith(".effectiveness"):
            give(case, name, 1 - (1 - value) * rng.uniform(0.8, 1.2))
    return Problem(case, given_values(case), {})


def _we_solve(problem: Problem) -> Work:
    def solves() -> bool:
        try:
            return not check(problem.case, _load(problem.case).solve().values).faults
        except CryocycleError:
            return False

    return solves


def _they_solve(problem: Problem) -> Work:
    """With its default settings or with its quickest, to an answer that the judge accepts."""

    def solves(settings: Mapping[str, Any] | None) -> bool:
        try:
            network = problem.in_tespy()
            network.solve(settings)
            return not check(problem.case, network.values(), 1e-4).faults
        except Exception:
            return False

    return lambda: solves({"print_results": False}) or solves(None)


def _unaided(repeats: int) -> Iterator[Row]:
    """Each repeat is another variant of the case."""
    for name in _CASES:
        for rating, problem in _problems(name).items():
            variants = [_variant(problem, index) for index in range(repeats)]
            ours, theirs = (
                sum(measure(partial(task, variant), 1).answer for variant in variants)
                for task in (_we_solve, _they_solve)
            )
            text = f"we solve {ours} of {repeats} (target all), TESPy {theirs}"
            yield Row(f"{name} by {rating}, with no starting values: {text}", ours == repeats)


GROUPS: dict[str, Callable[[int], Iterator[Row]]] = {
    "flowsheet-cold": partial(_cold, "UA", 2),
    "flowsheet-effectiveness": partial(_cold, "effectiveness", 1),
    "flowsheet-sweep": _sweeps,
    "flowsheet-optimize": _optimisation,
    "flowsheet-chain": _chain,
    "flowsheet-unaided": _unaided,
}
