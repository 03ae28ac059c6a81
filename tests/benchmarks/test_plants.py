"""The generator of random plants and its judge."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

from benchmarks.convergence import plants
from benchmarks.convergence.plants.composite import composite_curves
from benchmarks.convergence.plants.construction import construct
from benchmarks.convergence.plants.generator import generate
from benchmarks.convergence.plants.judge import check
from benchmarks.convergence.plants.specification import Specifier
from benchmarks.convergence.plants.streams import Stream
from benchmarks.convergence.plants.tables import give, given_values
from benchmarks.convergence.plants.units import balances

# The cold box of a Kapitza nitrogen liquefier, whose condenser pinches at the dew point.
KAPITZA = """
fluid = "nitrogen"
split = { type = "splitter", inlet = "h1", outlet = ["t0", "h1b"], fraction = { t0 = 0.9 } }
turbine = { type = "turbine", inlet = "t0", outlet = "t1", efficiency = 0.75 }
mix = { type = "mixer", inlet = ["vap", "t1"], outlet = "l2" }
jt = { type = "valve", inlet = "h2", outlet = "j" }
tank = { type = "separator", inlet = "j", vapour = "vap", liquid = "liquid" }
h0 = { flow = "100 g/s", pressure = "8 bar", temperature = "300 K" }
vap = { pressure = "1.25 bar" }

[hx1]
type = "exchanger"
hot = "h0 -> h1"
cold = "l1 -> l0"
effectiveness = 0.98
pressure_drop = { h0 = "10 kPa", l1 = "same as hx1.pressure_drop.h0" }

[hx2]
type = "exchanger"
hot = ["h1b -> h2"]
cold = ["l2 -> l1"]
pinch = "1 K"
pressure_drop = { l2 = "5 kPa" }
"""
# From a separate calculation on CoolProp 8.1 with 400 cells a stream. The qualities follow from its
# energy balances.
STREAMS = {
    "h0": (0.1, 800e3, 300.0),
    "h1": (0.1, 790e3, 126.352),
    "t0": (0.09, 790e3, 126.352),
    "t1": (0.09, 125e3, 84.4388),
    "h1b": (0.01, 790e3, 126.352),
    "h2": (0.01, 790e3, 100.216, 0.050212),
    "j": (0.01, 125e3, 79.1817, 0.272473),
    "liquid": (0.00727527, 125e3, 79.1817, 0),
    "vap": (0.00272473, 125e3, 79.1817, 1),
    "l2": (0.0927247, 125e3, 84.2829),
    "l1": (0.0927247, 120e3, 102.6),
    "l0": (0.0927247, 110e3, 296.028),
}
ANSWER = {"hx1.ua": 1831.76, "hx1.pinch": 3.97153, "hx2.ua": 331.356, "turbine.power": 3356.57} | {
    f"{name}.{key}": value
    for name, state in STREAMS.items()
    for key, value in zip(("flow", "pressure", "temperature", "quality"), state, strict=False)
}


def faults(text=KAPITZA, answer=ANSWER):
    return check(tomllib.loads(text), answer, tolerance=2e-5).faults


def test_the_judge_accepts_a_separate_calculation():
    assert faults() == []


@pytest.mark.parametrize("name", ANSWER)
def test_the_judge_notices_any_one_wrong_value(name):
    step = 0.05 if name.endswith(("ua", "pinch")) else 0.002
    assert faults(answer=ANSWER | {name: ANSWER[name] * (1 - step) or step})


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("0.98", "0.979", "hx1.effectiveness"),
        ('"1 K"', '"1.1 K"', "hx2.pinch"),
        ("0.75", "0.752", "turbine.efficiency"),
        ("t0 = 0.9", "t0 = 0.899", "split.fraction.t0"),
        ('pressure_drop = { l2 = "5 kPa" }', "", "hx2.pressure_drop.l2"),
        ("same as hx1.pressure_drop.h0", "same as hx2.pressure_drop.l2", "hx1.pressure_drop.l1"),
        ('liquid = "liquid"', 'liquid = "liquid", duty = "5 W"', "tank.duty"),
        ('"300 K"', '"300 K", quality = 1', "h0.quality"),
    ],
)
def test_the_judge_names_the_given_value_that_does_not_hold(old, new, named):
    assert [fault.split()[0] for fault in faults(KAPITZA.replace(old, new))] == [named]


def test_a_balanced_answer_that_runs_backwards_is_wrong():
    case = {"fluid": "helium", "hx": {"type": "exchanger", "hot": "a -> b", "cold": "c -> d"}}
    states = {"a": 100, "b": 50, "c": 60, "d": 110}
    answer = {f"{name}.{key}": 1e3 for name in states for key in ("flow", "pressure")}
    answer |= {f"{name}.temperature": value for name, value in states.items()}
    assert check(case, answer).faults == ["hx: hx.pinch is -10"]


def test_a_missing_or_unreal_stream_is_wrong():
    assert faults(answer=ANSWER | {"l1.temperature": math.nan})
    assert faults(answer={k: v for k, v in ANSWER.items() if k != "j.flow"})


def test_composite_curves_give_the_log_mean_for_an_ideal_gas_in_any_number_of_parts():
    def passing(flow, *temperatures):
        return tuple(Stream.at("helium", flow, 10.0, t) for t in temperatures)

    expected = 5193.16 * 200 * math.log(110 / 10) / 100
    hot = [passing(1.0, 300, 100)]
    for cold in ([passing(2, 90, 190)], [passing(2, 90, 120), *[passing(1, 120, 190)] * 2]):
        curves = composite_curves(hot, cold, 10)
        assert (curves.ua, curves.pinch) == pytest.approx((expected, 10), rel=1e-5)


@pytest.mark.parametrize("index", range(5))
def test_a_written_case_holds_at_the_states_it_was_made_from(index, tmp_path):
    plant = generate(3, index)
    case = tomllib.loads(plant.write(tmp_path, index).read_text())
    assert check(case, plant.constructed).faults == []


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("hx1.design.ua", "hx1.ua_factor"),
        ("turbine1.design.flow", "turbine1.flow_factor"),
        ("turbine1.design.efficiency", "turbine1.efficiency_factor"),
    ],
)
def test_the_judge_holds_a_frozen_plant_to_its_laws(name, law):
    plant = generate(1, 15)
    give(plant.case, name, 1.02 * given_values(plant.case)[name])
    assert {fault.split()[0] for fault in check(plant.case, plant.constructed).faults} == {law}


def test_a_case_depends_on_its_seed_and_index_alone():
    first = generate(3, 5).to_toml()
    assert first.startswith("# Impossible at")
    assert generate(4, 5).to_toml() != first == generate(3, 5).to_toml()


def test_a_singular_set_of_values_is_not_well_posed():
    rng = np.random.default_rng(1)
    specifier = Specifier(construct(rng))
    unit = specifier.plant.units["hx1"]
    inlet, outlet = (f"{name}.flow" for name in unit["hot"][0].split(" -> "))
    names = specifier.choose(rng, [inlet])
    assert specifier.is_well_posed(names)
    assert not specifier.is_well_posed(names[:-1])
    assert not specifier.is_well_posed([*names[:-1], outlet])


@pytest.mark.parametrize("seed", range(5))
def test_the_number_of_values_is_the_number_of_unknowns_less_the_equations(seed):
    rng = np.random.default_rng(seed)
    plant = construct(rng)
    equations = sum(len(balances(unit, plant.streams)) for unit in plant.units.values())
    is_closed_loop = "compressor1" in plant.units and not any(
        "liquid" in unit for unit in plant.units.values()
    )
    assert len(Specifier(plant).choose(rng)) == 3 * len(plant.streams) - equations + is_closed_loop


def test_the_generator_and_the_judge_share_no_code_with_the_product():
    for path in Path(plants.__file__).parent.glob("*.py"):
        imports = [line.split()[1] for line in path.read_text().splitlines() if " import " in line]
        ours = [name for name in imports if name.startswith(("cryocycle", "benchmarks"))]
        assert all(name.startswith("benchmarks.convergence.plants") for name in ours)


def test_no_case_gives_two_flows_that_a_mass_balance_makes_equal():
    # The slopes of this plant's nine exchangers hide that its feed is its product.
    given = given_values(generate(6, 357).case)
    assert not {"c1.flow", "p1.flow"} <= given.keys()
