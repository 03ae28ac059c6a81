import json
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.util.check_units import assert_units_consistent

from cryocycle.cases import load
from cryocycle.core import InputError, NoSolutionError, TimeLimitError, time_limit
from cryocycle.flowsheet.studies.sensitivity import sensitivities
from cryocycle.flowsheet.studies.snapshot import capture
from cryocycle.flowsheet.studies.solving import solve
from tests.flowsheet.vessel import Vessel, VesselSchema, solved, specify, vessel_model  # noqa: F401


@settings(max_examples=15)
@given(st.floats(-8, 8), st.floats(0.1, 15))
def test_a_freed_input_reaches_any_target(decades, height):
    plant, solution = solved(radius="free", height=height, volume=10**decades)
    radius = math.sqrt(10**decades / (math.pi * height))
    assert solution.values["can.radius"] == pytest.approx(radius, rel=1e-8)
    assert degrees_of_freedom(plant.model) == 0
    assert_units_consistent(plant.model)


def test_a_target_follows_the_extreme_member():
    _, solution = solved(radius="free", height=0.03, narrowest=0.004)
    assert solution.values["can.radius"] == pytest.approx(0.002)


def test_an_unreachable_target_gives_the_physical_reason_and_the_nearest():
    with pytest.raises(NoSolutionError, match=r"(?s)falls over.*as far as can.volume = 15\d"):
        solved(radius=1, height="free", volume=200, bands=20)


def test_a_target_that_the_freed_input_cannot_move_is_refused_as_such():
    with pytest.raises(NoSolutionError, match=r"can\.ripple does not depend on can\.radius"):
        solved(radius="free", ripple=4)


def test_a_target_beyond_a_peak_is_refused_with_the_peak():
    case = load("jt-hydrogen")
    peak = case.optimize(maximize="liquefier.yield", vary={"supply.pressure": [1e6, 2e7]})
    with pytest.raises(NoSolutionError, match=r"liquefier\.yield levels off") as refusal:
        case.replace({"supply.pressure": "free", "liquefier.yield": 0.6}).solve()
    reached = re.search(r"as far as liquefier\.yield = ([\d.]+),", str(refusal.value))
    assert float(reached[1]) == pytest.approx(peak["liquefier.yield"], rel=2e-3)


def test_the_search_ends_when_two_walks_meet_the_same_obstacle():
    with pytest.raises(NoSolutionError, match="falls over"):
        solved(radius=1, height="free", volume=200, bands=20)
    assert Vessel.cold_starts == 2


def test_a_freed_input_stays_in_its_range():
    with pytest.raises(NoSolutionError, match=r"can\.height would have to be 0\.001 m"):
        solved(radius=1, height="free", volume=math.pi / 1000)


@pytest.mark.parametrize("given", [{"height": 45}, {"height": "free", "volume": 45 * math.pi}])
def test_rebuilds_as_the_plant_asks(given):
    _, solution = solved(radius=1, **given)
    assert solution.values["can.bands"] == 16
    assert solution.values["can.height"] == pytest.approx(45)
    assert [warning.code for warning in solution.warnings] == ["tall"]


def test_reuses_a_plant_only_for_the_same_structure():
    plant, _ = solved(radius=1)
    moved, solution = solve(specify(radius=2), plant=plant)
    assert (moved, Vessel.cold_starts) == (plant, 1)
    assert solution.values["can.volume"] == pytest.approx(4 * math.pi)
    assert solve(specify(radius=2, bands=5), plant=plant)[0] is not plant
    assert solve(specify(volume=2), plant=plant)[0] is not plant


def test_a_refined_plant_does_not_change_a_later_answer():
    plant, _ = solved(radius=1, height=45)
    assert solve(specify(radius=1, height=1), plant=plant)[1].values["can.bands"] == 4


def test_a_snapshot_starts_other_inputs_and_counts():
    snapshot = json.loads(json.dumps(capture(solved(volume=3)[0])))
    _, solution = solve(specify(volume=4, bands=9), start=snapshot)
    assert solution.values["can.radius"] == pytest.approx(math.sqrt(4 / math.pi))
    assert Vessel.cold_starts == 1


@pytest.mark.parametrize("snapshot", [{}, {"fs.filled": [math.nan]}, {"fs.other": [1.0]}])
def test_a_useless_snapshot_does_no_harm(snapshot):
    _, solution = solve(specify(radius=1), start=snapshot)
    assert solution.values["can.volume"] == pytest.approx(math.pi)


def test_warns_of_an_input_that_has_no_effect():
    _, solution = solve(VesselSchema().specify("helium", {"can.radius": 1, "lid.thickness": 1}))
    assert [warning.code for warning in solution.warnings] == ["input-unused"]


def test_no_fallback_swallows_the_time_limit():
    with pytest.raises(TimeLimitError), time_limit(1e-9):
        solved(volume=3)


def test_sensitivities_are_ranked_and_exact():
    plant, _ = solved(radius=2, height=3)
    radius, height = sensitivities(plant, "can.volume")
    assert (radius.name, radius.derivative) == ("can.radius", pytest.approx(12 * math.pi))
    assert (radius.elasticity, height.elasticity) == pytest.approx((2, 1))
    with pytest.raises(InputError, match=r"Did you mean can\.volume"):
        sensitivities(plant, "can.volum")


def test_sensitivities_of_a_freed_input():
    plant, _ = solved(volume=5, height=3)
    elasticities = {s.name: s.elasticity for s in sensitivities(plant, "can.radius")}
    assert elasticities == pytest.approx({"can.volume": 0.5, "can.height": -0.5})
