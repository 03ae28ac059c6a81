"""Ortho-para conversion in a flowsheet, against CoolProp's para and ortho equations."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from cryocycle.cases import load
from cryocycle.cli.figures import figures
from cryocycle.core.errors import InputError, NoSolutionError
from tests.properties.spin_isomers import equilibrium, mixture

FLOW, PRESSURE = 1e-3, 20e5
HEADING = {"model": "flowsheet", "fluid": "hydrogen"}
FEED = {"flow": FLOW, "pressure": PRESSURE, "temperature": 80}


def case(**tables):
    return load(HEADING | tables)


def unit(kind, inlet, outlet, **values):
    return {"type": kind, "inlet": inlet, "outlet": outlet, **values}


@pytest.fixture(scope="module")
def cooler():
    """Hydrogen in equilibrium at 80 K, cooled to 30 K by helium."""
    return case(
        hx={"type": "exchanger", "hot": "feed -> out", "cold": "helium -> warmed"},
        feed=FEED | {"para_fraction": 0.48554},
        out={"temperature": 30},
        helium={"fluid": "helium", "flow": "8 g/s", "pressure": "2 bar", "temperature": 24},
    )


def catalysed(cooler, catalyst, **changes):
    return cooler.replace({"hx.catalyst.feed": catalyst, **changes}).solve()


class TestCatalyst:
    def test_in_equilibrium(self, cooler):
        result = catalysed(cooler, "equilibrium")
        assert result["hx.duty"] == approx(1250.5, rel=1e-3)
        assert result["out.para_fraction"] == approx(0.9703, abs=1e-4)

        hot = np.geomspace(30, 80, 60)
        states = [mixture(t, PRESSURE, equilibrium(t)) for t in hot]
        heat = FLOW * (np.array([each.enthalpy for each in states]) - states[0].enthalpy)
        start = PropsSI("H", "T", 24, "P", 2e5, "Helium")
        cold = PropsSI("T", "H", start + heat / 8e-3, "P", 2e5, "Helium")
        assert result["hx.ua"] == approx(np.trapezoid(1 / (hot - cold), heat), rel=5e-3)
        gained = np.diff(PropsSI("S", "T", cold[[0, -1]], "P", 2e5, "Helium"))[0]
        generated = 8e-3 * gained - FLOW * (states[-1].entropy - states[0].entropy)
        assert result["exergy.hx"] == approx(300 * generated, rel=5e-3)

    def test_a_volume_lies_between_no_conversion_and_equilibrium(self, cooler):
        names = "hx.duty", "out.para_fraction", "hx.ua"
        frozen, none, little, much, most, limit = (
            [result[name] for name in names]
            for catalyst in (None, "0 L", "1 L", "20 L", "50 m^3", "equilibrium")
            for result in [catalysed(cooler, catalyst)]
        )
        unconverted = np.diff([mixture(t, PRESSURE, 0.48554).enthalpy for t in (30, 80)])[0]
        assert frozen[:2] == approx([FLOW * unconverted, 0.48554], rel=1e-3)
        assert (none, most) == (approx(frozen, rel=1e-4), approx(limit, rel=1e-4))
        assert none[1] < little[1] < much[1] < most[1]

    def test_a_volume_follows_the_published_rate_law_and_can_be_solved_for(self, cooler):
        result = catalysed(cooler, "free", **{"out.para_fraction": 0.9})
        entering, leaving = (
            mixture(t, PRESSURE, x).enthalpy for t, x in [(80, 0.48554), (30, 0.9)]
        )

        def slope(along, x):
            enthalpy = entering + along * (leaving - entering)
            t = brentq(lambda t: mixture(t, PRESSURE, x[0]).enthalpy - enthalpy, 22, 90, xtol=1e-3)
            c = 1 / (2.01588e-3 * mixture(t, PRESSURE, x[0]).volume)
            k = math.exp(336.45 / (8.314 * t)) / (2.2e-3 * c - 35.11e-3)
            return k * c * (1 - x / equilibrium(t)) * result["hx.catalyst.feed"] * 2.01588e-3 / FLOW

        assert solve_ivp(slope, (0, 1), [0.48554], rtol=1e-4, first_step=0.02, max_step=0.1).y[
            0, -1
        ] == approx(0.9, abs=1e-3)

    def test_no_volume_passes_equilibrium(self, cooler):
        with pytest.raises(InputError, match=r"equilibrium at 30 K is 0\.9703, so no hx.catalyst"):
            catalysed(cooler, "free", **{"out.para_fraction": 0.98})

    @pytest.mark.slow
    def test_a_volume_can_be_swept_from_a_case_in_equilibrium(self, cooler):
        swept = cooler.replace({"hx.catalyst.feed": "equilibrium"})
        frame = swept.sweep({"hx.catalyst.feed": "1L:2L:2"})
        assert 0.8 < frame["out.para_fraction"][0] < frame["out.para_fraction"][1] < 0.97
        frame = swept.sweep({"out.temperature": [30, 40]})
        assert list(frame["out.para_fraction"]) == approx([0.9703, 0.8874], abs=1e-4)

    @pytest.mark.parametrize("catalyst", ["equilibrium", "10 L"])
    def test_a_normal_feed_shares_its_side_with_another_stream(self, cooler, catalyst):
        other = {"fluid": "helium", "flow": FLOW, "pressure": 10e5, "temperature": 80}
        changes = {"hx.hot": ["feed -> out", "other -> cooled"], "feed.para_fraction": None}
        result = catalysed(cooler, catalyst, other=other, **changes)
        heat = np.diff(PropsSI("H", "T", [30, 80], "P", 10e5, "Helium"))[0]
        heat += mixture(80, PRESSURE, 0.25).enthalpy
        heat -= mixture(30, PRESSURE, result["out.para_fraction"]).enthalpy
        assert result["hx.duty"] == approx(FLOW * heat, rel=1e-3)
        assert 0.95 < result["out.para_fraction"] < 0.9703

    @pytest.mark.slow
    @pytest.mark.parametrize("catalyst", ["equilibrium", "5 L"])
    def test_a_pass_may_condense(self, cooler, catalyst):
        changes = {"feed.pressure": 8e5, "out.temperature": 25, "helium.temperature": 15}
        result = catalysed(cooler, catalyst, **changes, **{"helium.flow": "15 g/s"})
        heat = mixture(80, 8e5, 0.48554).enthalpy
        heat -= mixture(25, 8e5, result["out.para_fraction"]).enthalpy
        assert result["hx.duty"] == approx(FLOW * heat, rel=1e-3)
        assert result["cycle.liquid_flow"] == approx(FLOW)
        assert 0 <= result["out.boil_off"] < 0.05

    @pytest.mark.slow
    def test_the_figure_follows_the_profile(self, cooler):
        axes = figures(catalysed(cooler, "2 L"))["para-fraction"].axes[0]
        limit, own = (axes.lines[k].get_xydata() for k in (0, 1))
        assert len(own) > 20
        assert (own[1:-1, 1] <= np.interp(own[1:-1, 0], *limit.T) + 0.01).all()


@pytest.fixture(scope="module")
def jacketed():
    """An isothermal converter whose heat boils nitrogen."""
    return case(
        bed=unit("converter", "feed", "out", mode="isothermal", heat_to="jacket"),
        jacket=unit("load", "nitrogen", "boiled"),
        feed=FEED,
        nitrogen={"fluid": "nitrogen", "pressure": "1 atm", "quality": 0},
        boiled={"quality": 1},
    )


class TestConverter:
    def test_its_heat_goes_to_a_load_and_is_no_cooling(self, jacketed):
        result = jacketed.solve()
        heat = mixture(80, PRESSURE, 0.25).enthalpy - mixture(80, PRESSURE, 0.48554).enthalpy
        assert result["feed.para_fraction"] == 0.25
        assert result["jacket.duty"] == approx(FLOW * heat, rel=2e-3)
        assert result["nitrogen.flow"] == approx(result["bed.duty"] / 199.18e3, rel=1e-4)
        assert result["bed.temperature_difference"] == approx(80 - 77.355, abs=1e-3)
        assert result["cycle.cooling"] == 0
        assert result["exergy.bed"] > 0

    def test_its_heat_cannot_go_to_a_warmer_load(self, jacketed):
        with pytest.raises(NoSolutionError, match=r"cannot give its heat to jacket, at 77\.35"):
            jacketed.replace({"feed.temperature": 70}).solve()

    def test_the_approach_can_be_solved_for_up_to_equilibrium(self, jacketed):
        asked = jacketed.replace({"bed.approach": "free", "out.para_fraction": 0.4})
        assert asked.solve()["bed.approach"] == approx(0.15 / 0.23554, rel=1e-4)
        with pytest.raises(NoSolutionError, match="beyond equilibrium"):
            asked.replace({"out.para_fraction": 0.6}).solve()

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            ({"fluid": "helium"}, "bed, a converter, applies only to hydrogen"),
            ({"fluid": "parahydrogen"}, "para_fraction = 1"),
            ({"nitrogen.para_fraction": 0.5}, "only to hydrogen, but .* is nitrogen"),
            ({"bed.mode": "adiabatic"}, "no heat for jacket"),
            ({"bed.heat_to": "jacked"}, r"no load \(jacket\)"),
            ({"out.para_fraction": 0.4}, "one value too many"),
            ({"feed.para_fraction": 25}, "at most 1"),
        ],
    )
    def test_refusals(self, jacketed, changes, message):
        with pytest.raises(InputError, match=message):
            _ = jacketed.replace(changes).spec


def test_the_fraction_passes_through_every_other_unit():
    result = case(
        bed=unit("converter", "feed", "converted"),
        split=unit("splitter", "converted", ["kept", "bled"], fraction={"kept": 0.75}),
        mix=unit("mixer", ["kept", "para"], "mixed"),
        boost=unit("compressor", "mixed", "boosted", efficiency=0.7, pressure_ratio=1.5),
        cool=unit("cooler", "boosted", "cooled"),
        turbine=unit("turbine", "cooled", "expanded", efficiency=0.8, pressure_ratio=2),
        jt=unit("valve", "expanded", "wet"),
        drum={"type": "separator", "inlet": "wet", "vapour": "flash", "liquid": "liquid"},
        feed=FEED,
        para={"flow": 0.25 * FLOW, "temperature": 50, "para_fraction": 1},
        cooled={"temperature": 30},
        wet={"pressure": "1 atm"},
    ).solve()
    converted = result["converted.para_fraction"]
    assert converted == approx(equilibrium(result["converted.temperature"]), abs=1e-4)
    assert result["bled.para_fraction"] == approx(converted)
    fraction = 0.75 * converted + 0.25
    assert (result["liquid.para_fraction"], result["flash.para_fraction"]) == approx([fraction] * 2)
    assert result["liquid.temperature"] == approx(20.369 - 0.13 * (fraction - 0.25), abs=2e-3)
    # Ortho gives up 703 kJ/kg, and the liquid's latent heat is 446 kJ/kg.
    assert result["liquid.boil_off"] == approx(1 - math.exp((fraction - 0.998) * 703 / 446), 1e-3)
    assert "flash.boil_off" not in result
    assert all(result[f"exergy.{name}"] > 0 for name in ("bed", "mix", "boost", "turbine", "jt"))


def test_a_closed_loop_keeps_the_fraction_that_one_stream_is_given():
    loop = case(
        compressor=unit("compressor", "back", "supply", isothermal_efficiency=0.6),
        turbine=unit("turbine", "supply", "cold", efficiency=1),
        stage=unit("load", "cold", "back"),
        supply={"flow": FLOW, "pressure": 10e5, "temperature": 200},
        back={"pressure": 2e5, "temperature": 200, "para_fraction": 1},
    ).solve()
    entropy = PropsSI("S", "T", 200, "P", 10e5, "ParaHydrogen")
    assert loop["cold.temperature"] == approx(PropsSI("T", "S", entropy, "P", 2e5, "ParaHydrogen"))


@pytest.mark.slow
def test_the_plant_with_five_converters_matches_a_separate_calculation():
    """That mixes CoolProp 8.1's para and ortho equations ideally, with rigid-rotor levels."""
    expected = json.loads((Path(__file__).parent / "h2_ortho_para.json").read_text())
    result = load("h2-ortho-para").solve()
    tolerances = {
        "temperature": {"rel": 0.006},
        "ua": {"rel": 0.03},
        "pinch": {"rel": 0.09},
        "para_fraction": {"abs": 0.0021},
    }
    for name, number in expected.items():
        tolerance = tolerances.get(name.partition(".")[2], {"rel": 0.015})
        assert result[name] == approx(number, **tolerance), name


@pytest.mark.slow
def test_the_bundled_liquefier_is_optimised():
    best = load("hydrogen-liquefier").optimize()
    assert (
        3.97
        < best["cycle.specific_work"] / 3.6e6
        < 0.99 * best.before["cycle.specific_work"] / 3.6e6
    )
    for result in best.before, best:
        assert result["liquid.para_fraction"] >= 0.98 - 1e-6
        assert result["cycle.liquid_flow"] == approx(5000 / 86400)
        assert min(result[name] for name in result if name.startswith("exergy.")) > -1e-3
