import numpy as np
import pytest
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.util.check_units import assert_units_consistent

from benchmarks.convergence import piston as convergence
from benchmarks.convergence.frame import Outcome, try_case
from cryocycle.cases import load
from cryocycle.cases.display import describe_binding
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
    # The heat of a flung piston's reservoirs scatters by more than this from cycle to cycle.
    cycles = case.replace({"reservoirs.initial_pressures": None}).simulate(8).tables["cycles"]
    assert values(solved, heats) == pytest.approx(
        list(cycles[heats].mean()), abs=0.01 * solved["piston.cooling"]
    )


def test_a_flung_cycle_closes_and_has_consistent_units():
    solved = stage({"piston.cutoff_volume": "30 cc"}).solve()
    diagram = solved.details["pistons"]["piston"]
    assert abs(diagram["mass_imbalance"]) < 1e-5
    assert abs(diagram["energy_imbalance"]) < 1e-3
    assert "stroke-skipped" in codes(solved)
    area = np.trapezoid(diagram["cold_pressure"], diagram["cold_volume"])
    assert area == pytest.approx(solved["piston.work"], rel=0.05)
    assert degrees_of_freedom(solved.model) == 0
    assert_units_consistent(solved.model)


def test_warm_starts_into_and_out_of_a_fling_give_the_cold_answers():
    case = load("piston-stage1")
    for cutoff in ("40 cc", "31 cc", "39 cc"):
        changes = {"piston.cutoff_volume": cutoff}
        warm, cold = case.replace(changes).solve(), stage(changes).solve()
        assert values(warm) == pytest.approx(values(cold), rel=1e-6)


def test_stepping_and_collocation_agree_where_the_piston_hardly_rings():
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


def resolved_slope(case, result, name, low, high):
    below, above = (case.replace({name: x}).solve()[result] for x in (low, high))
    return (above - below) / (high - low)


def test_the_most_cooling_of_a_flung_piston_is_at_its_latest_cutoff():
    case, cutoff = load("piston-stage1"), "piston.cutoff_volume"
    best = case.replace({cutoff: "30 cc"}).optimize(
        maximize="piston.cooling", vary={cutoff: ["28 cc", "32 cc"]}
    )
    assert best[cutoff] == pytest.approx(32e-6)
    assert best["piston.cooling"] == pytest.approx(70, abs=1)
    [bound] = best.binding
    assert (bound.name, bound.side, bound.method) == (cutoff, "max", "secant")
    slope = resolved_slope(case, "piston.cooling", cutoff, 31e-6, 33e-6)
    assert bound.worth == pytest.approx(slope, rel=0.15)
    assert "secant" in describe_binding(best, bound)[1]


def test_a_piston_that_hardly_rings_has_exact_sensitivities():
    case = load("piston-stage1")
    effect = {e.name: e for e in case.solve().sensitivities("piston.work")}["piston.cutoff_volume"]
    assert (effect.method, effect.span) == ("jacobian", None)
    slope = resolved_slope(case, "piston.work", effect.name, 39.95e-6, 40.05e-6)
    assert effect.derivative == pytest.approx(slope, rel=0.01)


@pytest.mark.slow
def test_sensitivities_of_a_flung_piston_agree_with_solving_again():
    case = stage({"piston.cutoff_volume": "30 cc"})
    effects = {e.name: e for e in case.solve().sensitivities("piston.cooling")}
    assert effects["piston.cutoff_volume"].derivative == pytest.approx(2.4e6, rel=0.15)
    assert effects["piston.cutoff_volume"].span == pytest.approx((28.5e-6, 31.5e-6))
    for name, step in (
        ("piston.cutoff_volume", 0.035),
        ("piston.swept_volume", 0.04),
        ("reservoirs.throttle", 0.07),
        ("reservoirs.temperature", 0.07),
        # A weak effect, and one beside a piston out of control, hold over the span that is stated.
        ("exhaust.pressure", None),
        ("supply.pressure", None),
    ):
        effect = effects[name]
        ends = effect.value * np.array([1 - step, 1 + step]) if step else effect.span
        assert effect.method == "secant"
        slope = resolved_slope(case, "piston.cooling", name, *ends)
        assert effect.derivative == pytest.approx(slope, rel=0.15), name


@pytest.mark.slow
def test_an_optimum_is_not_sought_beyond_the_end_of_a_fling():
    """The cooling rises with the cut-off, and falls by 9 W where the fling ends, near 35 cm³."""
    cutoff = "piston.cutoff_volume"
    case = stage({cutoff: "33 cc"})
    best = case.optimize(maximize="piston.cooling", vary={cutoff: ["20 cc", "36 cc"]})
    assert 33e-6 < best[cutoff] < 35e-6
    assert best["piston.cooling"] > best.before["piston.cooling"]
    assert not best.binding


@pytest.mark.slow
@pytest.mark.parametrize("index", range(8))
def test_random_cases_from_cold(index):
    trial = try_case(convergence, seed=7, index=index)
    assert trial.outcome in (Outcome.RIGHT, Outcome.REFUSED), trial
