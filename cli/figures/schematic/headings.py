"""Decides which way each pipe runs: towards the cold end, towards the warm end, or round a turn.

An exchanger's hot passes, an expander and a separator's inlet face down, and cold passes and
vapour face up. Valves, loads, compressors and the like face whichever way their pipe runs.
"""

from collections import Counter, deque
from dataclasses import dataclass, field

from cryocycle.cli.figures.schematic.network import DOWN, JUNCTIONS, UP, Connection, Network, Port

_FACING_DOWN = ("exchanger", "expander", "separator", *JUNCTIONS)


@dataclass(eq=False)
class Line:
    """Streams in series, with ``units`` between them that can face either way.

    Attributes:
        headings: That of each leg. There is a turn between one leg and the next.
    """

    streams: list[Connection]
    units: list[str]
    headings: list[int] = field(default_factory=list)

    @property
    def source(self) -> Port | None:
        return self.streams[0].source

    @property
    def target(self) -> Port | None:
        return self.streams[-1].target


def headed_lines(network: Network) -> list[Line]:
    """The lines of ``network``, headed so that no unit has to be both above and below another."""
    lines = _lines(network)
    junctions = _junction_headings(network, lines)

    def required(line: Line, port: Port | None, branching: str) -> int | None:
        """A junction's branch may leave it either way, but a valve is drawn with the flow."""
        if port is None or port.unit not in junctions:
            return port.heading if port else None
        has_valve = any(network.kinds[unit] == "valve" for unit in line.units)
        free = network.kinds[port.unit] == branching and not (branching == "splitter" and has_valve)
        return None if free else junctions[port.unit]

    ends = {}
    for line in lines:
        first = required(line, line.source, "splitter")
        last = required(line, line.target, "mixer")
        ends[line] = first, last
        usual = junctions.get(line.source.unit, DOWN) if line.source else DOWN
        line.headings = list(dict.fromkeys(h for h in (first, last) if h)) or [usual]

    def side_stream(line: Line) -> tuple[int, int]:
        units = [port.unit for port in (line.source, line.target) if port]
        against = sum(junctions.get(unit, line.headings[0]) != line.headings[0] for unit in units)
        return against, len(line.units) + sum(network.kinds[u] != "exchanger" for u in units)

    # The main streams set the order of the units. A side stream that contradicts it doubles back.
    below = {unit: {unit} for unit in network.kinds}
    for line in sorted(lines, key=side_stream):
        if len(line.headings) > 1 or not (line.source and line.target):
            continue
        [heading], (first, last) = line.headings, ends[line]
        upper, lower = (line.source.unit, line.target.unit)[::heading]
        if upper not in below[lower]:
            for units in below.values():
                if upper in units:
                    units |= below[lower]
        elif upper == lower and not (first and last):
            line.headings = [-last, last] if last else [heading, -heading]
        else:
            line.headings = [h for h in (first, -heading, last) if h]
    return lines


def _lines(network: Network) -> list[Line]:
    inlets = Counter(s.target.unit for s in network.streams if s.target)
    outlets = Counter(s.source.unit for s in network.streams if s.source)
    onward = {
        unit: stream
        for stream in network.streams
        if stream.source and inlets[unit := stream.source.unit] == outlets[unit] == 1
        if network.kinds[unit] not in _FACING_DOWN
    }

    def follow(stream: Connection) -> Line:
        line = Line([stream], [])
        while line.target and line.target.unit in onward:
            line.units.append(line.target.unit)
            line.streams.append(onward.pop(line.target.unit))
        return line

    starts = [s for s in network.streams if not (s.source and s.source.unit in onward)]
    lines = [follow(stream) for stream in starts]
    while onward:
        # What is left are closed loops. Each starts below a valve, if it has one.
        lines.append(follow(onward.pop(min(onward, key=lambda u: network.kinds[u] != "valve"))))
    return lines


def _junction_headings(network: Network, lines: list[Line]) -> dict[str, int]:
    """A mixer faces the way of what it feeds, and a splitter the way of what feeds it."""
    found: dict[str, int] = {}

    def nearest(junction: str, downstream: bool) -> int | None:
        waiting, seen = deque([junction]), {junction}
        while waiting:
            unit = waiting.popleft()
            for line in lines:
                near, far = (line.source, line.target)[:: 1 if downstream else -1]
                if near is None or near.unit != unit:
                    continue
                if any(network.kinds[name] == "compressor" for name in line.units):
                    return UP if downstream else DOWN
                if far is None or far.unit in seen:
                    continue
                if network.kinds[far.unit] not in JUNCTIONS:
                    return far.heading
                if not downstream and far.unit in found:
                    return found[far.unit]
                seen.add(far.unit)
                waiting.append(far.unit)
        return None

    for kind, downstream in (("mixer", True), ("splitter", False)):
        for unit in (name for name in network.kinds if network.kinds[name] == kind):
            found[unit] = nearest(unit, downstream) or nearest(unit, not downstream) or DOWN
    return found
