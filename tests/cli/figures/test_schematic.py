"""The flow diagram of any network, judged by the geometry of the figure."""

import random
from itertools import pairwise

import numpy as np
import pytest

from cryocycle.cli.figures.canvas import house_style
from cryocycle.cli.figures.schematic import unsolved_schematic
from cryocycle.cli.figures.schematic.network import Network
from tests.cli.figures.inspection import Diagram
from tests.cli.figures.networks import cold_box, miswired, process, written

THREE_PRESSURES = written("""
    suction mixer l0>s makeup>s
    compressor1 compressor s>c1
    interstage mixer c1>c2 m0>c2
    compressor2 compressor c2>h0
    hx1 exchanger h0>h1 | m1>m0 l1>l0 n1>n2
    boiler exchanger h1>h2 | n0>n1
    hx2 exchanger h2>h3 | m2>m1 l2>l1
    split1 splitter h3>a0 h3>h3b
    shield load a0>a1
    turbine1 expander a1>a2
    mix mixer m3>m3m a2>m3m
    hx3 exchanger h3b>h4 | m3m>m2 l3>l2
    hx4 exchanger h4>h5 | m4>m3 l4>l3
    split2 splitter h5>b0 h5>h5b
    turbine2 expander b0>b1
    turbine3 expander b1>b2
    hx5 exchanger h5b>h6 | b2>m4 l5>l4
    hx6 exchanger h6>h7 | vap>l5
    jt valve h7>j
    bath separator j>liquid j>vap
""")
#: Each with the fewest crossings that it can have.
PLANTS = {
    "three pressures": (THREE_PRESSURES, 2),
    "stages in parallel": (
        written("""
            compressor compressor suction>discharge
            cooler cooler discharge>supply
            splitter splitter supply>first supply>second
            mixer mixer back1>suction back2>suction
            hx1 exchanger first>in1 | warmed1>back1
            expander1 expander in1>out1
            bleed splitter out1>on1 out1>bled
            load1 load on1>warmed1
            precooler exchanger second>cooled | joined>back2
            join mixer cold2>joined bled>joined
            hx2 exchanger cooled>in2 | warmed2>cold2
            expander2 expander in2>out2
            load2 load out2>warmed2
        """),
        1,
    ),
    "a loop with no exchanger": (
        written("c compressor a>b \n k cooler b>c \n v valve c>d \n q load d>a"),
        0,
    ),
    "a shield between two passes of one exchanger": (
        written("hx exchanger a>b c>d | f>g \n shield load b>c \n t expander d>e \n q load e>f"),
        1,
    ),
    "three streams that meet in pairs": (
        written("""
            top exchanger a0>a1 b0>b1 | c1>c0
            ab exchanger a1>a2 | d1>d0
            bc exchanger b1>b2 | c2>c1
            ac exchanger a2>a3 | c3>c2
            bd exchanger b2>b3 | d2>d1
            ad exchanger a3>a4 b3>b4 | c4>c3 d3>d2
        """),
        None,
    ),
}


def drawn(processes, values=None, **layout):
    with house_style():
        drawing = unsolved_schematic({"processes": processes, **layout}, "helium", values or {})
        return Diagram(drawing.figure)


@pytest.mark.parametrize(("processes", "crossings"), PLANTS.values(), ids=PLANTS)
def test_nothing_collides_and_pipes_cross_no_more_than_they_must(processes, crossings):
    diagram = drawn(processes)
    assert diagram.faults(processes) == []
    assert crossings is None or diagram.hops() <= crossings


def test_it_is_drawn_as_a_cold_box():
    diagram = drawn(THREE_PRESSURES, fluids=dict.fromkeys(["n0", "n1", "n2"], "nitrogen"))
    downwards = ["compressor2", "hx1", "boiler", "hx2", "hx3", "hx4", "hx5", "hx6", "jt", "bath"]
    assert all(diagram.middle(a)[1] > diagram.middle(b)[1] for a, b in pairwise(downwards))
    columns = [
        ["n0", "n1", "n2"],
        ["h1", "h2", "h3", "h3b", "h4", "h5", "h5b", "h6", "h7", "j"],
        ["m0", "m1", "m2", "m3m", "m3", "m4"],
        ["l0", "l1", "l2", "l3", "l4", "l5", "vap"],
    ]
    places = [{x.round(3) for name in names for x in diagram.pipe(name)[:, 0]} for names in columns]
    assert [len(place) for place in places] == [1] * 4
    assert all(max(left) < min(right) for left, right in pairwise(places))
    assert diagram.middle("turbine1")[0] == diagram.middle("turbine2")[0] < max(places[1])


def test_the_order_of_the_tables_does_not_matter():
    shuffled = random.Random(0).sample(THREE_PRESSURES, len(THREE_PRESSURES))
    np.testing.assert_equal(drawn(shuffled).units, drawn(THREE_PRESSURES).units)


def test_pressure_levels_follow_from_the_machines_and_then_from_known_pressures():
    levels = Network(THREE_PRESSURES).levels
    assert [levels[s] for s in ("h4", "a1", "b1", "m2", "c1", "j", "makeup")] == [
        *("high", "high", "medium", "medium", "medium", "low", "low")
    ]
    vented = written("s splitter a>b a>c \n t expander b>d \n v valve c>e")
    assert Network(vented).levels["d"] == "low"
    levels = Network(vented, {"a": 20e5, "d": 5e5, "e": 1e5}).levels
    assert (levels["d"], levels["e"]) == ("medium", "low")


def test_what_is_written_is_shown_however_long_or_odd():
    long = "W" * 80
    processes = [
        *written(
            f"{long} exchanger a>{long} | $x^$>d \n t expander {long}>$x^$ \n c compressor d>a"
        ),
        process("spool", "shaft", turbines=["t"], compressors=["c", "missing"]),
    ]
    values = {"t.power": 2500.0, "c.power": "free", "a.flow": 0.02}
    diagram = drawn(processes, values, pressures={"a": 8e5}, temperatures={"a": 300})
    assert diagram.faults(processes) == []
    assert diagram.words["caption t"] == "t\n2500 W\non spool"
    assert diagram.words[f"label {long}"].replace("\n", "") == long
    assert diagram.words["caption c"] == "c\non spool"
    assert diagram.words["label a"] == "a\n300 K, 8 bar, 20 g/s"


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(n, marks=pytest.mark.slow) for n in range(quick, slow))]


@pytest.mark.parametrize("seed", seeds(12, 100))
def test_a_random_cold_box(seed):
    processes, fluids = cold_box(seed, exchangers=12 if seed % 3 == 0 else None)
    diagram = drawn(processes, fluids=fluids)
    assert diagram.faults(processes) == []
    exchangers = [p for p in processes if p["kind"] == "exchanger"]
    hot_inlets = {path[0]: p["unit"] for p in exchangers for path in p["paths"][: p["hot"]]}
    for p in exchangers:
        for _, outlet in p["paths"][: p["hot"]]:
            if outlet in hot_inlets:
                assert diagram.middle(p["unit"])[1] > diagram.middle(hot_inlets[outlet])[1]


@pytest.mark.parametrize("seed", seeds(25, 200))
def test_a_plant_wired_at_random(seed):
    processes = miswired(seed)
    assert drawn(processes).faults(processes) == []


@pytest.mark.parametrize(
    ("gid", "place", "fault"),
    [
        ("label h2", "hx3", "label h2 overlaps unit hx3"),
        ("caption jt", "caption hx1", "overlaps caption"),
        ("pipe liquid", "hx2", "liquid passes through unit hx2"),
        ("pipe liquid", "hx2", "liquid does not reach bath"),
        ("pipe l3", "label h4", "l3 passes through label h4"),
        ("pipe makeup", "hx2", "the pipes of suction do not meet"),
    ],
)
def test_the_inspection_finds_a_damaged_diagram(gid, place, fault):
    with house_style():
        figure = unsolved_schematic({"processes": THREE_PRESSURES}, "helium", {}).figure
    artists = {artist.get_gid(): artist for artist in figure.axes[0].get_children()}
    box = artists[place if " " in place else f"unit {place}"].get_window_extent()
    x, y = figure.axes[0].transData.inverted().transform(box.get_points().mean(axis=0))
    if gid.startswith("pipe"):
        artists[gid].set_data([x, x], [y - 5, y + 5])
    else:
        artists[gid].set_position((x, y))
    assert any(fault in found for found in Diagram(figure).faults(THREE_PRESSURES))
