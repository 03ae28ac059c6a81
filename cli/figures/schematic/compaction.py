"""Places things along one axis, as close together as their least distances allow."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

Thing = TypeVar("Thing", bound=Hashable)

#: A slight pull towards zero, which decides the place of whatever nothing else holds.
_PULL = 1e-4


def compact(
    things: Sequence[Thing],
    distances: Sequence[tuple[Thing, Thing, float]],
    lengths: Sequence[tuple[Thing, Thing, float]],
) -> dict[Thing, float]:
    """The places, from 0 up, that make the weighted sum of ``lengths`` least: a linear program.

    Args:
        distances: A thing, one that must come after it, and the least distance between them.
        lengths: A thing, one that comes after it, and the cost of a unit of distance between them.
    """
    if not distances:
        return dict.fromkeys(things, 0.0)
    index = {thing: number for number, thing in enumerate(things)}
    costs = np.full(len(things), _PULL)
    for first, second, weight in lengths:
        costs[index[first]] -= weight
        costs[index[second]] += weight
    rows = np.repeat(np.arange(len(distances)), 2)
    columns = [index[thing] for pair in distances for thing in pair[:2]]
    signs = np.tile([1.0, -1.0], len(distances))
    matrix = coo_array((signs, (rows, columns)), shape=(len(distances), len(things)))
    solution = linprog(costs, matrix, [-least for *_, least in distances], method="highs-ds")
    if not solution.success:
        raise RuntimeError(f"The flow diagram could not be spaced: {solution.message}")
    return dict(zip(things, solution.x.tolist(), strict=True))
