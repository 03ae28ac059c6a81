"""Solved liquefiers. Reference yields and pinches are from independent calculations on CoolProp."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.util.check_units import assert_units_consistent

from benchmarks.convergence import liquefier as envelope
from benchmarks.convergence.frame import Draw, Outcome, try_case
from cryocycle.cases import load
from cryocycle.core import NoSolutionError


def solve(case, changes=None):
    return load(case).replace(changes or {}).solve()


def codes(result):
    return [warning.code for warning in result.warnings]


def judged_right(fluid, result):
    values = {name: result[name] for name in result.case.spec.given}
    judgement = envelope.judge(Draw(fluid, values), result.values)
    return judgement.solvable and judgement.deviation < 1


@pytest.fixture(scope="module")
def claude():
    return solve("claude-hydrogen")


@pytest.fixture(scope="module")
def collins():
    return solve("collins-helium")


@pytest.mark.parametrize(
    ("temperature", "effectiveness", "expected"),
    [(40, 0.95, 0.4568), (65, 0.95, 0.0805), (40, 0.999, 0.4654), (65, 0.999, 0.1038)],
)
def test_joule_thomson_yield(temperature, effectiveness, expected):
    changes = {"supply.temperature": temperature, "hx1.effectiveness": effectiveness}
    assert solve("jt-hydrogen", changes)["liquefier.yield"] == pytest.approx(expected, abs=1e-4)


def test_claude_cycle(claude):
    assert claude["liquefier.yield"] == pytest.approx(0.2614, abs=1e-4)
    assert [claude["hx1.pinch"], claude["hx2.pinch"]] == pytest.approx([1.59, 0.98], abs=0.01)
    assert claude["expander1.outlet_temperature"] == pytest.approx(23.26, abs=0.01)
    assert claude["liquefier.volume_flow"] == pytest.approx(0.7 * 0.2614 / 70.85, rel=3e-4)
    assert claude["liquefier.conversion_heat"] == pytest.approx(525e3, abs=5e3)
    assert not claude.warnings


def test_collins_cycle(collins):
    assert collins["liquefier.yield"] == pytest.approx(0.0582, abs=1e-4)
    assert "liquefier.conversion_heat" not in collins.values
    assert not collins.warnings


def test_the_models_are_square_with_consistent_units(claude, collins):
    for result in (claude, collins):
        assert degrees_of_freedom(result.model) == 0
    assert_units_consistent(claude.model)


def test_the_collins_cycle_solves_from_4_to_23_5_bar():
    table = load("collins-helium").sweep({"supply.pressure": "4 bar:23.5 bar:40"})
    assert set(table["status"]) == {"solved"}
    assert np.all(np.diff(table["liquefier.yield"]) > 0)
    for row in (table.iloc[0], table.iloc[-1]):
        cold = solve("collins-helium", {"supply.pressure": row["supply.pressure"]})
        assert cold["liquefier.yield"] == pytest.approx(row["liquefier.yield"], rel=1e-6)
        assert judged_right("helium", cold)


def exergy(fluid, pressure, **other):
    """Per kg, against gas at 300 K and 1 atm."""
    state = [part for pair in other.items() for part in pair]
    h, s = (PropsSI(k, "P", pressure, *state, fluid) for k in "HS")
    h0, s0 = (PropsSI(k, "P", 101325, "T", 300, fluid) for k in "HS")
    return h - h0 - 300 * (s - s0)


def test_work_is_that_of_an_isothermal_compressor(collins):
    work, least = exergy("Helium", 15e5, T=300), exergy("Helium", 101325, Q=0)
    assert collins["compressor.power"] == pytest.approx(0.1 * work, rel=1e-6)
    assert collins["liquefier.least_work"] == pytest.approx(least, rel=1e-6)
    merit = collins["liquefier.yield"] * least / work
    assert collins["liquefier.figure_of_merit"] == pytest.approx(merit, rel=1e-6)
    derated = solve("collins-helium", {"compressor.efficiency": 0.5})
    assert derated["liquefier.specific_work"] == pytest.approx(2 * least / merit, rel=1e-6)
    assert derated["exergy.compressor"] == pytest.approx(0.1 * work, rel=1e-6)


def test_work_includes_reversible_precooling(claude):
    high, returned = 30 * 101325, 1 - claude["liquefier.yield"]
    total = exergy("Hydrogen", high, T=65) - returned * exergy("Hydrogen", 101325, T=65)
    assert claude["compressor.power"] == pytest.approx(0.7 * exergy("Hydrogen", high, T=300))
    assert claude["cycle.input_power"] == pytest.approx(0.7 * total, rel=1e-6)


def test_precooling_that_is_not_counted_is_warned_of(claude):
    free = solve("claude-hydrogen", {"compressor": None})
    assert codes(free) == ["precooling-not-counted"]
    assert free["liquefier.specific_work"] < claude["liquefier.specific_work"] / 4


@pytest.mark.parametrize("case", ["jt-hydrogen", "claude-hydrogen", "collins-helium"])
def test_the_exergy_account_closes(case):
    result = solve(case)
    losses = [number for name, number in result.values.items() if name.startswith("exergy.")]
    assert min(losses) >= 0
    total = sum(losses) + result["cycle.useful_exergy"]
    assert total == pytest.approx(result["cycle.input_power"], rel=1e-6)


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ("jt-hydrogen", {"supply.temperature": 250}, "no liquid.*inversion temperature"),
        ("jt-hydrogen", {"supply.temperature": 120}, "no liquid.*returning gas carries off"),
        ("collins-helium", {"supply.pressure": "1.5 bar"}, "no liquid.*expansion"),
        (
            "claude-hydrogen",
            {"expander1.fraction": 0.52, "hx1.effectiveness": 0.98, "hx2.effectiveness": 0.98},
            "hx1 cross inside it",
        ),
        (
            "claude-hydrogen",
            {"supply.temperature": 40, "hx1.effectiveness": None, "hx1.ua": 1e7},
            "hx2 has no heat to pass",
        ),
    ],
)
def test_a_cycle_without_a_solution_gives_the_cause(case, changes, message):
    with pytest.raises(NoSolutionError, match=message):
        solve(case, changes)


def test_a_warm_start_is_refused_for_the_same_cause():
    case = load("jt-hydrogen")
    case.replace({"supply.temperature": 80}).solve()
    with pytest.raises(NoSolutionError, match="makes no liquid"):
        case.replace({"supply.temperature": 100}).solve()


def test_conductances_give_the_same_cycle_and_the_cells_suffice(collins):
    rated = {f"hx{j}.effectiveness": None for j in range(1, 6)}
    rated |= {f"hx{j}.ua": collins[f"hx{j}.ua"] for j in range(1, 6)}
    fine = solve("collins-helium", rated | {f"hx{j}.cells": 200 for j in range(1, 6)})
    assert fine["liquefier.yield"] == pytest.approx(collins["liquefier.yield"], rel=2e-4)
    for name in (f"hx{j}.pinch" for j in range(1, 6)):
        assert fine[name] == pytest.approx(collins[name], rel=0.01)


def test_too_few_cells_are_warned_of():
    assert codes(solve("claude-hydrogen", {"hx1.cells": 2})) == ["recuperator-coarse"]


def test_a_wet_exhaust_is_warned_of():
    result = solve("claude-hydrogen", {"expander1.efficiency": 1.0})
    assert result["expander1.wetness"] == pytest.approx(1 - 0.882, abs=1e-3)
    assert codes(result) == ["turbine-wet"]


def test_pressure_drops_raise_the_separator_above_the_exhaust():
    drops = {f"hx{j}.{side}_pressure_drop": 1e4 for j in (1, 2) for side in ("hot", "cold")}
    result = solve("claude-hydrogen", drops)
    assert result["liquefier.pressure"] == pytest.approx(121325)
    assert result["expander1.outlet_pressure"] == pytest.approx(111325)
    assert judged_right("hydrogen", result)


def test_a_cold_inlet_at_the_boiling_point_of_the_supply():
    changes = {
        "fluid": "nitrogen",
        "supply.pressure": "11 bar",
        "supply.temperature": 293,
        "exhaust.pressure": "0.84 bar",
        "expander1.fraction": 0.407,
        "expander1.efficiency": 0.627,
        "hx1.effectiveness": 0.983,
        "hx2.effectiveness": 0.955,
        "hx3.effectiveness": 0.989,
    }
    result = solve("claude-hydrogen", changes)
    assert codes(result) == ["effectiveness-ambiguous"]
    inlet = next(stream for stream in result.streams if stream.name == "hx2 cold inlet")
    assert inlet.temperature == pytest.approx(PropsSI("T", "P", 11e5, "Q", 0, "Nitrogen"))
    assert judged_right("nitrogen", result)
    rated = solve(
        "claude-hydrogen", changes | {"hx2.effectiveness": None, "hx2.ua": result["hx2.ua"]}
    )
    assert rated["liquefier.yield"] == pytest.approx(result["liquefier.yield"], rel=1e-3)


@pytest.mark.parametrize(
    ("freed", "target"),
    [
        ("supply.flow", "liquefier.volume_flow"),
        ("supply.pressure", "liquefier.yield"),
        ("expander1.fraction", "expander1.inlet_temperature"),
        ("hx1.effectiveness", "hx1.pinch"),
    ],
)
def test_a_result_can_take_the_place_of_an_input(collins, freed, target):
    result = solve("collins-helium", {freed: "free", target: collins[target]})
    assert result[freed] == pytest.approx(collins[freed], rel=1e-5)


@pytest.mark.parametrize("index", range(12))
def test_random_cycles_agree_with_an_independent_calculation(index):
    trial = try_case(envelope, 0, index)
    assert trial.outcome in (Outcome.RIGHT, Outcome.REFUSED), trial
