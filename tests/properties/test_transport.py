import numpy as np
import pytest
from pytest import approx

from cryocycle.core.errors import StateError
from cryocycle.properties import get_fluid, state
from tests.properties.reference import coolprop, single_phase_grid


def reference_for(ours):
    return coolprop(ours.fluid.name, "DmassT", ours.density, ours.temperature)


def near_helium_critical_point(ours):
    """Where the omitted critical term is over 0.5 % of the conductivity."""
    return 4 < ours.temperature < 7.5 and 10 < ours.density < 130


@pytest.mark.parametrize("name", ["hydrogen", "parahydrogen", "nitrogen"])
def test_hydrogen_and_nitrogen_match_coolprop(name):
    fluid = get_fluid(name)
    grid = single_phase_grid(fluid, (fluid.min_temperature, 400, 40), (1e4, 1e7, 20))
    grid.append(
        fluid.state(temperature=1.005 * fluid.critical_temperature, density=fluid.critical_density)
    )
    for ours in grid:
        theirs = reference_for(ours)
        assert ours.viscosity == approx(theirs.viscosity(), rel=1e-6)
        assert ours.conductivity == approx(theirs.conductivity(), rel=1e-3)


@pytest.mark.parametrize("name", ["argon", "oxygen", "air"])
def test_argon_oxygen_and_air_match_coolprop(name):
    fluid = get_fluid(name)
    grid = single_phase_grid(fluid, (fluid.min_temperature, 400, 30), (1e4, 1e7, 15))
    equation = fluid.equation
    grid.append(
        fluid.state(
            temperature=1.005 * equation.reducing_temperature,
            density=1.01 * equation.reducing_density,
        )
    )
    for ours in grid:
        theirs = reference_for(ours)
        assert ours.viscosity == approx(theirs.viscosity(), rel=1e-6)
        assert ours.conductivity == approx(theirs.conductivity(), rel=1e-3)


class TestNeon:
    @pytest.mark.parametrize(
        ("pair", "viscosity", "conductivity"),
        [
            ({"temperature": 30, "pressure": 1}, 4.7463, 7.3215),
            ({"temperature": 100, "pressure": 1}, 14.390, 22.263),
            ({"temperature": 300, "pressure": 1}, 31.842, 49.379),
            ({"temperature": 40, "density": 45956 * 0.020179}, 47.39, 60.04),
            ({"temperature": 27.1, "quality": 0}, 126.2, 95.8),
            ({"temperature": 35, "quality": 0}, 66.4, 72.8),
            ({"temperature": 40, "pressure": 10e5}, 6.834, 11.92),
            ({"temperature": 60, "pressure": 1e5}, 9.316, 14.44),
            ({"temperature": 60, "pressure": 20e5}, 10.200, 16.77),
            ({"temperature": 100, "pressure": 10e5}, 14.597, 22.84),
            ({"temperature": 100, "pressure": 50e5}, 15.719, 25.64),
            ({"temperature": 300, "pressure": 100e5}, 32.361, 51.28),
        ],
    )
    def test_a_separate_calculation_of_the_same_model(self, pair, viscosity, conductivity):
        """In uPa s and mW/m/K, with nitrogen's correlations as CoolProp 8.1 evaluates them."""
        found = state("neon", **pair)
        assert (1e6 * found.viscosity, 1e3 * found.conductivity) == approx(
            (viscosity, conductivity), rel=1e-3
        )

    def test_the_check_value_of_hubers_full_model(self):
        # Huber (2018), NISTIR 8209.
        found = state("neon", temperature=40, density=45956 * 0.020179)
        assert (found.viscosity, found.conductivity) == approx((46.737e-6, 59.318e-3), rel=0.015)

    @pytest.mark.parametrize("quality", [0, 1])
    def test_the_saturated_phases_meet_no_pole_of_nitrogen(self, quality):
        states = [state("neon", temperature=t, quality=quality) for t in np.linspace(25, 44, 200)]
        assert abs(np.diff(np.log([s.conductivity for s in states]))).max() < 0.06


def test_helium_matches_coolprop_outside_the_stated_regions():
    for ours in single_phase_grid(get_fluid("helium"), (2.2, 400, 150), (1e4, 5e6, 25)):
        theirs = reference_for(ours)
        blended = abs(ours.temperature - 100) < 1
        assert ours.viscosity == approx(theirs.viscosity(), rel=0.011 if blended else 5e-3)
        if not near_helium_critical_point(ours):
            assert ours.conductivity == approx(theirs.conductivity(), rel=5e-3), ours


@pytest.mark.parametrize(
    ("name", "law", "temperatures", "density"),
    [
        ("helium", "viscosity", (95, 105), 8),
        ("helium", "viscosity", (290, 310), 8),
        ("hydrogen", "conductivity", (45, 55), 30),
        ("nitrogen", "conductivity", (180, 200), 300),
    ],
)
def test_published_switches_are_smoothed(name, law, temperatures, density):
    def curvature(points):
        t = np.linspace(*temperatures, points)
        return abs(np.diff(getattr(get_fluid(name), law)(t, density), 2)).max() / (t[1] - t[0]) ** 2

    # Across a jump or a kink, a second difference grows without limit as the step shrinks.
    assert curvature(8001) == approx(curvature(4001), rel=0.05)


def test_nitrogen_reproduces_its_published_check_value():
    # Sotiriadou, Assael and Huber (2025), Table 8, as quoted in CoolProp's fluid data.
    assert get_fluid("nitrogen").conductivity(500.0, 320.0) == approx(59.6387e-3, rel=5e-5)


def test_ideal_helium_has_the_transport_of_helium():
    ideal = state("ideal-helium", temperature=20, pressure=1e6)
    real = state("helium", temperature=20, density=ideal.density)
    assert (ideal.viscosity, ideal.conductivity) == (real.viscosity, real.conductivity)


@pytest.mark.parametrize(
    ("name", "temperature", "pressure", "reason"),
    [
        ("helium", 300, 5e8, "up to 100 MPa"),
        ("ideal-helium", 1, 1e5, "from 2.1768 K"),
    ],
)
def test_only_transport_is_refused_where_it_is_unknown(name, temperature, pressure, reason):
    found = state(name, temperature=temperature, pressure=pressure)
    assert found.cp > 0
    with pytest.raises(StateError, match=reason):
        _ = found.viscosity
