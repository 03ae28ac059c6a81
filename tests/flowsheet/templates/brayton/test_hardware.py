"""Reference values are from an independent calculation of Fraser (2006) on CoolProp."""

import itertools
import math
import random

import pytest
from pyomo.util.check_units import assert_units_consistent

from cryocycle.cases import load
from cryocycle.core.errors import InputError, NoSolutionError

INCH = 0.0254
NUMBERS = {
    "turbine.efficiency": 0.6,
    "recuperator.ua": 900,
    "recuperator.axial_resistance": 80,
    "seal.leakage": 1e-6,
    "seal.heat_leak": 0.2,
    "rotor.speed": 1900,
}


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def thesis():
    return load("brayton-thesis")


def test_the_published_design(thesis):
    result = thesis.solve()
    assert result["load.temperature"] == pytest.approx(10.39, abs=0.02)
    assert result["recuperator.ua"] == pytest.approx(1331, rel=0.002)
    assert result["recuperator.axial_heat"] == pytest.approx(0.79, abs=0.01)
    assert result["rotor.whirl_speed"] == pytest.approx(2579, rel=0.002)
    assert result["rotor.friction"] == pytest.approx(2.87, rel=0.05)
    assert result["turbine.power"] == pytest.approx(2.18, abs=0.01)
    assert result["seal.leakage"] == pytest.approx(0.57e-6, abs=0.01e-6)
    assert result["seal.heat_leak"] == pytest.approx(0.27, abs=0.01)
    assert codes(result) == {"rotor-underpowered", "friction-understated"}
    assert f"{result['rotor.friction']:.3g} W" in result.warnings[0].message
    assert "alternator.load_resistance" not in result.values


def test_a_smaller_disk_leaves_power_to_spare():
    result = load("brayton-10k").solve()
    assert result["load.temperature"] == pytest.approx(10.24, abs=0.02)
    assert result["alternator.power"] == pytest.approx(0.66, abs=0.05)
    assert codes(result) == {"friction-understated"}
    assert result["alternator.load_resistance"] > result["alternator.reactance"]

    powers = dict(result.details["rotor"]["powers"])
    turbine, _ = powers.pop("turbine"), powers.pop("alternator_peak")
    assert sum(powers.values()) == pytest.approx(turbine)
    assert result.details["rotor"]["speeds"]["speed"] == result["rotor.speed"]
    seal = result.details["seal"]
    assert seal["temperature"][0] == pytest.approx(result["load.temperature"])
    assert (seal["position"][-1], seal["temperature"][-1]) == pytest.approx((0.5 * INCH, 60))


def test_units_are_consistent(thesis):
    assert_units_consistent(thesis.replace({"seal.cells": 4, "recuperator.cells": 4}).solve().model)


@pytest.mark.parametrize(
    ("name", "number", "temperature", "tolerance"),
    [
        ("load.duty", 1, 15.6, 0.05),
        ("turbine.peak_efficiency", 0.635, 13.07, 0.02),
        ("seal.clearance", 0.0006 * INCH, 10.39 + 0.06, 0.02),
        ("bearing.clearance", 0.0006 * INCH, 10.39 + 1.9, 0.05),
        ("seal.groove_depth", 0.05 * INCH, 10.39 + 0.35, 0.02),
        ("bearing.stiffness_factor", 0.41, 10.39 + 4.2, 0.1),
        ("stack.slot_effectiveness", 0.44, 10.39 + 1.6, 0.05),
    ],
)
def test_one_change_at_a_time(thesis, name, number, temperature, tolerance):
    result = thesis.replace({name: number}).solve()
    assert result["load.temperature"] == pytest.approx(temperature, abs=tolerance)


def test_the_speed_that_friction_allows(thesis):
    result = thesis.replace({"rotor.speed_fraction": "free", "alternator.power": 0}).solve()
    assert result["rotor.speed"] == pytest.approx(1850, rel=0.01)
    assert result["load.temperature"] == pytest.approx(11.1, abs=0.1)
    assert "rotor-underpowered" not in codes(result)


def test_the_radius_at_which_the_overhang_vanishes(thesis):
    result = thesis.replace({"rotor.radius": "free", "rotor.overhang": 0}).solve()
    assert result["rotor.radius"] == pytest.approx(0.067 * INCH, rel=0.01)
    assert "rotor-overhang" in codes(result)


@pytest.mark.parametrize("flow", [0.5e-3, 1e-3])
def test_of_two_flows_that_give_a_temperature_the_lower_is_found(thesis, flow):
    temperature = thesis.replace({"supply.flow": flow}).solve()["load.temperature"]
    sized = load("brayton-thesis").replace({"supply.flow": "free", "load.temperature": temperature})
    assert sized.solve()["supply.flow"] == pytest.approx(flow, rel=1e-6)


def test_the_best_radius(thesis):
    best = thesis.optimize(
        minimize="load.temperature", vary={"rotor.radius": ["0.07 in", "0.15 in"]}
    )
    assert best["rotor.radius"] == pytest.approx(0.090 * INCH, abs=0.002 * INCH)
    assert best["load.temperature"] == pytest.approx(10.34, abs=0.02)


def test_the_bundled_optimum(tmp_path):
    best = load("brayton-optimum").optimize()
    assert best.before["load.temperature"] == pytest.approx(15.2, abs=0.05)
    assert best["load.temperature"] == pytest.approx(11.9, abs=0.05)
    assert best["rotor.radius"] == pytest.approx(0.088 * INCH, abs=0.002 * INCH)
    binding = {limit.name for limit in best.binding}
    assert binding == {"supply.flow", "rotor.speed_fraction", "alternator.utilization"}
    best.case.save(tmp_path / "best.toml")
    again = load(tmp_path / "best.toml").solve()
    assert again["load.temperature"] == pytest.approx(best["load.temperature"], rel=1e-6)


def test_an_optimum_can_be_built():
    """With nothing else to stop it, the disk would shrink into the shaft."""
    best = load("brayton-10k").optimize(
        minimize="rotor.friction", vary={"disk.radius": ["0.01 in", "0.3 in"]}
    )
    assert best["disk.radius"] > best["rotor.radius"]


def subsets(sizes):
    return [names for size in sizes for names in itertools.combinations(NUMBERS, size)]


@pytest.mark.parametrize(
    "names",
    [*subsets([1, 6]), *(pytest.param(n, marks=pytest.mark.slow) for n in subsets([2, 3, 4, 5]))],
    ids="+".join,
)
def test_numbers_take_the_place_of_models(thesis, names):
    result = thesis.replace({name: NUMBERS[name] for name in names}).solve()
    assert all(result[name] == NUMBERS[name] for name in names)
    fraction = result["rotor.speed"] / result["rotor.whirl_speed"]
    assert result["rotor.speed_fraction"] == pytest.approx(fraction)
    # The plain cycle must agree, given the same losses as numbers.
    kept = [name for name in NUMBERS if name != "rotor.speed"]
    kept += ["supply.pressure", "load.duty"]
    plain = load("brayton-cycle").replace({name: result[name] for name in kept}).solve()
    assert plain["load.temperature"] == pytest.approx(result["load.temperature"], rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "present", "absent"),
    [
        ({"seal.grooves": 0}, "seal.friction", "rotor.speed"),
        ({"bearing.clearance": 1e-5}, "alternator.power", "seal.leakage"),
        ({"stack.plates": 800}, "recuperator.axial_heat", "rotor.radius"),
        (
            {"turbine.efficiency": None, "rotor.radius": 0.02, "rotor.speed": 500},
            "turbine.velocity_ratio",
            "rotor.mass",
        ),
    ],
)
def test_each_part_stands_alone(changes, present, absent):
    values = load("brayton-cycle").replace(changes).solve().values
    assert present in values
    assert absent not in values


def test_a_sized_wheel_sets_the_rotors_speed(thesis):
    wheel = {"wheel.specific_speed": 0.1, "wheel.specific_diameter": 15}
    result = thesis.replace(wheel).solve()
    tip_speed = math.pi * result["wheel.diameter"] * result["rotor.speed"]
    assert result["wheel.tip_speed"] == pytest.approx(tip_speed)
    whirl = result["rotor.whirl_speed"]
    assert result["rotor.speed_fraction"] * whirl == pytest.approx(result["rotor.speed"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"seal.groove_width": "0.05 in"}, "seal.groove_width.*no lands"),
        ({"rotor.radius": "0.055 in"}, "magnet.diameter"),
        ({"rotor.radius": "0.2 in"}, "alternator.gap"),
        ({"disk.radius": "0.1 in"}, "disk.radius"),
        ({"rotor.bore_length": "2 in"}, "rotor.bore_length"),
        ({"magnet.length": "2 in"}, "magnet.length"),
        ({"stack.fillet": "0.01 in"}, "stack.fillet"),
        ({"seal.pressure_drop": "2 MPa"}, "seal.pressure_drop.*exhaust pressure"),
        ({"seal.leakage": "1 g/s"}, "seal.leakage.*supply.flow"),
    ],
)
def test_impossible_hardware_is_bad_input(thesis, changes, words):
    with pytest.raises(InputError, match=words):
        thesis.replace(changes).solve()


def random_hardware(seed):
    generator = random.Random(seed)

    def draw(low, high):
        return math.exp(generator.uniform(math.log(low), math.log(high)))

    radius = draw(0.065, 0.18) * INCH
    return {
        "rotor.radius": radius,
        "rotor.speed_fraction": draw(0.3, 1.1),
        "disk.radius": radius * draw(1.3, 3.5),
        "bearing.clearance": draw(0.0003, 0.001) * INCH,
        "seal.clearance": draw(0.0002, 0.002) * INCH,
        "seal.grooves": generator.choice([0, 1, 2, 5, 10, 30]),
        "seal.pressure_drop": generator.choice([0, draw(10, 3e4), draw(500, 1e4)]),
        "load.duty": generator.choice([0, draw(0.05, 3)]),
        "supply.pressure": draw(3e5, 3e6),
        "supply.pressure_ratio": 1 + draw(0.1, 3),
        "supply.temperature": draw(40, 300),
        "supply.flow": draw(3e-4, 5e-3),
    }


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(n, marks=pytest.mark.slow) for n in range(12, 100))]
)
def test_random_hardware_solves_from_cold_or_says_why_not(seed):
    try:
        result = load("brayton-10k").replace(random_hardware(seed)).solve()
    except NoSolutionError as error:
        assert any(words in str(error) for words in ("too large", "cannot cool", "is liquid"))
        return
    assert all(map(math.isfinite, result.values.values()))
    assert ("rotor-whirl" in codes(result)) == (result["rotor.speed_fraction"] > 1)
    assert ("alternator-overloaded" in codes(result)) == (result["alternator.utilization"] > 1)
    assert result.values.get("alternator.load_resistance", 0) >= 0
    seal = result.details["seal"]
    assert min(seal["temperature"]) > 0.99 * seal["temperature"][0]
