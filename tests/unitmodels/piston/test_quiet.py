import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.core.errors import NoSolutionError
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.piston.commands import Command
from cryocycle.unitmodels.piston.design import fitted
from cryocycle.unitmodels.piston.gauge import RingingGauge, Unconfirmed
from cryocycle.unitmodels.piston.laws import GRAVITY
from cryocycle.unitmodels.piston.machine import SAMPLED, Machine
from cryocycle.unitmodels.piston.quiet import at_rest
from cryocycle.unitmodels.piston.ringing import measure_ringing
from cryocycle.unitmodels.piston.settling import next_cycle, refine, settle, spread_machine
from cryocycle.unitmodels.piston.timeline import start_slopes
from tests.unitmodels.piston.designs import design


@pytest.mark.parametrize("seed", range(6))
def test_the_fitted_gas_follows_coolprops_isentrope(seed):
    random = np.random.default_rng(seed)
    high, temperature = random.uniform(5e5, 20e5), 15 * 10 ** random.uniform(0, 1)
    low = high / random.uniform(5, 15)
    ends = {"supply_pressure": high, "supply_temperature": temperature, "exhaust_pressure": low}
    gas = fitted(design(**ends), get_fluid("helium"))
    pressures = np.geomspace(high, low, 9)
    free = (1 / gas.supply_density(high) - gas.covolume) * (high / pressures) ** (
        1 / gas.cold_gamma
    )
    entropy = PropsSI("S", "P", high, "T", temperature, "Helium")
    expected = 1 / PropsSI("D", "P", pressures, "S", entropy, "Helium")
    assert free + gas.covolume == pytest.approx(expected, rel=2e-3)


def test_stepping_the_fitted_gas_conserves_mass_and_energy():
    machine = settle(spread_machine(fitted(design(supply_temperature=16), get_fluid("helium"))))
    refine(machine, 1e-5)
    cycle = next_cycle(machine)
    assert abs(cycle.mass_error) < 1e-9 * cycle.totals["intake_mass"]
    assert abs(cycle.energy_error) < 1e-3 * cycle.totals["work"]


def test_a_sealed_piston_rings_down_to_its_state_at_rest():
    sealed = design(gap=0.0, friction=5.0)
    machine = Machine(sealed, [5e5] * 4, 1e-6)
    state = dict(zip(SAMPLED, machine.sample(), strict=True))
    machine.restore(list((state | {"cold_volume": 50e-6, "cold_pressure": 5.4e5}).values()))
    expected = dict(zip(SAMPLED, at_rest(sealed, machine.sample()), strict=True))
    machine.run_cycle([Command("wait", time_limit=0.2)])
    area, rest = np.pi / 4 * sealed.bore**2, machine.read()
    assert machine.state["velocity"] == 0
    assert rest.cold_volume == pytest.approx(expected["cold_volume"], rel=1e-3)
    assert rest.cold_volume > 51e-6
    lift = (expected["cold_pressure"] - expected["warm_pressure"]) * area
    assert lift == pytest.approx(sealed.piston_mass * GRAVITY)


def test_start_slopes_are_those_of_the_interpolating_polynomial():
    points = [2.0, 2.05, 2.21, 2.33]
    slope = np.polynomial.Polynomial.fit(points, [1, 0, 0, 0], 3).deriv()
    assert start_slopes(points) == pytest.approx({s: slope(s) for s in points[1:]})


def test_a_cycle_that_misses_the_stepped_one_is_not_trusted():
    gauge = RingingGauge(get_fluid("ideal-helium"), "auto")
    figures = gauge.measure(design()).figures.tolist()
    assert gauge.confirm(design(), figures) == []
    figures[1] *= 1.025
    with pytest.raises(Unconfirmed, match=r"the work is 2\.5% from that found by time stepping"):
        gauge.confirm(design(), figures)


def test_a_piston_whose_cycles_do_not_repeat_is_refused():
    with pytest.raises(NoSolutionError, match=r"out of control.*no cycle repeats.*simulate"):
        measure_ringing(design(cutoff_volume=28e-6, mean_pressure=4.7e5))
