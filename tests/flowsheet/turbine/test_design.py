import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.convergence import turbine as benchmark
from benchmarks.convergence.frame import Outcome, try_case
from cryocycle.cases import load
from cryocycle.core import InputError, NoSolutionError
from cryocycle.flowsheet.wheel_names import DIMENSIONS

SCALED = dict.fromkeys(DIMENSIONS)
#: No warning at all: 23 vanes clear the wheel, and a ratio of 3 keeps its inlet subsonic.
SOUND = {**SCALED, "nozzle.vanes": 23, "exhaust.pressure": 2e5}


@pytest.fixture(scope="module")
def case():
    return load("turbine-nitrogen")


def codes(result):
    return [warning.code for warning in result.warnings]


def assert_agrees_with_coolprop(case):
    reference = benchmark.design(case.fluid, case.values)
    result = case.solve()
    assert {name: result[name] for name in reference} == pytest.approx(reference, rel=1e-5)
    return result


@pytest.mark.parametrize(
    ("fluid", "change"),
    [("helium", {}), ("neon", {}), ("hydrogen", {"nozzle.height": None}), ("parahydrogen", SCALED)],
)
def test_other_fluids(case, fluid, change):
    assert_agrees_with_coolprop(case.replace({"fluid": fluid, **change}))


def test_an_ideal_gas_gives_the_closed_form_power(case):
    result = case.replace({"fluid": "ideal-helium"}).solve()
    drop = 2.5 * 2077.26 * 122 * (1 - 4**-0.4)
    assert result["turbine.power"] == pytest.approx(0.75 * 23.26e-3 * drop, rel=1e-4)
    assert result["wheel.wetness"] == 0


def test_wet_and_supersonic_stations_solve_and_warn(case):
    brown = {"supply.pressure": "30 atm", "supply.temperature": 65, "exhaust.pressure": "1 atm"}
    changes = {"fluid": "hydrogen", "turbine.efficiency": 0.8, **brown, **SCALED}
    result = assert_agrees_with_coolprop(case.replace(changes))
    assert {"station-wet", "station-supersonic", "tip-speed-high"} <= set(codes(result))
    assert result["wheel.wetness"] > 0 > result["wheel.dew_margin"]


def test_dense_supercritical_helium_is_not_wet(case):
    duty = {"supply.pressure": 17e5, "supply.temperature": 6, "exhaust.pressure": 14e5}
    result = case.replace({**SOUND, "fluid": "helium", **duty}).solve()
    assert result["wheel.wetness"] == 0
    assert not result.warnings


@settings(max_examples=4)
@given(st.floats(-2, 2))
def test_omitted_lengths_keep_turbines_of_any_size_similar(case, exponent):
    scale = 10**exponent
    sound = case.replace(SOUND)
    small, large = sound.solve(), sound.replace({"supply.flow": 23.26e-3 * scale**2}).solve()
    assert not large.warnings
    for name in small:
        power = {"m": 1, "rev/s": -1, "W": 2, "kg/s": 2}.get(small.units[name], 0)
        assert large[name] == pytest.approx(small[name] * scale**power, rel=1e-6), name


@pytest.mark.parametrize(
    ("free", "target"),
    [
        ("wheel.specific_speed", "rotor.speed"),
        ("wheel.specific_diameter", "wheel.diameter"),
        ("supply.flow", "turbine.power"),
        ("nozzle.height", "nozzle.throat_mach"),
        ("exhaust.pressure", "exhaust.temperature"),
        ("supply.temperature", "exhaust.temperature"),
    ],
)
def test_a_result_can_take_the_place_of_an_input(case, free, target):
    other = case.replace({free: 1.07 * case.values[free]}).solve()
    found = load("turbine-nitrogen").replace({free: "free", target: other[target]}).solve()
    assert found[free] == pytest.approx(other[free], rel=1e-5)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"supply.temperature": 75}, "station-wet"),
        ({"nozzle.vanes": 17}, "vane-gap-small"),
        ({"nozzle.height_ratio": 1.2}, "nozzle-taller-than-wheel"),
        ({"wheel.hub_ratio": 0.15}, "blades-merge-at-hub"),
        ({"diffuser.exit_diameter_ratio": 0.9}, "diffuser-narrows"),
        ({"turbine.efficiency": 0.9}, "efficiency-unreachable"),
        ({"nozzle.efficiency": 0.65}, "efficiency-unreachable"),
        ({"wheel.specific_speed": 0.15, "wheel.specific_diameter": 12}, "specific-speed-range"),
        ({"wheel.specific_diameter": 5.4}, "negative-reaction"),
        ({"wheel.specific_diameter": 1.8, "supply.temperature": 250}, "wheel-exit-choked"),
    ],
)
def test_a_design_that_cannot_work_is_flagged(case, change, code):
    assert code in codes(case.replace(SOUND | change).solve())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fluid": "hydrogen"}, r"nozzle.height is 0.5 mm.*more than 0.581 mm"),
        ({"supply.flow": 1e-4}, "wheel.blade_thickness"),
        ({"diffuser.exit_diameter": "3 mm"}, "3 mm.*diffuser.exit_diameter "),
        ({"nozzle.height_ratio": 0.3, **SCALED}, "chokes.*nozzle.height_ratio"),
        ({"nozzle.height": "20 mm"}, "stagger.*nozzle.height"),
        ({"nozzle.inlet_angle": 15}, "no chord.*nozzle.inlet_angle"),
        ({"exhaust.pressure": 1e3, **SCALED}, "range.*nitrogen"),
        ({"exhaust.pressure": 0.14e5, **SCALED}, "wheel exit.*nitrogen"),
    ],
)
def test_what_cannot_exist_is_refused_by_name(case, change, message):
    case.solve()  # A start from this solution must not hide the fault.
    with pytest.raises(NoSolutionError, match=message):
        case.replace(change).solve()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exhaust.pressure": "7 bar"}, "below supply.pressure"),
        ({"fluid": "neon", "supply.temperature": 20}, r"supply.temperature.*neon.*24\.5"),
        ({"nozzle.height_ratio": 0.9}, "too many"),
        ({"nozzle.vanes": 0}, "nozzle.vanes"),
    ],
)
def test_bad_input_is_refused(case, change, message):
    with pytest.raises(InputError, match=message):
        case.replace(change).solve()


def test_the_slowest_wheel_is_the_one_whose_triangles_just_give_the_power(case):
    best = case.replace(SOUND).optimize(
        minimize="rotor.speed",
        vary={"wheel.specific_speed": [0.2, 0.7]},
        limits={"wheel.parasitic_loss": {"min": 0}, "wheel.max_mach": {"max": 1}},
    )
    assert best["wheel.specific_speed"] == pytest.approx(2 * (0.75 / 1.03) ** 0.5 / 3.4, rel=1e-5)
    assert not best.warnings


@pytest.mark.parametrize("index", range(6))
def test_random_designs_from_cold(index):
    assert try_case(benchmark, 77, index).outcome in (Outcome.RIGHT, Outcome.REFUSED)
