import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cryocycle.unitmodels.seal import laws


@given(st.floats(-50, 600).filter(lambda p: abs(p) > 0.01))
def test_the_fitted_shares_are_their_closed_forms(peclet):
    assert laws.fitted_conduction(peclet) == pytest.approx(peclet / math.expm1(peclet), rel=1e-6)
    assert laws.fitted_source(peclet) == pytest.approx(1 / peclet - 1 / math.expm1(peclet), 1e-5)


def test_the_fitted_shares_hold_with_no_flow_and_with_a_flood():
    assert laws.fitted_conduction(0.0) == pytest.approx(1)
    assert laws.fitted_source(0.0) == 0.5
    assert laws.fitted_conduction(1e6) == 0
    assert laws.fitted_source(1e6) == pytest.approx(1e-6, rel=1e-3)


@given(st.floats(-1e5, 1e5))
def test_nodes_stay_in_order_between_the_ends(graetz):
    positions = laws.node_position(np.array(laws.node_spacing(24)), graetz)
    assert positions[[0, -1]] == pytest.approx([0, 1])
    assert np.all(np.diff(positions) > 0)


def test_a_slow_leak_is_poiseuille_flow():
    flow, density, viscosity, radius, gap = 1e-9, 50.0, 3e-6, 2.5e-3, 1e-5
    poiseuille = 12 * viscosity * flow / (density * 2 * math.pi * radius * gap**3)
    gradient = laws.land_gradient(flow, density, viscosity, radius, gap, 0.01)
    assert gradient == pytest.approx(poiseuille, rel=1e-5)


def test_a_plain_sleeve_dilates_as_a_thin_tube():
    growth = laws.dilation(2e6, 0.01, 0.0, 5e-4, 0.0, 1.0)
    assert growth == pytest.approx(2e6 * 0.01**2 / (110e9 * 5e-4))
