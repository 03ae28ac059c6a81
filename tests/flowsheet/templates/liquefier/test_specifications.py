"""Liquefiers given as engineers give them. The yields were calculated separately on CoolProp."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from benchmarks.convergence import liquefier_restated
from benchmarks.convergence.frame import Outcome
from cryocycle.cases import load
from cryocycle.core import InputError, NoSolutionError


def claude(high, low, fraction, efficiency, **exchangers):
    return load(
        {
            "model": "liquefier",
            "fluid": "nitrogen",
            "supply": {"pressure": f"{high} bar", "temperature": 300, "flow": "10 g/s"},
            "exhaust": {"pressure": f"{low} bar"},
            "expander1": {"fraction": fraction, "efficiency": efficiency},
            **exchangers,
        }
    )


def test_three_pinches_give_the_yield_and_the_effectivenesses():
    result = claude(40, 1, 0.6, 0.8, **{f"hx{j}": {"pinch": "3 K"} for j in (1, 2, 3)}).solve()
    assert result["liquefier.yield"] == pytest.approx(0.16373, abs=2e-5)
    found = [result[f"hx{j}.effectiveness"] for j in (1, 2, 3)]
    assert found == pytest.approx([0.9729, 0.7465, 0.9435], abs=1e-4)


def test_a_pinch_at_the_dew_point_of_the_supply():
    exchangers = {"hx1.effectiveness": 0.98, "hx2.pinch": "2 K", "hx3.effectiveness": 0.05}
    result = claude(8, 1.2, 0.8, 0.7, **exchangers).solve()
    assert result["liquefier.yield"] == pytest.approx(0.06084, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("index", [0, 3])
def test_a_random_design_is_found_again_from_other_values(index):
    trial = liquefier_restated.try_case(0, index)
    assert trial.outcome is Outcome.RIGHT, trial


@pytest.mark.parametrize(
    ("freed", "target"),
    [
        ("supply.flow", "compressor.power"),
        ("hx1.effectiveness", "liquefier.specific_work"),
        ("compressor.temperature", "precooler.duty"),
        ("hx1.effectiveness", "exergy.hx1"),
    ],
)
def test_a_result_of_the_warm_end_can_be_given(freed, target):
    design = load("jt-hydrogen").solve()
    found = load("jt-hydrogen").replace({freed: "free", target: design[target]}).solve()
    assert found[freed] == pytest.approx(design[freed], rel=1e-5)


def test_a_result_that_the_freed_input_cannot_move_is_refused():
    case = load("jt-hydrogen").replace({"supply.flow": "free", "liquefier.yield": 0.3})
    with pytest.raises(NoSolutionError, match=r"liquefier\.yield does not depend on supply\.flow"):
        case.solve()


def test_the_isothermal_efficiency_has_two_names():
    case, names = load("jt-hydrogen"), ("compressor.isothermal_efficiency", "compressor.efficiency")
    ideal = case.solve()["compressor.power"]
    for name in names:
        derated = case.replace({name: 0.5}).solve()
        assert derated["compressor.power"] == pytest.approx(2 * ideal)
        assert derated["exergy.compressor"] == pytest.approx(ideal)
    with pytest.raises(InputError, match="are one value"):
        case.replace(dict.fromkeys(names, 0.5))


@pytest.mark.parametrize("pressure", ["25 bar", "170 bar"])
def test_a_start_selects_one_of_two_pressures_for_a_yield(pressure):
    start = load("jt-hydrogen").replace({"supply.pressure": pressure}).solve()
    asked = {"supply.pressure": "free", "liquefier.yield": start["liquefier.yield"]}
    found = load("jt-hydrogen").replace(asked).solve(start=start)
    assert found["supply.pressure"] == pytest.approx(start["supply.pressure"], rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "effectiveness"),
    [
        ({"exhaust.pressure": "12.6 bar"}, 0.95),
        ({"supply.temperature": "25 K"}, 0.95),
        ({"hx1.effectiveness": None, "hx1.ua": "1 MW/K"}, 1.0),
    ],
    ids=["near the critical point", "liquid supply", "closed pinch"],
)
def test_the_edges_of_a_joule_thomson_stage(changes, effectiveness):
    result = load("jt-hydrogen").replace(changes).solve()
    high, low, warm = (
        result[n] for n in ("supply.pressure", "exhaust.pressure", "supply.temperature")
    )
    supply, rewarmed = (PropsSI("H", "P", p, "T", warm, "Hydrogen") for p in (high, low))
    liquid, vapour = (PropsSI("H", "P", low, "Q", x, "Hydrogen") for x in (0, 1))
    returned = vapour + effectiveness * (rewarmed - vapour)
    expected = (returned - supply) / (returned - liquid)
    assert result["liquefier.yield"] == pytest.approx(expected, rel=1e-5)
    assert not result.warnings


@pytest.mark.slow
def test_duties_are_met_although_the_tables_make_a_close_pinch_cross():
    design, solved = liquefier_restated.solved_design(np.random.default_rng([1, 11]))
    assert solved["hx2.pinch"] < 0.01
    values = {name.replace(".ua", ".duty") for name in design.values}
    found = load({"model": "liquefier", "fluid": design.fluid} | {n: solved[n] for n in values})
    assert found.solve()["hx2.pinch"] == pytest.approx(solved["hx2.pinch"], rel=1e-3)


@pytest.mark.slow
def test_ten_expanders():
    train = {f"hx{j}.effectiveness": 0.95 for j in range(1, 22)}
    for k in range(1, 11):
        train |= {f"expander{k}.fraction": 0.08, f"expander{k}.efficiency": 0.75}
    result = load("collins-helium").replace(train).solve()
    assert result["liquefier.yield"] == pytest.approx(0.100323, abs=1e-6)
