"""Given temperatures that fix nothing, because a wet stream has them at any quality.

The cold-end difference of a condenser is one. The values then fit a whole range of plants. So that
one of them can be solved, the stream keeps its enthalpy and the given value is only checked.
"""

from collections.abc import Iterator

import numpy as np

from cryocycle.core.errors import DesignWarning
from cryocycle.flowsheet.network import formulas as f
from cryocycle.flowsheet.network.problem import Problem
from cryocycle.flowsheet.network.shortcut import Equation, Point, System

#: Equations whose Jacobian has a singular value below this leave something open.
_SINGULAR = 1e-5


def undetermined(problem: Problem, point: Point) -> dict[str, str]:
    """The given names that fix nothing at ``point``, each with the wet stream that it is of."""
    equations, found = [*problem.balances, *problem.given], {}

    def count_open(equations: list[Equation]) -> int:
        system = System(problem.unknowns, equations, problem.free)
        system.glide = 0.0
        jacobian = system.linearise(point.x[:, 0])[1]
        return jacobian.shape[1] - int(np.linalg.matrix_rank(jacobian, _SINGULAR))

    for given, stream in _of_wet_streams(problem, point):
        if given.name not in found and (before := count_open(equations)):
            held = Equation(stream, f.enthalpy(stream), 0.0)
            replaced = [held if equation is given else equation for equation in equations]
            if count_open(replaced) < before:
                equations, found[given.name] = replaced, stream
    return found


def _of_wet_streams(problem: Problem, point: Point) -> Iterator[tuple[Equation, str]]:
    saturated = problem.saturated()
    for given in problem.given:
        if given.name in problem.values and {a.key for a in given.formula.atoms} == {"temperature"}:
            for _, stream in given.formula.atoms:
                if stream not in saturated and 0 < f.quality(stream).value(point)[0] < 1:
                    yield given, stream


def not_unique(name: str, stream: str) -> DesignWarning:
    return DesignWarning(
        "not-unique",
        f"{name} does not fix the plant, because {stream} is wet and has one temperature at any "
        "quality. This is one of many steady states that fit. Give a duty or a UA in its place.",
    )
