"""Reports in Chromium. Run them with ``pytest -m browser``."""

import re
from functools import cache
from pathlib import Path

import pytest

from cryocycle.cases import load
from cryocycle.cases.case_file import bundled_cases
from cryocycle.cli.figures.canvas import house_style
from cryocycle.cli.figures.schematic import schematic
from cryocycle.cli.report import write_report
from cryocycle.cli.report.page import render
from tests.cases.fit_data import fitted
from tests.cli import outcomes
from tests.cli.figures.inspection import Diagram
from tests.cli.report.browser import chromium, faults
from tests.cli.running import run

pytestmark = pytest.mark.browser

REPORT = Path("report.html")
MACHINES = ("piston", "turbine")
FOUR_EXPANDERS = {
    **{f"expander{k}.fraction": 0.2 for k in range(1, 5)},
    **{f"expander{k}.efficiency": 0.75 for k in range(1, 5)},
    **{f"hx{j}.effectiveness": 0.96 for j in range(1, 10)},
}


def turbine(exit_diameter):
    return load("turbine-nitrogen").replace({"diffuser.exit_diameter": exit_diameter}).solve()


OTHERS = {
    "optimum": lambda: outcomes.optimised("brayton-optimum"),
    "optimum with turbines": lambda: outcomes.optimised("collins-optimum"),
    "simulation": outcomes.simulated,
    "fit": fitted,
    "screening": outcomes.screened,
    "curves": outcomes.swept_line,
    "maps": outcomes.swept_grid,
    "awkward text": outcomes.swept_awkward,
    "four expanders": lambda: load("collins-helium").replace(FOUR_EXPANDERS).solve(),
    "stubby turbine": lambda: turbine("11.5 mm"),
    "slender turbine": lambda: turbine("60 mm"),
    "shut-down": lambda: (
        load("piston-stage1").replace({"simulate.shutdown_cycle": 3}).simulate(4, traces=[3, 4])
    ),
    "trade-off": lambda: load("brayton-optimum").sweep(
        {"optimize.limits.alternator.utilization.max": [0.7, 0.8, 0.9]}, optimize=True
    ),
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.mark.parametrize("name", bundled_cases())
def test_every_bundled_case(browser, name):
    result = outcomes.solved(name)
    write_report(result, REPORT)
    assert faults(browser, REPORT) == []
    with house_style():
        for drawing in schematic(result):
            assert Diagram(drawing.figure).faults(result.details["processes"]) == []


@pytest.mark.parametrize("name", [n for n in bundled_cases() if load(n).model not in MACHINES])
def test_every_bundled_drawing(browser, name):
    run("draw", name, "drawing.svg")
    svg = Path("drawing.svg").read_text(encoding="utf-8")
    REPORT.write_text(
        '<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,">'
        f"<style>svg {{ width: 100%; height: auto }}</style><figure>{svg}</figure>",
        encoding="utf-8",
    )
    assert faults(browser, REPORT) == []


@pytest.mark.parametrize("study", OTHERS.values(), ids=OTHERS)
def test_other_studies_and_inputs(browser, study):
    write_report(study(), REPORT)
    assert faults(browser, REPORT) == []


@cache
def sound_page():
    return render(outcomes.swept_line())


@pytest.mark.parametrize(
    ("pattern", "damage", "expected"),
    [
        (r"(<text\b.*?</text>)", r"\1\1", "overlap"),
        ("</style>", "svg text { font-size: 30px !important }</style>", "overlap"),
        ("</svg>", '<text x="-9" y="9">cut</text></svg>', "clipped"),
        ("<h1", '<h1 style="white-space: nowrap; width: 5em"', "too wide"),
        ("</style>", "code { width: 2em }</style>", "broken word"),
        ("<main>", "<main><script>alert(1)</script>", "console"),
        ('<meta http-equiv="Content[^>]*>', "<script>alert(1)</script>", "dialogue"),
        ('<meta http-equiv="Content[^>]*>', '<link rel="stylesheet" href="other.css">', "request"),
        ("woff;base64,", "woff;base64,AAAA", "font"),
    ],
)
def test_the_checks_find_a_damaged_page(browser, pattern, damage, expected):
    REPORT.write_text(re.sub(pattern, damage, sound_page(), count=1), encoding="utf-8")
    assert expected in {fault.partition(":")[0] for fault in faults(browser, REPORT)}
