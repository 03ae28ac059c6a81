import pytest
from pyomo.util.check_units import assert_units_consistent

from benchmarks.convergence import piston as convergence
from benchmarks.convergence.frame import Outcome, try_case
from cryocycle.cases import load
from cryocycle.core.errors import NoSolutionError
from tests.flowsheet.piston.common import codes, values


def stage(changes):
    return load("piston-stage1").replace(changes)


def ringing(result):
    return next(warning.message for warning in result.warnings if warning.code == "ringing")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"reservoirs.throttle": 1}, "allows for that"),
        ({"piston.cutoff_volume": "36 cc"}, "allows for that"),
        ({"piston.cutoff_volume": "30 cc"}, "blow-out flings the piston through the whole exhaust"),
        ({"reservoirs.throttle": 0.12}, "flings"),
    ],
)
def test_a_ringing_piston_is_confirmed_by_simulation(changes, said):
    case = stage(changes)
    solved = case.solve()
    # Only the first cycle is the periodic one: as blow-by moves a flung piston on, it scatters.
    simulated = case.replace({"reservoirs.initial_pressures": None}).simulate(1)
    assert said in ringing(solved)
    assert values(solved) == pytest.approx(values(simulated), rel=0.01)
    margins = ("piston.cold_margin", "piston.warm_margin")
    assert values(solved, margins) == pytest.approx(values(simulated, margins), abs=0.1e-6)
    heats = [f"reservoirs.heat_{r}" for r in "abcd"]
    assert values(solved, heats) == pytest.approx(
        values(simulated, heats), abs=0.01 * solved["piston.cooling"]
    )


def test_a_flung_cycle_closes_and_has_consistent_units():
    solved = stage({"piston.cutoff_volume": "30 cc"}).solve()
    diagram = solved.details["pistons"]["piston"]
    assert abs(diagram["mass_imbalance"]) < 1e-5
    assert abs(diagram["energy_imbalance"]) < 1e-3
    assert "stroke-skipped" in codes(solved)
    assert_units_consistent(solved.model)


def test_warm_starts_into_and_out_of_a_fling_give_the_cold_answers():
    case = load("piston-stage1")
    for cutoff in ("40 cc", "31 cc", "39 cc"):
        changes = {"piston.cutoff_volume": cutoff}
        warm, cold = case.replace(changes).solve(), stage(changes).solve()
        assert values(warm) == pytest.approx(values(cold), rel=1e-6)


def test_allowances_leave_a_quiet_piston_as_it_was():
    usual, allowed = (stage({"piston.ringing": policy}).solve() for policy in ("auto", "always"))
    assert values(allowed) == pytest.approx(values(usual), rel=5e-3)
    assert values(allowed) != values(usual)
    assert codes(allowed) == set()


def test_ringing_that_is_left_out_on_request_is_measured():
    case = stage({"reservoirs.throttle": 0.5, "piston.ringing": "never"})
    solved, simulated = (
        case.solve(),
        case.replace({"reservoirs.initial_pressures": None}).simulate(1),
    )
    miss = solved["piston.period"] / simulated["piston.period"] - 1
    stated = float(ringing(solved).partition("by up to ")[2].partition("%")[0]) / 100
    assert miss > 0.02
    assert stated == pytest.approx(miss, abs=5e-3)
    assert "leaves that out" in ringing(solved)


def test_a_fling_cannot_be_left_out():
    with pytest.raises(NoSolutionError, match=r'cannot be left out.*flings.*"auto"'):
        stage({"piston.cutoff_volume": "30 cc", "piston.ringing": "never"}).solve()


def test_a_throttle_found_for_a_ringing_piston_gives_that_cooling_in_simulation():
    solved = stage({"reservoirs.throttle": "free", "piston.cooling": "150 W"}).solve()
    found = {"reservoirs.throttle": solved["reservoirs.throttle"]}
    simulated = stage(found | {"reservoirs.initial_pressures": None}).simulate(1)
    assert "allows for that" in ringing(solved)
    assert simulated["piston.cooling"] == pytest.approx(150, rel=0.01)


def test_real_helium_when_warm_is_flung_as_the_ideal_gas_is():
    changes = {"piston.cutoff_volume": "30 cc", "supply.temperature": 150}
    real, ideal = (stage(changes | {"fluid": f}).solve() for f in ("helium", "ideal-helium"))
    assert values(real) == pytest.approx(values(ideal), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("index", range(8))
def test_random_cases_from_cold(index):
    trial = try_case(convergence, seed=7, index=index)
    assert trial.outcome in (Outcome.RIGHT, Outcome.REFUSED), trial
