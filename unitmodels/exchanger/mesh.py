"""Where the nodes of an exchanger go.

Composite curves have a corner wherever a pass begins, ends, or starts or stops boiling, and the
pinch is often at one. Each corner gets a node that the equations keep on it. The other nodes
divide the stretches between corners, most finely where the integral for UA needs it. Cells come in
pairs, so that Richardson's extrapolation can cancel the leading error of the log-mean rule.
"""

import heapq
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cryocycle.unitmodels.exchanger.composite import Curves, inverse_log_mean

#: Corners closer than this, in position and in relative temperature, are one corner.
_SAME = 2e-5
#: A smooth pinch this near a corner needs no node of its own.
_NEAR = 2e-3
#: UA should be right to this fraction.
_TOLERANCE = 1e-4
LEAST_CELLS, _MOST_CHOSEN = 12, 48


@dataclass(frozen=True)
class Corner:
    """A corner of one side's curve.

    Attributes:
        index: Which of that side's passes makes it.
        cause: ``cold end``, ``warm end``, ``bubble`` or ``dew``.
        progress: That pass's progress there.
    """

    position: float
    temperature: float
    side: str
    index: int
    cause: str
    progress: float


@dataclass(frozen=True)
class Mesh:
    """The position of each node from the cold end, and the corners by the number of their node."""

    positions: tuple[float, ...]
    corners: dict[int, Corner]

    @classmethod
    def even(cls, cells: int) -> "Mesh":
        return cls(tuple(np.linspace(0, 1, cells + 1).tolist()), {})


def find_corners(curves: Curves, least_gap: float = 0.0) -> list[Corner]:
    """The distinct corners inside the exchanger, from its cold end.

    Those within ``least_gap`` of another in position are left out, whatever their temperatures.
    """
    corners = []
    for name, side in (("hot", curves.hot), ("cold", curves.cold)):
        found = [
            Corner(
                float(side.position_of(index, at := np.array([[progress]]))[0, 0]),
                float(each.temperature(at)[0, 0]),
                *(name, index, cause, progress),
            )
            for index, each in enumerate(side.passes)
            for cause, progress in {
                **({"cold end": 0.0, "warm end": 1.0} if len(side.passes) > 1 else {}),
                **{cause: float(x[0]) for cause, x in each.phase_changes.items()},
            }.items()
        ]
        taken = [(0.0, side.temperature[0, 0]), (1.0, side.temperature[0, -1])]
        for corner in found:
            # Far from the pinch, corners may be further apart and still be one.
            spare = (
                np.interp(corner.position, curves.position[0], curves.difference[0])
                - curves.pinch[0]
            )
            apart = _SAME + 0.01 * spare / corner.temperature
            if all(
                abs(corner.position - position) > 50 * _SAME
                or (
                    abs(corner.temperature / temperature - 1) > apart
                    and abs(corner.position - position) >= least_gap
                )
                for position, temperature in taken
            ):
                taken.append((corner.position, corner.temperature))
                corners.append(corner)
    return sorted(corners, key=lambda corner: (round(corner.position, 8), corner.temperature))


def _smooth_pinch(curves: Curves) -> float:
    """The position of the least difference, between the sampled points if the curve is smooth."""
    position, difference = curves.position[0], curves.difference[0]
    middle = float(position[np.argmin(difference)])
    step = min(0.006, middle, 1 - middle)
    before, at, after = np.interp([middle - step, middle, middle + step], position, difference)
    bend = before - 2 * at + after
    return middle + float(step / 2 * (before - after) / bend if bend > 0 else 0)


def design_mesh(
    curves: Curves, pinch: float, cells: int | None = None, least_gap: float = 0.0
) -> Mesh:
    """The mesh for one exchanger whose curves are moved apart to a positive ``pinch``.

    Without ``cells``, it has as many as its accuracy needs. Corners that outnumber the pairs of
    cells get no node.
    """
    position, difference = curves.position[0], curves.difference[0] - curves.pinch[0] + pinch
    integral = np.r_[0.0, np.cumsum(curves.resistances(np.array([pinch]))[0])]
    corners = find_corners(curves, least_gap)[: None if cells is None else cells // 2 - 1]
    edges: list[tuple[float, Corner | None]] = [(c.position, c) for c in corners]
    edges = [(0.0, None), *edges, (1.0, None)]
    sampled = position[np.argmin(difference)]
    has_room = cells is None or len(edges) <= cells // 2
    if has_room and all(abs(sampled - edge) > _NEAR for edge, _ in edges):
        edges = sorted([*edges, (_smooth_pinch(curves), None)], key=lambda edge: edge[0])

    def pair(start: float, end: float) -> tuple[float, float, float, float]:
        """The pair's claim to be halved, negated for the heap; its error; and its ends."""
        at = np.array([start, (start + end) / 2, end])
        d = np.interp(at, position, difference)
        left, right, whole = (end - start) * inverse_log_mean(d[[0, 1, 0]], d[[1, 2, 2]])
        before = np.searchsorted(position, at[::2], side="right").clip(1) - 1
        rest = (at[::2] - position[before]) * inverse_log_mean(difference[before], d[::2])
        exact = np.diff(integral[before] + rest)[0] / integral[-1]
        fine, coarse = (left + right) / 2 / integral[-1], whole / integral[-1]
        error = abs((4 * fine - coarse) / 3 - exact) + 0.003 * abs(fine - coarse)
        # A long pair is halved too, so that the mesh still serves when the curves have moved.
        size = 3e-4 * (end - start + exact) ** 2
        # Below the sampling of the curves there is nothing more to resolve.
        resolved = before[1] - before[0] < 4
        return -(size if resolved else error + size), 0.0 if resolved else error, start, end

    pairs = [pair(start, end) for (start, _), (end, _) in pairwise(edges)]
    heapq.heapify(pairs)

    def is_enough() -> bool:
        if cells is not None:
            return 2 * len(pairs) >= cells
        accurate = sum(entry[1] for entry in pairs) < _TOLERANCE
        return len(pairs) % 2 == 0 and 2 * len(pairs) >= (LEAST_CELLS if accurate else _MOST_CHOSEN)

    while not is_enough():
        *_, start, end = heapq.heappop(pairs)
        middle = (start + end) / 2
        heapq.heappush(pairs, pair(start, middle))
        heapq.heappush(pairs, pair(middle, end))
        edges.append((middle, None))
    edges.sort(key=lambda edge: round(edge[0], 8))
    ends = [edge for edge, _ in edges]
    positions = [x for start, end in pairwise(ends) for x in (start, (start + end) / 2)]
    return Mesh((*positions, 1.0), {2 * k: corner for k, (_, corner) in enumerate(edges) if corner})
