"""Routes the pipes of a ladder along the grid, so that they never share a stretch or a corner."""

import heapq
from itertools import pairwise

from cryocycle.cli.figures.ladder import DOWN, LEFT, RIGHT, UP, Ladder, Link, Point, step

# Costs are in steps of pipe.
_BEND, _CROSSING, _CROWDING = 3, 5, 2
#: How far a pipe may stray outside the units.
_MARGIN = 4


def route(ladder: Ladder) -> dict[str, list[Point]]:
    """Every grid point along each stream, from its source to its target."""
    router = _Router(ladder)

    def sideways(link: Link) -> int:
        return abs(link.source.port(link.stream)[0][0] - link.target.port(link.stream)[0][0])

    return {link.stream: router.lay(link) for link in sorted(ladder.links, key=sideways)}


class _Router:
    def __init__(self, ladder: Ladder) -> None:
        self._solid: set[Point] = set()
        self._doorsteps: dict[Point, str] = {}
        for link in ladder.links:
            for unit in (link.source, link.target):
                self._solid |= unit.footprint()
                self._doorsteps |= unit.doorsteps()
        self._limits = [
            (min(c) - _MARGIN, max(c) + _MARGIN) for c in zip(*self._solid, strict=True)
        ]
        self._stretches: set[frozenset[Point]] = set()
        self._passed: set[Point] = set()

    def lay(self, link: Link) -> list[Point]:
        points = self._search(link)
        self._stretches |= set(map(frozenset, pairwise(points)))
        self._passed |= set(points[1:-1])
        return points

    def _search(self, link: Link) -> list[Point]:
        """The cheapest way, by A* over points and headings."""
        start, leaving = link.source.port(link.stream)
        goal, facing = link.target.port(link.stream)
        queue: list[tuple[int, int, Point | None, tuple[Point, ...]]] = [(0, 0, leaving, (start,))]
        seen = set()
        while queue:
            _, cost, heading, points = heapq.heappop(queue)
            here = points[-1]
            if here == goal:
                return list(points)
            if (here, heading) in seen:
                continue
            seen.add((here, heading))
            for way in (DOWN, UP, LEFT, RIGHT):
                there = step(here, way)
                turns = heading is not None and way != heading
                if turns and (here == start or here in self._passed):
                    continue
                if frozenset((here, there)) in self._stretches or there in points[-2:]:
                    continue
                if there == goal:
                    if facing is not None and step(goal, facing) != here:
                        continue
                elif not self._is_open(there, link.stream):
                    continue
                spent = cost + 1 + _BEND * turns + self._nuisance(there, way)
                remaining = abs(goal[0] - there[0]) + abs(goal[1] - there[1])
                heapq.heappush(queue, (spent + remaining, spent, way, (*points, there)))
        raise RuntimeError(f"The schematic has no room for the stream {link.stream!r}.")

    def _is_open(self, point: Point, stream: str) -> bool:
        inside = all(low <= c <= high for c, (low, high) in zip(point, self._limits, strict=True))
        return inside and point not in self._solid and self._doorsteps.get(point, stream) == stream

    def _nuisance(self, point: Point, way: Point) -> int:
        if point in self._passed:
            return _CROSSING
        beside = (step(point, (way[1], way[0])), step(point, (-way[1], -way[0])))
        return _CROWDING * any(p in self._passed or p in self._solid for p in beside)
