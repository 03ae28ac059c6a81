"""Whole plants from cold, against a separate calculation, CoolProp and one another."""

import json
import random
import re
from pathlib import Path

import pytest
from CoolProp.CoolProp import PropsSI

from cryocycle.cases import load
from tests.flowsheet.network.cases import changed, collins, solved, tables_of

REFERENCE = json.loads(Path(__file__).with_name("reference_plants.json").read_text("utf-8"))
QUICK = ("n2-kapitza", "brayton-20k", "he-l140-ln2")
PLANTS = [name for name in REFERENCE if name != "source"]
TOLERANCES = {"temperature": 2e-3, "ua": 1e-2, "pinch": 3e-2}
RATINGS = ("pinch", "effectiveness")


def plants(quick):
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in PLANTS]


def streams_of(result):
    return [
        x for s in sorted(result.streams, key=lambda s: s.name) for x in (s.flow, s.temperature)
    ]


@pytest.mark.parametrize("name", plants(QUICK))
def test_a_plant_agrees_with_its_reference(name):
    result = load(name).solve()
    for quantity, number in REFERENCE[name].items():
        tolerance = TOLERANCES.get(quantity.partition(".")[2], 5e-3)
        assert result[quantity] == pytest.approx(number, rel=tolerance), quantity


@pytest.mark.parametrize("name", plants(QUICK[:1]))
def test_neither_order_nor_names_matter(name):
    original, draw = load(name).solve(), random.Random(name)
    tables = tables_of(name)
    tables.pop("optimize", None)
    old = [*(p["unit"] for p in original.details["processes"]), *(s.name for s in original.streams)]
    new = dict(zip(old, (f"x{k}" for k in draw.sample(range(1000), len(old))), strict=True))

    def renamed(item, key=""):
        if isinstance(item, dict):
            is_named = key in ("", "pressure_drop", "fraction")
            entries = draw.sample(list(item.items()), len(item))
            return {new.get(k, k) if is_named else k: renamed(v, k) for k, v in entries}
        if isinstance(item, list):
            return [renamed(each, key) for each in draw.sample(item, len(item))]
        if isinstance(item, str) and key not in ("type", "title") and not item[0].isdigit():
            return re.sub(r"\w+", lambda word: new.get(word[0], word[0]), item)
        return item

    result = load(renamed(tables)).solve()
    for stream in original.streams:
        found = [result[f"{new[stream.name]}.{key}"] for key in ("flow", "temperature")]
        assert found == pytest.approx([stream.flow, stream.temperature], rel=2e-5), stream.name


@pytest.mark.parametrize("name", plants(QUICK[:1]))
def test_every_exchanger_by_its_ua_gives_the_same_answer(name):
    original, changes = load(name).solve(), {}
    replaced = {"brayton-20k": {"recuperator": "turbine.power"}}.get(name, {})
    if name == "h2-claude-125tpd":
        replaced = {f"hx{k}": f"hp{k}.temperature" for k in range(2, 6)}
        replaced |= {"hx6": "turbine4_in.temperature", "hx7": "liquid.temperature"}
    for hx in original.details["exchangers"]:
        given = [f"{hx}.{key}" for key in RATINGS if f"{hx}.{key}" in original.case.values]
        for quantity in [*given, *([replaced[hx]] if hx in replaced else [])]:
            changes |= {quantity: None, f"{hx}.ua": original[f"{hx}.ua"]}
    result = load(changed(tables_of(name), changes)).solve()
    assert streams_of(result) == pytest.approx(streams_of(original), rel=2e-4)


@pytest.mark.parametrize("name", plants(QUICK[2:]))
def test_other_conductances_and_loads_solve_and_close_on_coolprop(name):
    case, draw, changes = load(name), random.Random(name), {}
    for quantity, number in case.values.items():
        if quantity.endswith((".ua", ".duty")) and number != "free":
            changes[quantity] = number * (
                1 + draw.uniform(-1, 1) * (0.4 if quantity.endswith("ua") else 0.15)
            )
    tables = changed(tables_of(name), changes)
    tables.pop("optimize", None)
    result = solved(tables)
    assert {quantity: result[quantity] for quantity in changes} == pytest.approx(changes)


def test_the_joule_thomson_cooler_at_twenty_loads():
    case = load("jt-helium").replace({"hx.pressure_drop.supply": None})
    table = case.sweep({"stage.duty": "0.026:0.52:20"})
    assert set(table["status"]) == {"solved"}
    boiling = PropsSI("T", "P", 0.66e5, "Q", 0, "Helium")
    assert list(table["stage.temperature"]) == pytest.approx([boiling] * 20, abs=1e-4)
    assert boiling == pytest.approx(3.7974, abs=1e-4)
    for duty, quality in ((0.4, 0.594), (0.5, 0.684)):
        cold = load(changed(tables_of("jt-helium"), {"hx.pressure_drop": None, "stage.duty": duty}))
        assert cold.solve()["boiled.quality"] == pytest.approx(quality, abs=6e-4)


def test_the_collins_liquefier_yields_what_a_separate_calculation_gives():
    assert solved(collins())["cycle.liquid_flow"] == pytest.approx(0.05809, abs=1e-5)


def test_the_two_stage_cooler_closes_on_coolprop():
    result = solved(tables_of("brayton-two-stage"))
    assert result["load.temperature"] < result["shield.temperature"] < 100


@pytest.mark.slow
def test_the_optimum_needs_less_power_and_solves_again_from_its_file(tmp_path):
    best = load("he-three-pressure").optimize()
    assert best["cycle.input_power"] < 0.9 * best.before["cycle.input_power"]
    assert best["bath.duty"] > 665 * (1 - 1e-6)
    assert best["cycle.total_ua"] < 50.4e3 * (1 + 1e-6)
    best.case.save(tmp_path / "best.toml")
    again = load(tmp_path / "best.toml").solve()
    assert streams_of(again) == pytest.approx(streams_of(best), rel=1e-4)
