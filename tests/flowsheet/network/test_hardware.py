"""The turboalternator, its seal and the plate stack inside a flowsheet.

The reference values are from an independent calculation of Fraser (2006) on CoolProp.
"""

import pytest
from CoolProp.CoolProp import PropsSI
from pyomo.util.check_units import assert_units_consistent

from cryocycle.cases import load
from cryocycle.cli.figures import figures
from cryocycle.core import InputError, NoSolutionError

INCH, HIGH = 0.0254, 250 * 6894.757
MACHINE = {
    "peak_efficiency": 0.8,
    "seal": {"grooves": 10},
    "rotor": {"speed_fraction": 0.8},
    "disk": {"radius": "0.25 in"},
}
STAGE = {
    "model": "flowsheet",
    "hx1": {
        "type": "exchanger",
        "hot": "supply -> cooled",
        "cold": "warmed -> back",
        "stack": {"plates": 1000},
    },
    "turbine1": {"type": "turbine", "inlet": "cooled", "outlet": "cold", **MACHINE},
    "stage": {"type": "load", "inlet": "cold", "outlet": "warmed", "duty": 0},
    "supply": {"flow": 1e-3, "pressure": HIGH, "temperature": 60},
    "back": {"pressure": HIGH / 1.2},
}
COMPRESSOR = {"type": "compressor", "inlet": "back", "outlet": "supply", "isothermal_efficiency": 1}


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def stage():
    return load(STAGE).solve()


@pytest.fixture(scope="module")
def loop():
    return load(STAGE | {"compressor": COMPRESSOR}).solve()


def test_the_stage_of_the_thesis(stage):
    assert stage["stage.temperature"] == pytest.approx(10.24, abs=0.02)
    assert stage["hx1.ua"] == pytest.approx(1331, rel=0.005)
    assert stage["turbine1.alternator.power"] == pytest.approx(0.66, abs=0.05)
    assert stage["turbine1.seal.leakage"] == pytest.approx(0.57e-6, rel=0.05)
    assert codes(stage) == {"friction-understated"}
    assert stage.warnings[0].message.startswith("turbine1: ")


def test_in_an_open_circuit_the_leak_is_a_product_at_the_warm_end(stage):
    assert stage["turbine1_leak.flow"] + stage["back.flow"] == pytest.approx(1e-3, rel=1e-9)
    assert stage["turbine1_leak.temperature"] == pytest.approx(60)
    assert stage["turbine1_leak.pressure"] == pytest.approx(HIGH / 1.2 - 747)


def test_in_a_closed_loop_it_returns_to_the_compressor(stage, loop):
    assert loop["stage.temperature"] == pytest.approx(stage["stage.temperature"], rel=1e-6)

    def energy(stream):
        state = "T", loop[f"{stream}.temperature"], "P", loop[f"{stream}.pressure"]
        return loop[f"{stream}.flow"] * PropsSI("H", *state, "Helium")

    assert loop["compressor_suction.flow"] == pytest.approx(1e-3, rel=1e-9)
    mixed = energy("back") + energy("turbine1_leak")
    assert energy("compressor_suction") == pytest.approx(mixed, rel=1e-7)


@pytest.mark.slow
def test_the_figures_are_those_of_each_turbine(loop):
    names = {"schematic", "rotor-speeds-turbine1", "rotor-power-turbine1", "seal-turbine1"}
    assert names <= set(figures(loop))


def test_a_named_leak_joins_a_mixer_at_any_lower_pressure():
    joined = {
        "turbine1": STAGE["turbine1"] | {"leak": "leak"},
        "joint": {"type": "mixer", "inlet": ["back", "leak"], "outlet": "vent"},
    }
    result = load(STAGE | joined).replace({"hx1.pressure_drop.warmed": 5e3}).solve()
    assert result["vent.flow"] == pytest.approx(1e-3, rel=1e-9)
    assert result["leak.pressure"] == pytest.approx(result["vent.pressure"] + 5e3 - 747)


def test_a_leak_cannot_run_to_a_higher_pressure():
    uphill = {
        "turbine1": STAGE["turbine1"] | {"leak": "leak"},
        "joint": {"type": "mixer", "inlet": ["spare", "leak"], "outlet": "vent"},
        "spare": {"flow": 1e-3, "temperature": 60, "pressure": HIGH},
    }
    with pytest.raises(NoSolutionError, match=r"leak of turbine1 .* cannot enter joint"):
        load(STAGE | uphill).solve()


def test_a_seal_may_be_two_numbers_and_an_omitted_one_is_zero():
    plain = {"type": "turbine", "inlet": "cooled", "outlet": "cold", "efficiency": 0.7}
    closed = STAGE | {"compressor": COMPRESSOR}
    sealed, leaky = (
        load(closed | {"turbine1": plain | heat}).solve()
        for heat in ({"seal": {"heat_leak": 0.3}}, {"heat_leak": 0.3})
    )
    assert sealed["turbine1_leak.flow"] == 0
    assert sealed["stage.temperature"] == pytest.approx(leaky["stage.temperature"], rel=1e-7)


def test_the_warm_end_can_be_moved(stage):
    result = load(STAGE).replace({"turbine1.warm_temperature": 90, "hx1.cells": 4}).solve()
    assert result.details["seals"]["turbine1"]["temperature"][-1] == pytest.approx(90)
    assert result["turbine1.seal.heat_leak"] > 1.5 * stage["turbine1.seal.heat_leak"]
    assert result.model.fs.turbine1_rotor.gas[0].temperature.value == pytest.approx(90)


@pytest.mark.parametrize(
    ("dimension", "wanted", "number"),
    [
        ("hx1.stack.plates", "stage.temperature", 12),
        ("turbine1.rotor.speed_fraction", "turbine1.alternator.power", 1.0),
        *(
            pytest.param(*sizing, marks=pytest.mark.slow)
            for sizing in [
                ("hx1.stack.plates", "hx1.stack.ua", 700),
                ("turbine1.seal.wall_thickness", "stage.temperature", 10.6),
                ("turbine1.rotor.speed_fraction", "stage.temperature", 13),
                ("turbine1.peak_efficiency", "stage.temperature", 13),
            ]
        ),
    ],
)
def test_a_freed_dimension_meets_a_result(dimension, wanted, number):
    sized = load(STAGE).replace({dimension: "free", wanted: number}).solve()
    rated = load(STAGE).replace({dimension: sized[dimension]}).solve()
    assert rated[wanted] == pytest.approx(number, rel=1e-4)


@pytest.mark.slow
def test_a_dimension_that_cannot_meet_it_is_named():
    with pytest.raises(NoSolutionError, match=r"turbine1\.seal\.wall_thickness"):
        load(STAGE).replace(
            {"turbine1.seal.wall_thickness": "free", "stage.temperature": 9.8}
        ).solve()


def test_a_solved_dimension_outside_its_range_is_refused():
    # The winding alone has more resistance than this, so only a negative lead could meet it.
    asked = {"lead_length": "free", "internal_resistance": "0.1 ohm"}
    with pytest.raises(NoSolutionError, match=r"lead_length would have to be -"):
        load(STAGE).replace({f"turbine1.alternator.{k}": v for k, v in asked.items()}).solve()


@pytest.mark.slow
def test_a_closed_loop_that_is_overloaded_names_its_largest_load():
    case = load(STAGE | {"compressor": COMPRESSOR})
    with pytest.raises(NoSolutionError, match=r"stage\.duty is too large to carry") as refusal:
        case.replace({"stage.duty": 12}).solve()
    largest = float(str(refusal.value).partition("largest load is ")[2].split()[0])
    warmest = case.replace({"stage.duty": 0.9 * largest}).solve()["stage.temperature"]
    assert 50 < warmest < 60


@pytest.mark.slow
def test_the_best_radius_and_a_disk_that_can_be_built():
    thesis = load(STAGE).replace({"turbine1.disk.radius": "0.3 in"})
    radius, disk = "turbine1.rotor.radius", "turbine1.disk.radius"
    best = thesis.optimize(minimize="stage.temperature", vary={radius: ["0.07 in", "0.15 in"]})
    assert best[radius] == pytest.approx(0.090 * INCH, abs=0.002 * INCH)
    best = thesis.optimize(minimize="turbine1.rotor.friction", vary={disk: ["0.01 in", "0.3 in"]})
    assert best[disk] > best[radius]


def two_stages():
    """A closed loop whose second stage hangs below its first, each with its own machine."""

    def turbine(inlet, outlet):
        return {"type": "turbine", "inlet": inlet, "outlet": outlet, **MACHINE}

    return load(
        {
            "model": "flowsheet",
            "compressor": COMPRESSOR,
            "hx1": STAGE["hx1"] | {"hot": "supply -> h1", "cold": "c1 -> back"},
            "split": {"type": "splitter", "inlet": "h1", "outlet": ["t1", "h2"]},
            "turbine1": turbine("t1", "e1"),
            "shield": {"type": "load", "inlet": "e1", "outlet": "s1", "duty": 4},
            "join": {"type": "mixer", "inlet": ["s1", "c2"], "outlet": "c1"},
            "hx2": STAGE["hx1"] | {"hot": "h2 -> t2", "cold": "warmed -> c2"},
            "turbine2": turbine("t2", "cold"),
            "stage": STAGE["stage"] | {"duty": 1},
            "supply": {"flow": 2e-3, "pressure": HIGH, "temperature": 120},
            "t1": {"flow": 1e-3},
            "back": STAGE["back"],
        }
    )


@pytest.mark.slow
def test_each_turbine_has_the_warm_end_of_its_own_stage():
    result = two_stages().solve()
    assert result["turbine1.warm_temperature"] == 120
    assert result["turbine2.warm_temperature"] == pytest.approx(result["h2.temperature"])
    leaks = result["turbine1.seal.leakage"] + result["turbine2.seal.leakage"]
    assert result["back.flow"] + leaks == pytest.approx(2e-3, rel=1e-9)
    second = {"supply.temperature": "h2.temperature", "supply.flow": "h2.flow"}
    alone = load(STAGE).replace({"stage.duty": 1, **{n: result[m] for n, m in second.items()}})
    assert alone.solve()["stage.temperature"] == pytest.approx(result["stage.temperature"], 1e-4)


@pytest.mark.slow
def test_a_dimension_follows_another_and_the_units_are_consistent():
    linked = {"turbine1.rotor.radius": "0.09 in", "turbine2.bearing_gas": "supply"}
    linked |= {"turbine2.rotor.radius": "same as turbine1.rotor.radius"}
    result = two_stages().replace(linked).solve()
    assert result["turbine2.rotor.radius"] == pytest.approx(0.09 * INCH)
    assert result["turbine2_leak.temperature"] == pytest.approx(120)
    assert_units_consistent(result.model)


@pytest.mark.slow
def test_a_frozen_plant_keeps_its_hardware(loop):
    frozen = loop.freeze().solve()
    for name in ("stage.temperature", "supply.flow", "turbine1.rotor.speed"):
        assert frozen[name] == pytest.approx(loop[name], rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"turbine1.seal.groove_width": "0.05 in"}, "turbine1.seal.groove_width.*no lands"),
        ({"hx1.stack.fillet": "0.01 in"}, "hx1.stack.fillet"),
        ({"turbine1.bearing_gas": "suply"}, "suply, which is no stream"),
        ({"turbine1.efficiency": 0.7}, "peak_efficiency applies only"),
        ({"turbine1.tip_speed": 30}, "one value too many.*turbine1.tip_speed"),
        ({"hx1.mesh": "adaptive"}, "a stack has cells of equal duty"),
        ({"hx1.stack.plates": "free"}, "One value is missing"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        load(STAGE).replace(changes).solve()
