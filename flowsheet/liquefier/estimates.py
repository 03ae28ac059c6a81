"""Values of a liquefier's freed inputs at which it makes liquid, nearest to its targets first."""

import itertools
import math
from collections.abc import Iterator, Mapping

from cryocycle.core.errors import NoSolutionError
from cryocycle.core.names import Specification
from cryocycle.flowsheet.liquefier.coarse import ColdBox
from cryocycle.flowsheet.liquefier.layout import Layout
from cryocycle.flowsheet.liquefier.names import LiquefierSchema
from cryocycle.properties import get_fluid

_MOST_TRIALS = 60


def estimates(spec: Specification) -> Iterator[Mapping[str, float]]:
    """Those of a few usual values at which the coarse calculation finds a solution."""
    ladders = {name: ladder for name in spec.free if (ladder := _ladder(spec, name))}
    if not ladders:
        return
    # Each combination of rungs in turn, the most usual first.
    rungs = (
        choice
        for highest in range(max(map(len, ladders.values())))
        for choice in itertools.product(
            *(range(min(highest + 1, len(v))) for v in ladders.values())
        )
        if highest in choice
    )
    solved, failures = [], []
    for choice in itertools.islice(rungs, _MOST_TRIALS):
        estimate = {name: ladders[name][rung] for name, rung in zip(ladders, choice, strict=True)}
        trial = spec.changed(estimate)
        if list(LiquefierSchema().problems(trial)):
            continue
        try:
            box = ColdBox(trial)
            solved.append((_miss(spec.targets, box.results(box.solve())), estimate))
        except NoSolutionError as error:
            failures.append(error)
        if len(solved) == 8:
            break
    if failures and not solved:
        raise NoSolutionError(
            f"No value of {', '.join(spec.free)} was found at which the case solves. "
            f"At the first one tried: {failures[0]}"
        )
    for _, estimate in sorted(solved, key=lambda pair: pair[0]):
        yield estimate


def _miss(targets: Mapping[str, float], results: Mapping[str, float]) -> float:
    known = [name for name in targets if targets[name] > 0 and results.get(name, 0) > 0]
    return sum(abs(math.log(results[name] / targets[name])) for name in known)


def _ladder(spec: Specification, name: str) -> list[float]:
    fluid, layout, key = get_fluid(spec.fluid), Layout.of(spec.given), name.partition(".")[2]
    conductances = [number for n, number in spec.inputs.items() if n.endswith(".ua")]
    if name == "supply.flow":
        flow = sum(conductances) / (40 * fluid.ideal_cp(100.0)) if conductances else 0.1
        return [flow * factor for factor in (1, 0.3, 3, 0.1, 10, 0.01, 100)]
    if name == "supply.pressure":
        return [fluid.critical_pressure * ratio for ratio in (3, 6, 1.5, 10, 0.8, 0.4)]
    if name == "supply.temperature":
        warmest = spec.inputs.get("compressor.temperature", 300.0)
        ratios = (2, 1.5, 3, 1.2, 5, 10, 20, 60)
        return sorted({min(fluid.critical_temperature * ratio, warmest) for ratio in ratios})
    if key == "fraction":
        names = [f"expander{k}.fraction" for k in layout.expanders]
        room = 1 - sum(spec.inputs.get(n, 0) for n in names)
        count = sum(n in spec.free for n in names)
        return [share * room / count for share in (0.6, 0.4, 0.75, 0.25, 0.85, 0.1, 0.93)]
    if key == "ua":
        capacity = spec.inputs.get("supply.flow", 0.1) * fluid.ideal_cp(100.0)
        return [capacity * ntu for ntu in (10, 30, 3, 100, 1)]
    usual = {
        "effectiveness": [0.95, 0.98, 0.9, 0.995, 0.8, 0.6],
        "efficiency": [0.75, 0.9, 0.6, 0.4],
        "exhaust.pressure": [1.2e5, 0.8e5, 2e5],
        "compressor.temperature": [max(300.0, spec.inputs.get("supply.temperature", 0))],
    }
    if key.endswith("pressure_drop"):
        return [0.0]
    return usual.get(key if name.startswith(("hx", "expander")) else name, [])
