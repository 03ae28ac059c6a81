"""Fits of a closed cylinder, judged by SciPy's fit of the same formulas written out."""

import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

from cryocycle.core import NoSolutionError
from cryocycle.flowsheet.studies.fit_problem import DataPoint, Measurement, Parameter
from cryocycle.flowsheet.studies.fitting import FEW_POINTS, fit
from tests.flowsheet.vessel import TALLEST, Vessel, specify, vessel_model  # noqa: F401


def area(radius, height):
    return 2 * math.pi * radius * (radius + height)


def point(row, spec, uncertainty=0.5, **readings):
    measured = {f"can.{key}": Measurement(v, uncertainty) for key, v in readings.items()}
    return DataPoint(row, f"row {row}", spec, measured)


def parameter(key, start, lower=None, upper=None):
    quantity = specify(radius=1.0).quantities[f"can.{key}"]
    allowed = quantity.range
    return Parameter(quantity, start, lower or allowed.lower, upper or allowed.upper)


def cans(heights, areas):
    pairs = enumerate(zip(heights, areas, strict=True), 1)
    return [point(n, specify(radius=1.0, height=float(h)), area=float(a)) for n, (h, a) in pairs]


def judge(heights, areas):
    """The radius and its standard error, for areas good to 0.5."""
    sigma = np.full(len(heights), 0.5)
    [radius], [[variance]] = curve_fit(
        lambda height, radius: area(radius, height), heights, areas, [1], sigma, True
    )
    return radius, math.sqrt(variance)


@pytest.mark.parametrize("count", [4, FEW_POINTS + 5], ids=["refitted", "linearised"])
def test_estimate_error_and_leave_one_out_agree_with_scipy(count):
    heights = np.linspace(1, 9, count)
    areas = area(2.5, heights) + np.random.default_rng(1).normal(0, 0.5, count)
    found = fit(cans(heights, areas), [parameter("radius", 0.1)], stated=True)

    radius, error = judge(heights, areas)
    estimate = found.estimates["can.radius"]
    assert estimate.value == pytest.approx(radius, abs=0.02 * error)
    assert estimate.standard_error == pytest.approx(error, rel=1e-3)
    assert (found.degrees_of_freedom, found.obstacle, estimate.bound) == (count - 1, "", None)
    for n, residual in enumerate(found.residuals):
        without, _ = judge(np.delete(heights, n), np.delete(areas, n))
        assert residual.calculated == pytest.approx(area(radius, heights[n]), abs=0.01)
        assert residual.predicted == pytest.approx(area(without, heights[n]), abs=0.01)
    assert Vessel.cold_starts == 1


def test_a_given_result_can_be_estimated_and_a_freed_input_measured():
    points = [
        point(n, specify(radius=r, height="free", volume=10.0), 0.01, height=30 / (math.pi * r**2))
        for n, r in enumerate([1.5, 2.0, 3.0], 1)
    ]
    found = fit(points, [parameter("volume", 10.0)], stated=True)
    assert found.estimates["can.volume"].value == pytest.approx(30, rel=1e-5)


def test_a_measured_extreme_follows_whichever_member_sets_it():
    points = [
        point(n, specify(radius=1.0, height=h), 0.01, narrowest=min(3.0, h))
        for n, h in enumerate([1.0, 5.0, 8.0], 1)
    ]
    estimate = fit(points, [parameter("radius", 1.0)], stated=True).estimates["can.radius"]
    assert estimate.value == pytest.approx(1.5, rel=1e-5)
    assert estimate.standard_error == pytest.approx(0.01 / (2 * math.sqrt(2)), rel=1e-6)


def test_an_estimate_stops_exactly_on_its_bound():
    heights = np.array([1.0, 2.0, 3.0])
    found = fit(cans(heights, area(2.5, heights)), [parameter("radius", 1, upper=2)], stated=True)
    estimate = found.estimates["can.radius"]
    assert (estimate.value, estimate.bound, found.poor, found.obstacle) == (2, "max", True, "")


def test_inputs_that_act_only_through_their_product_are_named_and_have_no_error():
    points = [point(n, specify(radius=1.0), volume=v) for n, v in enumerate([20.0, 21, 22], 1)]
    found = fit(points, [parameter("radius", 1), parameter("height", 1)], stated=True)
    radius, height = found.estimates.values()
    assert math.pi * radius.value**2 * height.value == pytest.approx(21, rel=1e-3)
    assert found.indistinguishable == (("can.radius", "can.height"),)
    assert (radius.standard_error, height.standard_error) == (None, None)
    assert found.correlations["can.radius"]["can.height"] == pytest.approx(-1)


def test_an_input_without_effect_keeps_its_value():
    points = [point(n, specify(radius=1.0), 0.01, ripple=5 + math.cos(2) - 0.2) for n in (1, 2)]
    found = fit(points, [parameter("radius", 1.5), parameter("height", 1)], stated=True)
    assert found.undetermined == ("can.radius",)
    assert found.estimates["can.radius"].value == pytest.approx(1.5)
    assert found.estimates["can.height"].value == pytest.approx(2, rel=1e-4)


def test_a_point_that_only_it_determines_is_not_predicted():
    points = [point(1, specify(radius=1.0), 0.01, ripple=5 + math.cos(2) - 0.2)]
    points += [point(n, specify(radius=1.0), volume=20.0) for n in (2, 3)]
    found = fit(points, [parameter("radius", 1.5), parameter("height", 1)], stated=True)
    assert [residual.predicted is None for residual in found.residuals] == [True, False, False]


def test_a_point_that_never_solves_is_reported_with_its_reason():
    heights = np.array([1.0, 2.0, TALLEST + 1, 3.0])
    found = fit(cans(heights, area(2.5, heights)), [parameter("radius", 1)], stated=True)
    [failed] = found.failed
    assert (failed.row, failed.reason) == (3, "A can 51 m tall falls over.")
    assert [r.calculated is None for r in found.residuals] == [False, False, True, False]
    assert found.estimates["can.radius"].value == pytest.approx(2.5, rel=1e-5)


def tall_cans(volumes, radius):
    """Cans of given volumes, whose heights were measured. A thin one falls over."""
    return [
        point(n, specify(radius=1.0, height="free", volume=v), 0.1, height=v / math.pi / radius**2)
        for n, v in enumerate(volumes, 1)
    ]


def test_a_point_that_fails_only_at_the_start_joins_the_fit():
    found = fit(tall_cans([10.0, 20.0, 200.0], 4), [parameter("radius", 1)], stated=True)
    assert found.failed == ()
    assert found.residuals[2].calculated == pytest.approx(200 / math.pi / 16, rel=1e-3)


def test_another_start_is_tried_if_no_point_solves_and_there_are_bounds():
    points = tall_cans([200.0, 300.0], 4)
    found = fit(points, [parameter("radius", 1, 0.5, 10)], stated=True)
    assert found.estimates["can.radius"].value == pytest.approx(4, rel=1e-3)
    with pytest.raises(NoSolutionError, match=r"(?s)2 of the 2 points.*can.radius.*falls over"):
        fit(points, [parameter("radius", 1)], stated=True)


def test_a_search_that_a_point_blocks_says_so_and_keeps_the_point():
    points = [point(n, specify(radius=1.0), 1, volume=math.pi * 70) for n in (1, 2)]
    found = fit(points, [parameter("height", 40)], stated=True, leave_one_out=False)
    assert "falls over" in found.obstacle
    assert found.estimates["can.height"].value == pytest.approx(TALLEST, rel=0.02)
    assert found.failed == ()
