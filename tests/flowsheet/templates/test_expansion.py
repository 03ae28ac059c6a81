"""Templates written out as flowsheets."""

import subprocess
import sys

import pytest

from cryocycle.cases import load
from cryocycle.cases.case_file import bundled_cases, read_entries
from cryocycle.core import InputError
from cryocycle.flowsheet.schema import get_schema
from cryocycle.flowsheet.templates.schema import Template
from tests.cli.running import run

QUICK = ("jt-hydrogen", "claude-hydrogen", "brayton-cycle")
CYCLES = [
    pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
    for name, path in bundled_cases().items()
    if isinstance(get_schema(read_entries(path, name)[0]["model"]), Template)
]


def states(result):
    return {
        (stream.name.replace(" ", "_"), key): getattr(stream, key)
        for stream in result.streams
        for key in ("flow", "pressure", "temperature", "density")
    }


def assert_same_streams(case, expanded):
    assert expanded.model == "flowsheet"
    wanted, found = states(case.solve()), states(expanded.solve())
    tolerance = 1e-3 if case.model == "collins-cooler" else 1e-5
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, rel=tolerance)


@pytest.mark.parametrize("name", CYCLES)
def test_a_bundled_cycle_gives_the_same_streams(name, tmp_path):
    run("new", name, tmp_path / "plant.toml", "--expand")
    assert_same_streams(load(name), load(tmp_path / "plant.toml"))


@pytest.mark.parametrize(
    "changes",
    [
        {"hx1.effectiveness": None, "hx1.pinch": "2 K", "hx2.cold_pressure_drop": "50 mbar"},
        {"expander1.fraction": "free", "liquefier.yield": 0.24},
        {"supply.flow": "free", "compressor.power": "1 MW"},
    ],
    ids=str,
)
def test_so_does_a_case_with_freed_inputs(changes):
    case = load("claude-hydrogen").replace(changes)
    assert_same_streams(case, case.expand())


@pytest.mark.slow
def test_so_does_a_frozen_plant_off_design():
    frozen = load("claude-hydrogen").solve().freeze().replace({"supply.pressure": "25 bar"})
    assert_same_streams(frozen, frozen.expand())


def test_the_file_keeps_units_assumptions_and_the_goal(tmp_path):
    goal = {"maximize": "liquefier.flow", "vary": {"supply.pressure": ["20 atm", "40 atm"]}}
    load("collins-helium").replace({"optimize": goal}).expand().save(tmp_path / "plant.toml")
    text, case = (tmp_path / "plant.toml").read_text(), load(tmp_path / "plant.toml")
    assert 'pressure = "15 bar"' in text
    assert 'maximize = "liquid.flow"' in text
    assert case.values["splitter2.fraction.expander2_inlet"] == pytest.approx(0.4 / 0.6)
    assert {"hx1.effectiveness", "splitter2.fraction.expander2_inlet"} <= case.assumed


def test_the_compressor_that_the_file_offers_takes_the_power_of_the_template(tmp_path):
    case = load("jt-hydrogen").replace({"compressor.isothermal_efficiency": 0.6})
    (tmp_path / "plant.toml").write_text(case.expand().to_toml().replace("#   ", ""))
    power = load(tmp_path / "plant.toml").solve()["cycle.input_power"]
    assert power == pytest.approx(case.solve()["compressor.power"], rel=1e-6)


def test_a_single_machine_has_no_flowsheet(tmp_path):
    refused = run("new", "turbine-nitrogen", tmp_path / "plant.toml", "--expand", status=2)
    assert "no flowsheet to expand" in refused.stderr
    assert not list(tmp_path.iterdir())


def test_a_case_file_cannot_name_a_unit_of_a_template():
    word = load("jt-hydrogen").schema.network_spec(load("jt-hydrogen").spec)["separator.type"]
    with pytest.raises(InputError, match="The types are"):
        load("jt-hydrogen").expand().replace({"separator.type": word})


def test_expanding_and_drawing_need_no_solver():
    script = (
        "import sys; from cryocycle.cases import load; case = load('collins-helium'); "
        "case.expand(); layout = case.schema.layout(case.fluid, case.values); "
        "print(layout['pressures']['expander2 exhaust'], 'pyomo' in sys.modules)"
    )
    found = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert found.stdout.split() == ["101325.0", "False"]
