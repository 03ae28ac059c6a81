from math import log10, pi, radians, sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cryocycle.properties import state
from cryocycle.unitmodels.radial_turbine import geometry, losses
from cryocycle.unitmodels.radial_turbine.isentrope import Isentrope


@given(st.floats(10, 400), st.floats(1e4, 1e7))
def test_an_ideal_gas_chokes_at_the_textbook_ratio(temperature, pressure):
    inlet = state("ideal-helium", temperature=temperature, pressure=pressure)
    flow = Isentrope.through(inlet)
    throat = flow.state(velocity := flow.critical_velocity())
    assert pressure / throat.pressure == pytest.approx((4 / 3) ** 2.5, rel=1e-6)
    assert velocity == pytest.approx(throat.sound_speed, rel=1e-6)
    assert flow.is_choked(1.01 * velocity)
    assert not flow.is_choked(0.99 * velocity)


@given(st.floats(0.01, 0.999))
def test_a_mass_flux_is_carried_on_the_subsonic_branch(mach):
    flow = Isentrope.through(state("ideal-helium", temperature=100, pressure=1e6))
    velocity = mach * flow.state(0).sound_speed / sqrt(1 + mach**2 / 3)
    assert flow.subsonic_velocity(flow.mass_flux(velocity)) == pytest.approx(velocity, rel=1e-6)


def test_a_nozzle_passes_no_more_once_choked():
    flow = Isentrope.through(state("nitrogen", temperature=300, pressure=1e6))
    density = flow.state(0).density
    assert flow.greatest_flux(1e5) == pytest.approx(flow.greatest_flux(4e5))
    assert flow.greatest_flux(1e6 - 100) == pytest.approx(sqrt(2 * density * 100), rel=1e-3)


def test_the_vane_formulas_give_the_printed_chord_for_the_printed_loading():
    # Ghosh's loading of 2.75 implies a throat angle of 18.65 deg.
    inlet, throat = radians(78), radians(18.65)
    stagger = geometry.mean_vane_angle(inlet, throat) - radians(4)
    loading = geometry.vane_loading(inlet, throat)
    assert (loading, stagger) == pytest.approx((2.75, radians(28.2)), rel=2e-3)
    chord = geometry.vane_chord(4.95e-3, loading, throat, stagger, 0.9)
    assert chord == pytest.approx(6.58e-3, rel=0.01)


@given(st.floats(3.4, 9))
def test_the_friction_factors_satisfy_their_implicit_laws(exponent):
    reynolds = 10**exponent
    pipe = sqrt(losses.pipe_friction(reynolds))
    assert 1 / pipe == pytest.approx(2 * log10(reynolds * pipe) - 0.8)
    disk = sqrt(losses.disk_coefficient(reynolds, gap_ratio=1))
    assert 1 / disk == pytest.approx(1.97 * log10(reynolds * disk) + 0.03)


def test_pipe_friction_agrees_with_poiseuille_and_blasius():
    assert losses.pipe_friction(1000) == pytest.approx(0.064)
    assert losses.pipe_friction(5e4) == pytest.approx(0.3164 / 5e4**0.25, rel=0.02)


def test_a_slow_disk_loses_the_power_of_couette_shear():
    viscosity, density, omega, radius, gap = 1e-5, 1.0, 10.0, 0.01, 1e-4
    reynolds = omega * radius**2 * density / viscosity
    coefficient = losses.disk_coefficient(reynolds, gap / (2 * radius))
    power = losses.disk_friction(coefficient, density, omega * radius, 2 * radius)
    assert power == pytest.approx(pi * viscosity * omega**2 * radius**4 / gap)
