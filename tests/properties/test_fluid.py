"""The equations of state, against CoolProp and against thermodynamics."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from cryocycle.core.errors import InputError
from cryocycle.properties import FLUIDS, conversion_heat, get_fluid, state
from tests.properties.reference import NAMES, coolprop, datum, deviations, single_phase_grid


@pytest.mark.parametrize("name", NAMES)
def test_single_phase_matches_coolprop(name):
    fluid = get_fluid(name)
    grid = single_phase_grid(fluid, (fluid.min_temperature, 400, 45), (1e3, 1e7, 25))
    assert {s.phase for s in grid} == {"gas", "liquid", "supercritical"}
    for ours in grid:
        theirs = coolprop(name, "PT", ours.pressure, ours.temperature)
        assert max(deviations(ours, theirs).values()) < 1e-7, ours
        assert (ours.cp, ours.cv, ours.sound_speed) == approx(
            (theirs.cpmass(), theirs.cvmass(), theirs.speed_sound()), rel=1e-6
        )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("quality", [0, 0.3, 1])
def test_saturated_and_wet_states_match_coolprop(name, quality):
    fluid = get_fluid(name)
    coldest, critical = fluid.min_temperature * 1.001, fluid.critical_temperature
    for below in np.r_[np.linspace(1, 0.02, 30), np.geomspace(1e-2, 1e-8, 13)]:
        temperature = critical - below * (critical - coldest)
        ours = fluid.state(temperature=temperature, quality=quality)
        theirs = coolprop(name, "QT", quality, temperature)
        tolerance = 1e-8 if below > 1e-3 else 1e-4
        assert max(deviations(ours, theirs).values()) < tolerance, ours
        by_pressure = fluid.state(pressure=ours.pressure, quality=quality)
        assert max(deviations(by_pressure, theirs).values()) < tolerance, ours


@pytest.mark.parametrize("name", NAMES)
def test_the_stored_critical_point_is_where_the_isotherm_is_flat(name):
    fluid = get_fluid(name)
    densities = fluid.critical_density * np.array([0.999, 1, 1.001])
    pressures = fluid.pressure(fluid.critical_temperature, densities)
    assert pressures == approx(fluid.critical_pressure, rel=1e-8)


@pytest.mark.parametrize("name", ["helium", "hydrogen", "nitrogen", "neon", "argon", "oxygen"])
def test_the_datum_is_the_usual_one(name):
    assert datum(name) == approx((0, 0), abs=1e-4)


@pytest.mark.parametrize("name", FLUIDS)
def test_the_laws_obey_thermodynamics(name):
    fluid = get_fluid(name)
    t, rho = 1.3 * fluid.equation.reducing_temperature, 1.2 * fluid.equation.reducing_density

    def change(law, warming, compression):
        return law(t + warming, rho + compression) - law(t - warming, rho - compression)

    step = 1e-5 * t, 2e-5 * rho
    assert change(fluid.enthalpy, *step) == approx(
        t * change(fluid.entropy, *step) + change(fluid.pressure, *step) / rho, rel=1e-7
    )
    assert change(fluid.internal_energy, step[0], 0) == approx(2 * step[0] * fluid.cv(t, rho))


def test_ideal_helium_is_a_perfect_monatomic_gas():
    gas, other = (state("ideal-helium", temperature=t, pressure=2e5) for t in (1.5, 15))
    r = 2077.26
    assert (gas.density, gas.enthalpy, gas.cp, gas.sound_speed) == approx(
        (2e5 / (r * 1.5), 2.5 * r * 1.5, 2.5 * r, (5 / 3 * r * 1.5) ** 0.5), rel=1e-12
    )
    assert other.entropy - gas.entropy == approx(2.5 * r * np.log(10), rel=1e-12)
    assert (gas.phase, gas.quality) == ("gas", None)


def test_ideal_heat_capacity_gives_browns_speeds_of_sound():
    # Brown (1959), Table 1, for normal hydrogen.
    fluid = get_fluid("hydrogen")
    t = np.array([20.0, 100.0, 300.0])
    cp, r = fluid.ideal_cp(t), fluid.gas_constant
    assert np.sqrt(cp / (cp - r) * r * t) == approx([370.8, 808.1, 1318], rel=5e-4)


class TestHydrogenDatum:
    def test_conversion_heat_of_the_liquid(self):
        assert conversion_heat(temperature=20, quality=0) == approx(525e3, abs=5e3)

    def test_the_difference_vanishes_when_rotation_is_classical(self):
        # The datum is set at 0 K, so this tests it through both heat capacities. The error of
        # their fits leaves about 1 kJ/kg of the 527.
        hot = state("hydrogen", temperature=700, pressure=1e5)
        assert abs(conversion_heat(temperature=700, pressure=1e5)) < 2e-4 * hot.enthalpy

    def test_hot_normal_hydrogen_has_four_times_as_many_spin_states(self):
        normal, para = (state(n, temperature=500, pressure=1e5) for n in ("H2", "para-H2"))
        assert normal.entropy - para.entropy == approx(
            normal.fluid.gas_constant * np.log(4), rel=1e-3
        )


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("He", "helium"), ("LH2", "hydrogen"), ("N2", "nitrogen"), ("Ideal_Helium", "ideal-helium")],
)
def test_spellings(spelling, name):
    assert get_fluid(spelling) is get_fluid(name)


def test_an_unknown_fluid_gets_the_nearest_name():
    with pytest.raises(InputError, match=r"Did you mean nitrogen\?"):
        get_fluid("nitrogn")


def test_a_copy_of_a_state_has_the_same_fluid():
    original = state("neon", temperature=30, quality=0.5)
    assert pickle.loads(pickle.dumps(original)) == copy.deepcopy(original) == original


def test_a_state_needs_no_heavy_library():
    script = (
        "import sys; from cryocycle.properties import state, solids;"
        "state('helium', pressure=1e5, enthalpy=1e4).vapour.viscosity;"
        "print({'pyomo', 'idaes', 'scipy', 'CoolProp'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"
