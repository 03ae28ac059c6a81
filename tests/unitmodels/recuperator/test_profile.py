import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cryocycle.properties import get_fluid
from cryocycle.unitmodels.recuperator.laws import cell_conductance
from cryocycle.unitmodels.recuperator.profile import SPECIFICATIONS, Counterflow, Side, crosses


def side(fluid, flow, pressure, drop=0.0, **other):
    state = get_fluid(fluid).state(pressure=pressure, **other)
    return Side(state.fluid, flow, pressure, state.enthalpy, drop)


@given(st.floats(-500, 6), st.floats(-20, 6))
def test_cell_conductance_is_duty_over_the_log_mean(first, second):
    gap = first - second
    mean = math.exp(second) * (math.expm1(gap) / gap if gap else 1)
    assert cell_conductance(3.0, first, second) == pytest.approx(3 / mean, rel=1e-8)


@given(st.floats(0.01, 1000), st.floats(0.2, 5), st.floats(5, 50), st.sampled_from([math.inf, 200]))
def test_rating_never_crosses_and_uses_the_whole_ua(ntu, flow_ratio, cold_inlet, resistance):
    hot = side("helium", 1e-3, 1.7e6, 1e4, temperature=60)
    cold = side("helium", flow_ratio * 1e-3, 0.5e6, temperature=cold_inlet)
    profile = Counterflow(hot, cold, 20, resistance).solve("ua", 5.2 * ntu)
    assert not crosses(profile)
    assert 0 < profile.effectiveness <= 1
    assert profile.conductance(profile.log_differences(5.2 * ntu)) == pytest.approx(
        5.2 * ntu, rel=1e-3
    )


@pytest.mark.parametrize("name", SPECIFICATIONS[1:])
def test_each_specification_recovers_the_rated_duty(name):
    hot, cold = side("neon", 1, 2e6, temperature=300), side("neon", 0.9, 5e5, temperature=60)
    exchanger = Counterflow(hot, cold, axial_resistance=1.0)
    rated = exchanger.solve("ua", 2e4)
    targets = {
        "effectiveness": rated.effectiveness,
        "duty": rated.duty,
        "warm_difference": 300 - cold.temperatures(rated.duty, 1),
        "cold_difference": hot.temperatures(-rated.duty, 1) - 60,
    }
    assert exchanger.solve(name, targets[name]).core_duty == pytest.approx(
        rated.core_duty, rel=1e-3
    )


def test_a_survey_includes_the_dew_point():
    hot = side("nitrogen", 1, 1e6, temperature=150)
    exchanger = Counterflow(hot, side("nitrogen", 8, 1e5, quality=1), cells=3)
    survey = exchanger.survey(2e5)
    dew = hot.fluid.saturation(pressure=1e6).vapour
    place = 1 - (hot.enthalpy - dew.enthalpy) / 2e5
    assert survey.positions[np.argmin(survey.differences)] == pytest.approx(place, abs=1e-6)
