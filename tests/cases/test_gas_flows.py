"""Flows in moles and standard volumes, against CoolProp's molar masses and densities."""

import pickle

import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx

from cryocycle.cases import load
from cryocycle.cases.display import show
from cryocycle.cases.goals import read_goal
from cryocycle.cases.quantities import read_value
from cryocycle.cases.sweeps.points import as_points
from cryocycle.cli.figures.sweep import SweepView
from cryocycle.core.errors import InputError
from cryocycle.core.names import Quantity
from tests.cli.running import run


def density(fluid, celsius=0):
    return PropsSI("D", "T", 273.15 + celsius, "P", 101325, fluid)


@pytest.mark.parametrize("fluid", ["helium", "hydrogen", "nitrogen"])
def test_each_unit_has_its_reference_condition(fluid):
    normal, mole = density(fluid), PropsSI("M", fluid)
    expected = {
        "3600 Nm3/h": normal,
        "3600 Nm³/hr": normal,
        "3600 NM^3/H": normal,
        "3600 Nm3 h-1": normal,
        "3600 Sm3/h": density(fluid, 15),
        "60 slpm": normal / 1e3,
        "60 NL/min": normal / 1e3,
        "60 sccm": normal / 1e6,
        "60 SCFM": 0.028316846592 * density(fluid, (70 - 32) / 1.8),
        "2 mol/s": 2 * mole,
        "3.6 kmol/h": mole,
        "86.4 t/d": 1,
    }
    flow = Quantity("flow", "kg/s", "mass flow", fluid=fluid)
    assert {text: read_value(text, flow) for text in expected} == approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "quantity", "message"),
    [
        # Read as cubic nanometres, this would pass for a flow of nothing.
        ("5 Nm3/h", Quantity("volume_flow", "m^3/s", ""), "only for the mass flow"),
        ("5 slpm", Quantity("duty", "W", ""), "such as W"),
        ("5 mol/K", Quantity("flow", "kg/s", "", fluid="neon"), "not a known unit"),
    ],
)
def test_they_are_refused_for_other_quantities(text, quantity, message):
    with pytest.raises(InputError, match=message):
        read_value(text, quantity)


@pytest.fixture(scope="module")
def case():
    return load("brayton-cycle").replace({"supply.flow": "20 Nm3/h"})


def test_another_fluid_converts_flows_and_bounds_again(case, tmp_path):
    goal = {"minimize": "load.temperature", "vary": {"supply.flow": ["10 Nm3/h", "1 mol/s"]}}
    other = case.replace({"optimize": goal}).replace({"fluid": "neon"})
    assert case.values["supply.flow"] == approx(20 / 3600 * density("helium"))
    assert other.values["supply.flow"] == approx(20 / 3600 * density("neon"))
    assert read_goal(other).vary["supply.flow"] == approx(
        (10 / 3600 * density("neon"), PropsSI("M", "neon"))
    )
    other.save(tmp_path / "neon.toml")
    assert load(tmp_path / "neon.toml").values == other.values


def test_a_flow_given_by_mass_stays(case):
    by_mass = case.replace({"supply.flow": 1e-3}).replace({"fluid": "neon"})
    assert by_mass.values["supply.flow"] == 1e-3


def test_results_are_shown_and_optima_saved_in_the_written_unit(case):
    assert show(pickle.loads(pickle.dumps(case.solve())), "supply.flow") == "20 Nm3/h"
    best = case.optimize(
        maximize="turbine.power", vary={"supply.flow": ["18 Nm3/h", "22 Nm3/h"]}
    ).case
    number, unit = best.entries.written["supply.flow"].split()
    assert (float(number), unit) == (approx(22, rel=1e-5), "Nm3/h")


def test_sweeps_read_and_plot_them(case, tmp_path):
    frame = case.sweep({"supply.flow": "300slpm:360slpm:2"})
    assert list(frame["supply.flow"]) == approx([n * density("helium") / 6e4 for n in (300, 360)])
    assert SweepView(frame).column("supply.flow") == approx([300, 360])
    (tmp_path / "points.csv").write_text("supply.flow / mol/s\n0.25\n")
    assert as_points(case, tmp_path / "points.csv").rows[0] == approx([PropsSI("M", "helium") / 4])


def test_set_converts_with_the_fluid_that_is_set():
    arguments = "--set", "supply.flow=12scfm", "--set", "fluid=neon"
    assert "12 scfm" in run("describe", "brayton-cycle", *arguments).stdout
