import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.core.errors import NoSolutionError
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.piston.design import fitted
from cryocycle.unitmodels.piston.marching import (
    march_to_periodic,
    next_cycle,
    refine,
    started_machine,
)
from cryocycle.unitmodels.piston.ringing import Unconfirmed, measure_ringing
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
    machine = march_to_periodic(
        started_machine(fitted(design(supply_temperature=16), get_fluid("helium")))
    )
    refine(machine, 1e-5)
    cycle = next_cycle(machine)
    assert abs(cycle.mass_error) < 1e-9 * cycle.totals["intake_mass"]
    assert abs(cycle.energy_error) < 1e-3 * cycle.totals["work"]


def test_a_cycle_that_misses_the_stepped_one_is_not_trusted():
    ringing = measure_ringing(design())
    ringing.confirm(ringing.expected(), distance=0.0)
    with pytest.raises(Unconfirmed, match=r"the work is 2\.5% from that found by time stepping"):
        ringing.confirm({**ringing.results, "work": 1.025 * ringing.results["work"]}, distance=0.0)


def test_a_piston_whose_cycles_do_not_repeat_is_refused():
    with pytest.raises(NoSolutionError, match=r"out of control.*no cycle repeats.*simulate"):
        measure_ringing(design(cutoff_volume=28e-6, mean_pressure=4.7e5))
