"""The units and streams of a flow diagram, from a list of processes that need not be complete."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, TypeVar

from scipy.cluster.hierarchy import DisjointSet

#: Headings, as the sign of a step in y, which grows towards the cold end.
DOWN, UP = 1, -1
JUNCTIONS = ("splitter", "mixer")
HIGH, MEDIUM, LOW = "high", "medium", "low"
LEVELS = (HIGH, MEDIUM, LOW)

_LETTING_DOWN = ("expander", "valve")
#: Pressures within this ratio of a circuit's highest or lowest belong to that level.
_SAME_LEVEL = 1.5

Member = TypeVar("Member", bound=Hashable)


@dataclass(frozen=True)
class Port:
    """Where a stream meets a unit. An inlet and an outlet of one ``lane`` are in line."""

    unit: str
    lane: int
    heading: int


@dataclass(frozen=True, eq=False)
class Connection:
    """A stream. A feed has no source, and a product no target."""

    name: str
    source: Port | None
    target: Port | None


class Network:
    """What the layout needs to know of a plant.

    Attributes:
        kinds: The kind of each unit, shafts apart.
        streams: A stream that is wrongly used twice is here twice, the second time with a free end.
        circuits: For each stream, a number that it shares with all that it can mix with.
        levels: The pressure level of each stream within its circuit.
    """

    def __init__(
        self, processes: Iterable[Mapping[str, Any]], pressures: Mapping[str, float] | None = None
    ) -> None:
        units = sorted((p for p in processes if p["kind"] != "shaft"), key=lambda p: p["unit"])
        self.kinds: dict[str, str] = {p["unit"]: p["kind"] for p in units}
        # A junction with no stream would be a nameless dot, so it is drawn as a plain box.
        self.kinds |= {p["unit"]: "" for p in units if p["kind"] in JUNCTIONS and not p["paths"]}
        self.pressures = pressures or {}
        sources: dict[str, list[Port]] = defaultdict(list)
        targets: dict[str, list[Port]] = defaultdict(list)
        for process in units:
            for stream, entering, port in _ports(process):
                (targets if entering else sources)[stream].append(port)
        self.streams = [
            Connection(name, source, target)
            for name in sorted({*sources, *targets})
            for source, target in zip_longest(sources[name], targets[name])
        ]
        self._paths = [(p["kind"], a, b) for p in units for a, b in p["paths"] if a and b]
        names = [stream.name for stream in self.streams]
        self.circuits = groups(names, ((a, b) for _, a, b in self._paths))
        self.levels = self._levels(names)

    def _levels(self, names: Sequence[str]) -> dict[str, str]:
        """The machines and valves say which way the pressure steps. Known pressures refine that."""
        steps = [(b, a) for kind, a, b in self._paths if kind == "compressor"]
        steps += [(a, b) for kind, a, b in self._paths if kind in _LETTING_DOWN]
        changing = ("compressor", *_LETTING_DOWN)
        isobars = groups(names, ((a, b) for kind, a, b in self._paths if kind not in changing))
        upper, lower = ({isobars[step[side]] for step in steps} for side in (0, 1))
        warmed = {isobars[s.name] for s in self.streams if s.target and s.target.heading == UP}
        known, in_circuit = defaultdict(list), defaultdict(list)
        for name in filter(self.pressures.get, names):
            known[isobars[name]].append(self.pressures[name])
            in_circuit[self.circuits[name]].append(self.pressures[name])

        def level(name: str) -> str:
            isobar, around = isobars[name], in_circuit[self.circuits[name]]
            if isobar in upper and isobar in lower:
                return MEDIUM
            if isobar in upper:
                below = known[isobar] and max(known[isobar]) * _SAME_LEVEL < max(around)
                return MEDIUM if below else HIGH
            if isobar in lower:
                above = known[isobar] and min(known[isobar]) > _SAME_LEVEL * min(around)
                return MEDIUM if above else LOW
            return LOW if isobar in warmed else HIGH

        return {name: level(name) for name in names}


def groups(members: Sequence[Member], pairs: Iterable[tuple[Member, Member]]) -> dict[Member, int]:
    """A number for each member, counted from 0, which is the same for those that pairs join."""
    sets = DisjointSet(members)
    for one, other in pairs:
        sets.merge(one, other)
    numbers: dict[Member, int] = {}
    return {member: numbers.setdefault(sets[member], len(numbers)) for member in members}


def _ports(process: Mapping[str, Any]) -> Iterator[tuple[str, bool, Port]]:
    """Each stream of a unit, whether it enters, and its port."""
    unit, paths = process["unit"], process["paths"]
    if process["kind"] == "exchanger":
        for lane, path in enumerate(paths):
            port = Port(unit, lane, DOWN if lane < process.get("hot", 1) else UP)
            ends = zip(path, (True, False), strict=True)
            yield from ((s, entering, port) for s, entering in ends if s)
        return
    inlets, outlets = ([*dict.fromkeys(p[side] for p in paths if p[side])] for side in (0, 1))
    vapour = process.get("vapour", outlets[-1] if outlets else None)
    if process["kind"] == "separator" and vapour in outlets:
        outlets.remove(vapour)
        yield vapour, False, Port(unit, -1, UP)
    for entering, streams in ((True, inlets), (False, outlets)):
        yield from ((s, entering, Port(unit, lane, DOWN)) for lane, s in enumerate(streams))
