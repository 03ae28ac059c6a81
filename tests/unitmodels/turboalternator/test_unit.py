import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import value
from scipy.optimize import brentq

from cryocycle.core.formula import evaluate
from cryocycle.unitmodels import Turboalternator
from cryocycle.unitmodels.films import film_coupling
from cryocycle.unitmodels.turboalternator import alternator, bearings
from tests.unitmodels.harness import UnitHarness, flowsheet, initialize

INCH = 0.0254
SUPPLY = 250 * 6894.757


def build(**changes):
    """The rotor of Fraser (2006), with a disk that its turbine can drive."""
    model = flowsheet()
    model.fs.unit = rotor = Turboalternator(property_package=model.fs.properties)
    rotor.gas[0].pressure.fix(SUPPLY)
    rotor.gas[0].temperature.fix(changes.pop("temperature", 60))
    usual = {"exhaust_pressure": SUPPLY / 1.2, "turbine_power": 2.19, "disk_radius": 0.25 * INCH}
    for name, number in (usual | changes).items():
        rotor.component(name).fix(number)
    if "speed" in changes:
        rotor.speed_fraction.unfix()
    return model


def estimated(**changes):
    """The rotor's results. Its estimate is exact, which the harness confirms."""
    model = build(**changes)
    model.fs.unit.estimate()
    return model, lambda name: evaluate(model.fs.unit.named(name))


class TestTurboalternator(UnitHarness):
    reported = ("rotor.whirl_speed", "bearing.stiffness", "alternator.load_resistance")

    def build(self):
        return build(disk_radius=0.3 * INCH, turbine_power=4.0)

    def expected(self, unit):
        """From an independent calculation on CoolProp."""
        yield unit.mass[0], pytest.approx(6.34e-3, rel=2e-3)
        yield unit.overhang[0], pytest.approx(0.40 * INCH, rel=5e-3)
        yield unit.bearing_stiffness[0], pytest.approx(213e3, rel=5e-3)
        yield unit.bearing_flow[0], pytest.approx(0.12e-3, abs=0.005e-3)
        yield unit.whirl_speed[0], pytest.approx(2579, rel=0.01)
        yield unit.alternator_peak_power[0], pytest.approx(3.0, abs=0.05)

    def conserved(self, unit):
        sinks = (
            *("bearing.friction", "disk.face_friction", "disk.rim_friction", "windage"),
            *("alternator.core_loss", "alternator.copper_loss", "alternator.load_power"),
        )
        return {"power": (unit.turbine_power[0], sum(map(unit.named, sinks)))}

    def test_the_estimate_is_exact(self, solved):
        _, get = estimated(disk_radius=0.3 * INCH, turbine_power=4.0)
        for name, found in solved.fs.unit.quantities().items():
            assert get(name) == pytest.approx(evaluate(found), rel=1e-7), name


def pad_by_pad(exhaust, clearance):
    """Stiffness and flow from the six pads of a journal that is slightly off centre."""
    energy = 2077.26 * 60
    gamma = PropsSI("C", "T", 60, "P", exhaust, "Helium")
    gamma /= PropsSI("O", "T", 60, "P", exhaust, "Helium")
    viscosity = PropsSI("V", "T", 60, "P", SUPPLY, "Helium")
    radius, length, offset = 0.1 * INCH, 0.3 * INCH, 1e-4

    def film(pocket, gap):
        width = 4 * math.pi * radius / 6
        return width * gap**3 * (pocket**2 - exhaust**2) / (24 * viscosity * energy * length / 2)

    def hole(pocket, gap):
        r = max(pocket / SUPPLY, (2 / (gamma + 1)) ** (gamma / (gamma - 1)))
        flux = 2 / energy * gamma / (gamma - 1) * (r ** (2 / gamma) - r ** (1 + 1 / gamma))
        return 2 * math.pi * 0.004 * INCH * gap * SUPPLY * math.sqrt(flux)

    force = flow = 0
    for angle in np.arange(1, 12, 2) * math.pi / 6:
        gap = clearance * (1 - offset * math.cos(angle))
        pocket = brentq(lambda p, h=gap: hole(p, h) - film(p, h), exhaust, SUPPLY)
        mean = 2 / 3 * (pocket**3 - exhaust**3) / (pocket**2 - exhaust**2)
        arc = math.sin(angle + math.pi / 6) - math.sin(angle - math.pi / 6)
        force += (mean - exhaust) * length * radius * arc
        flow += film(pocket, gap)
    return force / (offset * clearance), flow


@pytest.mark.parametrize(("ratio", "clearance"), [(1.2, 5e-6), (1.05, 2e-5), (4, 3e-5)])
def test_the_journal_against_its_pads_choked_or_not(ratio, clearance):
    _, get = estimated(exhaust_pressure=SUPPLY / ratio, bearing_clearance=clearance)
    found = get("bearing.stiffness"), get("bearing.flow")
    assert found == pytest.approx(pad_by_pad(SUPPLY / ratio, clearance), rel=2e-3)


def test_journals_alone_whirl_at_twice_the_rigid_frequency():
    _, get = estimated(disk_radial_clearance=1e-3)
    assert get("whirl_speed") == pytest.approx(2 * get("rigid_frequency"), rel=1e-5)


@given(st.floats(0.01, 30))
def test_film_coupling_bounds_the_finite_bearing_and_meets_it_at_both_ends(slenderness):
    length = 2 * slenderness
    exact = 6 * math.pi * length * (1 - math.tanh(slenderness) / slenderness)
    excess = film_coupling(1.0, length, 1.0) / exact
    assert 0.999 < excess < 1 + 1.3 * min(slenderness**2, 2 / slenderness)


def test_a_slow_disk_has_couette_friction_and_a_fast_one_turbulent():
    density, viscosity, speed, radius, gap = 1.0, 1e-5, 10.0, 0.01, 1e-5
    omega = 2 * math.pi * speed
    coefficient = bearings.moment_coefficient(omega * radius**2 * density / viscosity, gap / radius)
    couette = math.pi * viscosity * omega**2 * radius**4 / gap
    assert bearings.face_friction(coefficient, density, speed, radius) == pytest.approx(couette)
    separate = (0.102 * 0.2**0.1 + 0.0836) / 2 / 1e7**0.2
    assert bearings.moment_coefficient(1e7, 0.2) == pytest.approx(separate, rel=1e-3)


@given(st.floats(1e-3, 0.2))
def test_disk_friction_is_continuous_through_the_regimes(gap_ratio):
    reynolds = np.geomspace(1e2, 1e8, 3000)
    coefficient = bearings.moment_coefficient(reynolds, gap_ratio)
    slopes = np.diff(np.log(coefficient)) / np.diff(np.log(reynolds))
    assert -1.001 < slopes.min() < slopes.max() < -0.199


@pytest.mark.parametrize(("gap", "voltage"), [(0.153, 0.55), (0.114, 0.76)])
def test_the_voltage_of_the_test_rig(gap, voltage):
    """The rig of Fraser (2006), table 3-1, against an independent calculation."""
    rig = {"alternator_turns": 240, "alternator_pole_length": 0.24 * INCH}
    _, get = estimated(speed=321, alternator_gap=gap * INCH, **rig)
    assert get("alternator.voltage") == pytest.approx(voltage, abs=0.006)


def test_copper_resistivity():
    assert alternator.copper_resistivity(293.0) == pytest.approx(1.72e-8, rel=0.02)
    assert alternator.copper_resistivity(273.0) / alternator.copper_resistivity(4.0) == (
        pytest.approx(100, rel=0.02)
    )


@pytest.mark.parametrize("lead_length", [1, 30])
def test_the_peak_and_the_load_resistance_against_a_scan_of_the_circuit(lead_length):
    _, get = estimated(alternator_lead_length=lead_length)
    loads = np.concatenate([[0], np.geomspace(0.01, 1e4, 20000)])
    total = loads + get("alternator.internal_resistance")
    current = get("alternator.voltage") / abs(total + 1j * get("alternator.reactance"))
    absorbed = 3 * current**2 * total + get("alternator.core_loss")
    assert get("alternator.peak_power") == pytest.approx(absorbed.max(), rel=1e-5)
    largest = loads[absorbed >= get("alternator.power")].max()
    assert get("alternator.load_resistance") == pytest.approx(largest, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"turbine_power": 0.1}, "rotor-underpowered"),
        ({"turbine_power": 20}, "alternator-overloaded"),
        ({"speed": 2700, "turbine_power": 4}, "rotor-whirl"),
        ({"wheel_length": 1.2 * INCH, "speed": 1600}, "rotor-bending"),
        ({"radius": 0.065 * INCH, "disk_radius": 0.3 * INCH, "speed": 1700}, "rotor-overhang"),
        ({"unbalance": 1e-5}, "rotor-rubbing"),
        ({"bearing_hole_radius": 2e-5, "turbine_power": 1}, "bearing-holes"),
        ({"temperature": 8}, "bearing-real-gas"),
        ({"disk_radius": 0.03, "speed": 2000}, "disk-reynolds"),
        (
            {"alternator_shell_thickness": 1e-4, "alternator_permeability": 1e4},
            "alternator-saturated",
        ),
    ],
)
def test_a_rotor_that_cannot_work_warns(changes, code):
    model, _ = estimated(**changes)
    rotor = model.fs.unit
    codes = [warning.code for warning in rotor.warnings()]
    assert code in codes
    has_no_load = bool({"rotor-underpowered", "alternator-overloaded"} & set(codes))
    assert ("alternator.load_resistance" in rotor.undefined()) == has_no_load
    assert all(math.isfinite(evaluate(found)) for found in rotor.quantities().values())


def test_only_a_fast_rotor_has_vortices_in_its_films():
    model, _ = estimated()
    assert [warning.code for warning in model.fs.unit.warnings()] == ["friction-understated"]
    model, _ = estimated(speed=300, turbine_power=0.1)
    assert model.fs.unit.warnings() == []


def test_a_given_speed_makes_the_fraction_a_result():
    model = build(speed=1500)
    initialize(rotor := model.fs.unit)
    assert value(rotor.speed_fraction[0] * rotor.whirl_speed[0]) == pytest.approx(1500)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"radius": 0.055 * INCH}, "magnet.diameter"), ({"exhaust_pressure": 2e6}, "exhaust")],
)
def test_an_impossible_rotor_is_refused(changes, words):
    model = build(**changes)
    with pytest.raises(InitializationError, match=words):
        initialize(model.fs.unit)
