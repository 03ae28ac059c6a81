import math

import pytest
from idaes.core.util.exceptions import ConfigurationError
from pyomo.environ import assert_optimal_termination, value
from pytest import approx

from cryocycle.core.errors import InputError
from cryocycle.solver import get_solver
from cryocycle.unitmodels import MultiStreamExchanger
from tests.unitmodels.exchanger import core_reference
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet

HOT, COLD = True, False
WARM = [(HOT, 0.04, 13e5, 300, 20), (COLD, 0.04, 1.2e5, 80, 20)]
NEARLY_IDEAL = [(HOT, 0.04, 1.2e5, 300, 20), (COLD, 0.04, 1.2e5, 200, 20)]
RETURN = (COLD, 0.04, 1.2e5, 25, 30)


def core(passes, length, width, cells=12, fluid="helium"):
    """Each pass is (is_hot, flow, pressure, inlet temperature, layers)."""
    model = flowsheet(fluid, two_phase=False)
    named = {f"p{number}": each for number, each in enumerate(passes)}
    unit = model.fs.unit = MultiStreamExchanger(
        property_package=model.fs.properties,
        hot=[name for name, each in named.items() if each[0]],
        cold=[name for name, each in named.items() if not each[0]],
        has_core=True,
        cells=cells,
    )
    unit.core.length.fix(length)
    unit.core.width.fix(width)
    for name, (_, flow, pressure, temperature, layers) in named.items():
        fix_inlet(unit.ends(name)[0], flow, pressure, temperature=temperature)
        unit.core.fins[name].layers.fix(layers)
    return model


def solved(model):
    model.fs.unit.estimate()
    assert_optimal_termination(get_solver().solve(model))
    model.fs.unit.check()
    return model.fs.unit


@pytest.mark.slow
class TestCore(UnitHarness):
    reported = ("UA", "Pressure drop of p0")

    def build(self):
        return core(NEARLY_IDEAL, 1.5, 0.3, cells=2, fluid="ideal-helium")

    def expected(self, unit):
        leaving, _ = core_reference.rate(NEARLY_IDEAL, 1.5, 0.3)
        yield unit.ends("p0")[1].temperature, approx(leaving[0], abs=0.05)
        yield unit.core.height, approx(40 * 6.5e-3 + 41e-3)

    def conserved(self, unit):
        ports = zip(*map(unit.ends, unit.passes), strict=True)
        return {"energy": [sum(s.flow_mass * s.enth_mass for s in states) for states in ports]}


@pytest.mark.parametrize(
    ("passes", "length", "width", "allowed"),
    [
        (WARM, 1.5, 0.3, 0.002),
        ([(HOT, 0.036, 13e5, 80, 15), (COLD, 0.04, 1.2e5, 20, 30)], 1.5, 0.3, 0.005),
        ([(HOT, 0.02, 13e5, 20, 10), (COLD, 0.03, 1.2e5, 6, 10)], 0.5, 0.15, 0.005),
        ([(HOT, 0.01, 13e5, 60, 5), (HOT, 0.03, 6e5, 60, 15), RETURN], 1, 0.3, 0.005),
        ([(HOT, 0.01, 13e5, 60, 5), (HOT, 0.03, 6e5, 55, 15), RETURN], 1, 0.3, 0.03),
    ],
    ids=["balanced", "unbalanced and banked", "near the critical point", "three", "unequal inlets"],
)
def test_a_core_agrees_with_its_differential_equations(passes, length, width, allowed):
    unit = solved(core(passes, length, width, cells=16))
    leaving, drops = core_reference.rate(passes, length, width)
    coldest = passes[-1][3]
    for name, each, temperature, drop in zip(unit.passes, passes, leaving, drops, strict=True):
        if each[0]:
            approach = unit.ends(name)[1].temperature.value - coldest
            assert approach == approx(temperature - coldest, rel=allowed)
        assert unit.pressure_drop[0, name].value == approx(drop, rel=0.025)


@pytest.mark.parametrize(
    ("flow", "length", "width"), [(0.02, 0.25, 0.2), (0.06, 1.5, 0.4), (0.02, 1.5, 0.3)]
)
def test_a_balanced_core_loses_what_kroeger_says(flow, length, width):
    passes = [(HOT, flow, 5e5, 260, 20), (COLD, flow, 5e5, 200, 20)]
    unit = solved(core(passes, length, width, fluid="ideal-helium"))
    capacity = flow * 5193.2
    solid = 40 * (6.5e-3 - 1.8 * 6.3e-3 / 2) + 41e-3
    conductance = core_reference.aluminium(230) * solid * width / length
    assert value(unit.core.axial_resistance) == approx(1 / conductance, rel=2e-3)
    units, conduction = unit.ua[0].value / capacity, conductance / capacity
    root = math.sqrt(conduction * units / (1 + conduction * units))
    ends = 1 + conduction * root * math.tanh(units / root)
    kroeger = 1 / (1 + units * ends / (1 + conduction * units))
    assert kroeger > 1.2 / (1 + units)
    assert 1 - unit.effectiveness[0].value == approx(kroeger, rel=2e-3)


def test_a_free_length_is_sized_for_an_effectiveness():
    rated = solved(core(WARM, 2.5, 0.3))
    model = core(WARM, 0.2, 0.3)
    model.fs.unit.core.length.unfix()
    model.fs.unit.effectiveness.fix(rated.effectiveness[0].value)
    assert solved(model).core.length.value == approx(2.5, rel=1e-4)


def test_impossible_cores_are_refused():
    model = core(WARM, 1, 0.3)
    model.fs.unit.core.fins["p1"].thickness.fix(3e-3)
    with pytest.raises(InputError, match=r"unit\.fins\.p1\.thickness = 3 mm leaves no channel"):
        model.fs.unit.estimate()
    with pytest.raises(ConfigurationError, match="its own axial conduction"):
        model.fs.other = MultiStreamExchanger(has_core=True, has_axial_conduction=True)
