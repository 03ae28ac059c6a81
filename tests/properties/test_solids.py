import pickle

import numpy as np
import pytest
from pyomo.environ import ConcreteModel, Var, units, value
from pyomo.util.check_units import assert_units_equivalent
from pytest import approx
from scipy.integrate import quad

from cryocycle.core.errors import StateError
from cryocycle.properties.solids import COPPER, STEEL, TITANIUM

SOLIDS = pytest.mark.parametrize("solid", [TITANIUM, STEEL, COPPER], ids=lambda solid: solid.name)


@pytest.mark.parametrize(
    ("solid", "handbook"),
    [(TITANIUM, 7.2), (STEEL, 14.9), (COPPER, 401)],
    ids=["titanium", "steel", "copper"],
)
def test_room_temperature_conductivity_is_the_familiar_one(solid, handbook):
    assert solid.conductivity(295.0) == approx(handbook, rel=0.06)


def test_cold_copper_obeys_wiedemann_and_franz():
    residual_resistivity = 1.55e-8 / 100
    assert COPPER.conductivity(4.2) == approx(2.44e-8 * 4.2 / residual_resistivity, rel=0.03)


def test_titanium_is_proportional_to_temperature_where_its_fit_collapses():
    assert (TITANIUM.fit(20.0), TITANIUM.fit(15.0)) == (
        approx(0.84, abs=5e-3),
        approx(7e-3, abs=5e-4),
    )
    cold = np.array([4.0, 10.0, 20.0])
    assert TITANIUM.conductivity(cold) == approx(TITANIUM.fit(23.0) * cold / 23, rel=1e-3)


@SOLIDS
def test_conductivity_follows_the_fit_within_its_range(solid):
    t = np.geomspace(solid.fit_from, 300, 50)
    assert solid.conductivity(t) == approx(solid.fit(t), rel=2e-3)


@SOLIDS
@pytest.mark.parametrize("ends", [(2, 10), (10, 60), (22, 24), (77, 300), (290, 400)])
def test_the_integral_is_that_of_the_conductivity(solid, ends):
    low, high = map(solid.conductivity_integral, ends)
    assert high - low == approx(quad(solid.conductivity, *ends)[0], rel=2e-4)


@SOLIDS
def test_the_laws_are_pyomo_algebra_with_units(solid):
    model = ConcreteModel()
    model.t = Var(initialize=30.0, units=units.K)
    integral = solid.conductivity_integral(model.t)
    assert_units_equivalent(integral, solid.conductivity(model.t) * units.K)
    assert value(integral.expr) == approx(solid.conductivity_integral(30.0), rel=1e-12)
    assert pickle.loads(pickle.dumps(solid)) is solid


def test_range():
    assert TITANIUM.covers(10) and not TITANIUM.covers(350)
    with pytest.raises(StateError, match=r"Ti-6Al-4V.*2 to 300 K"):
        TITANIUM.check_range(350)
