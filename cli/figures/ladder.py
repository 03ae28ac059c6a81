"""Lays a cycle's units out on a grid, as the ladder of a cold box.

The high-pressure gas goes down a rail and the return comes up the next one to its right.
Exchangers are the rungs. Whatever branches off goes to the left: an expander that bridges an
exchanger, or a whole further ladder. x runs to the right and y downwards, in grid steps.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import product
from typing import Any

Point = tuple[int, int]
UP, DOWN, LEFT, RIGHT = (0, -1), (0, 1), (-1, 0), (1, 0)

JUNCTIONS = ("splitter", "mixer")
#: The kind of the mark at which a stream enters or leaves the drawing.
END = "end"
#: The free steps between a unit and the next.
_GAP = 2
#: From a rail to the expander beside it, and to the return of the next ladder.
_BRIDGE, _AISLE = 8, 12


def step(point: Point, way: Point) -> Point:
    return point[0] + way[0], point[1] + way[1]


@dataclass
class Unit:
    """A process at its place. ``x`` is that of its first path, and ``y`` of its middle."""

    name: str
    kind: str
    paths: Sequence[Sequence[str]]
    x: int = 0
    y: int = 0
    #: From an exchanger's hot side to its cold side.
    span: int = 0
    inlets: list[str] = field(init=False)
    outlets: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.inlets = list(dict.fromkeys(path[0] for path in self.paths))
        self.outlets = list(dict.fromkeys(path[1] for path in self.paths))

    @property
    def radius(self) -> int:
        return 0 if self.kind in (*JUNCTIONS, END) else 1

    def footprint(self) -> set[Point]:
        r = self.radius
        across = range(self.x - r, self.x + self.span + r + 1)
        return set(product(across, range(self.y - r, self.y + r + 1)))

    def port(self, stream: str) -> tuple[Point, Point | None]:
        """Where ``stream`` meets this unit, and the way out from there unless any will do."""
        if not self.radius:
            return (self.x, self.y), None
        entering = stream in self.inlets
        first = stream in self.paths[0]
        x, way = self.x, UP if entering else DOWN
        if self.kind == "exchanger" and not first:
            x, way = self.x + self.span, DOWN if entering else UP
        elif self.kind == "load":
            way = LEFT if entering else RIGHT
        elif self.kind == "compressor":
            way = RIGHT if entering else LEFT
        elif not first and not entering:
            way = RIGHT if self.kind == "separator" else LEFT
        return step((x, self.y), way), way

    def doorsteps(self) -> dict[Point, str]:
        """The point in front of each port, which only that port's stream may use."""
        ports = {stream: self.port(stream) for stream in (*self.inlets, *self.outlets)}
        return {step(point, way): stream for stream, (point, way) in ports.items() if way}

    def sends_up(self, stream: str) -> bool:
        """Whether its outlet ``stream`` is on the way back to the warm end."""
        second = stream not in self.paths[0]
        return self.kind in ("load", "mixer") or (
            second and self.kind in ("exchanger", "separator")
        )


@dataclass(frozen=True)
class Link:
    stream: str
    source: Unit
    target: Unit


class Ladder:
    """The placed ``units`` of ``details["processes"]``, and a link for each stream."""

    def __init__(self, processes: Sequence[Mapping[str, Any]], span: int) -> None:
        self.span = span
        self.units = [Unit(p["unit"], p["kind"], p["paths"]) for p in processes]
        self._source = {stream: unit for unit in self.units for stream in unit.outlets}
        self._target = {stream: unit for unit in self.units for stream in unit.inlets}
        self._inner = [
            Link(stream, source, self._target[stream])
            for stream, source in self._source.items()
            if stream in self._target
        ]
        self._set_columns()
        self._set_rows()
        self.links = [*self._inner, *self._open_links()]

    def high_pressure(self) -> set[str]:
        """The streams between the supply, or a compressor, and an expander or a valve."""
        found: set[str] = set()
        waiting = self._feeds()
        while waiting:
            found.add(stream := waiting.pop())
            unit = self._target.get(stream)
            if unit is not None and unit.kind not in ("expander", "valve"):
                waiting += [b for a, b in unit.paths if a == stream and b not in found]
        return found

    def _feeds(self) -> list[str]:
        compressed = [s for s, unit in self._source.items() if unit.kind == "compressor"]
        return [stream for stream in self._target if stream not in self._source] + compressed

    def _set_columns(self) -> None:
        rails: dict[str, int] = {}
        leftmost = 0

        def descend(stream: str, rail: int) -> None:
            nonlocal leftmost
            unit = self._target.get(stream)
            if unit is None or unit.name in rails or unit.kind in ("mixer", "compressor"):
                return
            if stream not in unit.paths[0]:
                return
            rails[unit.name] = rail
            onward, *branches = [s for s in unit.outlets if not unit.sends_up(s)] or [""]
            descend(onward, rail)
            for branch in branches:
                following = self._target.get(branch)
                if following is None or following.kind == "mixer":
                    continue
                if self._bridges(following):
                    rails[following.name] = rail - _BRIDGE
                    leftmost = min(leftmost, rail - _BRIDGE)
                elif branch in following.paths[0]:
                    leftmost -= _AISLE + self.span
                    descend(branch, leftmost)

        for number, feed in enumerate(self._feeds()):
            leftmost -= (_AISLE + self.span) * bool(number)
            descend(feed, leftmost)
        for unit in self.units:
            rail = self._rail_of(unit, rails)
            offsets = {"mixer": self.span, "load": self.span // 2, "compressor": self.span // 2}
            unit.x = rail + offsets.get(unit.kind, 0)
            unit.span = self.span if unit.kind == "exchanger" else 0

    def _bridges(self, unit: Unit) -> bool:
        after = self._target.get(unit.outlets[0])
        return unit.kind == "expander" and after is not None and after.kind == "mixer"

    def _rail_of(self, unit: Unit, rails: Mapping[str, int]) -> int:
        """A unit of the return belongs to the ladder of the one that it feeds."""
        for _ in self.units:
            if unit.name in rails or unit.outlets[0] not in self._target:
                break
            unit = self._target[unit.outlets[0]]
        return rails.get(unit.name, 0)

    def _precedence(self) -> Iterator[tuple[Unit, Unit, int]]:
        """Pairs of an upper and a lower unit, with the least distance between their middles."""
        for link in self._inner:
            upper, lower = link.source, link.target
            if upper.sends_up(link.stream):
                upper, lower = lower, upper
            level = upper.kind in JUNCTIONS and lower.kind in JUNCTIONS and upper.x != lower.x
            yield upper, lower, 0 if level else upper.radius + _GAP + lower.radius
        for unit in self.units:
            # Returns that join below the point where their supplies part cross fewest pipes.
            parting, joining = self._source.get(unit.inlets[0]), self._target.get(unit.outlets[-1])
            if parting and joining and (parting.kind, joining.kind) == JUNCTIONS and unit.span:
                yield parting, joining, _GAP

    def _set_rows(self) -> None:
        above: dict[str, list[tuple[Unit, int]]] = {unit.name: [] for unit in self.units}
        ancestors: dict[str, set[str]] = {unit.name: {unit.name} for unit in self.units}
        for upper, lower, distance in self._precedence():
            if lower.name in ancestors[upper.name]:
                continue  # A loop cannot descend all the way round. Its pipe will climb instead.
            above[lower.name].append((upper, distance))
            for names in ancestors.values():
                if lower.name in names:
                    names |= ancestors[upper.name]
        units = {unit.name: unit for unit in self.units}
        graph = {name: [upper.name for upper, _ in uppers] for name, uppers in above.items()}
        taken: set[Point] = set()
        doorsteps: dict[Point, str] = {}
        for name in TopologicalSorter(graph).static_order():
            unit = units[name]
            unit.y = max((upper.y + distance for upper, distance in above[name]), default=0)
            while unit.footprint() & taken or any(
                doorsteps.get(point, stream) != stream for point, stream in unit.doorsteps().items()
            ):
                unit.y += 1
            doorsteps |= unit.doorsteps()
            taken |= {(x, y + dy) for x, y in unit.footprint() for dy in (-1, 0, 1)}

    def _open_links(self) -> Iterator[Link]:
        top = min(unit.y - unit.radius for unit in self.units) - _GAP - 1
        for unit in self.units:
            for stream in (*unit.inlets, *unit.outlets):
                if stream in self._source and stream in self._target:
                    continue
                entering = stream in unit.inlets
                (x, y), way = unit.port(stream)
                if way is None:
                    way = UP if entering == (unit.kind == "splitter") else LEFT
                x, y = x + way[0] * (_GAP + 1), y + way[1] * (_GAP + 1)
                end = Unit(stream, END, (), x, top if way == UP else y)
                yield Link(stream, end, unit) if entering else Link(stream, unit, end)
