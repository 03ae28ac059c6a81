from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyomo.util.check_units import assert_units_consistent

from cryocycle.cases import load
from cryocycle.core.errors import NoSolutionError
from cryocycle.properties import state
from tests.flowsheet.piston.common import PRESSURES, STAGES, assert_confirmed, codes, values


@pytest.fixture(scope="module")
def stages():
    return {name: load(name).solve() for name in STAGES}


def endings(result):
    return {p["name"]: p["ending"] for p in result.details["pistons"]["piston"]["phases"]}


def test_ideal_piston_reproduces_the_published_pressures():
    table = pd.read_csv(Path(__file__).with_name("hogan_appendix_b.csv"), comment="#")
    # Up one cut-off's recompressions and down the next's, so that each starts from a neighbour.
    direction = (-1) ** table["cutoff"].rank(method="dense")
    table = table.iloc[np.lexsort((direction * table["recompression"], table["cutoff"]))]
    case, errors = load("piston-ideal"), []
    for cutoff, recompression, *published in table.itertuples(index=False):
        timing = {
            "piston.cutoff_volume": cutoff * 107.28e-6,
            "piston.recompression_volume": recompression * 107.28e-6,
        }
        errors.append(np.array(values(case.replace(timing).solve(), PRESSURES)) / 1e5 - published)
    assert len(errors) == 105
    print(f"rms {np.sqrt(np.mean(np.square(errors))):.3f}, worst {np.abs(errors).max():.3f} bar")
    assert np.sqrt(np.mean(np.square(errors))) <= 0.04
    assert np.abs(errors).max() <= 0.16


def test_ideal_piston_is_confirmed_and_has_consistent_units():
    case = load("piston-ideal")
    solved = case.solve()
    assert solved["piston.work"] == pytest.approx(50.6, rel=0.005)
    assert_confirmed(case, solved)
    assert_units_consistent(solved.model)


@pytest.mark.parametrize("name", STAGES)
def test_stages_match_the_independent_calculation(stages, name):
    assert values(stages[name]) == pytest.approx(STAGES[name], rel=0.005)
    assert_confirmed(load(name), stages[name])


@pytest.mark.parametrize("name", STAGES)
def test_mass_and_energy_close(stages, name):
    result = stages[name]
    diagram = result.details["pistons"]["piston"]
    assert abs(diagram["mass_imbalance"]) < 1e-3
    assert abs(diagram["energy_imbalance"]) < 5e-3
    rejected = sum(result[f"reservoirs.heat_{r}"] for r in "abcd")
    assert rejected == pytest.approx(result["piston.cooling"], rel=5e-3)
    area = np.trapezoid(diagram["cold_pressure"], diagram["cold_volume"])
    assert area == pytest.approx(result["piston.work"], rel=0.01)


def test_last_expansion_ends_in_time_or_on_the_stop(stages):
    first, second = stages.values()
    assert endings(first)["expansion D"] == "time"
    assert codes(first) == set()
    assert endings(second)["expansion D"] == "volume"
    assert codes(second) == {"touchdown"}


def test_reservoirs_share_the_heat_and_are_sized_by_their_flow(stages):
    result = stages["piston-stage1"]
    heats = [result[f"reservoirs.heat_{r}"] for r in "abcd"]
    assert heats == pytest.approx([41.8, 22.2, 9.1, -1.7], abs=0.3)
    least = {f"reservoirs.volume_{r}": result[f"reservoirs.least_volume_{r}"] for r in "abcd"}
    small = load("piston-stage1").replace({n: 0.7 * volume for n, volume in least.items()}).solve()
    # A small reservoir's pressure gives way, so it takes in less than a large one did.
    assert 0.2 < small["reservoirs.relative_flow_b"] < 0.2 / 0.7
    assert "reservoir-small" in codes(small)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"reservoirs.throttle": 0.35}, {}),
        (
            {"piston.cutoff_volume": "36 cc", "piston.recompression_volume": "20 cc"}
            | {"supply.temperature": 50, "reservoirs.volume_d": "2 L"}
            | {"reservoirs.temperature_a": 360, "piston.friction": 10},
            {},
        ),
        ({"piston.recompression_volume": "10 cc"}, {"warning": "cold stop"}),
        ({"reservoirs.mean_pressure": "5.6 bar"}, {"blow-in": "skipped"}),
        (
            {"reservoirs.mean_pressure": "4.1 bar"},
            {"exhaust": "time", "recompression D": "skipped", "warning": "stalls or lags"},
        ),
    ],
)
def test_other_designs_are_confirmed_by_simulation(changes, expected):
    case = load("piston-stage1").replace(changes)
    solved = case.solve()
    assert endings(solved) == endings(assert_confirmed(case, solved))
    found = endings(solved) | {"warning": " ".join(w.message for w in solved.warnings)}
    for name, text in expected.items():
        assert text in found[name]


def test_ending_changes_by_itself_in_a_warm_start():
    case = load("piston-stage1")
    first = case.solve()
    assert endings(first)["expansion D"] == "time"
    faster = case.replace({"reservoirs.throttle": "free", "piston.cooling": "98 W"}).solve()
    assert endings(faster)["expansion D"] != "time"
    assert faster["reservoirs.throttle"] == pytest.approx(0.35, rel=0.02)
    assert faster["piston.period"] == pytest.approx(0.48, rel=0.02)


def test_refining_the_mesh_converges():
    def work(elements):
        return load("piston-stage1").replace({"piston.elements": elements}).solve()["piston.work"]

    finest = work(12)
    errors = [abs(work(elements) / finest - 1) for elements in (3, 6)]
    assert errors[1] < errors[0] / 2 < 1e-3


@pytest.mark.parametrize("name", STAGES)
def test_real_helium_follows_its_isentropic_drop(stages, name):
    ideal, real = stages[name], load(name).replace({"fluid": "helium"}).solve()
    supply = state("helium", pressure=1e6, temperature=real["supply.temperature"])
    drop = supply.enthalpy - state("helium", pressure=1e5, entropy=supply.entropy).enthalpy
    assert real["piston.specific_cooling"] / drop == pytest.approx(
        ideal["piston.efficiency"], abs=0.01
    )
    assert 0.95 < real["piston.work"] / ideal["piston.work"] < 0.999


@pytest.mark.parametrize(
    ("changes", "temperatures"),
    [
        ({"rejection.ambient_temperature": 300}, [357, 340, 322, 305]),
        ({"rejection.film_coefficient": 25, "reservoirs.volume": "0.5 L"}, [334, 322, 310, 301]),
    ],
)
def test_reservoir_temperatures_of_table_2_1(changes, temperatures):
    result = load("piston-stage1").replace(changes).solve()
    found = [result[f"reservoirs.temperature_{r}"] for r in "abcd"]
    assert found == pytest.approx(temperatures, abs=3)


@pytest.mark.parametrize(
    ("name", "bar", "cause"),
    [
        ("piston-stage1", 0.5, "must lie between"),
        ("piston-stage1", 2, "2 bar is too low"),
        ("piston-stage1", 9, "9 bar is too high"),
        ("piston-ideal", 2.5, "mean pressure"),
        ("piston-ideal", 4.5, "4.5 bar is too low"),
        ("piston-ideal", 5.7, "5.7 bar is too high"),
    ],
)
def test_stall_names_its_cause(name, bar, cause):
    with pytest.raises(NoSolutionError, match=f"piston stalls.*{cause}"):
        load(name).replace({"reservoirs.mean_pressure": bar * 1e5}).solve()


def test_wet_cylinder_is_refused():
    with pytest.raises(NoSolutionError, match="From 8 K, the helium would be wet"):
        load("piston-stage2").replace({"fluid": "helium", "supply.temperature": 8}).solve()


def test_optimum_beats_its_start_and_is_confirmed_without_touchdown():
    best = load("piston-optimum").optimize()
    assert best["piston.specific_cooling"] > 1.003 * best.before["piston.specific_cooling"]
    assert {binding.name for binding in best.binding} >= {"piston.warm_margin"}
    simulated = assert_confirmed(best.case, best)
    assert codes(simulated) == set()
    assert simulated["piston.specific_cooling"] == pytest.approx(
        best["piston.specific_cooling"], rel=2e-3
    )
    assert min(simulated["piston.cold_margin"], simulated["piston.warm_margin"]) > 0.5e-6


@pytest.mark.slow
def test_the_optimum_is_found_from_a_start_that_strikes_both_stops():
    struck = {"piston.cutoff_volume": "45 cc", "piston.recompression_volume": "16 cc"}
    optimum = load("piston-optimum").replace(struck).optimize()
    assert "touchdown" in codes(optimum.before)
    usual = load("piston-optimum").optimize()
    assert optimum["piston.specific_cooling"] == pytest.approx(usual["piston.specific_cooling"])
