import numpy as np
import pytest
from pytest import approx

from cryocycle.properties import FLUIDS, get_fluid


@pytest.mark.parametrize("name", FLUIDS)
@pytest.mark.parametrize("reduced_pressure", [0.002, 0.4, 0.995, 1.0, 1.02, 8])
def test_the_table_follows_the_exact_states(name, reduced_pressure):
    fluid = get_fluid(name)
    isobar = fluid.isobar(reduced_pressure * fluid.pressure_scale)
    span = isobar.enthalpy(400.0) - isobar.min_enthalpy
    enthalpy = isobar.min_enthalpy + span * np.geomspace(1e-4, 1, 300)
    exact, r = fluid.states(pressure=isobar.pressure, enthalpy=enthalpy), fluid.gas_constant
    assert isobar.temperature(enthalpy) == approx(exact.temperature, rel=2e-4)
    assert isobar.density(enthalpy) == approx(exact.density, rel=2e-4)
    assert isobar.entropy(enthalpy) == approx(exact.entropy, abs=2e-4 * r)
    assert isobar.enthalpy_at_entropy(isobar.entropy(enthalpy)) == approx(enthalpy)


def test_the_boiling_point_belongs_to_the_vapour():
    isobar = get_fluid("nitrogen").isobar(101325)
    saturation = isobar.saturation
    assert saturation.temperature == approx(77.355, abs=1e-3)
    assert isobar.enthalpy(saturation.temperature) == approx(saturation.vapour.enthalpy)
    assert isobar.enthalpy(saturation.temperature - 1e-9) == approx(saturation.liquid.enthalpy)


def test_beyond_the_range_it_returns_the_end():
    isobar = get_fluid("helium").isobar(1e6)
    assert isobar.saturation is None
    assert (isobar.temperature(-1e9), isobar.temperature(1e9)) == (2.1768, 2000)
