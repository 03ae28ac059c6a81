import math

import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st
from pyomo.environ import value

from cryocycle.unitmodels import LoadExchanger
from cryocycle.unitmodels.load import load_temperature
from tests.unitmodels.harness import UnitHarness, fix_inlet, flowsheet, initialize


def load(fluid="helium", **options):
    model = flowsheet(fluid)
    model.fs.unit = unit = LoadExchanger(property_package=model.fs.properties, **options)
    fix_inlet(unit.properties_in[0], 1e-3, 1.4e6, temperature=12)
    return model, unit


class TestLoadWithConductance(UnitHarness):
    reported = ("Duty", "Load temperature", "Conductance")

    def build(self):
        model, unit = load(has_conductance=True)
        unit.temperature.fix(14)
        unit.conductance.fix(4)
        unit.pressure_drop.fix(1e3)
        return model

    def expected(self, unit):
        enthalpy = PropsSI("H", "T", 12, "P", 1.4e6, "Helium") + value(unit.duty[0]) / 1e-3
        leaving = PropsSI("T", "H", enthalpy, "P", 1.399e6, "Helium")
        log_mean = (leaving - 12) / math.log((14 - 12) / (14 - leaving))
        return [(unit.duty[0], pytest.approx(4 * log_mean, rel=1e-5))]

    def conserved(self, unit):
        inlet, outlet = unit.properties_in[0], unit.properties_out[0]
        return {
            "mass": (inlet.flow_mass, outlet.flow_mass),
            "energy": (
                inlet.flow_mass * inlet.enth_mass + unit.duty[0],
                outlet.flow_mass * outlet.enth_mass,
            ),
        }


@given(st.sampled_from([0, 1e-6, 1e-3, 1, 100]), st.floats(1e-3, 1e4))
def test_constant_cp_follows_the_closed_form_down_to_no_load(duty, ntu):
    found = load_temperature(10.0, 10 + duty / 5, duty, 5 * ntu, 5.0)
    assert found - 10 == pytest.approx(duty / 5 / -math.expm1(-ntu), rel=1e-6, abs=1e-12)


def test_without_a_conductance_the_load_is_at_the_outlet_temperature():
    _, unit = load()
    unit.temperature.fix(15)
    initialize(unit)
    rise = PropsSI("H", "T", 15, "P", 1.4e6, "Helium") - PropsSI("H", "T", 12, "P", 1.4e6, "Helium")
    assert value(unit.duty[0]) == pytest.approx(1e-3 * rise)


def test_a_boiling_stream_stays_at_one_temperature():
    _, unit = load(has_conductance=True, two_phase=True)
    fix_inlet(unit.properties_in[0], 1e-3, 1e5, quality=0.2)
    unit.duty.fix(5)
    unit.conductance.fix(10)
    initialize(unit)
    boiling = PropsSI("T", "P", 1e5, "Q", 0, "Helium")
    assert value(unit.temperature[0]) == pytest.approx(boiling + 0.5, rel=1e-5)
