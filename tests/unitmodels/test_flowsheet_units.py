"""The multi-stream exchanger, compressor, cooler, bath and shaft, each on its own."""

import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import assert_optimal_termination, value

from cryocycle.core import NoSolutionError
from cryocycle.properties import FluidParameterBlock
from cryocycle.solver import get_solver
from cryocycle.unitmodels import Bath, GasCompressor, GasCooler, MultiStreamExchanger, Shaft
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet, initialize


def carried(*states):
    return sum(state.flow_mass * state.enth_mass for state in states)


def helium(wanted, *pair):
    return PropsSI(wanted, *pair, "Helium")


def precooler(**options):
    """Helium against its own return gas and boiling nitrogen."""
    model = flowsheet()
    fs = model.fs
    fs.nitrogen = FluidParameterBlock(fluid="nitrogen")
    fs.unit = MultiStreamExchanger(
        property_package=fs.properties,
        hot=["supply"],
        cold=["back", "boiling"],
        property_packages={"boiling": fs.nitrogen},
        two_phase_passes=["boiling"],
        **{"cells": 12, **options},
    )
    fix_inlet(fs.unit.supply_in[0], 0.04, 13e5, temperature=300)
    fix_inlet(fs.unit.back_in[0], 0.036, 1.1e5, temperature=70)
    fix_inlet(fs.unit.boiling_in[0], 0.01, 1.3e5, quality=0)
    return model


def solve(model):
    """What the Initializer does, less IDAES's own checks, which are slow on wet states."""
    model.fs.unit.estimate()
    model.fs.unit.default_scaler().variable_scaling_routine(model.fs.unit)
    assert_optimal_termination(get_solver().solve(model))


def coolprop_curves(unit):
    """UA and pinch from the solved ports, by summing each side's heat over temperature."""

    def curve(passes):
        heat, grid = 0, np.linspace(69, 301, 3000)
        boiling = PropsSI("T", "P", 1.3e5, "Q", 0, "Nitrogen")
        grid = np.union1d(grid, [boiling - 1e-4, boiling + 1e-4, 70])
        for name, fluid in passes:
            inlet, outlet = unit.ends(name)
            pressure = inlet.pressure.value
            start = ("Q", 0) if fluid == "Nitrogen" else ("T", inlet.temperature.value)
            ends = [
                PropsSI("H", "P", pressure, *end, fluid)
                for end in (start, ("T", outlet.temperature.value))
            ]
            along = np.clip(PropsSI("H", "P", pressure, "T", grid, fluid), min(ends), max(ends))
            heat = heat + inlet.flow_mass.value * (along - min(ends))
        inside = slice(
            np.flatnonzero(heat > 1e-6)[0] - 1, np.flatnonzero(heat < heat[-1] - 1e-6)[-1] + 2
        )
        return heat[inside], grid[inside]

    hot, cold = curve([("supply", "Helium")]), curve([("back", "Helium"), ("boiling", "Nitrogen")])
    duty = np.linspace(0, hot[0][-1], 20001)
    middle = (duty[1:] + duty[:-1]) / 2
    differences = np.interp(middle, *hot) - np.interp(middle, *cold)
    return (np.diff(duty) / differences).sum(), differences.min()


@pytest.mark.slow
class TestMultiStreamExchanger(UnitHarness):
    reported = ("UA", "Pinch", "boiling outlet")

    def build(self):
        model = precooler()
        model.fs.unit.ua.fix(3000)
        return model

    def expected(self, unit):
        ua, pinch = coolprop_curves(unit)
        assert unit.mesh_error() < 1e-3
        yield unit.ua[0], pytest.approx(ua, rel=2e-3)
        yield unit.pinch[0], pytest.approx(pinch, rel=1e-2)
        yield unit.back_out[0].temperature, pytest.approx(unit.boiling_out[0].temperature.value)

    def conserved(self, unit):
        inlets, outlets = zip(*map(unit.ends, unit.passes), strict=True)
        return {"energy": (carried(*inlets), carried(*outlets))}


@pytest.mark.parametrize(
    ("key", "number"), [("pinch", 2.0), ("duty", 45e3), ("warm_difference", 9.0)]
)
def test_any_one_specification_starts_the_exchanger(key, number):
    model = precooler()
    unit = model.fs.unit
    unit.component(key).fix(number)
    solve(model)
    unit.check()
    assert unit.ua[0].value == pytest.approx(coolprop_curves(unit)[0], rel=3e-3)


def test_an_independent_outlet_leaves_at_its_own_temperature():
    model = precooler(independent=["boiling"])
    unit = model.fs.unit
    unit.boiling_out[0].temperature.fix(150)
    unit.ua.fix(2000)
    solve(model)
    assert unit.back_out[0].temperature.value > 250
    assert coolprop_curves(unit)[0] == pytest.approx(2000, rel=3e-3)


def test_too_large_a_duty_is_refused_as_a_cross():
    model = precooler()
    model.fs.unit.duty.fix(47.6e3)
    with pytest.raises(NoSolutionError, match="cross"):
        model.fs.unit.estimate()


def test_two_ideal_streams_follow_the_closed_form():
    model = flowsheet("ideal-helium")
    unit = model.fs.unit = MultiStreamExchanger(property_package=model.fs.properties, cells=4)
    fix_inlet(unit.hot_in[0], 0.8e-3, 5e5, temperature=300)
    fix_inlet(unit.cold_in[0], 1e-3, 1e5, temperature=80)
    unit.ua.fix(10 * 0.8e-3 * 2.5 * model.fs.properties.fluid.gas_constant)
    initialize(unit)
    decay = math.exp(-10 * 0.2)
    assert value(unit.effectiveness[0]) == pytest.approx((1 - decay) / (1 - 0.8 * decay), rel=1e-7)


class TestAdiabaticCompressor(UnitHarness):
    reported = ("Shaft power", "Isentropic efficiency")

    def build(self, **options):
        model = flowsheet()
        unit = model.fs.unit = GasCompressor(property_package=model.fs.properties, **options)
        fix_inlet(unit.properties_in[0], 0.01, 1e5, temperature=290)
        unit.pressure_ratio.fix(3)
        unit.efficiency.fix(0.7)
        return model

    def expected(self, unit):
        start = ("P", 1e5, "T", 290)
        rise = helium("H", "P", 3e5, "S", helium("S", *start)) - helium("H", *start)
        yield unit.power[0], pytest.approx(0.01 * rise / 0.7, rel=1e-6)

    def conserved(self, unit):
        rejected = unit.heat_rejected[0] if unit.config.cooled else 0
        entering, leaving = carried(unit.properties_in[0]), carried(unit.properties_out[0])
        return {"energy": (entering + unit.power[0], leaving + rejected)}


class TestCooledCompressor(TestAdiabaticCompressor):
    reported = ("Heat rejected", "Isothermal efficiency")

    def build(self):
        model = super().build(cooled=True)
        model.fs.unit.properties_out[0].temperature.fix(300)
        return model

    def expected(self, unit):
        rise = helium("G", "P", 3e5, "T", 300) - helium("G", "P", 1e5, "T", 300)
        yield unit.power[0], pytest.approx(0.01 * rise / 0.7, rel=1e-6)


class TestCooler(UnitHarness):
    reported = ("Duty", "Conductance")

    def build(self):
        model = flowsheet()
        unit = model.fs.unit = GasCooler(property_package=model.fs.properties, has_conductance=True)
        fix_inlet(unit.properties_in[0], 0.01, 5e5, temperature=400)
        unit.temperature.fix(290)
        unit.conductance.fix(100)
        return model

    def expected(self, unit):
        capacity = 0.01 * helium("C", "P", 5e5, "T", 350)
        yield unit.duty[0], pytest.approx(capacity * 110 * -math.expm1(-100 / capacity), rel=1e-4)

    def conserved(self, unit):
        leaving = carried(unit.properties_out[0]) + unit.duty[0]
        return {"energy": (carried(unit.properties_in[0]), leaving)}


class TestBath(UnitHarness):
    reported = ("Duty", "Inlet 2", "Liquid")

    def build(self):
        model = flowsheet()
        unit = model.fs.unit = Bath(property_package=model.fs.properties, inlets=2)
        for inlet, flow, quality in zip(unit.inlets(), (0.01, 0.005), (0.2, 0.9), strict=True):
            fix_inlet(inlet, flow, 1.2e5, quality=quality)
        unit.inlets()[1].pressure.unfix()
        unit.duty.fix(50)
        return model

    def expected(self, unit):
        latent = helium("H", "P", 1.2e5, "Q", 1) - helium("H", "P", 1.2e5, "Q", 0)
        yield unit.liquid.flow_mass[0], pytest.approx(0.008 + 0.0005 - 50 / latent, rel=1e-5)

    def conserved(self, unit):
        leaving = carried(unit.properties_vapour[0], unit.properties_liquid[0])
        return {"energy": (carried(*unit.inlets()) + unit.duty[0], leaving)}


def test_a_bath_that_would_run_dry_is_refused():
    model = TestBath().build()
    model.fs.unit.duty.fix(500)
    with pytest.raises(InitializationError, match="would run dry"):
        initialize(model.fs.unit)


class TestShaft(UnitHarness):
    reported = ("Mechanical efficiency",)

    def build(self):
        model = flowsheet()
        model.fs.unit = Shaft()
        model.fs.unit.compressor_power.fix(970)
        model.fs.unit.efficiency.fix(0.97)
        return model

    def expected(self, unit):
        yield unit.turbine_power[0], pytest.approx(1000)

    def conserved(self, unit):
        return {"power": (unit.turbine_power[0], unit.compressor_power[0] + 30)}
