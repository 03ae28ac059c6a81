import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from idaes.core import FlowsheetBlock
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from pyomo.environ import ConcreteModel, value

from cryocycle.core.errors import NoSolutionError
from cryocycle.properties import FluidParameterBlock
from cryocycle.solver.interface import solve_block
from cryocycle.unitmodels import Recuperator
from cryocycle.unitmodels.recuperator.profile import SPECIFICATIONS
from tests.unitmodels.harness import UnitHarness, fix_inlet, fixed_values, flowsheet, initialize


def recuperator(fluid="helium", cold_flow=1e-3, **options):
    model = flowsheet(fluid)
    model.fs.unit = unit = Recuperator(property_package=model.fs.properties, **options)
    fix_inlet(unit.hot_in[0], 1e-3, 1.72e6, temperature=60)
    fix_inlet(unit.cold_in[0], cold_flow, 1.43e6, temperature=13)
    return model, unit


def pinch(unit):
    return min(map(value, unit.differences()))


def coolprop_ua(duty, hot, cold):
    """The integral of dQ / dT. Each side is its fluid, flow, inlet temperature and pressures."""
    x = np.linspace(0, 1, 201)

    def temperatures(fluid, flow, inlet, start, end, heat, travelled):
        enthalpy = PropsSI("H", "T", inlet, "P", start, fluid) + heat * travelled / flow
        return PropsSI("T", "H", enthalpy, "P", start + (end - start) * travelled, fluid)

    return np.trapezoid(duty / (temperatures(*hot, -duty, 1 - x) - temperatures(*cold, duty, x)), x)


class TestRecuperatorWithLosses(UnitHarness):
    reported = ("UA", "Effectiveness", "Pinch", "Axial conduction", "Cold outlet")

    def build(self):
        model, unit = recuperator(cold_flow=0.98e-3, cells=20, has_axial_conduction=True)
        unit.ua.fix(200)
        unit.axial_resistance.fix(60)
        unit.hot_pressure_drop.fix(2e4)
        unit.cold_pressure_drop.fix(3e4)
        return model

    def expected(self, unit):
        hot, cold = ("Helium", 1e-3, 60, 1.72e6, 1.7e6), ("Helium", 0.98e-3, 13, 1.43e6, 1.4e6)
        core = value(unit.core_duty[0])
        entering = PropsSI("H", "T", 13, "P", 1.43e6, "Helium")
        warm_end = PropsSI("T", "H", entering + core / 0.98e-3, "P", 1.4e6, "Helium")
        largest = 0.98e-3 * (PropsSI("H", "T", 60, "P", 1.4e6, "Helium") - entering)
        return [
            (unit.ua[0], pytest.approx(coolprop_ua(core, hot, cold), rel=2e-3)),
            (unit.axial_heat[0], pytest.approx((warm_end - 13) / 60)),
            (unit.effectiveness[0], pytest.approx((core - (warm_end - 13) / 60) / largest)),
            (unit.hot_out[0].pressure, pytest.approx(1.7e6)),
            (unit.cold_out[0].pressure, pytest.approx(1.4e6)),
        ]

    def conserved(self, unit):
        inlets, outlets = (unit.hot_in[0], unit.cold_in[0]), (unit.hot_out[0], unit.cold_out[0])
        return {
            "hot mass": (inlets[0].flow_mass, outlets[0].flow_mass),
            "cold mass": (inlets[1].flow_mass, outlets[1].flow_mass),
            "energy": [sum(s.flow_mass * s.enth_mass for s in ends) for ends in (inlets, outlets)],
        }


@pytest.mark.parametrize("ntu", [1, 10, 100, 1000])
@pytest.mark.parametrize("capacity_ratio", [1, 0.99, 0.5])
def test_ideal_gas_follows_the_closed_form(ntu, capacity_ratio):
    model, unit = recuperator("ideal-helium", cold_flow=capacity_ratio * 1e-3, cells=5)
    cp = 2.5 * model.fs.properties.fluid.gas_constant
    unit.ua.fix(ntu * capacity_ratio * 1e-3 * cp)
    initialize(unit)
    decay = math.exp(-ntu * (1 - capacity_ratio))
    exact = ntu / (1 + ntu) if capacity_ratio == 1 else (1 - decay) / (1 - capacity_ratio * decay)
    assert value(unit.effectiveness[0]) == pytest.approx(exact, abs=1e-6)
    if capacity_ratio < 1:
        logs = unit.log_difference
        assert value(logs[0] - logs[5]) == pytest.approx(ntu * (1 - capacity_ratio), rel=1e-6)


@pytest.mark.parametrize("axial", [False, True])
def test_every_specification_gives_the_same_answer(axial):
    def solved(name, number):
        model, unit = recuperator(cells=10, has_axial_conduction=axial)
        if axial:
            unit.axial_resistance.fix(60)
        outlet = unit.hot_out[0].temperature
        (outlet if name == "outlet" else unit.component(name)).fix(number)
        before = fixed_values(model)
        initialize(unit)
        assert fixed_values(model) == before
        return {n: value(unit.component(n)[0]) for n in SPECIFICATIONS} | {"outlet": outlet.value}

    rated = solved("ua", 600)
    for name in [*SPECIFICATIONS[1:], "outlet"]:
        assert solved(name, rated[name]) == pytest.approx(rated, rel=1e-6)


def hydrogen_cooler(flow_ratio, cells=50, pressure=15e5, **options):
    model = flowsheet("helium")
    model.fs.hydrogen = FluidParameterBlock(fluid="parahydrogen", **options)
    model.fs.unit = unit = Recuperator(
        hot_property_package=model.fs.hydrogen,
        cold_property_package=model.fs.properties,
        cells=cells,
    )
    fix_inlet(unit.hot_in[0], 1e-3, pressure, temperature=45)
    fix_inlet(unit.cold_in[0], flow_ratio * 1e-3, 2e5, temperature=22)
    unit.hot_out[0].temperature.fix(24)
    return model, unit


@pytest.mark.parametrize("cells", [1, 50])
def test_a_hidden_cross_is_refused_with_its_place(cells):
    _, unit = hydrogen_cooler(5, cells)
    with pytest.raises(InitializationError, match=r"inside it, \d+\.\d % .* -1\.27 K"):
        initialize(unit)


def test_more_coolant_clears_the_hidden_cross():
    _, unit = hydrogen_cooler(6)
    initialize(unit)
    unit.check()
    assert pinch(unit) == pytest.approx(1.39, abs=0.005)


def test_check_finds_a_cross_that_the_nodes_miss():
    model, unit = hydrogen_cooler(6, cells=1)
    initialize(unit)
    unit.cold_in[0].flow_mass.fix(5e-3)
    solve_block(model)
    assert pinch(unit) > 1
    assert unit.cells_needed() > 1
    with pytest.raises(NoSolutionError, match=r"cross inside it.* -1\.27 K"):
        unit.check()


def test_a_condensing_stream_crosses_at_its_dew_point():
    _, unit = hydrogen_cooler(6, cells=4, pressure=8e5, two_phase=True)
    dew = PropsSI("T", "P", 8e5, "Q", 1, "ParaHydrogen")
    with pytest.raises(InitializationError, match=f"hot stream is at {dew:.5g} K"):
        initialize(unit)


def test_a_condensing_stream_agrees_with_coolprop():
    _, unit = hydrogen_cooler(20, pressure=8e5, two_phase=True)
    initialize(unit)
    unit.check()
    hot, cold = ("ParaHydrogen", 1e-3, 45, 8e5, 8e5), ("Helium", 20e-3, 22, 2e5, 2e5)
    assert value(unit.ua[0]) == pytest.approx(coolprop_ua(value(unit.duty[0]), hot, cold), rel=2e-3)


def test_effectiveness_stops_where_a_stream_would_freeze():
    model = flowsheet("helium")
    model.fs.nitrogen = FluidParameterBlock(fluid="nitrogen")
    model.fs.unit = unit = Recuperator(
        property_package=model.fs.properties, hot_property_package=model.fs.nitrogen, cells=5
    )
    fix_inlet(unit.hot_in[0], 1e-3, 1e5, temperature=300)
    fix_inlet(unit.cold_in[0], 1e-3, 2e5, temperature=20)
    unit.effectiveness.fix(0.3)
    initialize(unit)
    unit.check()
    largest = np.diff(PropsSI("H", "T", [63.18, 300], "P", 1e5, "Nitrogen"))[0] * 1e-3
    assert value(unit.duty[0]) == pytest.approx(0.3 * largest, rel=1e-3)


def test_the_cells_asked_for_are_enough():
    def solved(cells):
        model, unit = recuperator(cells=cells)
        unit.ua.fix(600)
        initialize(unit)
        return model, unit

    (_, rough), (_, fine) = solved(3), solved(200)
    assert value(rough.duty[0]) != pytest.approx(value(fine.duty[0]), abs=2e-3)
    _, enough = solved(rough.cells_needed(2e-3))
    assert value(enough.duty[0]) == pytest.approx(value(fine.duty[0]), abs=2e-3)
    assert fine.cells_needed(2e-3) == 200


@pytest.mark.parametrize(
    ("name", "number", "message"),
    [
        ("duty", 400, "cross"),
        ("duty", -5, "heat must flow from its hot stream"),
        ("effectiveness", 1.01, "cross at its warm end"),
        ("cold_difference", 0.01, "cross at its warm end"),
    ],
)
def test_an_impossible_specification_is_refused(name, number, message):
    _, unit = recuperator(cells=5)
    unit.component(name).fix(number)
    with pytest.raises(InitializationError, match=message):
        initialize(unit)


def test_swapped_inlets_are_refused():
    _, unit = recuperator(cells=5)
    fix_inlet(unit.cold_in[0], 1e-3, 1e6, temperature=80)
    unit.ua.fix(10)
    with pytest.raises(InitializationError, match=r"enters at 60.* cold stream at 80"):
        initialize(unit)


def test_bad_configurations_are_refused_at_build():
    with pytest.raises(ConfigurationError, match="has_axial_conduction"):
        recuperator(stack_rates=["axial_resistance"])
    model = ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    with pytest.raises(ConfigurationError, match="needs a property_package"):
        model.fs.unit = Recuperator()


def test_the_older_initialize_method_runs_the_initializer():
    _, unit = recuperator(cells=3)
    unit.effectiveness.fix(0.9)
    unit.initialize()
    ends = [PropsSI("H", "T", temperature, "P", 1.43e6, "Helium") for temperature in (13, 60)]
    assert value(unit.duty[0]) == pytest.approx(0.9e-3 * (ends[1] - ends[0]), rel=1e-5)
