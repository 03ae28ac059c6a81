import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cryocycle.cases import load
from cryocycle.core.errors import NoSolutionError
from cryocycle.flowsheet.collins.coarse import Branch, Rating
from cryocycle.properties import get_fluid

INPUTS = load("collins-two-stage").spec.inputs | {"load1.temperature": 100, "load2.temperature": 20}
RATING = Rating(efficiency=0.9, displacement=2e-4)


def solve(changes, fluid="helium", stages="12"):
    values, points = INPUTS | changes, {}
    for n in stages:
        points[n] = Branch(get_fluid(fluid), values, n, RATING, points.get("1")).solve()
    return points


@settings(max_examples=15)
@given(duty=st.floats(5, 150), temperature=st.floats(70, 150), ua=st.floats(150, 1000))
def test_an_unbled_stage_on_the_ideal_gas_has_a_closed_form(duty, temperature, ua):
    changes = {"load1.duty": duty, "load1.temperature": temperature, "recuperator1.ua": ua}
    point = solve(changes | {"precooling.fraction": 0}, "ideal-helium", "1")["1"]
    capacity = point.exhaust.flow * 2.5 * get_fluid("ideal-helium").gas_constant
    inlet = temperature + (300 - temperature) / (1 + ua / capacity)
    exhaust = inlet * (1 - RATING.efficiency * (1 - 0.1**0.4))
    assert point.temperature == pytest.approx(inlet, rel=1e-5)
    assert capacity * (temperature - exhaust) == pytest.approx(duty, rel=1e-3)


@pytest.mark.parametrize("unknown", ["duty", "temperature"])
def test_any_two_of_duty_temperature_and_throttle_give_the_same_state(unknown):
    points = solve({})
    changes = {f"reservoirs{n}.throttle": point.throttle for n, point in points.items()}
    for n, point in solve(changes | {f"load{n}.{unknown}": None for n in points}).items():
        assert point.temperature == pytest.approx(points[n].temperature, rel=1e-5)
        assert point.duty == pytest.approx(points[n].duty, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"load1.temperature": None, "reservoirs1.throttle": 0.2}, "can carry no more than"),
        ({"recuperator1.ua": 5}, r"recuperator1.ua would have to be \d"),
        ({"precooler.ua": 5, "recuperator2.ua": 5}, "No flow through piston2"),
        (
            {"load2.temperature": 6, "precooler.ua": 5000, "recuperator2.ua": 5000},
            "condense in the cylinder",
        ),
        ({"load2.duty": 0}, "would stand still"),
        (
            {"load2.duty": 0, "load2.temperature": None, "reservoirs2.throttle": 0.02},
            "condense in the cylinder",
        ),
        ({"load2.temperature": 90, "precooling.fraction": 0.2}, "recuperator2 ran backwards"),
    ],
)
def test_a_stage_with_no_steady_state_says_why(changes, reason):
    with pytest.raises(NoSolutionError, match=reason):
        solve(changes)
