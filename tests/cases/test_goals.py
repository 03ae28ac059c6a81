import pytest

from cryocycle.cases import load
from cryocycle.core.errors import InputError, NoSolutionError

FLOW = {"supply.flow": ["0.3 g/s", "3 g/s"]}


@pytest.fixture(scope="module")
def at_15_kelvin():
    goal = {"maximize": "load.duty", "vary": FLOW}
    changes = {"load.duty": "free", "load.temperature": 15, "optimize": goal}
    return load("brayton-cycle").replace(changes)


def test_a_case_with_no_solution_is_optimised_from_one_that_has(at_15_kelvin):
    flooded = at_15_kelvin.replace({"supply.flow": "3 g/s"})
    with pytest.raises(NoSolutionError):
        flooded.solve()
    best = flooded.optimize()
    assert best["load.duty"] == pytest.approx(at_15_kelvin.optimize()["load.duty"], rel=1e-6)
    assert [warning.code for warning in best.warnings] == ["start-moved"]


def test_a_trade_off_curve_goes_on_where_only_other_designs_solve(at_15_kelvin):
    table = at_15_kelvin.sweep({"load.temperature": [10, 3]}, optimize=True)
    assert list(table["status"]) == ["solved", "no-solution"]
    assert "No other design" in table["reason"][1]
    given = {name: table[name][0] for name in ("supply.flow", "load.duty")}
    assert load("brayton-cycle").replace(given).solve()["load.temperature"] == pytest.approx(10)


def test_a_range_may_end_on_a_value_that_its_input_cannot_take():
    best = load("brayton-cycle").optimize(
        minimize="load.temperature", vary={"supply.flow": [0, "3 g/s"]}
    )
    assert best["load.temperature"] == pytest.approx(12.418, abs=0.002)


def test_a_value_that_a_correlation_computes_can_be_varied():
    case = load("brayton-10k")
    goal = {"minimize": "load.temperature", "limits": {"alternator.power": {"min": 0.2}}}
    best = case.optimize(vary={"rotor.speed": [1000, 3000]}, **goal)
    same = case.optimize(vary={"rotor.speed_fraction": [0.4, 1]}, **goal)
    assert best["rotor.speed"] == pytest.approx(same["rotor.speed"], rel=1e-5)
    assert best.before["rotor.speed"] == pytest.approx(same.before["rotor.speed"])


def test_a_loss_that_the_case_omits_can_be_varied():
    goal = {"minimize": "load.temperature", "vary": {"recuperator.axial_resistance": [20, 60]}}
    case = load("brayton-cycle").replace({"optimize": goal})
    assert case.optimize()["recuperator.axial_resistance"] == pytest.approx(60)
    table = case.sweep({"load.duty": [0.5]}, optimize=True)
    assert table["recuperator.axial_resistance"][0] == pytest.approx(60)


def test_a_freed_input_that_is_switched_off_is_refused():
    with pytest.raises(InputError, match=r"seal\.pressure_drop is free, but other values"):
        load("brayton-10k").replace({"seal.pressure_drop": "free", "seal.leakage": 2e-6}).solve()
