import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.speed.piston import plain_advance
from cryocycle.core import maths
from cryocycle.core.deadline import time_limit
from cryocycle.core.errors import InputError, NoSolutionError, TimeLimitError
from cryocycle.unitmodels.piston import Command, Until, laws, machine
from cryocycle.unitmodels.piston.commands import cycle_commands
from cryocycle.unitmodels.piston.design import MASSLESS
from cryocycle.unitmodels.piston.machine import SAMPLED, Machine
from tests.unitmodels.piston.designs import HELIUM, START, design

AREA = math.pi / 4 * 0.0873**2


def midway(cold_pressure, warm_pressure, **changes):
    """A sealed piston at rest in the middle of the cylinder."""
    expander = Machine(design(gap=0.0, **changes), START, 1e-6)
    state = expander.state
    state["cold_volume"] = 55.29e-6
    state["cold_pressure"], state["warm_pressure"] = cold_pressure, warm_pressure
    return expander


def column(record, name):
    return np.array([row[SAMPLED.index(name)] for phase in record.phases for row in phase.samples])


def test_compiled_steps_are_those_of_plain_python_to_the_last_bit(monkeypatch):
    """So they depend on no choice of the compiler's, which a flung piston would amplify."""
    flung = design(throttle=1.0, cutoff_volume=30e-6)
    compiled, plain = (Machine(flung, START, 5e-5) for _ in range(2))
    compiled.run_cycle(cycle_commands(flung))
    plain._advance = plain_advance
    for module in (maths, laws):
        monkeypatch.setattr(module, "smooth_abs", lambda x, w: math.sqrt(x * x + w * w))
    plain.run_cycle(cycle_commands(flung))
    assert compiled.sample() == plain.sample()


def test_piston_rings_on_its_two_gas_springs_without_damping():
    record = midway(5.02e5, 5e5, friction=0.0).run_cycle([Command("ring", time_limit=0.1)], 10)
    time, velocity = column(record, "time"), column(record, "velocity")
    rising = time[1:][(velocity[:-1] < 0) & (velocity[1:] >= 0)]
    stiffness = 2 * 5 / 3 * 5.01e5 * AREA**2 / 55.29e-6
    frequency = math.sqrt(stiffness / 0.394) / (2 * math.pi)
    assert 1 / np.diff(rising).mean() == pytest.approx(frequency, rel=1e-3)
    assert velocity[-1000:].max() == pytest.approx(velocity[:1000].max(), rel=1e-3)


@pytest.mark.parametrize(("share", "moves"), [(0.95, False), (-0.95, False), (1.05, True)])
def test_piston_sticks_until_the_force_exceeds_friction(share, moves):
    expander = midway(5e5 + (0.394 * 9.80665 + share * 10) / AREA, 5e5, friction=10.0)
    expander.run_cycle([Command("wait", time_limit=0.01)])
    assert (expander.read().cold_volume != 55.29e-6) is moves


def test_impact_speed_follows_from_the_work_of_the_gas():
    expander = midway(1e3, 5e5, friction=0.0)
    landed = Until("cold_volume", "<=", 5.29e-6)
    record = expander.run_cycle([Command("fall", until=[landed])])

    def isentropic_work(pressure, after):
        return 1.5 * pressure * 55.29e-6 * (1 - (55.29e-6 / after) ** (2 / 3))

    energy = isentropic_work(5e5, 105.29e-6) + isentropic_work(1e3, 5.29e-6)
    energy += 0.394 * 9.80665 * 50e-6 / AREA
    assert record.totals["cold_impact_speed"] == pytest.approx(
        (2 * energy / 0.394) ** 0.5, rel=2e-3
    )
    assert expander.state["velocity"] == 0


def test_massless_piston_expands_the_cold_gas_isentropically():
    expander = Machine(design(MASSLESS), START, 1e-6)
    record = expander.run_cycle(cycle_commands(expander.design)[:5], stride=100)
    cut_off, expanded = (
        dict(zip(SAMPLED, record.phases[k].samples[-1], strict=True)) for k in (1, 4)
    )
    assert expanded["cold_volume"] > 1.5 * cut_off["cold_volume"]
    assert expanded["cold_pressure"] * expanded["cold_volume"] ** (5 / 3) == pytest.approx(
        cut_off["cold_pressure"] * cut_off["cold_volume"] ** (5 / 3), rel=1e-6
    )


def test_reservoir_out_of_order_is_skipped():
    expander = Machine(design(), (9e5, 3.5e5, 6e5, 1.5e5), 2e-5)
    endings = {
        p.command.name: p.ending for p in expander.run_cycle(cycle_commands(design())).phases
    }
    assert endings["expansion C"] == endings["recompression B"] == "skipped"


@settings(max_examples=25)
@given(st.lists(st.floats(0.5e5, 12e5), min_size=4, max_size=4), st.floats(0.05, 1))
def test_any_start_conserves_mass_and_energy_between_the_stops(pressures, throttle):
    expander = Machine(design(throttle=throttle), pressures, 1e-5)
    before = expander.warm_end_mass()
    record = expander.run_cycle(cycle_commands(expander.design))
    totals = record.totals
    assert 5.29e-6 <= totals["least_volume"] <= totals["greatest_volume"] <= 105.29e-6 * (1 + 1e-12)
    assert expander.warm_end_mass() - before == pytest.approx(totals["leaked_mass"], abs=1e-13)
    assert abs(record.mass_error) < 1e-13
    assert abs(record.energy_error) < 5e-3 * 47  # of the work of an ordinary cycle


def test_warm_end_mass_is_that_of_the_gas_law():
    expected = sum(START) * 1e-3 / (HELIUM * 320) + 9e5 * 105.29e-6 / (HELIUM * 400)
    assert Machine(design(), START, 1e-5).warm_end_mass() == pytest.approx(expected)


def test_level_that_is_never_reached_is_a_stall(monkeypatch):
    monkeypatch.setattr(machine, "_MOST_STEPS", 400_000)
    never = Command("hope", until=[Until("cold_pressure", ">=", 1e9)])
    with pytest.raises(NoSolutionError, match="stalls: hope had not ended"):
        Machine(design(), START, 1e-5).run_cycle([never])


def test_endless_controller_meets_the_time_limit():
    def endless():
        while True:
            yield Command("wait", time_limit=1e-5)

    with time_limit(0.05), pytest.raises(TimeLimitError):
        Machine(design(), START, 1e-5).run_cycle(endless())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Command("x"), "never end"),
        (lambda: Command("x", valve="inlet", time_limit=1), "'intake', 'exhaust'"),
        (lambda: Command("x", reservoir="e", time_limit=1), "A reservoir is"),
        (lambda: Command("x", until=[Until("warm_pressure", ">=", 1, True)]), "opens none"),
        (lambda: Command("x", until=[3]), "Until"),
        (lambda: Command("x", time_limit=math.nan), "time limit"),
        (lambda: Until("speed", ">=", 1), "A signal is one of"),
        (lambda: Until("cold_volume", "==", 1), "A comparison"),
        (lambda: Until("cold_volume", ">=", "40 cc"), "level"),
    ],
)
def test_bad_commands_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
