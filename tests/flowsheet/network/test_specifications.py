"""Any well-posed set of values solves, and a plant that cannot work says why."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.util.check_units import assert_units_consistent

from cryocycle.cases import load
from cryocycle.core import InputError, NoSolutionError
from cryocycle.flowsheet.network.network import network_of
from cryocycle.flowsheet.network.schema import numbers
from cryocycle.flowsheet.network.shortcut import Equation, System
from cryocycle.flowsheet.network.starting import Shortcut
from tests.flowsheet.network.cases import (
    BRAYTON,
    changed,
    exchanger,
    flowsheet,
    solved,
    tables_of,
    unit,
)


@pytest.fixture(scope="module")
def base():
    return solved(BRAYTON)


@pytest.mark.parametrize(
    ("removed", "given"),
    [
        ("hx.ua", "hx.pinch"),
        ("hx.ua", "hx.effectiveness"),
        ("hx.ua", "hx.cold_difference"),
        ("hx.ua", "cycle.total_ua"),
        ("load.duty", "load.temperature"),
        ("load.duty", "cooled.density"),
        ("load.duty", "exhaust.entropy"),
        ("load.duty", "cycle.cooling"),
        ("supply.flow", "cycle.input_power"),
        ("supply.flow", "suction.volume_flow"),
        ("suction.pressure", "turbine.pressure_ratio"),
        ("turbine.efficiency", "exhaust.temperature"),
        ("compressor.isothermal_efficiency", "cycle.carnot_fraction"),
    ],
)
def test_one_value_can_take_the_place_of_another(base, removed, given):
    stand_in = "free" if removed.endswith("isothermal_efficiency") else None
    result = load(changed(BRAYTON, {removed: stand_in, given: base[given]})).solve()
    assert result[removed] == pytest.approx(base[removed], rel=1e-5)


def test_the_model_is_an_ordinary_square_flowsheet(base):
    model = base.model
    assert degrees_of_freedom(model) == 0
    assert model.fs.hx.ua[0].fixed
    assert model.fs.cooled.destination is model.fs.turbine.inlet
    assert_units_consistent(model.fs.load)


def test_the_exergy_account_adds_up_to_the_power(base):
    losses = sum(base[name] for name in base if name.startswith("exergy."))
    lifted = 40 * (300 / base["load.temperature"] - 1)
    assert base["cycle.useful_exergy"] == pytest.approx(lifted)
    assert losses + lifted == pytest.approx(base["compressor.power"])
    assert base["exergy.shaft_work"] == pytest.approx(base["turbine.power"])
    recovered = load(changed(BRAYTON, {"turbine.recovery": 0.5})).solve()
    saving = base["cycle.input_power"] - recovered["cycle.input_power"]
    assert saving == pytest.approx(base["turbine.power"] / 2)


def test_nitrogen_bought_in_counts_at_its_own_exergy():
    result = load("he-l140-ln2").solve()
    assert "cryogen-bought" in [warning.code for warning in result.warnings]
    liquid, room = ("P", 1.3e5, "Q", 0), ("P", 101325, "T", 300)
    h, s = (PropsSI(k, *liquid, "Nitrogen") - PropsSI(k, *room, "Nitrogen") for k in "HS")
    assert result["cycle.external_exergy"] == pytest.approx(0.014 * (h - 300 * s), rel=1e-5)


def test_same_as_follows_in_sweeps_sensitivities_and_saved_cases(tmp_path):
    drops = {
        "hx.pressure_drop.supply": "5 kPa",
        "hx.pressure_drop.warmed": "Same as HX.pressure_drop.supply",
    }
    case = load(changed(BRAYTON, drops))
    table = case.sweep({"hx.pressure_drop.supply": [4.9e3, 5.1e3]})
    assert list(table["hx.pressure_drop.warmed"]) == pytest.approx([4.9e3, 5.1e3])
    slope = np.diff(table["load.temperature"])[0] / 200
    effects = {e.name: e.derivative for e in case.solve().sensitivities("load.temperature")}
    assert effects["hx.pressure_drop.supply"] == pytest.approx(slope, rel=1e-3)
    case.save(tmp_path / "case.toml")
    assert load(tmp_path / "case.toml").values == case.values


def test_a_given_load_gets_the_lesser_of_its_two_flows_and_a_state_selects_the_other(tmp_path):
    large = load(changed(BRAYTON, {"supply.flow": "12 g/s"})).solve()
    case = load(
        changed(BRAYTON, {"supply.flow": None, "load.temperature": large["load.temperature"]})
    )
    assert case.solve()["supply.flow"] < 3e-3
    large.save_state(tmp_path / "large.json")
    assert case.solve(start=tmp_path / "large.json")["supply.flow"] == pytest.approx(
        12e-3, rel=1e-4
    )


def test_losses_enter_the_balances():
    losses = {"hx.heat_leak": "3 W", "turbine.heat_leak": "2 W", "hx.axial_resistance": "100 K/W"}
    result = load(changed(BRAYTON, losses | {"load.conductance": "20 W/K"})).solve()
    h = {
        s.name: PropsSI("H", "P", s.pressure, "T", s.temperature, "Helium") for s in result.streams
    }
    assert 2e-3 * (h["suction"] - h["supply"]) == pytest.approx(
        45 - result["turbine.power"], abs=1e-3
    )
    span = result["suction.temperature"] - result["warmed.temperature"]
    assert result["hx.axial_heat"] == pytest.approx(span / 100, rel=2e-3)
    assert result["load.temperature"] > result["warmed.temperature"]
    freed = {"hx.heat_leak": "free", "load.temperature": result["load.temperature"]}
    assert result.case.replace(freed).solve()["hx.heat_leak"] == pytest.approx(3, rel=1e-4)


def test_a_valve_passes_the_water_that_defines_its_kv():
    # Liquid at a small drop: Q = Kv sqrt(dp / (rho / 1000)) in m3/h and bar.
    ends = {"high": {"pressure": "30 bar", "temperature": "80 K"}, "low": {"pressure": "29.7 bar"}}
    result = load(flowsheet("nitrogen", valve=unit("valve", "high", "low", kv=2.0), **ends)).solve()
    density = PropsSI("D", "P", 30e5, "T", 80, "Nitrogen")
    volume_flow = 2.0 * (0.3 * 1000 / density) ** 0.5 / 3600
    assert result["high.volume_flow"] == pytest.approx(volume_flow, rel=6e-3)


def test_parallel_branches_whose_pressures_agree_need_no_care():
    tables = flowsheet(
        split=unit("splitter", "feed", ["a", "b"], fraction={"a": 0.3}),
        first=unit("load", "a", "a2", duty=10, pressure_drop="2 kPa"),
        second=unit("load", "b", "b2", duty=30, pressure_drop="2 kPa"),
        mix=unit("mixer", ["a2", "b2"], "product"),
        feed={"flow": "1 g/s", "pressure": "2 bar", "temperature": 50},
    )
    result = solved(tables)
    assert result["product.pressure"] == pytest.approx(1.98e5)
    assert degrees_of_freedom(result.model) == 0


def test_a_valve_may_be_shut():
    tables = flowsheet(
        split=unit("splitter", "feed", ["bypass", "main"], fraction={"bypass": 0}),
        valve=unit("valve", "bypass", "vent"),
        feed={"flow": 1, "pressure": 2e5, "temperature": 80},
        vent={"pressure": 1e5},
    )
    result = load(tables).solve()
    assert (result["vent.flow"], result["vent.enthalpy"]) == pytest.approx(
        (0, result["feed.enthalpy"])
    )


def test_a_value_that_is_solved_for_cannot_be_varied():
    with pytest.raises(InputError, match=r"hx\.pinch is solved for"):
        load(BRAYTON).optimize(minimize="load.temperature", vary={"hx.pinch": [1, 3]})


def test_names_that_pyomo_uses_are_allowed():
    tables = flowsheet(time=unit("valve", "name", "index"), index={"pressure": 1e5})
    result = solved(tables | {"name": {"flow": 1, "pressure": 2e5, "temperature": 300}})
    assert result.model.fs.time_unit.outlet.pressure[0].value == 1e5


@pytest.mark.parametrize(
    ("fluid", "hot", "cold"),
    [
        ("helium", {"pressure": 15e5, "temperature": 20}, {"pressure": 1.2e5, "quality": 1}),
        ("nitrogen", {"pressure": 8e5, "temperature": 130}, {"pressure": 1.2e5, "quality": 0.4}),
    ],
)
def test_a_stream_cut_in_parts_gives_the_two_stream_answer(fluid, hot, cold):
    def parts(hot_flows, cold_flows):
        streams = {f"h{k}": hot | {"flow": m} for k, m in enumerate(hot_flows)}
        streams |= {f"c{k}": cold | {"flow": m} for k, m in enumerate(cold_flows)}
        sides = ([f"{s} -> {s}_out" for s in streams if s[0] == side] for side in "hc")
        hx = exchanger(*sides, ua=120, pressure_drop=dict.fromkeys(streams, 2e3))
        result = load(flowsheet(fluid, hx=hx, **streams)).solve()
        return [
            result[n] for n in ("hx.duty", "hx.pinch", "h0_out.temperature", "c0_out.temperature")
        ]

    assert parts([0.002, 0.008], [0.001, 0.004, 0.006]) == pytest.approx(
        parts([0.01], [0.011]), rel=1e-5
    )


@pytest.mark.parametrize(
    ("tables", "changes", "reason"),
    [
        (
            BRAYTON,
            {"suction.pressure": "9 bar"},
            "compressor would not raise|turbine cannot expand",
        ),
        (BRAYTON, {"hx.pressure_drop.supply": "5 bar"}, "turbine cannot expand"),
        (BRAYTON, {"load.duty": None, "load.temperature": "5 K"}, "load.temperature cannot be 5 K"),
        (
            BRAYTON,
            {"hx.ua": None, "cooled.temperature": "60 K", "load.duty": "200 W"},
            "in hx .*cross",
        ),
        ("n2-kapitza", {"turbine.efficiency": 0.05, "hx1.effectiveness": 0.8}, "tank .*no liquid"),
    ],
)
def test_a_plant_that_cannot_work_gets_the_reason_and_the_unit(tables, changes, reason):
    tables = tables_of(tables) if isinstance(tables, str) else tables
    with pytest.raises(NoSolutionError, match=f"(?s){reason}"):
        load(changed(tables, changes)).solve()


def test_the_shortcut_jacobian_misses_no_dependence():
    """A formula that reads an unknown which it does not declare would slow every search."""
    spec = load("he-l140-ln2").replace({"hx2.axial_resistance": 50, "turbine1.heat_leak": 5}).spec
    network = network_of(spec.given)
    problem = Shortcut(network, network.fluids(spec.fluid)[0], numbers(spec))
    draw = np.random.default_rng(0)
    x = problem.solve().x[:, 0]
    x = x + 1e-3 * problem.unknowns.sizes(x) * draw.uniform(-1, 1, len(x))
    point = problem.point(x)
    every = [Equation(n, f, problem.value(point, n)) for n, f in network.formulas.items()]
    system = System(problem.unknowns, [*problem.balances, *every], range(len(x)))
    here = system.evaluate(x[:, None])
    jacobian, sizes = system.jacobian(here), here.sizes
    step = 1e-6 * draw.uniform(-1, 1, len(x))
    ends = system.unmet(system.evaluate(np.c_[x - step * sizes, x + step * sizes]), here.scales)
    assert (ends[:, 1] - ends[:, 0]) / 2 == pytest.approx(jacobian @ step, rel=0.05, abs=1e-7)
