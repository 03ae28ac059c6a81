import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.util.check_units import assert_units_consistent

from benchmarks.convergence import collins
from benchmarks.convergence.frame import Draw, Outcome, try_case
from cryocycle.cases import load
from cryocycle.core.errors import NoSolutionError
from cryocycle.core.names import Role
from cryocycle.flowsheet.machines.piston.stage_names import numbered, stage_names

LOADS = {"load1.duty": 100, "load1.temperature": 100, "load2.duty": 25, "load2.temperature": 20}
EVERY_OPTION = {
    "supply.pressure": "14 bar",
    "exhaust.pressure": "1.3 bar",
    "recuperator1.hot_pressure_drop": "8 kPa",
    "recuperator1.cold_pressure_drop": "3 kPa",
    "recuperator1.axial_resistance": "200 K/W",
    "precooler.hot_pressure_drop": "6 kPa",
    "precooler.cold_pressure_drop": "2 kPa",
    "precooling.fraction": 0.05,
    "precooler.cells": 3,
    "recuperator2.cold_pressure_drop": "1 kPa",
    "recuperator2.axial_resistance": "300 K/W",
    "load1.pressure_drop": "1 kPa",
    "load1.conductance": "10 W/K",
    "load2.duty": "free",
    "reservoirs2.throttle": 0.1,
    "reservoirs2.mean_pressure": "7.1 bar",
    "switching2.phase_time": "0.3 s",
    "rejection1.film_coefficient": "25 W/m^2/K",
}


def solve(changes=None):
    return load("collins-two-stage").replace(changes or {}).solve()


def assert_loads_are_met(result):
    assert {name: result[name] for name in LOADS} == pytest.approx(LOADS, rel=1e-8)


def assert_agrees_with_coolprop(result):
    judgement = collins.judge(Draw("helium", result.case.values), result.values)
    assert judgement.solvable
    assert judgement.deviation < 1, judgement.note


def assert_mass_and_energy_close(result):
    streams = {stream.name: stream for stream in result.streams}
    flows = result["piston1.flow"] + result["piston2.flow"]
    for name in ("suction", "supply"):
        assert streams[name].flow == pytest.approx(flows, rel=1e-9)
    returned = streams["stage 1 return"].flow + streams["stage 2 return"].flow
    assert returned == pytest.approx(flows, rel=1e-9)
    taken_in = result["compressor.power"] + result["load1.duty"] + result["load2.duty"]
    given_out = result["aftercooler.duty"] + result["piston1.cooling"] + result["piston2.cooling"]
    assert taken_in == pytest.approx(given_out, rel=1e-9)


@pytest.fixture(scope="module")
def nominal():
    return solve()


def test_the_bundled_cooler_carries_both_loads(nominal):
    assert_loads_are_met(nominal)
    assert_mass_and_energy_close(nominal)
    assert list(nominal.warnings) == []


def test_it_agrees_with_a_calculation_on_coolprop(nominal):
    assert_agrees_with_coolprop(nominal)


def test_no_temperatures_cross_on_coolprop(nominal):
    streams = {stream.name: stream for stream in nominal.streams}
    exchangers = [p for p in nominal.details["processes"] if p["kind"] == "exchanger"]
    assert len(exchangers) == 3
    for exchanger in exchangers:
        (hot_in, hot_out), (cold_in, cold_out) = (map(streams.get, p) for p in exchanger["paths"])
        hot, cold = (
            PropsSI("T", "H", np.linspace(a.enthalpy, b.enthalpy, 201), "P", a.pressure, "Helium")
            for a, b in ((hot_out, hot_in), (cold_in, cold_out))
        )
        assert min(hot - cold) > 0.5
        assert min(hot - cold) == pytest.approx(nominal[f"{exchanger['unit']}.pinch"], abs=1e-3)


@pytest.mark.parametrize("n", ["1", "2"])
def test_each_piston_alone_gives_the_same_cooling(nominal, n):
    inputs = [q.name for q in stage_names(()) if q.role is Role.INPUT]
    values = {name: nominal[numbered(name, n)] for name in inputs} | {
        "fluid": "helium",
        "supply.pressure": nominal[f"piston{n}.inlet_pressure"],
        "supply.temperature": nominal[f"piston{n}.inlet_temperature"],
        "exhaust.pressure": nominal[f"piston{n}.outlet_pressure"],
    }
    alone = load(f"piston-stage{n}").replace(values).solve()
    for key in ("cooling", "flow"):
        assert alone[f"piston.{key}"] == pytest.approx(nominal[f"piston{n}.{key}"], rel=1e-6)


def test_the_exergy_account_adds_up_to_the_compressors_power(nominal):
    losses = {name: x for name, x in nominal.values.items() if name.startswith("exergy.")}
    useful = 100 * (300 / 100 - 1) + 25 * (300 / 20 - 1)
    assert min(losses.values()) > 0
    assert sum(losses.values()) + useful == pytest.approx(nominal["compressor.power"], rel=1e-6)
    assert nominal["cycle.carnot_fraction"] == pytest.approx(useful / nominal["compressor.power"])


def test_given_throttles_give_the_temperatures_back(nominal):
    changes = {f"reservoirs{n}.throttle": nominal[f"reservoirs{n}.throttle"] for n in "12"}
    result = solve(changes | {f"load{n}.temperature": "free" for n in "12"})
    assert {name: result[name] for name in LOADS} == pytest.approx(LOADS, rel=1e-6)


@pytest.mark.slow
def test_every_option_at_once():
    result = solve(EVERY_OPTION)
    assert_mass_and_energy_close(result)
    assert (result["load1.temperature"], result["load2.temperature"]) == pytest.approx((100, 20))
    assert result["piston1.outlet_pressure"] == pytest.approx(1.34e5)
    assert result["piston2.outlet_pressure"] == pytest.approx(1.33e5)
    share = (result["reservoirs1.mean_pressure"] - 1.34e5) / (13.92e5 - 1.34e5)
    assert share == pytest.approx(4.118 / 9)
    assert result["switching2.stroke_time"] == pytest.approx(0.5 * 0.25 / 0.1)
    assert "recuperator-coarse" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"load1.duty": 400, "recuperator1.ua": 400}, "^piston1 cannot carry 400 W.*fully open"),
        ({"reservoirs1.mean_pressure": "9.5 bar"}, "^In piston1: The piston stalls"),
        pytest.param(
            {"load2.temperature": 6, "precooler.ua": 5000, "recuperator2.ua": 5000},
            "^In piston2: .* would be wet in the cylinder",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {"load2.temperature": 90, "precooling.fraction": 0.2},
            "Heat would flow the wrong way in recuperator2",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_cooler_that_cannot_work_is_refused_with_the_reason(changes, reason):
    with pytest.raises(NoSolutionError, match=reason):
        solve(changes)


def test_the_optimum_needs_less_power_and_holds_as_a_plain_case(tmp_path):
    best = load("collins-two-stage").optimize()
    assert best["compressor.power"] < 0.99 * best.before["compressor.power"]
    assert "cooler.total_ua" in [binding.name for binding in best.binding]

    best.case.save(tmp_path / "best.toml")
    again = load(tmp_path / "best.toml").solve()
    assert_loads_are_met(again)
    # The first piston rings there, and each solve measures that afresh.
    assert again["compressor.power"] == pytest.approx(best["compressor.power"], rel=1e-4)
    assert again["cooler.total_ua"] == pytest.approx(300, rel=1e-6)
    for n in "12":
        assert again[f"piston{n}.cold_margin"] >= 1e-6
        assert again[f"piston{n}.warm_margin"] >= 2e-6


@pytest.mark.slow
def test_sensitivities_with_a_flung_piston_agree_with_solving_again():
    case = load("collins-two-stage").replace({"piston1.cutoff_volume": "31 cm^3"})
    effects = {e.name: e for e in case.solve().sensitivities("compressor.power")}
    for name, step in (("piston1.cutoff_volume", 0.032), ("load1.duty", 0.1)):
        effect = effects[name]
        below, above = (
            case.replace({name: effect.value * factor}).solve()["compressor.power"]
            for factor in (1 - step, 1 + step)
        )
        assert effect.method == "secant"
        slope = (above - below) / (2 * step * effect.value)
        assert effect.derivative == pytest.approx(slope, rel=0.15), name


@pytest.mark.slow
def test_five_seeded_starts_agree():
    best = load("collins-two-stage").optimize(starts=5)
    assert best.failed_starts == 0
    worst = max([best["compressor.power"], *(other.objective for other in best.others)])
    assert worst == pytest.approx(best["compressor.power"], rel=5e-3)


@pytest.mark.slow
def test_the_optimum_is_reached_from_a_piston_that_strikes_both_stops():
    striking = {"piston1.cutoff_volume": "41 cm^3", "piston1.recompression_volume": "19 cm^3"}
    best = load("collins-two-stage").replace(striking).optimize()
    assert [warning.code for warning in best.before.warnings].count("touchdown") == 2
    assert best["piston1.cold_margin"] >= 1e-6
    assert best["piston1.warm_margin"] >= 2e-6


@pytest.mark.slow
def test_a_freed_ua_is_found_from_an_effectiveness(nominal):
    name = "precooler.effectiveness"
    assert solve({"precooler.ua": None, name: nominal[name]})["precooler.ua"] == pytest.approx(100)


@pytest.mark.slow
@pytest.mark.parametrize("index", range(4))
def test_random_cases_from_cold(index):
    trial = try_case(collins, seed=7, index=index)
    assert trial.outcome in (Outcome.RIGHT, Outcome.REFUSED), trial


@pytest.mark.slow
def test_the_model_is_square_and_its_units_are_consistent(nominal):
    assert degrees_of_freedom(nominal.model) == 0
    assert_units_consistent(nominal.model)
