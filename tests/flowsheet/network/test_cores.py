import pytest
from pytest import approx

from cryocycle.cases import load
from cryocycle.core.errors import InputError, NoSolutionError
from tests.unitmodels.exchanger import core_reference

RECUPERATOR = {
    "format": 1,
    "model": "flowsheet",
    "hx": {
        "type": "exchanger",
        "hot": "a -> b",
        "cold": "c -> d",
        "core": {"length": "1.5 m", "width": "0.3 m", "plate_thickness": "1 mm"},
        "fins": {"a": {"layers": 20, "height": "6.5 mm", "pitch": "2 mm"}, "c": {"layers": 20}},
    },
    "a": {"flow": "40 g/s", "pressure": "13 bar", "temperature": "300 K"},
    "c": {"flow": "40 g/s", "pressure": "1.2 bar", "temperature": "80 K"},
}
PRECOOLER = {
    **RECUPERATOR,
    "hx": {
        **RECUPERATOR["hx"],
        "cold": ["c -> d", "n -> o"],
        "fins": {"a": {"layers": 15}, "c": {"layers": 24}, "n": {"layers": 2}},
    },
    "c": {"flow": "36 g/s", "pressure": "1.2 bar", "temperature": "79 K"},
    "n": {"fluid": "nitrogen", "flow": "14 g/s", "pressure": "1.3 bar", "quality": 0},
}


@pytest.fixture(scope="module")
def rated():
    return load(RECUPERATOR).solve()


def test_a_core_gives_its_outlets_and_drops(rated):
    passes = [(True, 0.04, 13e5, 300, 20), (False, 0.04, 1.2e5, 80, 20)]
    leaving, drops = core_reference.rate(passes, 1.5, 0.3)
    assert [rated["b.temperature"], rated["d.temperature"]] == approx(leaving, abs=0.01)
    assert [rated[f"hx.pressure_drop.{inlet}"] for inlet in "ac"] == approx(drops, rel=0.015)
    assert not rated.warnings


def test_a_core_gives_its_volume_and_mass(rated):
    volume = 1.5 * 0.3 * (40 * 6.5e-3 + 41e-3)
    channels = 1.5 * 40 * 150 * 1.8e-3 * 6.3e-3
    assert [rated["hx.core.volume"], rated["cycle.core_volume"]] == approx([volume] * 2)
    assert [rated["hx.core.mass"], rated["cycle.core_mass"]] == approx(
        [2730 * (volume - channels)] * 2
    )


@pytest.mark.parametrize(
    ("free", "given"),
    [
        (["core.length"], ["hx.ua"]),
        (["core.length", "core.width"], ["hx.duty", "d.pressure"]),
        *(
            pytest.param(*row, marks=pytest.mark.slow)
            for row in (
                (["core.length", "core.width"], ["hx.effectiveness", "hx.pressure_drop.c"]),
                (["core.width"], ["b.temperature"]),
                (["fins.c.layers"], ["hx.pressure_drop.c"]),
                (["fins.a.pitch"], ["hx.pinch"]),
                (["core.length"], ["cycle.core_volume"]),
            )
        ),
    ],
    ids=lambda names: "+".join(names),
)
def test_a_dimension_is_solved_for_and_then_frozen(rated, free, given):
    changes = {f"hx.{key}": "free" for key in free} | {name: rated[name] for name in given}
    sized = load(RECUPERATOR).replace(changes).solve()
    for key in free:
        assert sized[f"hx.{key}"] == approx(rated[f"hx.{key}"], rel=1e-4)
    built = sized.freeze()
    assert not set(given) & set(built.spec.inputs)
    assert {f"hx.{key}" for key in free} <= set(built.spec.inputs)
    assert not [name for name in built.spec.inputs if ".design." in name]


def test_the_least_core_for_a_duty_uses_all_its_pressure_drop(rated):
    best = rated.case.optimize(
        minimize="cycle.core_volume",
        vary={"hx.core.length": [0.5, 6], "hx.core.width": [0.05, 1], "hx.fins.a.layers": [3, 40]},
        limits={"hx.effectiveness": {"min": 0.965}, "hx.pressure_drop.c": {"max": "3 kPa"}},
    )
    assert best["cycle.core_volume"] < 0.75 * rated["cycle.core_volume"]
    assert [best["hx.effectiveness"], best["hx.pressure_drop.c"]] == approx([0.965, 3e3], rel=1e-5)


@pytest.mark.slow
def test_a_boiling_pass_takes_its_film_coefficient():
    case = load(PRECOOLER)
    with pytest.raises(NoSolutionError, match=r"Give hx\.fins\.n\.film_coefficient"):
        case.solve()
    good = case.replace({"hx.fins.n.film_coefficient": 3000}).solve()
    poor = good.case.replace({"hx.fins.n.film_coefficient": 30}).solve()
    assert poor["b.temperature"] > good["b.temperature"] + 0.5
    assert good["o.temperature"] > 280


def test_a_boiler_has_the_conductance_of_its_films_in_series():
    boiling = {"hx.core.length": 0.2, "hx.fins.c.film_coefficient": 200, "a.temperature": 84}
    feed = {"c.fluid": "nitrogen", "c.temperature": None, "c.quality": 0.1, "c.flow": "100 g/s"}
    result = load(RECUPERATOR).replace(boiling | feed).solve()
    # Helium at 82 K and 13 bar, from CoolProp; and fins of 3.15 mm that are 96 % efficient.
    gas = core_reference.surface(0.04, 6.0, 5233, 8.84e-6, 0.0661, 140.8, 1)[0]
    boil = 200 * 0.964 * 3000 * (2 * 8.1e-3 + 0.2 * 14.4e-3 / 5)
    assert result["hx.ua"] == approx(0.2 / (1 / gas + 1 / boil), rel=0.01)


@pytest.mark.slow
def test_the_bundled_plant_is_optimised_and_turned_down():
    case = load("he-plate-fin")
    assert not [name for name in case.spec.inputs if name.endswith((".efficiency", ".ua"))]
    best = case.optimize()
    assert best["cycle.input_power"] < 0.85 * best.before["cycle.input_power"]
    assert [best["cycle.core_volume"], best["liquid.flow"]] == approx([0.3, 2.8e-3], rel=1e-5)
    assert not best.warnings
    built = best.freeze()
    pressures = (fraction * best["supply.pressure"] for fraction in (1.0, 1.1, 0.8, 0.6))
    again, high, low, lowest = (built.replace({"supply.pressure": p}).solve() for p in pressures)
    for name in ("liquid.flow", "cycle.input_power", "cycle.carnot_fraction"):
        assert again[name] == approx(best[name], rel=1e-4)
    assert 0 < lowest["liquid.flow"] < low["liquid.flow"] < 2.8e-3 < high["liquid.flow"]


def test_fins_outside_the_correlation_are_warned_of(rated):
    changes = {"hx.fins.a.thickness": "0.3 mm", "hx.core.width": 1, "hx.fins.c.film_coefficient": 9}
    warnings = rated.case.replace(changes).solve().warnings
    assert [w.code for w in warnings] == ["fin-range", "fin-range", "film-coefficient-unused"]
    assert "thickness over strip length is 0.06, where it covers 0.012" in warnings[0].message
    assert "hx.fins.c is outside the range of its correlation: Re is" in warnings[1].message


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hx.fins.c.layers": None}, r"hx\.fins\.c\.layers is missing"),
        ({"hx.fins.b.layers": 3}, r"hx\.fins\.b\.layers"),
        ({"hx.fins.a.thickness": "2 mm"}, "leaves no channel within hx.fins.a.pitch = 2 mm"),
        ({"hx.ua": 100}, r"one value too many.*hx\.ua"),
        ({"hx.pressure_drop.a": 100}, r"one value too many.*hx\.pressure_drop\.a"),
        ({"hx.axial_resistance": 100}, r"one value too many.*hx\.axial_resistance"),
        ({"hx.core.length": "free"}, "One value is missing"),
        ({"hx.mesh": "equal"}, "cannot have an equal mesh"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        load(RECUPERATOR).replace(changes).solve()
