from math import cos, log10, pi, radians, sqrt

import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from cryocycle.cases import load
from cryocycle.core import InputError
from cryocycle.flowsheet.screening import Expansion, corresponding_state
from cryocycle.properties import state

INLET = state("nitrogen", temperature=150, pressure=6e5)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_the_losses_against_the_laws_worked_on_coolprop():
    expansion, flow = Expansion(INLET, 1.5e5, 0.8, 0.1, speed=1500), 0.1
    h0, s0 = (PropsSI(key, "T", 150, "P", 6e5, "Nitrogen") for key in "HS")
    head = h0 - PropsSI("H", "P", 1.5e5, "S", s0, "Nitrogen")
    tip, radius = sqrt(head), sqrt(head) / (2 * pi * 1500)
    jet = tip / cos(radians(7))
    pressure = PropsSI("P", "H", h0 - jet**2 / 2 - 0.03 * head, "S", s0, "Nitrogen")

    def gas(pressure, enthalpy):
        return [PropsSI(key, "P", pressure, "H", enthalpy, "Nitrogen") for key in "DV"]

    def factor(reynolds, slope, offset):
        return brentq(lambda f: f**-0.5 - slope * log10(reynolds * sqrt(f)) - offset, 1e-4, 1)

    def passage(density, viscosity, velocity, length_ratio):
        bore = sqrt(4 * flow / (pi * density * velocity))
        friction = factor(density * velocity * bore / viscosity, 2, -0.8)
        return friction * length_ratio * velocity**2 / 2 / head

    density, viscosity = gas(pressure, h0 - jet**2 / 2)
    moment = (
        factor(density * tip * radius / viscosity, 1.97, 0.03) * density * tip**2 * radius**3 / 2
    )
    # The leak is not laminar here, so it is that of an orifice, with gamma = 1.4.
    ratio = max(1.5e5 / pressure, 0.528)
    flux = sqrt(7 * pressure * density * (ratio ** (2 / 1.4) - ratio ** (2.4 / 1.4)))
    assert expansion.losses() == {
        "nozzle": pytest.approx(passage(density, viscosity, jet, 5), rel=2e-3),
        "rotor": pytest.approx(passage(*gas(1.5e5, h0 - 0.8 * head), 0.6 * tip, 8), rel=2e-3),
        "disk": pytest.approx(moment * tip / radius / (flow * head), rel=2e-3),
        "leakage": pytest.approx(flux * pi * 0.6 * radius * 25e-6 / flow, rel=0.01),
    }


def test_a_very_narrow_leak_is_laminar():
    leaks = [
        Expansion(INLET, 1.5e5, 0.8, 0.1, seal_clearance=gap).losses()["leakage"]
        for gap in (1e-8, 2e-8)
    ]
    assert leaks[1] == pytest.approx(4 * leaks[0])


@given(st.floats(100, 1e4), st.floats(0.3, 1))
def test_the_machine_changes_at_the_ends_of_the_radial_range(speed, efficiency):
    low, high = Expansion(INLET, 2e5, efficiency, 1, speed=speed).radial_flows()
    flows = (0.99 * low, 1.01 * low, 0.99 * high, 1.01 * high)
    machines = [Expansion(INLET, 2e5, efficiency, flow, speed=speed).machine for flow in flows]
    assert machines == ["reciprocating", "radial", "radial", "axial"]


@given(st.floats(100, 400), st.floats(2e5, 5e6))
def test_corresponding_states_lead_back(temperature, pressure):
    start = state("nitrogen", temperature=temperature, pressure=pressure)
    back = corresponding_state(corresponding_state(start, "neon"), "nitrogen")
    assert (back.temperature, back.pressure) == pytest.approx((temperature, pressure))


def test_a_head_beyond_any_jet_has_none():
    expansion = Expansion(INLET, 1.5e5, 0.8, 0.1, tip_speed=50)
    assert expansion.jet(50) is None
    assert expansion.head / expansion.stages() < 2 * 50**2


def test_bad_arguments_are_named_together():
    with pytest.raises(
        InputError, match=r"(?s)'sped'.*tip_speed is -1.*pressure.*efficiency.*flow"
    ):
        Expansion(INLET, 7e5, 1.2, 0, sped=1, tip_speed=-1)


def test_a_turbine_is_screened_at_its_own_speed():
    case = load("turbine-nitrogen")
    design, result = case.solve(), case.screen()
    at_wheel_exit = sqrt(design["wheel.volume_ratio"] / 0.75) / 1.03**0.75
    assert 2 * pi * result["turbine.specific_speed"] * at_wheel_exit == pytest.approx(0.54, 1e-3)
    assert result["turbine.machine"] == "radial"
    assert "capacity.least" not in result
    assert not result.warnings


def test_a_turbine_that_cannot_be_built_is_still_screened():
    result = load("turbine-nitrogen").replace({"supply.flow": 1e-4}).screen()
    assert result["turbine.machine"] == "reciprocating"
    assert {"design-unsolved", "radial-unsuited", "losses-exceed-assumption"} <= set(codes(result))


def test_what_leaves_the_range_is_left_out_and_said():
    changes = {"fluid": "helium", "screen.speed": 6000, "screen.twin_fluid": "nitrogen"}
    result = load("turbine-nitrogen").replace(changes).screen()
    assert "twin.temperature" not in result
    assert "not-screened" in codes(result)


def test_a_wet_exhaust_is_flagged():
    changes = {"supply.temperature": 100, "screen.speed": 3000}
    result = load("turbine-nitrogen").replace(changes).screen()
    assert result["turbine.dry_efficiency"] < 0.75
    assert "exhaust-wet" in codes(result)


@pytest.mark.parametrize(
    ("name", "tables"),
    [("brayton-cycle", ["turbine"]), ("collins-helium", ["expander1", "expander2"])],
)
def test_each_expander_of_a_cycle_is_screened_at_its_solved_duty(name, tables):
    case = load(name)
    cycle, result = case.solve(), case.screen()
    for table in tables:
        assert result[f"{table}.head"] == pytest.approx(cycle[f"{table}.isentropic_drop"])


def test_a_cycle_without_an_expander_is_refused():
    with pytest.raises(InputError, match="no expander"):
        load("jt-hydrogen").screen()


def test_the_screen_table_does_not_disturb_a_solve():
    result = load("turbine-nitrogen").replace({"screen.speed": 100}).solve()
    assert "input-unused" not in codes(result)
    assert result["rotor.speed"] == pytest.approx(218_105 / 60, rel=5e-3)
