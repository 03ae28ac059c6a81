"""The property tables against CoolProp."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.properties import get_fluid
from cryocycle.properties.tables import property_table


@pytest.mark.parametrize("name", ["helium", "hydrogen", "nitrogen"])
def test_gas_is_tabulated_closely_and_the_dome_keeps_its_corners(name):
    fluid, draw = get_fluid(name), np.random.default_rng(0)
    pressure = fluid.critical_pressure * draw.uniform(0.3, 0.5, 40)
    isobars = property_table(fluid).at(pressure)
    temperature = np.geomspace(1.2 * fluid.critical_temperature, 400, 40)
    enthalpy = isobars.enthalpy(temperature)
    dew = PropsSI("H", "P", pressure, "Q", 1, name)
    superheat = PropsSI("H", "P", pressure, "T", temperature, name) - dew
    assert enthalpy - isobars.dew_enthalpy == pytest.approx(superheat, rel=1e-3)
    assert isobars.temperature(enthalpy) == pytest.approx(temperature, rel=2e-4)
    assert isobars.enthalpy_at_entropy(
        isobars.entropy(enthalpy)
    ) - isobars.dew_enthalpy == pytest.approx(superheat, rel=2e-3)
    for line in (isobars.bubble_enthalpy, isobars.dew_enthalpy):
        assert isobars.temperature(line) == pytest.approx(
            PropsSI("T", "P", pressure, "Q", 0, name), rel=2e-4
        )


def test_a_search_may_overshoot_the_fluids_range():
    enthalpy = np.linspace(-1e5, 1e7, 500)
    temperature = (
        property_table(get_fluid("helium"))
        .at(np.array([1e5]))
        .temperature(np.sort(np.r_[enthalpy, -5e4]))
    )
    assert np.all(np.diff(temperature) > 0)


@pytest.mark.parametrize("name", ["neon", "nitrogen"])
def test_temperatures_stay_close_where_the_dome_closes(name):
    fluid, draw = get_fluid(name), np.random.default_rng(1)
    pressure = fluid.critical_pressure * draw.uniform(0.9, 1.05, 200)
    temperature = fluid.critical_temperature * draw.uniform(0.9, 1.2, 200)
    enthalpy = PropsSI("H", "P", pressure, "T", temperature, name)
    # The two libraries may count enthalpy from different states.
    datum = fluid.state(pressure=1e5, temperature=300).enthalpy - PropsSI(
        "H", "P", 1e5, "T", 300, name
    )
    found = property_table(fluid).at(pressure).temperature(enthalpy + datum)
    assert found == pytest.approx(temperature, rel=2e-3)
