import math

import pytest
from CoolProp.CoolProp import PropsSI
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import value

from cryocycle.unitmodels import Turboexpander
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet, initialize


def expander(fluid="helium", inlet=(1.72e6, 14), outlet=1.4e6, **options):
    model = flowsheet(fluid)
    model.fs.unit = unit = Turboexpander(property_package=model.fs.properties, **options)
    fix_inlet(unit.properties_in[0], 1e-3, inlet[0], temperature=inlet[1])
    unit.outlet.pressure.fix(outlet)
    return model, unit


def coolprop_expansion(fluid, pressure, temperature, outlet):
    enthalpy, entropy = PropsSI(["H", "S"], "P", pressure, "T", temperature, fluid)
    return enthalpy, enthalpy - PropsSI("H", "P", outlet, "S", entropy, fluid)


class TestOnItsCurveWithHeatLeak(UnitHarness):
    reported = ("Shaft power", "Isentropic efficiency", "Velocity ratio", "Heat leak")

    def build(self):
        model, unit = expander(has_efficiency_curve=True, has_heat_leak=True)
        unit.peak_efficiency.fix(0.8)
        unit.tip_speed.fix(33)
        unit.heat_leak.fix(0.2)
        return model

    def expected(self, unit):
        enthalpy, drop = coolprop_expansion("Helium", 1.72e6, 14, 1.4e6)
        efficiency = 0.8 * (1 - (33 / math.sqrt(2 * drop) / 0.7 - 1) ** 2)
        leaving = PropsSI("T", "P", 1.4e6, "H", enthalpy - efficiency * drop + 200, "Helium")
        return [
            (unit.power[0], pytest.approx(1e-3 * efficiency * drop)),
            (unit.properties_out[0].temperature, pytest.approx(leaving)),
        ]

    def conserved(self, unit):
        inlet, outlet = unit.properties_in[0], unit.properties_out[0]
        return {
            "mass": (inlet.flow_mass, outlet.flow_mass),
            "energy": (
                inlet.flow_mass * inlet.enth_mass + unit.heat_leak[0],
                outlet.flow_mass * outlet.enth_mass + unit.power[0],
            ),
        }


def test_an_expansion_may_end_wet():
    _, unit = expander("nitrogen", (2e6, 125), 1.2e5, two_phase=True)
    unit.efficiency.fix(0.85)
    initialize(unit)
    enthalpy, drop = coolprop_expansion("Nitrogen", 2e6, 125, 1.2e5)
    quality = PropsSI("Q", "P", 1.2e5, "H", enthalpy - 0.85 * drop, "Nitrogen")
    assert 0 < quality < 1
    assert value(unit.isentropic_drop[0]) == pytest.approx(drop, rel=1e-5)
    assert unit.properties_out[0].quality() == pytest.approx(quality, abs=1e-5)


@pytest.mark.parametrize("given", ["power", "temperature", "ratio"])
def test_other_specifications_find_the_efficiency(given):
    _, unit = expander()
    enthalpy, drop = coolprop_expansion("Helium", 1.72e6, 14, 1.4e6)
    if given == "temperature":
        leaving = PropsSI("T", "P", 1.4e6, "H", enthalpy - 0.6 * drop, "Helium")
        unit.properties_out[0].temperature.fix(leaving)
    else:
        unit.power.fix(0.6e-3 * drop)
    if given == "ratio":
        unit.outlet.pressure.unfix()
        unit.properties_out[0].pressure.set_value(1e5)
        unit.pressure_ratio.fix(1.72 / 1.4)
    initialize(unit)
    assert value(unit.efficiency[0]) == pytest.approx(0.6, rel=1e-5)


def test_impossible_expansions_are_refused():
    _, unit = expander(outlet=2e6)
    unit.efficiency.fix(0.7)
    with pytest.raises(InitializationError, match="outlet pressure must be the lower"):
        initialize(unit)

    _, unit = expander()
    unit.power.fix(10)
    with pytest.raises(InitializationError, match="between 0 and 1"):
        initialize(unit)

    _, unit = expander(has_efficiency_curve=True)
    unit.peak_efficiency.fix(0.8)
    unit.tip_speed.fix(300)
    with pytest.raises(InitializationError, match="Lower its tip speed"):
        initialize(unit)
