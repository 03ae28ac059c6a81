"""Orders the columns from left to right, so that none passes through a unit and few pipes cross."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from cryocycle.cli.figures.schematic.network import DOWN, LEVELS, UP, Network
from cryocycle.cli.figures.schematic.rows import END, TURN, Grid, Node, Run

# Costs, in crossings of two pipes.
_THROUGH_A_UNIT = 1e4
_DETOUR = 3.0
_HOT_ON_THE_RIGHT = 2.5
_LOW_PRESSURE_ON_THE_LEFT = 0.6
_CIRCUITS_INTERLEAVED = 0.4
_BRANCH_SIDE = 0.05
#: The search starts afresh this many times, or fewer in a plant of very many columns.
_STARTS = 12
_MOST_COLUMNS_SIFTED = 300
_MOST_SWEEPS = 6
#: The units that may lie on a turn.
_LEVEL_KINDS = ("compressor", "cooler", "load")


def order_columns(network: Network, grid: Grid) -> tuple[list[int], float]:
    """The columns from the left, and a measure of the disorder that remains.

    ``grid`` gets a detour wherever no order avoids a unit.
    """
    costs = _Costs(network, grid)
    planned, random = costs.count, np.random.default_rng(0)
    starts = [np.arange(planned), *(random.permutation(planned) for _ in range(_STARTS - 1))]
    order = min(map(costs.sift, starts[: 1 + _MOST_COLUMNS_SIFTED // planned]), key=costs.of)
    while blocked := next((b for b in _crossings(grid, order) if not b[0].is_pipework), None):
        # Nothing is in the way at the edge, and sifting never makes an order worse.
        _detour(grid, *blocked, spare=len(order))
        order = np.r_[len(order), order]
    if len(order) > planned:
        costs = _Costs(network, grid)
        order = costs.sift(order) if len(order) < _MOST_COLUMNS_SIFTED else order
    _lay_units_on_turns(grid, {node for node, _ in _crossings(grid, order)})
    return order.tolist(), costs.of(order) + _DETOUR * (costs.count - planned)


class _Costs:
    """What an order of the columns costs, reckoned for many orders at once."""

    def __init__(self, network: Network, grid: Grid) -> None:
        columns, passing = grid.columns(), grid.passing()
        self.count = 1 + max(column for met in columns.values() for column in met)
        runs: dict[Node, dict[int, Run]] = defaultdict(dict)
        for run in grid.runs:
            for node in run.ends:
                runs[node][run.column] = run
        length = np.bincount([run.column for run in grid.runs], minlength=self.count)
        stubs = {met[0] for node, met in columns.items() if node.kind == END}
        self._misplaced = np.zeros((self.count, self.count))
        between: list[tuple[list[int], int, float]] = []
        for node, met in columns.items():
            if len(met) < 2:
                continue
            weight = 1.0 if node.is_pipework else _THROUGH_A_UNIT
            between += [(met, column, weight) for column in passing[node]]
            circuit = {c: network.circuits[run.stream.name] for c, run in runs[node].items()}
            for left, right in permutations(met, 2):
                if circuit[left] == circuit[right]:
                    cost = _out_of_order(network, node, runs[node][left], runs[node][right])
                    if weight == 1 and length[left] != length[right]:
                        main, branch = sorted((left, right), key=lambda c: -length[c])
                        # A feed or a product stays outside the return. Other branches go left.
                        outside = branch in stubs and runs[node][main].heading == UP
                        cost += (4 if outside else 1) * _BRANCH_SIDE * (outside == (branch == left))
                    self._misplaced[left, right] += cost
                elif (runs[node][left].heading, runs[node][right].heading) == (UP, DOWN):
                    self._misplaced[left, right] += _BRANCH_SIDE / 10
            for number in sorted(set(circuit.values())):
                own = [column for column in met if circuit[column] == number]
                between += [(own, c, _CIRCUITS_INTERLEAVED) for c in met if c not in own]
        widest = max((len(span) for span, _, _ in between), default=1)
        spans = [(span * widest)[:widest] for span, _, _ in between]
        self._spans = np.array(spans, dtype=int).reshape(-1, widest)
        self._intruders = np.array([column for _, column, _ in between], dtype=int)
        self._weights = np.array([weight for _, _, weight in between])
        self._pairs = np.argwhere(self._misplaced)
        # Moving a column changes only the terms that name it.
        self._terms = [
            (
                np.flatnonzero((self._spans == column).any(axis=1) | (self._intruders == column)),
                np.flatnonzero((self._pairs == column).any(axis=1)),
            )
            for column in range(self.count)
        ]

    def of(self, order: np.ndarray) -> float:
        return float(self._at(np.argsort(order)[None], slice(None), slice(None))[0])

    def sift(self, order: np.ndarray) -> np.ndarray:
        """Move one column at a time to its best place, until no such move helps."""
        place, slots = np.argsort(order), np.arange(self.count)
        for _ in range(_MOST_SWEEPS):
            before = place
            for column, terms in enumerate(self._terms):
                rest = place - (place > place[column])
                trials = rest + (rest >= slots[:, None])
                trials[:, column] = slots
                costs = self._at(trials, *terms)
                if costs.min() < costs[place[column]] - 1e-6:
                    place = trials[costs.argmin()]
            if place is before:
                break
        return np.argsort(place)

    def _at(self, places: np.ndarray, between: Any, pairs: Any) -> np.ndarray:
        spans, intruders = places[:, self._spans[between].T], places[:, self._intruders[between]]
        inside = (spans.min(axis=1) < intruders) & (intruders < spans.max(axis=1))
        left, right = self._pairs[pairs].T
        misplaced = places[:, left] < places[:, right]
        return inside @ self._weights[between] + misplaced @ self._misplaced[left, right]


def _out_of_order(network: Network, node: Node, left: Run, right: Run) -> float:
    """The cost of two runs of one circuit meeting ``node`` in this order."""
    if left.heading != right.heading:
        weight = _HOT_ON_THE_RIGHT if node.kind == "exchanger" else 2 * _BRANCH_SIDE
        return weight * (right.heading == DOWN)
    if node.kind != "exchanger":
        return 0.0
    names = left.stream.name, right.stream.name
    one, other = (LEVELS.index(network.levels[name]) for name in names)
    if one == other and all(name in network.pressures for name in names):
        return _LOW_PRESSURE_ON_THE_LEFT * (
            1.1 * network.pressures[names[0]] < network.pressures[names[1]]
        )
    return _LOW_PRESSURE_ON_THE_LEFT * (one > other)


def _crossings(grid: Grid, order: np.ndarray) -> Iterator[tuple[Node, int]]:
    """Each node with each column that passes between those that meet it."""
    place, passing = np.argsort(order).tolist(), grid.passing()
    for node, met in grid.columns().items():
        if len(met) > 1:
            left, *_, right = sorted(place[column] for column in met)
            yield from ((node, c) for c in passing[node] if left < place[c] < right)


def _detour(grid: Grid, unit: Node, column: int, spare: int) -> None:
    """Move the stretch of ``column`` that passes ``unit`` to the column ``spare``."""
    row, columns = {node: n for n, node in enumerate(grid.nodes)}, grid.columns()
    ties = [row[node] for node, met in columns.items() if column in met and len(met) > 1]
    top = max((tie for tie in ties if tie < row[unit]), default=-1)
    bottom = min((tie for tie in ties if tie > row[unit]), default=len(row))
    stretch = [
        run
        for run in grid.runs
        if run.column == column and top <= row[run.ends[0]] and row[run.ends[1]] <= bottom
    ]
    for run in stretch:
        run.column = spare
        for leaving, node in ((True, run.start), (False, run.end)):
            if row[node] not in (top, bottom) or node.is_pipework:
                continue
            # A unit keeps its lane, and a turn just outside it leads across to the detour.
            turn = Node(TURN)
            grid.nodes.insert(grid.nodes.index(node) + (row[node] == top), turn)
            if leaving:
                stub, run.start = replace(run, end=turn, column=column), turn
            else:
                stub, run.end = replace(run, start=turn, column=column), turn
            grid.runs.insert(grid.runs.index(run) + (not leaving), stub)


def _lay_units_on_turns(grid: Grid, crossed: set[Node]) -> None:
    """Move a compressor or a load that stands just before a U-turn on to it, if no pipe crosses."""
    columns = grid.columns()
    leaving = {run.start: run for run in grid.runs}
    for run in list(grid.runs):
        unit, turn = run.start, run.end
        if turn.kind != TURN or turn in crossed or leaving[turn].heading == run.heading:
            continue
        entering = [other for other in grid.runs if other.end is unit]
        if unit.kind in _LEVEL_KINDS and len(columns[unit]) == len(entering) == 1:
            # Its own pipe already reaches down to the turn, so the unit can take that row.
            grid.nodes.remove(unit)
            grid.nodes[grid.nodes.index(turn)] = leaving[turn].start = unit
            grid.runs.remove(run)
            unit.level = True
