import pytest
from CoolProp.CoolProp import PropsSI
from pyomo.util.check_units import assert_units_consistent

from benchmarks.convergence import brayton
from benchmarks.convergence.frame import Draw, Outcome, try_case
from cryocycle.cases import load
from cryocycle.core.errors import InputError, NoSolutionError

LOSSES = {"recuperator.axial_resistance": 60, "seal.leakage": 2e-6, "seal.heat_leak": 0.1}
EVERY_OPTION = LOSSES | {
    "recuperator.hot_pressure_drop": 1e4,
    "recuperator.cold_pressure_drop": 1e4,
    "load.pressure_drop": 5e3,
    "load.conductance": 2,
}
# Helium that would boil at 3.9 K on the low-pressure side.
CONDENSING = {"supply.pressure": 3e5, "supply.pressure_ratio": 4, "supply.temperature": 40}


def solve(changes=None):
    return load("brayton-cycle").replace(changes or {}).solve()


def codes(result):
    return [warning.code for warning in result.warnings]


def assert_agrees_with_coolprop(result):
    judgement = brayton.judge(Draw(result.case.fluid, result.case.values), result.values)
    assert judgement.solvable
    assert judgement.deviation < 1, judgement.note


@pytest.fixture(scope="module")
def nominal():
    return solve()


def test_the_bundled_cycle(nominal):
    assert nominal["load.temperature"] == pytest.approx(13.049, abs=0.005)
    assert codes(nominal) == []


def test_axial_conduction_leakage_and_heat_leak():
    assert solve(LOSSES)["load.temperature"] == pytest.approx(16.15, abs=0.05)


def test_cooling_power_at_a_given_temperature():
    result = solve({"load.duty": "free", "load.temperature": 15})
    assert result["load.duty"] == pytest.approx(1.680, abs=0.01)


@pytest.mark.parametrize("factor", [0.1, 1000])
def test_size_does_not_change_the_temperatures(nominal, factor):
    sizes = ("supply.flow", "recuperator.ua", "load.duty")
    result = solve({name: factor * nominal[name] for name in sizes})
    temperatures = [[stream.temperature for stream in r.streams] for r in (result, nominal)]
    assert temperatures[0] == pytest.approx(temperatures[1], rel=1e-8)


@pytest.mark.parametrize(
    "key", ["effectiveness", "duty", "warm_difference", "cold_difference", "pinch"]
)
def test_another_specification_of_the_recuperator_finds_its_ua(nominal, key):
    name = f"recuperator.{key}"
    result = solve({"recuperator.ua": None, name: nominal[name]})
    assert result["recuperator.ua"] == pytest.approx(600, rel=1e-6)


@pytest.mark.parametrize(
    "name", ["supply.pressure_ratio", "supply.temperature", "recuperator.ua", "turbine.efficiency"]
)
def test_an_input_is_found_from_the_load_temperature(nominal, name):
    result = solve({name: "free", "load.temperature": nominal["load.temperature"]})
    assert result[name] == pytest.approx(nominal[name], rel=1e-6)


@pytest.mark.parametrize("omitted", ["supply.pressure_ratio", "supply.pressure"])
def test_any_two_of_the_pressures_and_their_ratio_will_do(nominal, omitted):
    result = solve({omitted: None, "exhaust.pressure": 1.72e6 / 1.2})
    for name in (omitted, "load.temperature"):
        assert result[name] == pytest.approx(nominal[name], rel=1e-8)


def test_of_two_flows_that_give_a_temperature_the_lower_is_found():
    result = solve({"supply.flow": "free", "load.temperature": 12.43})
    assert 0.6e-3 < result["supply.flow"] < 0.685e-3


def test_a_cooler_is_sized_for_its_load():
    result = solve(
        {
            "supply.flow": "free",
            "recuperator.ua": "free",
            "recuperator.effectiveness": 0.99,
            "load.duty": 200,
            "load.temperature": 30,
        }
    )
    sized = {name: result[name] for name in ("supply.flow", "recuperator.ua", "load.duty")}
    expected = brayton.reference(Draw("helium", load("brayton-cycle").values | sized))
    assert expected["load.temperature"] == pytest.approx(30, rel=1e-4)


def test_energy_exergy_and_units_with_every_option():
    result = solve(EVERY_OPTION | {"recuperator.cells": 3, "load.duty": 3})
    streams = {stream.name: stream for stream in result.streams}

    def on_coolprop(what, name):
        stream = streams[name]
        return PropsSI(what, "T", stream.temperature, "P", stream.pressure, "Helium")

    # The leak is drawn from the stream after the seal, so has its enthalpy.
    leaving = streams["return"].flow * on_coolprop("H", "return")
    leaving += 2e-6 * on_coolprop("H", "after seal") + result["turbine.power"]
    entering = 1e-3 * on_coolprop("H", "supply") + 3 + 0.1
    assert leaving == pytest.approx(entering, abs=1e-6 * result["recuperator.duty"])
    assert streams["turbine exhaust"].pressure == pytest.approx(1.72e6 / 1.2 + 1.5e4)
    assert result["load.temperature"] > streams["load outlet"].temperature + 1

    gibbs = PropsSI("G", "T", 60, "P", [1.72e6, 1.72e6 / 1.2], "Helium")
    losses = [number for name, number in result.values.items() if name.startswith("exergy.")]
    useful = 3 * (60 / result["load.temperature"] - 1)
    assert min(losses) > 0
    assert sum(losses) + useful == pytest.approx(1e-3 * (gibbs[0] - gibbs[1]), rel=1e-6)
    assert_units_consistent(result.model)


def test_the_ideal_gas_cycle_follows_its_closed_form():
    result = solve({"fluid": "ideal-helium"})
    capacity = 1e-3 * 2.5 * 8.314462618 / 4.002602e-3
    loss = 1 / (1 + 600 / capacity)
    ratio = 1 - 0.7 * (1 - 1.2**-0.4)
    exact = (ratio * loss * 60 + 1 / capacity) / (1 - ratio * (1 - loss))
    assert result["load.temperature"] == pytest.approx(exact, rel=1e-5)


def test_a_condensing_stage_solves_with_a_warning():
    result = solve(CONDENSING | {"load.duty": 1})
    assert codes(result) == ["turbine-wet"]
    assert result["cycle.phases"] == 2
    assert_agrees_with_coolprop(result)
    with pytest.raises(NoSolutionError, match="would condense"):
        solve(CONDENSING | {"cycle.phases": 1})


def test_cells_are_added_unless_the_count_is_given():
    steep = {
        "supply.temperature": 300,
        "supply.pressure_ratio": 4,
        "recuperator.ua": 2500,
        "load.duty": 0,
    }
    result = solve(steep)
    assert result["recuperator.cells"] > 50
    assert_agrees_with_coolprop(result)
    assert codes(solve({"recuperator.cells": 3})) == ["recuperator-coarse"]


def test_the_largest_load_is_named_and_is_the_largest():
    with pytest.raises(NoSolutionError, match=r"too large to carry.* largest load is") as refusal:
        solve({"load.duty": 100})
    largest = float(str(refusal.value).partition("largest load is ")[2].split()[0])
    assert solve({"load.duty": 0.99 * largest})["load.temperature"] == pytest.approx(60, abs=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"load.duty": "free", "load.temperature": 6}, "with no load the stage reaches only 10"),
        ({"recuperator.axial_resistance": 0.1}, "conducts more heat"),
        ({"supply.flow": "free", "load.temperature": 10}, r"nearest, at 12\.4 K.* near 0\.0006"),
        ({"recuperator.ua": None, "recuperator.duty": 400}, "the supply holds only"),
        ({"turbine.efficiency": None, "rotor.speed": 2e3, "rotor.radius": 0.05}, "tip speed"),
        ({"seal.heat_leak": 50}, "cannot cool at all"),
        ({"recuperator.ua": None, "recuperator.warm_difference": 20}, "with no heat exchanged"),
        (
            {"fluid": "neon", "supply.pressure": 1e5, "supply.pressure_ratio": 4, "load.duty": 0},
            "neon to below 24.5",
        ),
    ],
)
def test_a_stage_without_a_solution_says_why(changes, message):
    with pytest.raises(NoSolutionError, match=message):
        solve(changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"supply.temperature": 1.8}, r"supply\.temperature.*2\.17"),
        ({"load.duty": "free", "load.temperature": 1.8}, r"load\.temperature.*2\.17"),
        ({"load.duty": "free", "load.temperature": 70}, "below supply.temperature"),
        ({"load.temperature": 15}, "too many.*load.duty"),
        ({"load.duty": "free"}, "too few.*load.temperature"),
        ({"load.pressure_drop": 3e5}, "Nothing is left for the turbine"),
        ({"supply.pressure_ratio": None, "exhaust.pressure": 2e6}, "below supply.pressure"),
        ({"turbine.efficiency": None}, "turbine.efficiency is missing"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        solve(changes)


@pytest.mark.parametrize("index", range(8))
def test_cases_drawn_from_the_envelope(index):
    trial = try_case(brayton, seed=0, index=index)
    assert trial.outcome in (Outcome.RIGHT, Outcome.REFUSED), trial
