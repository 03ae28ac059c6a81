"""Any pair of properties leads back to the same state, or is refused with the reason."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from cryocycle.core.errors import InputError, StateError
from cryocycle.properties import FLUIDS, bracketed_flash, get_fluid, state
from cryocycle.properties.roots import greatest_density, is_stable, newton
from tests.properties.reference import NAMES, coolprop, datum, deviations, single_phase_grid

PROPERTIES = ("temperature", "pressure", "density", "enthalpy", "entropy")
PAIRS = [pair for pair in combinations(PROPERTIES, 2) if pair != ("temperature", "enthalpy")]
shares = st.floats(0, 1)


def between(low, high, share):
    return min(low * (high / low) ** share, high)


def assert_round_trips(original, pairs=PAIRS, rel=1e-8):
    for pair in pairs:
        found = original.fluid.state(**{name: getattr(original, name) for name in pair})
        assert found.temperature == approx(original.temperature, rel=rel), pair
        assert found.density == approx(original.density, rel=100 * rel), pair


@pytest.mark.parametrize("name", FLUIDS)
@given(shares, shares)
def test_single_phase_round_trips_over_the_whole_range(name, up, across):
    fluid = get_fluid(name)
    pressure = between(10, fluid.max_pressure, up)
    temperature = between(fluid.lowest_temperature(pressure), fluid.max_temperature, across)
    assert_round_trips(fluid.state(temperature=temperature, pressure=pressure))


@pytest.mark.parametrize("name", NAMES)
@given(st.floats(0, 0.9999), st.floats(1e-4, 1))
@settings(max_examples=25)
def test_wet_round_trips(name, up, quality):
    fluid = get_fluid(name)
    temperature = between(fluid.min_temperature, fluid.critical_temperature, up)
    assert_round_trips(fluid.state(temperature=temperature, quality=quality), PAIRS[1:])


@pytest.mark.parametrize("name", NAMES)
def test_round_trips_around_the_critical_point(name):
    fluid, random = get_fluid(name), np.random.default_rng(5)
    for reach in np.geomspace(1e-7, 1e-2, 40):
        original = fluid.state(
            temperature=fluid.critical_temperature * (1 + reach * random.normal()),
            density=fluid.critical_density * (1 + reach**0.5 * random.normal()),
        )
        assert_round_trips(original, [("pressure", "enthalpy"), ("pressure", "entropy")], 1e-7)


def test_helium_near_its_critical_point_matches_coolprop():
    random = np.random.default_rng(11)
    for pressure, temperature in random.uniform((2.1e5, 4.5), (2.9e5, 7), (300, 2)):
        theirs = coolprop("helium", "PT", pressure, temperature)
        for pair in {"enthalpy": theirs.hmass()}, {"entropy": theirs.smass()}:
            ours = state("helium", pressure=pressure, **pair)
            assert max(deviations(ours, theirs).values()) < 1e-6


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("offset", [1e-8, 1e-5, 1e-2])
def test_the_phase_is_right_on_both_sides_of_boiling(name, offset):
    fluid = get_fluid(name)
    for t in np.linspace(1.03 * fluid.min_temperature, 0.99 * fluid.critical_temperature, 8):
        pressures = fluid.saturation(temperature=t).pressure * np.array([1 - offset, 1 + offset])
        pair = [fluid.state(temperature=t, pressure=p) for p in pressures]
        assert [s.phase for s in pair] == ["gas", "liquid"]
        many = fluid.states(pressure=pressures, temperature=t)
        assert many.density == approx([s.density for s in pair], rel=1e-9)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("known", ["temperature", "density", "enthalpy", "entropy"])
def test_the_bracketed_search_agrees_with_newton(name, known):
    fluid = get_fluid(name)
    for up, across in (0.5, 0.7), (0.5, 1.2), (1.01, 1.001), (3, 0.8):
        original = fluid.state(
            pressure=up * fluid.critical_pressure, temperature=across * fluid.critical_temperature
        )
        found = bracketed_flash.along_isobar(
            fluid, original.pressure, known, getattr(original, known)
        )
        assert (found.temperature, found.density) == approx(
            (original.temperature, original.density), rel=1e-8
        )


class TestInternalEnergy:
    PAIRS = (
        ("density", "internal_energy"),
        ("pressure", "internal_energy"),
        ("entropy", "internal_energy"),
    )

    @given(st.sampled_from(FLUIDS), shares, shares)
    @settings(max_examples=60)
    def test_single_phase_round_trips(self, name, up, across):
        fluid = get_fluid(name)
        pressure = between(10, fluid.max_pressure, up)
        temperature = between(fluid.lowest_temperature(pressure), fluid.max_temperature, across)
        assert_round_trips(fluid.state(temperature=temperature, pressure=pressure), self.PAIRS)

    @pytest.mark.parametrize("name", NAMES)
    def test_a_tank_of_liquid_and_vapour(self, name):
        wet = state(name, pressure=1.5e5, quality=0.02)
        assert_round_trips(wet, [*self.PAIRS, ("quality", "internal_energy")])

    def test_with_the_temperature_it_may_fit_two_states(self):
        assert_round_trips(
            state("N2", pressure=1e5, quality=0.5), [("temperature", "internal_energy")]
        )
        wet = state("helium", pressure=1.5e5, quality=0.02)
        with pytest.raises(StateError, match="at 150000 Pa and at"):
            state("helium", temperature=wet.temperature, internal_energy=wet.internal_energy)

    def test_a_tank_of_compressed_hydrogen(self):
        found = state("hydrogen", density=31.4626, internal_energy=2391.76e3)
        theirs = coolprop("hydrogen", "DmassUmass", 31.4626, 2391.76e3)
        assert found.temperature == approx(277.45, abs=0.005)
        assert found.pressure == approx(theirs.p())

    def test_with_enthalpy_it_fixes_no_state(self):
        with pytest.raises(InputError, match="do not fix a state"):
            state("helium", enthalpy=1e5, internal_energy=6e4)


class TestAir:
    def test_the_gas_matches_coolprop(self):
        grid = single_phase_grid(get_fluid("air"), (60, 400, 40), (1e3, 1e7, 20))
        assert {s.phase for s in grid} == {"gas", "supercritical"}
        assert datum("air") == approx((0, 0), abs=1e-4)
        for ours in grid:
            theirs = coolprop("air", "PT", ours.pressure, ours.temperature)
            assert max(deviations(ours, theirs).values()) < 1e-7, ours
            assert (ours.cp, ours.sound_speed) == approx((theirs.cpmass(), theirs.speed_sound()))

    @pytest.mark.parametrize("pressure", [1e4, 1e5, 1e6, 3.5e6, 3.78e6])
    def test_the_range_ends_at_the_dew_point(self, pressure):
        dew = coolprop("air", "PQ", pressure, 1).T()
        assert_round_trips(state("air", pressure=pressure, temperature=dew * (1 + 1e-6)))
        with pytest.raises(StateError, match=f"gas only.*above {dew:.5g} K"):
            state("air", pressure=pressure, temperature=dew * (1 - 1e-6))

    @pytest.mark.parametrize("pair", [*PAIRS[1:], ("pressure", "quality")])
    def test_a_wet_state_is_refused_by_any_pair(self, pair):
        wet = coolprop("air", "PQ", 5e5, 0.8)
        values = wet.T(), wet.p(), wet.rhomass(), wet.hmass(), wet.smass(), 0.8
        named = dict(zip((*PROPERTIES, "quality"), values, strict=True))
        with pytest.raises(StateError, match="gas only"):
            state("air", **{name: named[name] for name in pair})


class TestFalseRoots:
    def test_a_stable_looking_root_inside_the_dome_is_rejected(self):
        fluid = get_fluid("nitrogen")
        point, found = newton(fluid, {"temperature": 100.0, "pressure": 2e6}, 100.0, 110.0)
        assert found and point.pressure.by_density > 0
        assert not is_stable(fluid, point)
        true = fluid.state(temperature=100, pressure=2e6)
        assert true.density == approx(coolprop("nitrogen", "PT", 2e6, 100).rhomass())
        assert true.density > 2 * point.density.value

    @pytest.mark.parametrize("name", NAMES)
    def test_what_counts_as_stable_has_one_root(self, name):
        fluid = get_fluid(name)
        t = np.repeat(np.geomspace(fluid.min_temperature, fluid.max_temperature, 100), 100)
        rho = greatest_density(fluid, t) * np.tile(np.linspace(1e-3, 1, 100), 100)
        point, outside = fluid.equation.point(t, rho), ~fluid.dome.contains(t, rho)
        assert (point.pressure.by_density[outside] > 0).all()
        assert (point.entropy.by_temperature[outside] > 0).all()


class TestAmbiguousPairs:
    def test_temperature_and_enthalpy_name_both_pressures(self):
        enthalpy = state("helium", temperature=10, pressure=1e6).enthalpy
        with pytest.raises(StateError, match=r"at 1e\+06 Pa and at .* Give the pressure"):
            state("helium", temperature=10, enthalpy=enthalpy)

    def test_temperature_and_enthalpy_suffice_above_inversion(self):
        original = state("helium", temperature=300, pressure=2e6)
        assert_round_trips(original, [("temperature", "enthalpy")])

    def test_the_dew_line_passes_an_enthalpy_twice(self):
        vapour = state("nitrogen", temperature=80, quality=1)
        with pytest.raises(StateError, match="Give the pressure"):
            state("nitrogen", quality=1, enthalpy=vapour.enthalpy)
        assert_round_trips(vapour, [("entropy", "quality"), ("density", "quality")])

    def test_the_boiling_point_needs_a_quality(self):
        boiling = state("neon", pressure=1e5, quality=0).temperature
        with pytest.raises(StateError, match="Give either with the quality"):
            state("neon", pressure=1e5, temperature=boiling)


@pytest.mark.parametrize(
    ("name", "pair", "reason"),
    [
        ("helium", {"temperature": 1.8, "pressure": 1e5}, "helium.*lambda point, 2.1768 K"),
        ("neon", {"temperature": 20, "pressure": 1e5}, "neon.*triple point, 24.5561 K"),
        ("hydrogen", {"temperature": 10, "quality": 1}, "hydrogen.*triple point, 13.957 K"),
        ("helium", {"temperature": 3, "pressure": 1e7}, "solid.*melts at 3.46"),
        ("nitrogen", {"temperature": 64, "pressure": 1e7}, "solid.*melts at 65.3"),
        ("hydrogen", {"temperature": 15, "pressure": 1e7}, "solid.*melts at 16.9"),
        ("hydrogen", {"temperature": 1200, "pressure": 1e5}, "at most 1000 K"),
        ("helium", {"temperature": 300, "pressure": 2e9}, "at most 1000 MPa"),
        ("helium", {"temperature": 300, "pressure": 0}, "above 0"),
        ("helium", {"temperature": float("nan"), "pressure": 1e5}, "finite"),
        ("helium", {"enthalpy": -1e4, "pressure": 1e5}, "colder than its lambda point"),
        ("nitrogen", {"enthalpy": -1.42e5, "pressure": 1e7}, "colder than its melting point"),
        ("helium", {"enthalpy": 1e9, "pressure": 1e5}, "hotter than 2000 K"),
        ("helium", {"entropy": -3e3, "enthalpy": -7e3}, "lambda point"),
        ("helium", {"temperature": 3, "density": 230}, "solid"),
        ("helium", {"temperature": 300, "density": 1e5}, "above 1000 MPa"),
        ("helium", {"temperature": 300, "density": -1}, "above 0"),
        ("helium", {"temperature": 6, "quality": 0.5}, "critical temperature, 5.1953 K"),
        ("helium", {"pressure": 3e5, "quality": 0.5}, "critical pressure"),
        ("nitrogen", {"pressure": 1e4, "quality": 0.5}, "triple point, 12519.8 Pa"),
        ("helium", {"pressure": 1e5, "quality": 1.1}, "0 to 1"),
        ("ideal-helium", {"pressure": 1e5, "quality": 1}, "never condenses"),
        ("ideal-helium", {"temperature": 10, "enthalpy": 51931.5}, "any pressure"),
    ],
)
def test_refusals_name_the_limit(name, pair, reason):
    with pytest.raises(StateError, match=reason):
        state(name, **pair)


@pytest.mark.parametrize(
    "pair",
    [
        {"pressure": 1e5},
        {"pressure": 1e5, "temperature": 10, "density": 3},
        {"pressure": 1e5, "temp": 10},
        {"pressure": "1 bar", "temperature": 10},
    ],
)
def test_a_malformed_pair_is_bad_input(pair):
    with pytest.raises(InputError, match=r"takes two of|must be a number"):
        state("helium", **pair)


@given(st.sampled_from(FLUIDS), st.sampled_from(PAIRS), st.floats(), st.floats())
@settings(max_examples=200)
def test_any_numbers_give_a_true_state_or_a_refusal(name, pair, first, second):
    try:
        found = state(name, **dict(zip(pair, (first, second), strict=True)))
    except StateError as error:
        assert name in str(error)
    else:
        again = state(name, temperature=found.temperature, density=found.density)
        assert again.pressure == approx(found.pressure, rel=1e-5)


def test_a_wet_state_has_no_heat_capacity_but_its_phases_do():
    wet = state("hydrogen", pressure=101325, quality=0.88)
    for name in "cp", "cv", "sound_speed", "viscosity", "conductivity":
        with pytest.raises(StateError, match="is wet"):
            getattr(wet, name)
    assert wet.vapour.sound_speed == approx(coolprop("hydrogen", "PQ", 101325, 1).speed_sound())
    assert wet.liquid.cp == approx(coolprop("hydrogen", "PQ", 101325, 0).cpmass())


class TestManyStates:
    @pytest.mark.parametrize("name", NAMES)
    @pytest.mark.parametrize("known", ["enthalpy", "entropy"])
    def test_they_equal_single_flashes(self, name, known):
        fluid = get_fluid(name)
        tc, pc = fluid.critical_temperature, fluid.critical_pressure
        wet = (0.1, 0), (0.1, 0.4), (0.1, 1), (0.999, 1e-4), (0.999, 0.6)
        singles = [
            fluid.state(pressure=p, temperature=t)
            for p in pc * np.array([0.001, 0.3, 0.99, 1.01, 5])
            for t in tc * np.array([0.7, 0.95, 1.0, 1.02, 3])
        ] + [fluid.state(pressure=p * pc, quality=q) for p, q in wet]
        columns = {n: np.array([getattr(s, n) for s in singles], float) for n in PROPERTIES}
        many = fluid.states(pressure=columns["pressure"], **{known: columns[known]})
        for field, column in columns.items():
            assert getattr(many, field) == approx(column, rel=1e-8)
        qualities = np.array([s.quality for s in singles], float)
        assert many.quality == approx(qualities, abs=1e-8, nan_ok=True)

    def test_arguments_broadcast(self):
        many = get_fluid("helium").states(pressure=[[1e5], [2e5]], temperature=[10, 20, 30])
        assert many.density.shape == (2, 3)
        assert many.density[1, 2] == approx(state("He", pressure=2e5, temperature=30).density)

    @pytest.mark.parametrize("bad", [1.8, float("nan"), -5, 5000])
    def test_one_bad_state_is_refused(self, bad):
        with pytest.raises(StateError, match="helium"):
            get_fluid("helium").states(pressure=1e5, temperature=[10, bad])
