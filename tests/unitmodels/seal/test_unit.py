import math
import random
from dataclasses import replace

import numpy as np
import pytest
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import value

from cryocycle.properties.solids import TITANIUM
from cryocycle.solver.interface import solve_block
from cryocycle.unitmodels import LabyrinthSeal
from cryocycle.unitmodels.seal import profile, unit
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet, initialize
from tests.unitmodels.seal import reference

PRESSURE = 1.436e6


def build(cold=10.0, warm=60.0, pressure=PRESSURE, flow=1e-3, fluid="helium", **options):
    model = flowsheet(fluid)
    model.fs.unit = LabyrinthSeal(property_package=model.fs.properties, **options)
    fix_inlet(model.fs.unit.properties_in[0], flow, pressure, temperature=cold)
    model.fs.unit.warm_temperature.fix(warm)
    return model


def solve(seal):
    seal.estimate()
    seal.default_scaler().variable_scaling_routine(seal, overwrite=True)
    solve_block(seal)
    seal.check()


def give_leakage(seal, leakage):
    seal.pressure_drop.unfix()
    seal.leakage.fix(leakage)


class TestLabyrinthSeal(UnitHarness):
    reported = ("seal.leakage", "seal.heat_leak", "seal.dilation", "Leak")

    def build(self):
        model = build(cold=10.36, cells=5)
        model.fs.unit.speed.fix(2063)
        return model

    def expected(self, unit):
        """From an independent calculation on CoolProp."""
        yield unit.leakage[0], pytest.approx(0.57e-6, abs=0.01e-6)
        yield unit.heat_leak[0], pytest.approx(0.27, abs=0.01)
        yield unit.dilation[0], pytest.approx(0.07e-6, abs=0.005e-6)

    def conserved(self, unit):
        inlet, *outlets = unit.properties_in[0], unit.properties_out[0], unit.properties_leak[0]
        return {
            "mass": (inlet.flow_mass, sum(s.flow_mass for s in outlets)),
            "energy": (
                inlet.flow_mass * inlet.enth_mass + unit.heat_duty[0],
                sum(s.flow_mass * s.enth_mass for s in outlets),
            ),
        }


def test_constant_properties_give_the_closed_form(monkeypatch):
    """Fraser (2006), eq. 4.35 and 4.38."""
    metal = replace(TITANIUM, fit=lambda temperature: 2.0 + 0 * temperature, fit_from=1.0)
    monkeypatch.setattr(unit, "TITANIUM", metal)
    monkeypatch.setattr(profile, "TITANIUM", metal)
    model = build(fluid="ideal-helium", flow=1.0)
    seal = model.fs.unit
    cp = 2.5 * model.fs.properties.fluid.gas_constant
    conductance = 2.0 * reference.AREA / reference.LENGTH
    for graetz in (1e-6, 0.5, 2, 5, 10):
        give_leakage(seal, graetz * conductance / cp)
        solve(seal)
        curves = seal.curves()
        x, temperature = np.array(curves["position"]) / reference.LENGTH, curves["temperature"]
        span = 60 - temperature[0]
        shape = np.expm1(graetz * x) / math.expm1(graetz)
        assert temperature == pytest.approx(temperature[0] + span * shape, rel=1e-4)
        heat = conductance * span * graetz / math.expm1(graetz)
        assert seal.heat_leak[0].value == pytest.approx(heat, rel=1e-4)


@pytest.fixture(scope="module")
def turning():
    model = build()
    model.fs.unit.speed.fix(2000)
    return model


@pytest.mark.parametrize("drop", [100, 1500, 2700, 4000, 25000])
def test_both_sides_of_the_knee_against_a_boundary_value_solution(turning, drop):
    seal = turning.fs.unit
    seal.pressure_drop.fix(drop)
    solve(seal)
    heat_leak, found_drop, friction = reference.seal(
        seal.leakage[0].value,
        seal.temperature[0].value,
        60,
        PRESSURE - drop / 2,
        2000,
        seal.running_clearance[0].value,
    )
    assert found_drop == pytest.approx(drop, rel=0.006)
    assert seal.heat_leak[0].value == pytest.approx(heat_leak, rel=0.005, abs=1e-4)
    assert seal.friction[0].value == pytest.approx(friction, rel=0.003)
    assert seal.warnings() == []


def test_no_pressure_drop_leaves_plain_conduction():
    model = build(grooves=0)
    seal = model.fs.unit
    seal.pressure_drop.fix(0)
    solve(seal)
    grid = np.linspace(seal.temperature[0].value, 60, 2000)
    area = np.pi * (
        reference.RADIUS**2 + (reference.BORE + reference.WALL) ** 2 - reference.BORE**2
    )
    heat = np.trapezoid(TITANIUM.conductivity(grid), grid) * area / reference.LENGTH
    assert seal.leakage[0].value == pytest.approx(0, abs=1e-15)
    assert seal.heat_leak[0].value == pytest.approx(heat, rel=1e-4)


def test_with_equal_ends_half_of_the_friction_reaches_each():
    model = build(cold=60, flow=1.0)
    seal = model.fs.unit
    seal.pressure_drop.fix(0)
    seal.speed.fix(2000)
    solve(seal)
    assert seal.heat_leak[0].value == pytest.approx(seal.friction[0].value / 2, rel=1e-3)
    assert seal.curves()["conduction"][-1] == pytest.approx(-seal.heat_leak[0].value, rel=1e-3)


def test_random_seals_start_from_cold_and_invert():
    """The leakage that a pressure drop drives must need that pressure drop."""
    generator = random.Random(4)
    model = build(flow=0.1)
    seal = model.fs.unit

    def draw(low, high):
        return math.exp(generator.uniform(math.log(low), math.log(high)))

    for _ in range(20):
        pressure = draw(1e5, 3e6)
        fix_inlet(seal.properties_in[0], 0.1, pressure, temperature=draw(6, 38))
        seal.warm_temperature.fix(draw(40, 300))
        seal.shaft_radius.fix(draw(1e-3, 1e-2))
        seal.clearance.fix(draw(5e-6, 6e-5))
        seal.speed.fix(draw(100, 3000))
        seal.leakage.unfix()
        seal.pressure_drop.fix(drop := pressure * draw(1e-4, 0.1))
        solve(seal)
        give_leakage(seal, seal.leakage[0].value)
        solve(seal)
        assert seal.pressure_drop[0].value == pytest.approx(drop, rel=1e-5)


def test_two_numbers_need_no_geometry():
    model = build(has_geometry=False)
    seal = model.fs.unit
    seal.leakage.fix(2e-6)
    seal.heat_leak.fix(0.1)
    initialize(seal)
    gain = seal.properties_out[0].enth_mass - seal.properties_in[0].enth_mass
    assert value(gain) == pytest.approx(100)
    assert seal.properties_out[0].flow_mass.value == pytest.approx(0.998e-3)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"clearance": 2e-4}, "seal-turbulent"),
        ({"pressure_drop": 5e5, "clearance": 3e-6}, "seal-compressible"),
        ({"warm_temperature": 350}, "seal-too-warm"),
    ],
)
def test_warnings(changes, code):
    model = build(cells=8)
    for name, number in changes.items():
        model.fs.unit.component(name).fix(number)
    solve(model.fs.unit)
    assert [warning.code for warning in model.fs.unit.warnings()] == [code]


@pytest.mark.parametrize(
    ("name", "number", "words"),
    [
        ("groove_width", 0.05 * reference.INCH, "no lands"),
        ("clearance", -1e-5, "seal.clearance"),
        ("clearance", 3e-3, "would leak"),
        ("pressure_drop", 2e6, "must be below"),
    ],
)
def test_an_impossible_seal_is_refused(name, number, words):
    model = build(cells=8)
    model.fs.unit.component(name).fix(number)
    with pytest.raises(InitializationError, match=words):
        initialize(model.fs.unit)


def test_grooves_are_counted_in_whole_numbers():
    with pytest.raises(ValueError, match="whole number"):
        build(grooves=2.5)


def test_the_leak_and_the_knee_at_10_kelvin():
    """Against an independent calculation on CoolProp, which puts the knee at 10 to 12 inH2O."""
    model = build(flow=1.0)
    seal = model.fs.unit
    seal.speed.fix(2000)
    leakage = {}
    for inches_of_water in (2.6, *range(7, 17)):
        seal.pressure_drop.fix(249.09 * inches_of_water)
        solve(seal)
        leakage[inches_of_water] = seal.leakage[0].value
    assert leakage.pop(2.6) == pytest.approx(0.49e-6, abs=0.005e-6)
    bend = np.diff(list(leakage.values()), 2)
    assert 10 <= 8 + bend.argmax() <= 12
