import pytest

from cryocycle.cases import load
from cryocycle.core.errors import InputError, NoSolutionError

ALONE = {
    "model": "flowsheet",
    "fluid": "ideal-helium",
    "p": {"type": "piston", "inlet": "a", "outlet": "b"},
    "a": {"pressure": "10 bar", "temperature": "95 K"},
    "b": {"pressure": "1 bar"},
}
STAGE = {
    "model": "flowsheet",
    "hx": {"type": "exchanger", "hot": "a -> b", "cold": "d -> e", "ua": "100 W/K"},
    "p": {"type": "piston", "inlet": "b", "outlet": "c", "reservoirs": {"throttle": "free"}},
    "stage": {"type": "load", "inlet": "c", "outlet": "d", "duty": "50 W", "temperature": "60 K"},
    "a": {"pressure": "12 bar", "temperature": "300 K"},
    "e": {"pressure": "1.3 bar"},
}
KEYS = ("cooling", "flow", "period", "efficiency", "warm_margin")


def test_it_agrees_with_an_independent_calculation_of_the_first_stage():
    result = load(ALONE).solve()
    found = [result[name] for name in ("p.cooling", "a.flow", "p.reservoirs.pressure_d")]
    assert found == pytest.approx([71.4, 0.254e-3, 1.884e5], rel=0.005)
    assert result["exergy.shaft_work"] == pytest.approx(result["p.cooling"])
    assert len(result.details["pistons"]["p"]["phases"]) == 12


@pytest.mark.slow
def test_a_ringing_piston_is_that_of_the_piston_model():
    result = load(ALONE).replace({"p.reservoirs.throttle": 0.5}).solve()
    alone = load("piston-stage1").replace({"reservoirs.throttle": 0.5}).solve()
    expected = [alone[f"piston.{key}"] for key in KEYS]
    assert [result[f"p.{key}"] for key in KEYS] == pytest.approx(expected, rel=1e-3)
    assert [warning.code for warning in result.warnings] == ["ringing"]


@pytest.mark.slow
def test_it_finds_the_throttle_that_carries_a_load():
    result = load(STAGE).solve()
    lost = result["a.flow"] * (result["a.enthalpy"] - result["e.enthalpy"])
    assert result["p.cooling"] == pytest.approx(50 + lost, rel=1e-6)
    assert result["p.reservoirs.mean_pressure"] == pytest.approx(1.3e5 + 10.7e5 * 4.118 / 9)
    assert 0.1 < result["p.reservoirs.throttle"] < 0.3


@pytest.mark.slow
def test_a_freed_dimension_is_sized():
    changes = {"p.reservoirs.flow_coefficient": "free", "p.cooling": "80 W"}
    result = load(ALONE).replace(changes).solve()
    assert result["p.reservoirs.flow_coefficient"] == pytest.approx(0.21 * 80 / 71.4, rel=0.03)


def test_a_load_beyond_the_open_valves_is_refused():
    with pytest.raises(NoSolutionError, match=r"p\.reservoirs\.throttle .* fully open"):
        load(ALONE).replace({"p.reservoirs.throttle": "free", "p.cooling": "500 W"}).solve()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"fluid": "neon"}, "p runs on helium or ideal-helium, not on neon"),
        ({"p.cutoff_volume": "200 cc"}, r"p\.cutoff_volume is 200 cm³, which is beyond"),
        ({"p.efficiency": 0.8}, r"p\.efficiency follows from the piston's cycle"),
        ({"a.flow": "1 g/s"}, "one value too many"),
    ],
)
def test_bad_input_is_named(changes, reason):
    with pytest.raises(InputError, match=reason):
        load(ALONE).replace(changes).solve()
