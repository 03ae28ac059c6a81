"""The layout of a schematic, for more cycles than the bundled ones."""

from collections import Counter
from itertools import combinations, pairwise

import pytest

from cryocycle.cli.figures.ladder import Ladder
from cryocycle.cli.figures.pipes import route


def process(unit, kind, *paths):
    return {"unit": unit, "kind": kind, "paths": [path.split(">") for path in paths]}


def liquefier(expanders, warm_exchanger):
    """Level ``j`` has the streams ``h{j}`` going down and ``c{j}`` coming up."""
    count = 2 * expanders + warm_exchanger
    found = []
    for j in range(count):
        hot, cold = f"h{j}", f"c{j + 1}"
        if (count - j) % 2 == 0:
            found += [
                process(f"splitter{j}", "splitter", f"{hot}>on{j}", f"{hot}>in{j}"),
                process(f"expander{j}", "expander", f"in{j}>out{j}"),
                process(f"mixer{j}", "mixer", f"{cold}>mix{j}", f"out{j}>mix{j}"),
            ]
            hot, cold = f"on{j}", f"mix{j}"
        found.append(process(f"hx{j}", "exchanger", f"{hot}>h{j + 1}", f"{cold}>c{j}"))
    return [
        *found,
        process("valve", "valve", f"h{count}>wet"),
        process("separator", "separator", "wet>liquid", f"wet>c{count}"),
    ]


def stage(k, supply, returned, *between):
    return [
        process(f"hx{k}", "exchanger", f"{supply}>in{k}", f"warmed{k}>{returned}"),
        process(f"expander{k}", "expander", f"in{k}>out{k}"),
        *between,
        process(f"load{k}", "load", f"{'on' if between else 'out'}{k}>warmed{k}"),
    ]


WARM_END = [
    process("compressor", "compressor", "suction>discharge"),
    process("cooler", "cooler", "discharge>supply"),
    process("splitter", "splitter", "supply>first", "supply>second"),
    process("mixer", "mixer", "back1>suction", "back2>suction"),
]
BLEED = process("bleed", "splitter", "out1>on1", "out1>bled")
#: Each with the number of crossings that it should have.
CYCLES = {
    "brayton": (stage(1, "supply", "return"), 0),
    "sealed": (stage(1, "supply", "return", process("seal", "seal", "out1>on1", "out1>leak")), 0),
    **{f"claude {n}": (liquefier(n, False), n) for n in (1, 3)},
    **{f"collins {n}": (liquefier(n, True), n) for n in (0, 1, 2, 10)},
    "two stages": (
        [
            *WARM_END,
            *stage(1, "first", "back1", BLEED),
            process("precooler", "exchanger", "second>cooled", "joined>back2"),
            process("join", "mixer", "cold2>joined", "bled>joined"),
            *stage(2, "cooled", "cold2"),
        ],
        1,
    ),
    "a precooler with a loop of its own": (
        [
            *WARM_END,
            *stage(1, "first", "cold1", BLEED),
            process("precooler", "exchanger", "second>cooled", "bled>spent"),
            process("join", "mixer", "cold1>back1", "spent>back1"),
            *stage(2, "cooled", "back2"),
        ],
        None,
    ),
}


@pytest.mark.parametrize(("processes", "crossings"), CYCLES.values(), ids=CYCLES)
def test_every_stream_joins_its_own_units_and_touches_nothing_else(processes, crossings):
    ladder = Ladder(processes, span=8)
    pipes = route(ladder)
    assert set(pipes) == {stream for p in processes for path in p["paths"] for stream in path}
    footprints = {unit.name: unit.footprint() for unit in ladder.units}
    assert not any(one & other for one, other in combinations(footprints.values(), 2))
    for p in processes:
        for inlet, outlet in p["paths"]:
            assert {pipes[inlet][-1], pipes[outlet][0]} <= footprints[p["unit"]]

    stretches = Counter(frozenset(pair) for pipe in pipes.values() for pair in pairwise(pipe))
    assert set(stretches.values()) == {1}
    assert {abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b in stretches} == {1}
    passed = Counter(point for pipe in pipes.values() for point in pipe[1:-1])
    assert not set().union(*footprints.values()).intersection(passed)
    for pipe in pipes.values():
        for before, point, after in zip(pipe, pipe[1:], pipe[2:], strict=False):
            assert passed[point] == 1 or before[0] == after[0] or before[1] == after[1]
    assert crossings in (None, sum(count > 1 for count in passed.values()))


def test_the_supply_goes_straight_down_and_the_return_straight_up():
    ladder = Ladder(liquefier(3, True), span=8)
    pipes = route(ladder)
    for j in range(7):
        assert {(b[0], b[1] - a[1]) for a, b in pairwise(pipes[f"h{j}"])} == {(0, 1)}
        assert {(b[0], b[1] - a[1]) for a, b in pairwise(pipes[f"c{j}"])} == {(8, -1)}
    units = {unit.name: unit for unit in ladder.units}
    assert all(units[f"expander{j}"].y == units[f"hx{j}"].y for j in (1, 3, 5))
    bridged = {f"{part}{j}" for part in ("on", "in") for j in (1, 3, 5)}
    assert ladder.high_pressure() == {f"h{j}" for j in range(8)} | bridged
