import pytest
from pyomo.util.check_units import assert_units_consistent

from benchmarks.convergence.turbine import design
from cryocycle.cases import load


@pytest.fixture(scope="module")
def neon():
    return load("brayton-neon").solve()


def test_the_neon_cooler_carries_its_load_and_passes_every_check(neon):
    assert neon["load.duty"] == 1000
    assert neon["load.temperature"] == pytest.approx(65, abs=0.5)
    assert not neon.warnings
    assert neon.details["turbines"]["turbine"]["triangles"]["inlet"]["blade"] == pytest.approx(
        neon["wheel.tip_speed"]
    )


def test_its_turbine_is_the_one_that_coolprop_sizes_for_that_duty(neon):
    streams = {stream.name: stream for stream in neon.streams}
    duty = {
        "supply.pressure": streams["turbine inlet"].pressure,
        "supply.temperature": streams["turbine inlet"].temperature,
        "exhaust.pressure": streams["turbine exhaust"].pressure,
    }
    reference = design("neon", {**neon.case.values, **duty})
    assert {name: neon[name] for name in reference} == pytest.approx(reference, rel=1e-5)


def test_the_shaft_speed_can_be_given(neon):
    result = neon.case.replace({"wheel.specific_speed": "free", "rotor.speed": 1800}).solve()
    assert result["wheel.specific_speed"] == pytest.approx(0.54 * 1800 / neon["rotor.speed"], 0.01)
    assert result["load.temperature"] == pytest.approx(neon["load.temperature"])


def test_on_the_curve_the_wheel_sets_the_efficiency():
    changes = {
        "turbine.efficiency": None,
        "turbine.peak_efficiency": 0.8,
        "wheel.specific_speed": 0.5,
    }
    result = load("brayton-cycle").replace(changes).solve()
    share = 0.5 * 3.4 * (1.03 / 8) ** 0.5 / 0.7
    assert result["turbine.efficiency"] == pytest.approx(0.8 * share * (2 - share))
    assert_units_consistent(result.model.fs.wheel_tip_speed)


def test_a_turboalternator_turns_at_the_wheels_speed():
    changes = {"wheel.specific_speed": 0.1, "wheel.specific_diameter": 18}
    result = load("brayton-10k").replace(changes).solve()
    assert result["rotor.speed_fraction"] == pytest.approx(
        result["rotor.speed"] / result["rotor.whirl_speed"]
    )
    assert result["wheel.velocity_ratio"] == pytest.approx(result["turbine.velocity_ratio"])
    assert "specific-speed-range" in [warning.code for warning in result.warnings]
