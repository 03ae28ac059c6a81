"""Turns a network into nodes, in order from the warm end, and the vertical runs between them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from graphlib import TopologicalSorter
from operator import itemgetter

from cryocycle.cli.figures.schematic.compaction import compact
from cryocycle.cli.figures.schematic.headings import Line, headed_lines
from cryocycle.cli.figures.schematic.network import DOWN, JUNCTIONS, Connection, Network, groups

#: The kinds of node that are not units: a stream's label, a level piece of pipe, and a free end.
LABEL, TURN, END = "(label)", "(turn)", "(end)"
_MAIN_UNITS = ("exchanger", "separator")
#: Which branch of a junction goes straight on, by what it leads to. A free end comes last.
_STRAIGHTEST = dict.fromkeys(_MAIN_UNITS, 0) | dict.fromkeys(JUNCTIONS, 1)
_NUDGE = 1e-4


@dataclass(eq=False)
class Node:
    """Something that takes up height. ``name`` is that of its unit, or of a label's stream.

    Attributes:
        level: It is a unit that lies on a turn, so that the flow goes across it.
    """

    kind: str
    name: str = ""
    level: bool = False

    @property
    def is_pipework(self) -> bool:
        """Whether other pipes may cross it."""
        return self.kind in (TURN, *JUNCTIONS)


@dataclass(eq=False)
class Run:
    """A vertical piece of a stream's pipe, from ``start`` to ``end`` along the flow."""

    stream: Connection
    start: Node
    end: Node
    heading: int
    column: int

    @property
    def ends(self) -> tuple[Node, Node]:
        """Its upper node and its lower."""
        return (self.start, self.end) if self.heading == DOWN else (self.end, self.start)


@dataclass
class Grid:
    """``nodes`` are in order from the top, and each stream's ``runs`` in order along it.

    Attributes:
        unconnected: The column of each unit that has no stream.
    """

    nodes: list[Node]
    runs: list[Run]
    unconnected: dict[Node, int]

    def columns(self) -> dict[Node, list[int]]:
        """The columns that meet each node."""
        found: dict[Node, list[int]] = {node: [] for node in self.nodes}
        met = [(node, run.column) for run in self.runs for node in run.ends]
        for node, column in dict.fromkeys([*met, *self.unconnected.items()]):
            found[node].append(column)
        return found

    def passing(self) -> dict[Node, list[int]]:
        """The columns that go past each node without meeting it."""
        row = {node: number for number, node in enumerate(self.nodes)}
        found: dict[Node, list[int]] = {node: [] for node in self.nodes}
        for run in self.runs:
            upper, lower = run.ends
            for node in self.nodes[row[upper] + 1 : row[lower]]:
                found[node].append(run.column)
        return found


def arrange_rows(network: Network, mirrored: bool) -> Grid:
    """``mirrored`` takes the other choice wherever two branches could equally go straight on."""
    lines = headed_lines(network)
    in_line = {unit for line in lines for unit in line.units}
    fixed = {unit: Node(kind, unit) for unit, kind in network.kinds.items() if unit not in in_line}
    runs: list[Run] = []
    legs: dict[Line, range] = {}
    count = 0
    for line in lines:
        legs[line] = range(count, count := count + len(line.headings))
        runs += _runs(network, line, fixed, legs[line][0])
    columns = _columns(network, legs, mirrored)
    for run in runs:
        run.column = columns[run.column]
    connected = {node for run in runs for node in run.ends}
    alone = [node for node in fixed.values() if node not in connected]
    unconnected = {node: n for n, node in enumerate(alone, len(set(columns.values())))}
    return Grid(_from_the_top(lines, fixed, runs), runs, unconnected)


def _runs(network: Network, line: Line, fixed: dict[str, Node], first_leg: int) -> Iterator[Run]:
    """The runs of a line. Until the legs are joined up, each has a column of its own."""
    units = [Node(network.kinds[unit], unit) for unit in line.units]
    turns = list(_turns([unit.kind for unit in units], line.headings))
    here = fixed[line.source.unit] if line.source else Node(END)
    targets = [*units, fixed[line.target.unit] if line.target else Node(END)]
    leg = 0
    for number, (stream, target) in enumerate(zip(line.streams, targets, strict=True)):
        stops = [Node(TURN) for _ in range(turns.count(number))]
        stops.insert(1, Node(LABEL, stream.name))
        for stop in (*stops, target):
            yield Run(stream, here, stop, line.headings[leg], first_leg + leg)
            leg += stop.kind == TURN
            here = stop


def _turns(kinds: list[str], headings: list[int]) -> Iterator[int]:
    """How many of a line's units come before each turn."""
    passed = 0
    for heading in headings[:-1]:
        ahead = range(passed, len(kinds))
        if heading == DOWN:
            passed = max((n + 1 for n in ahead if kinds[n] == "valve"), default=passed)
            passed += kinds[passed : passed + 1] == ["load"]
        elif compressors := [n for n in ahead if kinds[n] == "compressor"]:
            passed = compressors[len(compressors) // 2] + 1
        else:
            passed += (len(ahead) + 1) // 2
        yield passed


def _columns(network: Network, legs: dict[Line, range], mirrored: bool) -> dict[Hashable, int]:
    """Legs share a column if they meet in one lane of a unit, or go straight through a junction."""
    joins: list[tuple[Hashable, Hashable]] = []
    sides = defaultdict(list)
    for line, numbers in legs.items():
        for side, port, far in ((0, line.source, line.target), (-1, line.target, line.source)):
            if port and network.kinds[port.unit] in JUNCTIONS:
                rank = _STRAIGHTEST.get(network.kinds[far.unit], 2) if far else 4
                rank += len(numbers) - 1 + any(network.kinds[u] == "compressor" for u in line.units)
                sides[port.unit, line.headings[side], side].append(
                    (rank, far.unit if far else "", numbers[side])
                )
            elif port:
                joins.append((numbers[side], (port.unit, port.lane)))
    for (unit, heading, side), leaving in sides.items():
        if side == 0 and (entering := sides.get((unit, heading, -1))):
            # Stages in parallel cross least if one goes straight down and another straight up.
            one = min(sorted(entering, reverse=not mirrored), key=itemgetter(0))
            other = min(sorted(leaving, reverse=mirrored), key=itemgetter(0))
            joins.append((one[-1], other[-1]))
    members = [*(leg for numbers in legs.values() for leg in numbers), *(b for _, b in joins)]
    return groups(members, joins)


def _from_the_top(lines: list[Line], fixed: dict[str, Node], runs: list[Run]) -> list[Node]:
    """The fixed units at the depths that keep lines short, each with the other nodes next to it."""
    pairs = [
        (line.source.unit, line.target.unit)[:: line.headings[0]]
        for line in lines
        if line.source and line.target and len(line.headings) == 1
    ]
    # A branch of machines takes little depth, so that it ends before the next exchanger begins.
    steps = [(a, b, 100.0 if fixed[b].kind in _MAIN_UNITS else 1.0) for a, b in pairs]
    depth = compact(list(fixed), steps, [(a, b, 1.0) for a, b in pairs])
    # With mixers first, one turbine's branch ends before the next begins, and they share a column.
    order = sorted(fixed, key=lambda unit: (round(depth[unit]), fixed[unit].kind != "mixer"))
    place = {fixed[unit]: float(number) for number, unit in enumerate(order)}

    above, below = defaultdict(list), defaultdict(list)
    for upper, lower in (run.ends for run in runs):
        above[lower].append(upper)
        below[upper].append(lower)
    others = [node for node in TopologicalSorter(above).static_order() if node not in place]
    for node in others:
        if placed := [place[upper] for upper in above[node] if upper in place]:
            place[node] = max(placed) + _NUDGE
    for node in reversed(others):
        if node not in place:
            place[node] = min((place[lower] for lower in below[node]), default=-1) - _NUDGE
    return sorted(place, key=place.__getitem__)
