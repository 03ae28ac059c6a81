"""Ghosh's (2010) turbine, against an independent calculation of it on CoolProp."""

import json

import pytest

from cryocycle.cases import load

INDEPENDENT = {
    "turbine.isentropic_drop": 38_695,
    "turbine.isentropic_temperature": 81.43,
    "exhaust.temperature": 90.00,
    "diffuser.exit_temperature": 89.92,
    "turbine.power": 675,
    "rotor.speed": 218_105 / 60,
    "wheel.volume_ratio": 1.119,
    "wheel.tip_speed": 183.27,
    "wheel.diameter": 16.05e-3,
    "wheel.tip_diameter": 10.85e-3,
    "wheel.hub_diameter": 4.61e-3,
    "wheel.inlet_width": 0.565e-3,
    "wheel.exit_velocity": 89.85,
    "wheel.exit_angle": 45.5,
    "wheel.exit_mach": 0.828,
    "wheel.exit_pressure": 1.282e5,
    "wheel.exit_temperature": 86.01,
    "wheel.inlet_pressure": 2.876e5,
    "wheel.inlet_temperature": 99.74,
    "wheel.inlet_density": 10.32,
    "wheel.inlet_mach": 1.04,
    "wheel.euler_power": 781,
    "wheel.euler_efficiency": 0.868,
    "wheel.parasitic_loss": 106,
    "nozzle.throat_pressure": 3.262e5,
    "nozzle.throat_density": 11.30,
    "nozzle.throat_mach": 0.926,
    "nozzle.throat_width": 1.477e-3,
    "nozzle.throat_angle": 24.0,
    "nozzle.bore": 15.99e-3,
    "nozzle.spacing": 3.35e-3,
    "nozzle.loading": 2.03,
    "nozzle.mean_angle": 39.1,
    "nozzle.stagger": 35.1,
    "nozzle.chord": 4.35e-3,
    "diffuser.throat_diameter": 11.25e-3,
    "diffuser.length": 44.3e-3,
}


@pytest.fixture(scope="module")
def result():
    return load("turbine-nitrogen").solve()


@pytest.mark.parametrize("name", INDEPENDENT)
def test_value(result, name):
    assert result[name] == pytest.approx(INDEPENDENT[name], rel=5e-3)


def test_the_vanes_overlap_and_only_the_wheel_inlet_is_supersonic(result):
    warnings = {warning.code: warning.message for warning in result.warnings}
    assert list(warnings) == ["vanes-overlap-wheel", "station-supersonic"]
    assert "wheel.inlet_mach is 1.04" in warnings["station-supersonic"]
    assert "throat" not in warnings["station-supersonic"]


@pytest.mark.parametrize(
    ("change", "gap"),
    [({"nozzle.vanes": 23}, 0.20e-3), ({"nozzle.throat_diameter_ratio": 1.12}, 0.28e-3)],
)
def test_either_remedy_clears_the_wheel(result, change, gap):
    mended = result.case.replace(change).solve()
    assert mended["nozzle.clearance"] == pytest.approx(gap, abs=0.006e-3)
    assert [warning.code for warning in mended.warnings] == ["station-supersonic"]


def test_the_drawing_data_are_plain_and_to_scale(result):
    details = json.loads(json.dumps(dict(result.details)))["turbines"]["turbine"]
    hub, shroud, cone = (details["section"][line] for line in ("hub", "shroud", "diffuser"))
    assert shroud[0][0] - hub[0][0] == pytest.approx(0.565e-3, rel=5e-3)
    radii = [hub[0][1], shroud[0][1], hub[-1][1], shroud[-1][1], cone[-1][1]]
    assert radii == pytest.approx([8.025e-3, 8.025e-3, 2.305e-3, 5.425e-3, 9.5e-3], rel=5e-3)
    assert cone[1][0] - cone[0][0] == pytest.approx(44.3e-3, rel=5e-3)
    blade_speeds = [triangle["blade"] for triangle in details["triangles"].values()]
    assert blade_speeds == pytest.approx([183.28, 123.7, 88.2, 52.7], rel=5e-3)
