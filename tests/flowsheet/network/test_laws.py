from math import sqrt

import pytest

from cryocycle.cases import load
from cryocycle.core.errors import InputError

#: A neon cooler that is given what it must do. Its flow and its recuperator are solved for.
COOLER = {
    "model": "flowsheet",
    "fluid": "neon",
    "hx": {
        "type": "exchanger",
        "hot": "supply -> cooled",
        "cold": "warmed -> back",
        "pressure_drop": {"supply": "10 kPa", "warmed": "10 kPa"},
    },
    "cold": {
        "type": "turbine",
        "inlet": "cooled",
        "outlet": "expanded",
        "efficiency": 0.78,
        "power": "1.4 kW",
    },
    "cable": {"type": "load", "inlet": "expanded", "outlet": "warmed", "duty": "1 kW"},
    "supply": {"pressure": "10 bar", "temperature": "300 K"},
    "warmed": {"temperature": "65 K"},
    "back": {"pressure": "5 bar"},
}
#: A Claude cycle whose two turbines are in series.
SERIES = {
    "model": "flowsheet",
    "fluid": "nitrogen",
    "hx1": {"type": "exchanger", "hot": "supply -> a", "cold": "mixed -> back", "pinch": "4 K"},
    "split": {"type": "splitter", "inlet": "a", "outlet": ["drawn", "b"], "fraction.drawn": 0.7},
    "first": {"type": "turbine", "inlet": "drawn", "outlet": "between", "efficiency": 0.8},
    "second": {
        "type": "turbine",
        "inlet": "between",
        "outlet": "exhaust",
        "efficiency": "same as first.efficiency",
        "pressure_ratio": "same as first.pressure_ratio",
    },
    "hx2": {"type": "exchanger", "hot": "b -> c", "cold": "joined -> mixed", "ua": "1 kW/K"},
    "jt": {"type": "valve", "inlet": "c", "outlet": "wet"},
    "tank": {"type": "separator", "inlet": "wet", "vapour": "vapour", "liquid": "liquid"},
    "mix": {"type": "mixer", "inlet": ["vapour", "exhaust"], "outlet": "joined"},
    "supply": {"pressure": "20 bar", "temperature": "300 K", "flow": "100 g/s"},
    "back": {"pressure": "1.2 bar"},
}


@pytest.fixture(scope="module")
def design():
    return load(COOLER).solve()


def released(result):
    return result.case.values.keys() - result.freeze().values.keys()


def assert_same(again, design):
    names = [n for n in design if n in again and isinstance(design[n], float)]
    assert [again[n] for n in names] == pytest.approx(
        [design[n] for n in names], rel=1e-4, abs=1e-6
    )


def test_hardware_that_was_solved_for_releases_what_it_was_sized_to_do(design):
    drops = {"hx.pressure_drop.supply", "hx.pressure_drop.warmed"}
    assert released(design) == {"cold.efficiency", "cold.power", "warmed.temperature", *drops}
    assert_same(design.freeze().solve(), design)


def test_the_laws_off_design(design):
    off = design.freeze().replace({"supply.pressure": "9 bar", "cable.duty": "500 W"}).solve()

    def ratio(function):
        return function(off) / function(design)

    def flux(r):
        x = (3.5 / r["cold.pressure_ratio"] - 1) / 2.5
        return sqrt(r["cooled.pressure"] * r["cooled.density"] * (1 - x**2))

    flow = ratio(lambda r: r["supply.flow"])
    x = ratio(lambda r: r["cold.power"] / r["cold.efficiency"] / r["supply.flow"]) ** -0.5
    volume = ratio(lambda r: 1 / r["warmed.density"] + 1 / r["back.density"])
    assert min(abs(flow - 1), abs(x - 1)) > 0.01
    assert flow == pytest.approx(ratio(flux), rel=1e-6)
    assert off["cold.efficiency"] == pytest.approx(0.78 * x * (2 - x), rel=1e-6)
    assert off["hx.ua"] == pytest.approx(design["hx.ua"] * flow**0.8, rel=1e-6)
    assert off["hx.pressure_drop.warmed"] == pytest.approx(1e4 * flow**2 * volume, rel=1e-6)


def test_a_value_that_a_law_sets_cannot_be_given_too(design):
    frozen = design.freeze()
    with pytest.raises(InputError, match=r"too many.*hx\.ua"):
        frozen.replace({"hx.ua": "5 kW/K"}).solve()
    aside = frozen.replace({"hx.ua": "5 kW/K", "hx.ua_factor": "free"}).solve()
    flow = aside["supply.flow"] / design["supply.flow"]
    assert aside["hx.ua_factor"] == pytest.approx(5e3 / (design["hx.ua"] * flow**0.8), rel=1e-6)


def test_a_predicted_turbine_is_that_of_the_turbine_model_and_is_rated_as_built():
    result = load(COOLER).replace({"cold.efficiency": "predicted"}).solve()
    duty = {f"supply.{key}": result[f"cooled.{key}"] for key in ("pressure", "temperature", "flow")}
    duty |= {"exhaust.pressure": result["expanded.pressure"], "turbine.efficiency": "predicted"}
    plain = load("turbine-nitrogen").replace(dict.fromkeys(["wheel", "nozzle", "diffuser"]))
    alone = plain.replace({"fluid": "neon", **duty}).solve()
    for name in ("turbine.efficiency", "turbine.total_efficiency", "wheel.diameter", "loss.disk"):
        own = f"cold.{name.removeprefix('turbine.')}"
        assert result[own] == pytest.approx(alone[name], rel=1e-6)
    frozen = result.freeze()
    assert "cold.nozzle.throat_angle" in frozen.values
    assert_same(frozen.solve(), result)
    ratio = {"cold.rotor.speed": "free", "cold.velocity_ratio": result["cold.velocity_ratio"]}
    assert_same(frozen.replace(ratio).solve(), result)


@pytest.mark.parametrize(
    "wheel",
    [
        {"cold.wheel.blades": 12},
        {"cold.wheel.specific_speed": "free", "cold.rotor.speed": "110000 rpm"},
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_sized_wheel_keeps_its_diameter_and_speed(wheel):
    result = load(COOLER).replace(wheel).solve()
    frozen = result.freeze()
    assert frozen.values["cold.rotor.speed"] == pytest.approx(result["cold.rotor.speed"])
    assert_same(frozen.solve(), result)


@pytest.mark.slow
def test_turbines_in_series_set_the_pressure_between_them_and_the_valve_keeps_its_split():
    result = load(SERIES).solve()
    assert released(result) == {
        *("first.efficiency", "second.efficiency", "hx1.pinch", "hx2.ua"),
        *("second.pressure_ratio", "supply.flow"),
    }
    frozen = result.freeze()
    assert_same(frozen.solve(), result)
    assert frozen.solve().freeze().values == frozen.values


@pytest.mark.slow
def test_a_valve_with_a_kv_is_hardware():
    kv = load(SERIES).solve()["jt.kv"]
    result = load(SERIES).replace({"split.fraction.drawn": None, "jt.kv": kv}).solve()
    assert result.freeze().values["jt.kv"] == kv


@pytest.mark.slow
def test_an_optimiser_chooses_the_wheel_of_a_flowsheet():
    case = load(COOLER).replace({"cold.efficiency": "predicted"})
    vary = {"cold.wheel.specific_speed": [0.3, 0.8], "cold.wheel.specific_diameter": [2.5, 6]}
    best = case.optimize(minimize="supply.flow", vary=vary)
    assert best["cold.efficiency"] > best.before["cold.efficiency"] + 0.003
    assert_same(best.freeze().solve(), best)
