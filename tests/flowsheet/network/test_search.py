"""Plants whose first attempt from usual values ends in the wrong place."""

import pytest
from CoolProp.CoolProp import PropsSI

from benchmarks.convergence.plants.generator import generate
from cryocycle.cases import load
from cryocycle.core.errors import NoSolutionError
from tests.flowsheet.network.cases import BRAYTON, changed, exchanger, flowsheet, solved, unit


def test_a_false_minimum_is_left_along_the_plants_that_meet_the_other_values():
    # Too little coolant would meet its outlet temperature as well, but not with this UA.
    result = solved(
        flowsheet(
            "nitrogen",
            hx=exchanger("gas -> cooled", "coolant -> vent", ua="14119 W/K"),
            gas={"temperature": "292.1 K", "pressure": "51.74 bar", "flow": "0.926 kg/s"},
            coolant={"quality": 0},
            vent={"pressure": "1.313 bar", "temperature": "279.68 K"},
        )
    )
    assert result["hx.pinch"] > 1


@pytest.mark.parametrize(
    ("seed", "index"),
    [
        pytest.param(3, 94, id="an effectiveness is met by a vanishing precoolant"),
        pytest.param(4, 72, id="and by a vanishing second cryogen"),
        pytest.param(3, 264, id="too much nitrogen floods the precooler"),
        pytest.param(6, 138, id="a state of less power has a closed pinch"),
        pytest.param(6, 28, id="a product holds a trace of vapour"),
    ],
)
def test_a_generated_plant_is_solved_with_every_exchanger_at_work(seed, index):
    plant = generate(seed, index)
    result = solved(plant.case)
    for name in (name for name in plant.constructed if name.endswith(".pinch")):
        duty = name.replace("pinch", "duty")
        assert result[name] > 0.01
        assert result[duty] > 0.01 * plant.constructed[duty]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"suction.temperature": 305}, "hx cross at its warm end, by 5 K: supply is given as 300"),
        (
            {"cooled.temperature": 38, "warmed.temperature": 40, "load.duty": None},
            "hx cross at its cold end, by 2 K",
        ),
        (
            {"hx.pinch": 270, "warmed.temperature": 40, "load.duty": None},
            "hx.pinch is 270 K, but there are only 260 K between its inlets",
        ),
    ],
)
def test_given_temperatures_that_leave_an_exchanger_no_room_are_named(changes, reason):
    with pytest.raises(NoSolutionError, match=reason):
        load(changed(BRAYTON, {"hx.ua": None, **changes})).solve()


CONDENSER = flowsheet(
    "nitrogen",
    hx=exchanger("supply -> cooled", "vapour -> returned", ua="8850 W/K"),
    jt=unit("valve", "cooled", "wet"),
    tank={"type": "separator", "inlet": "wet", "vapour": "vapour", "liquid": "liquid"},
    supply={"pressure": "11.25 bar", "temperature": "187.2 K", "flow": "0.58 kg/s"},
    vapour={"pressure": "1.6 bar"},
)


@pytest.mark.parametrize("from_solution", [False, True])
def test_a_difference_that_any_wet_outlet_has_is_answered_with_a_warning(from_solution):
    rated = solved(CONDENSER)
    high, low = (PropsSI("T", "P", pressure, "Q", 0, "nitrogen") for pressure in (11.25e5, 1.6e5))
    assert rated["hx.cold_difference"] == pytest.approx(high - low, rel=1e-6)
    assert rated.warnings == []

    tables = changed(CONDENSER, {"hx.ua": None, "hx.cold_difference": rated["hx.cold_difference"]})
    again = load(tables).solve(start=rated if from_solution else None)
    assert [warning.code for warning in again.warnings] == ["not-unique"]
    # Whichever it is, the UA that it reports gives it again.
    same = solved(changed(CONDENSER, {"hx.ua": again["hx.ua"]}))
    assert same["liquid.flow"] == pytest.approx(again["liquid.flow"], rel=1e-2)
    if from_solution:
        assert again["liquid.flow"] == pytest.approx(rated["liquid.flow"], rel=1e-4)


def test_a_difference_just_off_that_of_a_wet_outlet_is_not_passed_for_it():
    difference = load(CONDENSER).solve()["hx.cold_difference"] - 0.003
    with pytest.raises(NoSolutionError):
        load(changed(CONDENSER, {"hx.ua": None, "hx.cold_difference": difference})).solve()
