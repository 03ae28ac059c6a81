import numpy as np
import pytest

from cryocycle.cases import load
from cryocycle.core.errors import InputError, NoSolutionError
from cryocycle.unitmodels.piston import Command, Until
from tests.flowsheet.piston.common import PRESSURES, STAGES, codes, starting, values

LOW, HIGH = (7.5, 4.5, 2.5, 1.5), (9.25, 7.25, 3.5, 2)
CORRECTIONS = [
    ("piston-stage1", LOW, "add", 768),
    ("piston-stage2", LOW, "add", 712),
    ("piston-stage1", HIGH, "remove", 158),
    ("piston-stage2", HIGH, "remove", 138),
]


@pytest.mark.parametrize(("name", "gain"), [("piston-stage1", 0.0010), ("piston-stage2", 0.0017)])
def test_hundred_cycles_match_the_independent_calculation(name, gain):
    result = load(name).simulate(cycles=100)
    assert values(result) == pytest.approx(STAGES[name], rel=0.003)
    assert result["reservoirs.mass_gain"] == pytest.approx(gain, abs=1e-4)
    cycles = result.tables["cycles"]
    assert cycles["mass_imbalance"].abs().max() < 1e-3
    assert cycles["energy_imbalance"].abs().max() < 5e-3
    rejected = sum(result[f"reservoirs.heat_{r}"] for r in "abcd")
    assert rejected == pytest.approx(result["piston.cooling"], rel=5e-3)


def assert_regulated(result, mode, settled):
    cycles = result.tables["cycles"].set_index("cycle")
    found = result["controller.settled_cycle"]
    assert found == pytest.approx(settled, rel=0.03)
    assert set(cycles.loc[:100, "mode"]) == {"idle"}
    assert set(cycles.loc[101 : found - 1, "mode"]) == {mode}
    assert (cycles.loc[found:, "reservoirs.mean_pressure"] - 5e5).abs().max() <= 6e3


@pytest.mark.parametrize(("name", "start", "mode", "settled"), CORRECTIONS)
def test_controller_brings_the_mean_into_band(name, start, mode, settled):
    case = starting(name, *start).replace({"simulate.time_step": "30 us"})
    assert_regulated(case.simulate(cycles=settled + 200), mode, settled)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "start", "mode", "settled"), CORRECTIONS)
def test_controller_holds_the_mean_to_cycle_5000(name, start, mode, settled):
    assert_regulated(starting(name, *start).simulate(cycles=5000), mode, settled)


def test_correction_still_under_way_is_reported():
    result = starting("piston-stage1", *LOW).replace({"controller.idle_cycles": 2}).simulate(5)
    assert "controller.settled_cycle" not in result.values
    assert {"controller-unsettled", "touchdown"} <= codes(result)


@pytest.mark.parametrize("start", [(9, 3.5, 6, 1.5), (10, 10, 1, 1)], ids=["swapped", "start-up"])
def test_reservoirs_sort_themselves_in_thirty_cycles(start):
    cycles = starting("piston-stage1", *start).simulate(100).tables["cycles"].set_index("cycle")
    early, late = cycles.loc[[30, 100], list(PRESSURES)].to_numpy()
    assert np.all(np.diff(early) < 0)
    assert early[1:3] == pytest.approx(late[1:3], rel=0.04)


def test_shutdown_sets_the_piston_down_and_vents_every_reservoir():
    result = load("piston-stage1").replace({"simulate.shutdown_cycle": 3}).simulate(10)
    cycles = result.tables["cycles"]
    assert list(cycles["mode"]) == ["idle", "idle", "set-down", "vent"]
    assert values(result, PRESSURES) == pytest.approx([1.05e5] * 4, rel=1e-3)
    assert cycles["piston.warm_margin"].iloc[-1] == pytest.approx(100e-6)
    assert result["piston.cooling"] == cycles["piston.cooling"].iloc[1]
    # A litre leaks through the seal's 1e-10 m³/s/Pa as dp/dt = -1e-7 p (p - 1 bar).
    drain = sum(100 * np.log((p - 1) / p * 1.05 / 0.05) for p in (9, 6, 3.5, 1.5))
    assert cycles["piston.period"].iloc[-1] == pytest.approx(drain, rel=0.25)


def test_walls_warm_up_to_the_periodic_temperatures():
    thin = {"rejection.wall_heat_capacity": 50, "simulate.time_step": "30 us", "controller": None}
    case = starting("piston-stage1", 8.2, 5.5, 3.2, 1.4).replace(thin)
    result = case.simulate(150)
    cycles = result.tables["cycles"]
    assert cycles["reservoirs.temperature_a"].iloc[0] < 310
    found = [result[f"reservoirs.temperature_{r}"] for r in "abcd"]
    assert found == pytest.approx([357, 340, 322, 305], abs=3)


def test_traces_and_progress():
    done = []
    result = load("piston-stage1").simulate(3, traces=[1, -1], progress=done.append)
    assert done == [1, 2, 3]
    traces = result.tables["traces"]
    assert list(traces["cycle"].unique()) == [1, 3]
    last = traces[traces["cycle"] == 3]
    assert last["phase"].nunique() == 12
    area = np.trapezoid(last["cold_pressure"], last["cold_volume"])
    assert area == pytest.approx(result["piston.work"], rel=1e-3)


def test_own_controller_sees_the_gauges_and_runs_the_valves():
    seen = []

    def fill_and_stop(read):
        if not seen:
            yield Command("fill", "intake", "a", [Until("cold_volume", ">=", 30e-6)])
            seen.append(read())

    result = load("piston-stage1").simulate(5, controller=fill_and_stop)
    assert len(result.tables["cycles"]) == 1
    assert seen[0].cold_volume == pytest.approx(30e-6, rel=1e-3)
    assert seen[0].reservoir_pressures[0] > 9e5
    assert seen[0].reservoir_pressures[1:] == (6e5, 3.5e5, 1.5e5)
    assert result["piston.work"] == pytest.approx(1e6 * (30e-6 - 5.29e-6), rel=0.02)


def test_real_fluid_is_simulated_as_ideal_and_says_so():
    assert "ideal-gas" in codes(load("piston-stage1").replace({"fluid": "helium"}).simulate(1))


def test_stalled_piston_is_named():
    assert "piston-stalls" in codes(starting("piston-stage1", 9.9, 9.8, 9.7, 9.6).simulate(2))
    with pytest.raises(NoSolutionError, match="stalls"):
        load("piston-ideal").replace({"reservoirs.mean_pressure": "4.5 bar"}).simulate(2)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"cycles": 0}, "whole number of cycles"),
        ({}, {"cycles": 10**9}, "from 1 to 1000000"),
        ({}, {"cycles": 5, "traces": [6]}, "Cannot trace cycle 6"),
        ({}, {"controller": 3}, "must be a function"),
        ({}, {"controller": lambda read: None}, "yield"),
        ({}, {"controller": lambda read: ["open"]}, "must yield Command"),
        ({}, {"controller": lambda read: []}, "no commands"),
        ({"simulate.time_step": "1 ms"}, {}, "needs at most"),
        ({"controller.add_cutoff_volume": "1 L"}, {}, "add_cutoff_volume is 1000 cm³"),
    ],
)
def test_bad_requests_are_refused(changes, options, message):
    with pytest.raises(InputError, match=message):
        load("piston-stage1").replace(changes).simulate(**options)
