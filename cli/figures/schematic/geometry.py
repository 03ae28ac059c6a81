"""Gives every symbol, label and pipe its place, in points from the top left.

Each column is as wide as its widest label. Two nodes that overlap across the page keep their order
down it, and a pipe ends at a node, so nothing can touch whatever the plant.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from cryocycle.cli.figures.schematic.columns import order_columns
from cryocycle.cli.figures.schematic.compaction import compact
from cryocycle.cli.figures.schematic.network import DOWN, JUNCTIONS, Connection, Network, groups
from cryocycle.cli.figures.schematic.rows import END, LABEL, TURN, Grid, Node, Run, arrange_rows

Point = tuple[float, float]
Size = tuple[float, float]

#: From the middle of a symbol to its edge, and the same for a stream's number and for a crossing.
SYMBOL, BADGE, HOP = 12.0, 6.2, 3.6
#: How far an exchanger or a vessel reaches past its outer pipes.
OVERHANG = 13.0
#: Between a symbol and its text.
PADDING = 3.0
#: Beyond a unit, which leaves room for an arrowhead, and beyond any other node.
_UNIT_MARGIN, _MARGIN = 5.5, 1.5
#: More between things that might otherwise seem to be joined.
_APART = 10.0
#: Columns are evenly spaced, unless one needs more than the upper of these.
_PITCH = (56.0, 92.0)
_CENTRING_SWEEPS = 12


@dataclass(frozen=True)
class Placed:
    """A unit or a stream's label.

    Attributes:
        half_height: Of its symbol. A box grows to hold its caption.
        lanes: The x of each pipe that meets it, from the left, with a stream of that pipe.
        flow: The direction of the flow through it, as a unit step in x and y.
        text: The point of its text that ``align`` names: the middle, or the middle of the left.
    """

    node: Node
    x: float
    y: float
    half_height: float
    lanes: Sequence[tuple[float, str]]
    flow: tuple[int, int]
    text: Point
    align: str


@dataclass(frozen=True)
class Pipe:
    """The corners of a stream's pipe, along the flow."""

    stream: Connection
    points: Sequence[Point]


@dataclass(frozen=True)
class Layout:
    placed: Sequence[Placed]
    pipes: Sequence[Pipe]
    left: float
    right: float
    top: float
    bottom: float


def lay_out(network: Network, measure: Callable[[Node], Size]) -> Layout:
    """``measure`` gives the width and height of the text of a unit or of a label."""
    grids = (arrange_rows(network, mirrored) for mirrored in (False, True))
    trials = [(grid, *order_columns(network, grid)) for grid in grids]
    grid, order, _ = min(trials, key=lambda trial: round(trial[2], 6))
    return _Spacing(grid, order, measure).layout()


class _Spacing:
    def __init__(self, grid: Grid, order: list[int], measure: Callable[[Node], Size]) -> None:
        self._grid = grid
        self._place = {column: number for number, column in enumerate(order)}
        self._columns = {
            node: sorted(met, key=self._place.__getitem__) for node, met in grid.columns().items()
        }
        self._entering, self._leaving = defaultdict(list), defaultdict(list)
        for run in grid.runs:
            self._entering[run.end].append(run)
            self._leaving[run.start].append(run)
        self._sizes = {
            node: (0.0, 0.0) if node.is_pipework or node.kind == END else measure(node)
            for node in grid.nodes
        }
        self._x = self._across()
        self._spans = {node: self._span(node) for node in grid.nodes}
        self._heights = {node: self._height(node) for node in grid.nodes}
        self._y = self._down()

    def layout(self) -> Layout:
        nodes = self._grid.nodes
        streams = groupby(self._grid.runs, lambda run: run.stream)
        return Layout(
            [self._placed(node) for node in nodes if node.kind not in (TURN, END)],
            [Pipe(stream, self._corners(list(runs))) for stream, runs in streams],
            left=min(left for left, _ in self._spans.values()),
            right=max(right for _, right in self._spans.values()),
            top=min(self._y[node] - self._heights[node][0] for node in nodes),
            bottom=max(self._y[node] + self._heights[node][1] for node in nodes),
        )

    def _is_wide(self, node: Node) -> bool:
        return len(self._columns[node]) > 1

    def _reach(self, node: Node) -> tuple[float, float]:
        """How far a node extends to the left of its first column and to the right of its last."""
        if node.is_pipework or node.kind == END or node.level:
            return HOP, HOP
        if self._is_wide(node):
            return OVERHANG, OVERHANG
        radius = BADGE if node.kind == LABEL else OVERHANG
        return radius, radius + PADDING + self._sizes[node][0]

    def _half_height(self, node: Node) -> float:
        is_box = self._is_wide(node) and not node.level
        return max(SYMBOL, is_box * (self._sizes[node][1] / 2 + _MARGIN))

    def _height(self, node: Node) -> tuple[float, float]:
        """How far a node extends up and down, with its margin."""
        height = self._sizes[node][1]
        if node.is_pipework or node.kind == END:
            return HOP + 2 * _MARGIN, HOP + 2 * _MARGIN
        if node.level:
            inner, outer = SYMBOL + _MARGIN, SYMBOL + PADDING + height + _MARGIN
            return (inner, outer) if self._entering[node][0].heading == DOWN else (outer, inner)
        if node.kind == LABEL:
            return (max(BADGE, height / 2) + _MARGIN,) * 2
        return (max(self._half_height(node) + _UNIT_MARGIN, height / 2 + _MARGIN),) * 2

    def _span(self, node: Node) -> tuple[float, float]:
        (left, right), met = self._reach(node), self._columns[node]
        return self._x[met[0]] - left, self._x[met[-1]] + right

    def _across(self) -> dict[int, float]:
        widths = dict.fromkeys(self._place, 0.0)
        for node, met in self._columns.items():
            needed = self._reach(node)[1] + OVERHANG + PADDING
            widths[met[-1]] = max(widths[met[-1]], needed)
        pitch = min(max(_PITCH[0], *widths.values()), _PITCH[1])
        neighbours: dict[tuple[int, int], float] = {}
        for node, passing in self._grid.passing().items():
            present = sorted([*self._columns[node], *passing], key=self._place.__getitem__)
            neighbours |= {(a, b): max(pitch, widths[a]) for a, b in pairwise(present)}
        distances = [(a, b, least) for (a, b), least in neighbours.items()]
        wide = [(node, met) for node, met in self._columns.items() if len(met) > 1]
        distances += [(m[0], m[1], self._sizes[node][0] + 2 * BADGE + PADDING) for node, m in wide]
        lengths = [(met[0], met[-1], 1.0 if node.is_pipework else 3.0) for node, met in wide]
        return compact(list(self._place), distances, lengths)

    def _down(self) -> dict[Node, float]:
        distances = []
        joined = {run.ends for run in self._grid.runs}
        parts = groups(self._grid.nodes, joined)
        exposed: list[Node] = []
        for node in self._grid.nodes:
            left, right = self._spans[node]
            for upper in list(exposed):
                start, end = self._spans[upper]
                if start < right + 1 and left < end + 1:
                    least = self._heights[upper][1] + self._heights[node][0]
                    ends = END in (upper.kind, node.kind) and (upper, node) not in joined
                    least += _APART * (ends or parts[upper] != parts[node])
                    distances.append((upper, node, least))
                    if left <= start and end <= right:
                        exposed.remove(upper)
            exposed.append(node)
        lengths = [(*run.ends, 1.0) for run in self._grid.runs]
        y = compact(self._grid.nodes, distances, lengths)
        self._centre(y, distances)
        return y

    def _centre(self, y: dict[Node, float], distances: list[tuple[Node, Node, float]]) -> None:
        """Spread labels and small units along pipes that are longer than they need."""
        above, below = defaultdict(list), defaultdict(list)
        for upper, lower, least in distances:
            above[lower].append((upper, least))
            below[upper].append((lower, least))
        loose = {
            node: (self._entering[node][0].start, self._leaving[node][0].end)
            for node in self._grid.nodes
            if self._entering[node] and self._leaving[node]
            if not (self._is_wide(node) or node.is_pipework)
        }
        for _ in range(_CENTRING_SWEEPS):
            for node, neighbours in loose.items():
                upper, lower = sorted(neighbours, key=y.__getitem__)
                middle = (
                    y[upper] + self._heights[upper][1] + y[lower] - self._heights[lower][0]
                ) / 2
                highest = max(y[other] + least for other, least in above[node])
                lowest = min(y[other] - least for other, least in below[node])
                y[node] = min(max(middle, highest), lowest)

    def _middle(self, node: Node) -> float:
        """The x of a node. That of a junction is on the stream that carries its whole flow."""
        met = self._columns[node]
        if node.kind in JUNCTIONS:
            trunks = (self._entering if node.kind == "splitter" else self._leaving)[node]
            return self._x[trunks[0].column if trunks else met[0]]
        return (self._x[met[0]] + self._x[met[-1]]) / 2

    def _placed(self, node: Node) -> Placed:
        runs = [*self._entering[node], *self._leaving[node]]
        streams: Mapping[int, str] = {run.column: run.stream.name for run in runs}
        lanes = [(self._x[column], streams.get(column, "")) for column in self._columns[node]]
        x, y = self._middle(node), self._y[node]
        heading = runs[0].heading if runs else DOWN
        flow, align = (0, heading), "center"
        if node.level:
            flow = (1 if self._x[runs[0].column] < x else -1, 0)
            text = x, y + heading * (SYMBOL + PADDING + self._sizes[node][1] / 2)
        elif self._is_wide(node):
            left, right = max(pairwise(at for at, _ in lanes), key=lambda g: round(g[1] - g[0], 3))
            text = (left + right) / 2, y
        else:
            text, align = (x + self._reach(node)[0] + PADDING, y), "left"
        return Placed(node, x, y, self._half_height(node), lanes, flow, text, align)

    def _corners(self, runs: list[Run]) -> list[Point]:
        points = self._port(runs[0].start, runs[0], runs[0].heading)[::-1]
        for before, after in pairwise(runs):
            if before.column != after.column:
                y = self._y[before.end]
                points += [(self._x[before.column], y), (self._x[after.column], y)]
        return points + self._port(runs[-1].end, runs[-1], -runs[-1].heading)

    def _port(self, node: Node, run: Run, side: int) -> list[Point]:
        """The last points of a pipe that comes to ``node`` from below (``DOWN``) or above."""
        x, y, middle = self._x[run.column], self._y[node], self._middle(node)
        if node.level:
            return [(x, y), (middle + (SYMBOL if x > middle else -SYMBOL), y)]
        if node.kind in JUNCTIONS:
            return list(dict.fromkeys([(x, y), (middle, y)]))
        return [(x, y if node.kind == END else y + side * self._half_height(node))]
