import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cryocycle.unitmodels.piston import laws, smooth_forms

PSI = 6894.757
pressures = st.floats(1e4, 5e6)


def kilograms_a_second(standard_cubic_feet_a_minute):
    return standard_cubic_feet_a_minute * 0.02832 / 60 * 0.1663


@pytest.mark.parametrize(
    ("downstream_psia", "cubic_feet"),
    [
        (90, 0.21 * 16.05 * math.sqrt((100**2 - 90**2) / (0.1381 * 540))),
        (20, 0.21 * 13.61 * 100 / math.sqrt(0.1381 * 540)),
    ],
)
def test_rated_valve_follows_the_makers_formulas(downstream_psia, cubic_feet):
    flow = laws.rated_valve_flow(0.21, 100 * PSI, downstream_psia * PSI, 300)
    assert flow == pytest.approx(kilograms_a_second(cubic_feet), rel=1e-3)


@given(pressures, pressures)
def test_rated_valve_is_symmetric_and_runs_downhill(first, second):
    flow = laws.rated_valve_flow(0.21, first, second, 300)
    assert flow == pytest.approx(-laws.rated_valve_flow(0.21, second, first, 300))
    assert flow * (first - second) >= 0


def test_orifice_follows_bernoulli_until_it_chokes():
    assert laws.orifice_flow(1e-4, 4, 5, 1e6, 0.01) == pytest.approx(
        1e-4 * math.sqrt(2 * 5 * 1e4 / 4), rel=1e-4
    )
    choked = 1e-4 * math.sqrt(2 * 5 * (1 - 0.487) * 1e6 / 4)
    assert laws.orifice_flow(1e-4, 4, 5, 1e6, 0.9) == pytest.approx(choked, rel=1e-3)


def test_weight_of_the_piston_leaks_as_hogan_estimates():
    drop = 0.4 * 9.81 / (math.pi / 4 * 0.0873**2)
    density = 5e5 / (2078 * 300)
    flow = laws.gap_flow(0.0873, 0.0005 * 0.0254, 0.0254, 1.85e-5, density, drop)
    assert flow == pytest.approx(5.2e-8, rel=0.01)


@pytest.mark.parametrize("plenum", [999_990.0, 950_000.0])
def test_feed_is_the_lesser_of_its_two_laws(plenum):
    fall, mean = 1e12 - plenum**2, (95 + 300) / 2
    lesser = min(math.sqrt(fall / (3.232e15 * 0.05 * mean)), fall / (2.063e10 * mean))
    assert laws.feed_flow(1, 1e6, plenum, 95) == pytest.approx(2 * lesser, rel=1e-3)


def test_natural_convection_is_near_the_turbulent_plate():
    # Nu = 0.10 Ra**(1/3) at Ra = 3e10, where the film coefficient no longer depends on the height.
    film = 0.10 * 0.026 * (9.81 * 40 / 320 / (15.89e-6 * 22.5e-6)) ** (1 / 3)
    assert laws.natural_convection(4e-3, 0.0508, 340, 300) == pytest.approx(film, rel=0.2)


@given(st.floats(-0.5, 0.5).filter(lambda drop: abs(drop) > 0.01))
def test_drives_invert_their_drops(drop):
    assert smooth_forms.two_way_drop(smooth_forms.two_way_drive(drop)) == pytest.approx(
        drop, rel=1e-9
    )
    assert smooth_forms.one_way_drop(smooth_forms.one_way_drive(drop)) == pytest.approx(
        drop, rel=0.02
    )


@pytest.mark.parametrize(
    ("duration", "distance", "holds"),
    [(0.5, 0.0, True), (0.0, -0.1, True), (0.5, 0.1, False), (0.5, -0.1, False), (0.0, 0.1, False)],
)
def test_a_phase_ends_on_its_level_or_is_skipped(duration, distance, holds):
    assert (abs(smooth_forms.ending_residual(duration, distance)) < 1e-4) is holds


@pytest.mark.parametrize(
    ("position", "reaction", "holds"),
    [(0.5, 0, True), (0.5, 0.3, False), (1.0009, 0.3, True), (1, -0.3, False), (-0.02, 0, False)],
)
def test_only_a_stop_pushes_and_only_inwards(position, reaction, holds):
    assert (abs(smooth_forms.contact_residual(position, reaction)) < 1e-5) is holds
