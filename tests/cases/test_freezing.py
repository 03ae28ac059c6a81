import json
from math import sqrt

import pytest

from cryocycle.cases import load
from cryocycle.cases.case_file import bundled_cases
from cryocycle.core.errors import InputError, NoSolutionError
from tests.cli.running import run

PREDICTED = {"turbine.efficiency": "predicted"}
DROPS = {"hx1.hot_pressure_drop": "0.2 bar", "hx1.cold_pressure_drop": "0.05 bar"}
QUICK = ("turbine-nitrogen", "brayton-neon", "brayton-10k", "claude-hydrogen")


def reloaded(result, tmp_path):
    """The frozen case as read from its file, so that nothing of the design's solve is left."""
    result.freeze(tmp_path / "built.toml")
    return load(tmp_path / "built.toml")


def assert_returns_to_design(case, tmp_path):
    design = case.solve()
    again = reloaded(design, tmp_path).solve()
    shared = [n for n in design if n in again and isinstance(design[n], float)]
    assert set(design.headline) <= set(shared)
    assert {n: again[n] for n in shared} == pytest.approx(
        {n: design[n] for n in shared}, rel=1e-4, abs=1e-6
    )
    return again


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name in bundled_cases()
        if not name.startswith("piston")
    ],
)
def test_a_frozen_case_returns_to_its_design_point(name, tmp_path):
    assert_returns_to_design(load(name), tmp_path)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("turbine-nitrogen", PREDICTED),
        ("turbine-nitrogen", {"supply.flow": "free", "turbine.power": "600 W"}),
        ("brayton-neon", PREDICTED | {"supply.flow": "free", "load.temperature": "65 K"}),
        pytest.param("brayton-10k", {"turbine.efficiency": 0.7}, marks=pytest.mark.slow),
        pytest.param("brayton-10k", {"wheel.blades": 9}, marks=pytest.mark.slow),
        pytest.param(
            "collins-helium", DROPS | {"expander2.efficiency": "predicted"}, marks=pytest.mark.slow
        ),
    ],
    ids=str,
)
def test_so_does_one_with_other_hardware_and_so_does_freezing_twice(name, changes, tmp_path):
    again = assert_returns_to_design(load(name).replace(changes), tmp_path)
    assert again.freeze().values == again.case.values


def test_the_laws_off_design_are_those_that_the_file_states():
    design = load("brayton-neon").solve()
    off = (
        design.freeze().replace({"supply.pressure": "8 bar", "supply.pressure_ratio": 1.7}).solve()
    )
    before, after = ({stream.name: stream for stream in r.streams} for r in (design, off))

    def flux(streams):
        inlet, outlet = streams["turbine inlet"], streams["turbine exhaust"]
        x = (outlet.pressure / inlet.pressure - 1 / 3.5) / (1 - 1 / 3.5)
        return sqrt(inlet.pressure * inlet.density * (1 - x**2))

    def volume(streams):
        return 1 / streams["supply"].density + 1 / streams["turbine inlet"].density

    def ratio(name):
        return off[name] / design[name]

    flow, x = ratio("supply.flow"), ratio("turbine.isentropic_drop") ** -0.5
    assert flow < 0.7
    assert flow == pytest.approx(flux(after) / flux(before), rel=1e-6)
    assert ratio("turbine.efficiency") == pytest.approx(x * (2 - x), rel=1e-6)
    assert ratio("recuperator.ua") == pytest.approx(flow**0.8, rel=1e-6)
    drop = flow**2 * volume(after) / volume(before)
    assert ratio("recuperator.hot_pressure_drop") == pytest.approx(drop, rel=1e-6)


def test_a_choked_turbine_on_its_law_ignores_the_exhaust():
    frozen = load("turbine-nitrogen").solve().freeze()
    flows = [frozen.replace({"exhaust.pressure": p}).solve()["supply.flow"] for p in (1e5, 4e5)]
    assert flows[0] == pytest.approx(23.26e-3, rel=1e-7)
    assert flows[1] < 0.9 * flows[0]


def test_a_factor_derates_the_hardware():
    frozen = load("brayton-neon").solve().freeze()
    sound, fouled = frozen.solve(), frozen.replace({"recuperator.ua_factor": 0.7}).solve()
    flow = fouled["supply.flow"] / sound["supply.flow"]
    assert fouled["recuperator.ua"] == pytest.approx(0.7 * 7500 * flow**0.8, rel=1e-6)
    assert fouled["load.temperature"] > sound["load.temperature"]


def test_what_the_operator_asks_for_stays():
    case = load("brayton-neon").replace({"load.duty": "free", "load.temperature": "70 K"})
    frozen = case.solve().freeze()
    assert (frozen.values["load.duty"], frozen.values["load.temperature"]) == ("free", 70)


@pytest.mark.slow
def test_a_liquefier_turns_down(tmp_path):
    frozen = reloaded(load("collins-helium").replace(DROPS).solve(), tmp_path)
    table = frozen.sweep({"supply.pressure": "9bar:16.5bar:6"})
    assert (table["status"] == "solved").all()
    assert table["liquefier.flow"].is_monotonic_increasing
    with pytest.raises(NoSolutionError, match="no liquid"):
        frozen.replace({"supply.pressure": "2 bar"}).solve()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "refused"), [("he-l140-ln2", 0), ("he-three-pressure", 1)])
def test_a_helium_plant_turns_down_until_it_cannot_make_its_liquid(name, refused):
    design = load(name).solve()
    pressures = [design["hp0.pressure"] * percent / 100 for percent in range(60, 111, 10)]
    table = design.freeze().sweep({"hp0.pressure": pressures})
    assert list(table["status"]) == ["no-solution"] * refused + ["solved"] * (6 - refused)
    assert all("can carry no load" in reason for reason in table["reason"][:refused])
    assert table["cycle.useful_exergy"][refused:].is_monotonic_increasing


@pytest.mark.slow
def test_a_value_that_the_hardware_sets_cannot_be_given_too():
    frozen = load("brayton-neon").solve().freeze()
    with pytest.raises(InputError, match=r"hardware sets supply\.flow"):
        frozen.replace({"supply.flow": "90 g/s"}).solve()
    swapped = frozen.replace({"supply.flow": "90 g/s", "supply.pressure": "free"}).solve()
    assert 8e5 < swapped["supply.pressure"] < 10e5


def test_only_a_design_can_be_frozen():
    with pytest.raises(InputError, match="not a design"):
        load("turbine-nitrogen").screen().freeze()


def test_the_command_lists_what_it_released_and_keeps_an_existing_file(tmp_path):
    path = tmp_path / "built.toml"
    assert json.loads(run("freeze", "brayton-neon", path, "--json").stdout)["status"] == "solved"
    text = path.read_text()
    assert "#   supply.flow = 109 g/s" in text
    assert "Stodola" in text
    assert "supply.flow" not in load(path).values
    refused = run("freeze", "turbine-nitrogen", path, status=2)
    assert "--overwrite" in refused.stderr
    assert path.read_text() == text
    run("freeze", "turbine-nitrogen", path, "--overwrite")
    assert load(path).model == "turbine"
