import math

import pytest
from idaes.core.util.model_statistics import degrees_of_freedom

from cryocycle.core import InputError, NoSolutionError
from cryocycle.core.errors import ConvergenceError
from cryocycle.flowsheet.studies import optimizing
from cryocycle.flowsheet.studies.goal import Goal
from cryocycle.flowsheet.studies.optimizing import optimize
from tests.flowsheet.vessel import TALLEST, solved, vessel_model  # noqa: F401

BOTH = {"can.radius": (0.1, 5), "can.height": (0.1, 9)}


def optimum_of(goal, starts=1, **given):
    plant, optimum = optimize(solved(**given)[0], goal, starts)
    assert degrees_of_freedom(plant.model) == 0
    return optimum


@pytest.mark.parametrize("limit", [(2 * math.pi, None), (2 * math.pi, 2 * math.pi)])
def test_least_surface_for_a_volume(limit):
    optimum = optimum_of(Goal("can.area", False, BOTH, {"can.volume": limit}), radius=0.3)
    values = optimum.after.values
    assert (values["can.radius"], values["can.height"]) == pytest.approx((1, 2), rel=1e-6)
    assert optimum.before.values["can.radius"] == 0.3
    # A = 3 (2 pi V^2)^(1/3), so dA/dV = 2 / r.
    [binding] = optimum.binding
    assert (binding.name, binding.side, binding.kind) == ("can.volume", "min", "limit")
    assert binding.worth == pytest.approx(2, rel=1e-5)


def test_greatest_volume_against_a_range_and_a_limit():
    goal = Goal(
        "can.volume", True, BOTH | {"can.height": (0.1, 1)}, {"can.area": (None, 12 * math.pi)}
    )
    optimum = optimum_of(goal, radius=1, height=0.5)
    assert optimum.after.values["can.height"] == 1
    assert optimum.after.values["can.area"] <= 12 * math.pi
    # At r = 2 and h = 1: dV/dA = r h / (2 r + h), and dV/dh = pi r^2 - 2 pi r dV/dA.
    worth = {(b.name, b.side): b.worth for b in optimum.binding}
    expected = {("can.area", "max"): 0.4, ("can.height", "max"): 2.4 * math.pi}
    assert worth == pytest.approx(expected, rel=1e-5)


def test_a_freed_input_stays_free():
    goal = Goal("can.area", False, {"can.height": (0.1, 9)})
    optimum = optimum_of(goal, volume=2 * math.pi)
    assert optimum.after.values["can.radius"] == pytest.approx(1, rel=1e-6)
    assert (optimum.spec.free, optimum.binding) == (("can.radius",), ())


def test_an_extreme_as_objective_and_as_limit():
    goal = Goal("can.narrowest", True, BOTH, {"can.volume": (None, 2 * math.pi)})
    assert optimum_of(goal, radius=3).after.values["can.narrowest"] == pytest.approx(2, rel=1e-6)
    goal = Goal("can.volume", True, BOTH, {"can.widest": (None, 2)})
    [binding] = optimum_of(goal, radius=0.2).binding
    assert binding.worth == pytest.approx(3 * math.pi, rel=1e-5)


def test_the_plants_margins_always_hold():
    optimum = optimum_of(Goal("can.volume", True, {"can.height": (1, 90)}), radius=1)
    assert optimum.after.values["can.height"] == pytest.approx(TALLEST)
    assert [(b.name, b.kind) for b in optimum.binding] == [("the can stands", "physical")]


def test_a_start_outside_the_range_is_moved_in():
    optimum = optimum_of(Goal("can.area", False, {"can.radius": (2, 3)}), radius=1)
    assert optimum.after.values["can.radius"] == 2


def test_names_the_limits_that_conflict():
    limits = {"can.volume": (100, None), "can.widest": (None, 2), "can.ripple": (0, None)}
    with pytest.raises(NoSolutionError, match="No design was found") as refusal:
        optimum_of(Goal("can.area", False, BOTH, limits), radius=1)
    assert "can.volume at least 100" in str(refusal.value)
    assert "can.widest at most 2" in str(refusal.value)
    assert "ripple" not in str(refusal.value)


def test_a_limit_on_a_fixed_input_that_cannot_hold():
    goal = Goal("can.area", False, {"can.radius": (1, 2)}, {"can.height": (3, None)})
    with pytest.raises(NoSolutionError, match=r"Cannot meet can\.height at least 3"):
        optimum_of(goal, radius=1)


def test_multistart_finds_the_better_optimum_and_reports_the_other():
    goal = Goal("can.ripple", False, {"can.height": (2, 11)})
    first = math.pi + math.asin(0.1)
    assert optimum_of(goal, radius=1, height=3).after.values["can.height"] == pytest.approx(first)
    optimum = optimum_of(goal, starts=6, radius=1, height=3)
    assert optimum.after.values["can.height"] == pytest.approx(first + 2 * math.pi)
    assert [other.inputs["can.height"] for other in optimum.others] == pytest.approx([first])


def test_goes_on_in_shorter_moves_when_a_long_one_fails(monkeypatch):
    take_step = optimizing.take_step

    def only_short_steps(plant, goal, reach, seek_feasibility):
        if reach > 0.2:
            raise ConvergenceError("Too far.")
        return take_step(plant, goal, reach, seek_feasibility)

    monkeypatch.setattr(optimizing, "take_step", only_short_steps)
    goal = Goal("can.area", False, BOTH, {"can.volume": (2 * math.pi, None)})
    values = optimum_of(goal, radius=0.2, height=8).after.values
    assert (values["can.radius"], values["can.height"]) == pytest.approx((1, 2), rel=1e-6)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        (Goal("can.area", False, {}), "vary is empty"),
        (Goal("lid.mass", False, BOTH), "lid.mass, which this case does not have"),
        (Goal("can.area", False, {"can.volume": (1, 2)}), "is solved for"),
        (Goal("can.area", False, {"can.bands": (1, 9)}), "shapes the model"),
        (Goal("can.area", False, {"can.radius": (2, 1)}), "must rise"),
        (Goal("can.area", False, {"can.radius": (-1, 1)}), "must be above 0"),
        (Goal("can.height", False, {"can.radius": (1, 2)}), "nothing can change it"),
        (Goal("can.area", False, BOTH, {"can.volume": (2, 1)}), "above its max"),
    ],
)
def test_refuses_a_goal_that_does_not_suit_the_case(goal, message):
    with pytest.raises(InputError, match=message):
        optimum_of(goal, radius=1)
