from itertools import pairwise
from math import pi, radians, sin, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.cases import load
from cryocycle.core.errors import InputError, NoSolutionError
from cryocycle.flowsheet.wheel_names import DIMENSIONS
from cryocycle.unitmodels.radial_turbine.mean_line import LOSSES

PREDICTED = {"turbine.efficiency": "predicted"}


@pytest.fixture(scope="module")
def t100():
    return load("turbine-t100")


@pytest.fixture(scope="module")
def small():
    return load("turbine-nitrogen").replace(PREDICTED | {"nozzle.vanes": 23})


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_t100_meets_its_measurements(t100):
    points = pd.read_csv(Path(__file__).with_name("t100_efficiency.csv"), comment="#")
    design = t100.solve()
    per_ratio = design["rotor.speed"] / design["turbine.velocity_ratio"]
    table = t100.sweep([{"rotor.speed": per_ratio * ratio} for ratio in points.velocity_ratio])
    errors = 100 * (table["turbine.total_efficiency"].to_numpy() - points.efficiency_tt.to_numpy())
    assert len(errors) == 17
    assert not design.warnings
    # These are the figures in the manual.
    assert sqrt(np.mean(errors**2)) == pytest.approx(1.4, abs=0.05)
    assert np.abs(errors).max() == pytest.approx(3.0, abs=0.05)


def test_a_published_hydrogen_turbine():
    """Tamarona, Pecnik and Ramdin's first turbine, designed by their own loss model."""
    duty = {
        "fluid": "hydrogen",
        "supply.flow": 4.313,
        "supply.temperature": 73.98,
        "supply.pressure": "29.4 bar",
        "exhaust.pressure": "7.8 bar",
    }
    case = load("turbine-nitrogen").replace(dict.fromkeys(["wheel", "nozzle", "diffuser"]))
    size = {"rotor.speed": "61000 rpm", "wheel.diameter": "152.3 mm"}
    result = case.replace(duty | PREDICTED | size).solve()
    assert result["turbine.total_efficiency"] == pytest.approx(0.897, abs=0.02)
    assert result["turbine.efficiency"] == pytest.approx(0.865, abs=0.02)


def test_the_losses_explain_the_efficiency_and_the_exhaust(small):
    result = small.solve()
    losses = [result[f"loss.{name}"] for name in LOSSES]
    assert min(losses) > 0
    assert result["turbine.efficiency"] + sum(losses) == pytest.approx(1, abs=1e-9)
    assert result["turbine.efficiency"] < result["turbine.total_efficiency"] < 1
    inlet = PropsSI("H", "P", 6e5, "T", 122, "Nitrogen")
    outlet = PropsSI("H", "P", 1.5e5, "T", result["exhaust.temperature"], "Nitrogen")
    assert result["turbine.power"] == pytest.approx(23.26e-3 * (inlet - outlet), rel=1e-5)


def test_a_smaller_wheel_is_worse_even_in_the_same_proportions(small):
    similar = small.replace(dict.fromkeys(DIMENSIONS))
    flows = (1.0, 1e-2, 1e-4)
    results = [similar.replace({"supply.flow": flow}).solve() for flow in flows]
    assert all(
        a["turbine.efficiency"] > b["turbine.efficiency"] + 0.01 for a, b in pairwise(results)
    )


@pytest.mark.parametrize(
    "change",
    [
        {"wheel.shroud_clearance": "1 mm"},
        {"wheel.blade_thickness": "2 mm"},
        {"rotor.speed": "45000 rpm"},
        {"rotor.speed": "90000 rpm"},
    ],
    ids=str,
)
def test_what_lowers_the_efficiency(t100, change):
    before = t100.solve()["turbine.efficiency"]
    assert t100.replace(change).solve()["turbine.efficiency"] < before - 0.01


def test_a_choked_nozzle_passes_nearly_the_ideal_flow_whatever_the_exhaust(t100):
    slow = t100.replace({"rotor.speed": "40000 rpm"})
    flows = [slow.replace({"exhaust.pressure": p}).solve()["supply.flow"] for p in (7e4, 5e4, 3e4)]
    assert flows == pytest.approx([flows[0]] * 3, rel=1e-6)
    throats = pi * 0.127 * 6e-3 * sin(radians(11.9))
    gamma = 1.39
    flux = sqrt(gamma / (287.05 * 477.6)) * (2 / (gamma + 1)) ** ((gamma + 1) / (2 * gamma - 2))
    assert 0.92 < flows[0] / (throats * 413.6e3 * flux) < 0.97


def test_the_map_is_smooth_through_the_choking_of_the_wheel_and_of_its_annulus(t100):
    table = t100.sweep({"exhaust.pressure": np.geomspace(180e3, 12e3, 25).tolist()})
    table = table.sort_values("exhaust.pressure", ascending=False)
    flow, power = table["supply.flow"].to_numpy(), table["turbine.power"].to_numpy()
    assert (table["status"] == "solved").all()
    assert (np.diff(flow) > -1e-7).all()
    assert (np.diff(flow, 2) < 1e-7).all()
    assert flow[-8:] == pytest.approx(flow[-1], rel=1e-6)
    assert power[-2] == pytest.approx(power[-1], rel=1e-5)
    assert "wheel-exit-choked" in table["warnings"].iloc[-1]


def test_a_sweep_may_compare_a_prediction_with_a_number():
    points = [{"turbine.efficiency": 0.7}, {"turbine.efficiency": "predicted"}]
    table = load("turbine-nitrogen").sweep(points)
    assert table["loss.exit"].notna().tolist() == [False, True]
    drop = table["turbine.isentropic_drop"] * table["supply.flow"]
    assert table["turbine.efficiency"].tolist() == pytest.approx(
        list(table["turbine.power"] / drop)
    )


@pytest.mark.slow
def test_a_rated_turbine_finds_the_pressure_or_the_nozzle_for_a_flow(t100):
    for freed in ("supply.pressure", "nozzle.throat_angle"):
        result = t100.replace({freed: "free", "supply.flow": 0.3}).solve()
        again = load("turbine-t100").replace({freed: result[freed]}).solve()
        assert again["supply.flow"] == pytest.approx(0.3, rel=1e-6)


@pytest.mark.slow
def test_an_optimiser_gains_from_a_better_wheel(small):
    vary = {
        "wheel.specific_speed": [0.3, 0.8],
        "wheel.specific_diameter": [2.5, 6],
        "wheel.tip_ratio": [0.5, 0.8],
    }
    best = small.optimize(maximize="turbine.efficiency", vary=vary)
    assert best["turbine.efficiency"] > best.before["turbine.efficiency"] + 0.005
    assert 0.55 < best["turbine.velocity_ratio"] < 0.75


def test_outside_the_range_of_the_losses_there_is_a_warning(t100):
    result = t100.replace({"rotor.speed": "30000 rpm"}).solve()
    messages = [warning.message for warning in result.warnings if warning.code == "loss-range"]
    assert any("turbine.velocity_ratio" in message for message in messages)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"rotor.speed": "130000 rpm"}, "pumps against the flow"),
        ({"rotor.speed": "107000 rpm"}, "gives no power"),
        ({"wheel.tip_diameter": "120 mm"}, "must be below wheel.diameter"),
        ({"wheel.blade_thickness": "8 mm"}, "fill the wheel's exit"),
    ],
    ids=str,
)
def test_refusals_give_the_reason(change, reason):
    with pytest.raises(NoSolutionError, match=reason):
        load("turbine-t100").replace(change).solve()


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"turbine.efficiency": "guessed"}, 'Expected a number, or "predicted"'),
        ({"wheel.inlet_width": None}, "wheel.inlet_width is missing"),
        ({"supply.flow": 0.3}, "too many.*supply.flow"),
        ({"wheel.exit_angle": "90 deg"}, "below 90"),
    ],
    ids=str,
)
def test_bad_input(t100, change, problem):
    with pytest.raises(InputError, match=problem):
        t100.replace(change).solve()


@pytest.mark.parametrize(
    ("name", "table"), [("brayton-neon", "turbine"), ("claude-hydrogen", "expander1")]
)
@pytest.mark.slow
def test_a_cycle_is_as_it_would_be_with_that_efficiency_given(name, table):
    case, efficiency = load(name), f"{table}.efficiency"
    predicted = case.replace({efficiency: "Predicted"}).solve()
    given = case.replace({efficiency: predicted[efficiency]}).solve()
    loss = table.replace("turbine", "loss").replace("expander", "loss")
    assert predicted[efficiency] == pytest.approx(1 - sum(predicted[f"{loss}.{n}"] for n in LOSSES))
    for compared in (f"{table}.power", "cycle.carnot_fraction"):
        assert predicted[compared] == pytest.approx(given[compared], rel=5e-4)
