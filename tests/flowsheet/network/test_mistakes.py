"""Mistakes in a flowsheet are named before any numerics."""

import contextlib
import re
import subprocess
import sys
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cryocycle.cases import load
from cryocycle.core import InputError
from tests.flowsheet.network.cases import BRAYTON, changed, collins, flowsheet, tables_of, unit

KAPITZA = tables_of("n2-kapitza")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"load.inlet": "cooled"}, "cooled is used twice: it enters both load and turbine"),
        ({"load.outlet": "exhaust"}, "exhaust is used twice"),
        (
            {"turbine.inlet": "coled"},
            "coled enters turbine but leaves no unit, and cooled leaves hx",
        ),
        ({"suply.flow": 1}, "no unit names such a stream. Did you mean supply"),
        ({"supply.fluid": "neon", "exhaust.fluid": "N2"}, "is neon and exhaust.fluid is nitrogen"),
        ({"supply.fluid": "helim"}, "supply.fluid: .*Did you mean helium"),
        ({"supply.pressure": None, "suction.pressure": None}, "No pressure is set in the loop of"),
        ({"turbine.type": "turbin"}, "^[^\n]*Did you mean turbine[^\n]*$"),
        ({"turbine.type": None}, "turbine.type is missing"),
        ({"turbine.outlet": None}, "turbine.outlet is missing"),
        ({"turbine.inlet": ["cooled", "other"]}, "turbine.inlet names 2 inlets, but takes one"),
        ({"turbine.inlet": 3}, "turbine.inlet is not text"),
        ({"hx.hot": "supply cooled"}, 'hx.hot holds "supply_cooled". Expected "INLET -> OUTLET"'),
        ({"hx.independent": ["supply"]}, "hx.independent names supply, but its outlets are"),
        ({"hx.pressure_drop.cooled": 1}, "Did you mean hx.pressure_drop"),
        ({"load.outlet": "cycle"}, "The name cycle is reserved"),
        ({"turbine.outlet": "load", "load.inlet": "load"}, "both a unit and a stream"),
        ({"compressor.efficiency": 0.7}, "compressor.efficiency is for an adiabatic compressor"),
        ({"turbine.efficiency": 1.2}, "turbine.efficiency is 1.2, but must be"),
        ({"supply.temperature": "1 K"}, "supply.temperature: helium at 1 K is below"),
        ({"load.duty": "same as hx.ua"}, "another kind of quantity"),
        ({"load.duty": "same as hx.dutty"}, "no such name. Did you mean hx.duty"),
        ({"load.duty": "same as load.duty"}, "comes back to itself"),
        ({"hx.ua": None}, "One value is missing around hx.*Give 1 of: hx.ua, hx.pinch"),
        ({"hx.pinch": 2}, "one value too many around .*remove one of hx.ua, hx.pinch"),
        ({"exhaust.flow": "2 g/s"}, "^[^\n]*remove one of exhaust.flow, supply.flow.$"),
        (
            {"exhaust.flow": "2 g/s", "hx.ua": None},
            "(?s)number of values is right.*hx.ua.*exhaust.flow",
        ),
        ({"exhaust.pressure": "4.1 bar"}, "set one pressure in two ways, which differ by 10000 Pa"),
        (
            {"supply.flow": None, "hx.ua": None, "load.duty": None, "hx.effectiveness": 0.98}
            | {"load.temperature": 60, "cooled.temperature": 65},
            "Nothing sets the size of the plant",
        ),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load(changed(BRAYTON, changes))


def test_values_that_one_energy_balance_ties_together_are_too_many():
    tables = changed(
        BRAYTON, {"compressor.isothermal_efficiency": None, "compressor.outlet": "hot"}
    )
    tables |= {"cooler": unit("cooler", "hot", "supply", duty=1000)}
    powers = {"compressor.power": 1040, "turbine.power": 80, "hx.ua": None}
    with pytest.raises(InputError, match=r"remove one of .*cooler\.duty"):
        load(changed(tables, powers))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vapour.quality": 1}, "one value too many around tank"),
        ({"vapour.pressure": "40 bar"}, "tank needs vapour to be saturated"),
        ({"suction.inlet": ["lp0"]}, "takes from 2 to 24"),
        ({"tank.liquid": None}, "makeup enters, but nothing leaves"),
        ({"hx2.hot": ["hp1_onward -> hp2", "x -> y"], "hx2.effectiveness": 0.9}, "two streams"),
        ({"hx2.hot": [f"a{k} -> b{k}" for k in range(13)]}, "takes from 1 to 12"),
        ({"link": {"type": "shaft", "turbines": "jt", "compressors": "compressor"}}, "no turbine"),
    ],
)
def test_a_mistake_in_a_liquefier_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        load(changed(KAPITZA, changes))


def test_there_is_a_limit_on_units():
    valves = {f"v{k}": unit("valve", f"s{k}", f"s{k + 1}") for k in range(201)}
    with pytest.raises(InputError, match="at most 200 units"):
        load(flowsheet(**valves))


def test_replace_lets_a_later_change_restore_the_count():
    case = load(BRAYTON).replace({"hx.ua": None})
    with pytest.raises(InputError, match="missing"):
        case.solve()
    assert case.replace({"hx.pinch": "2 K"}).spec["hx.pinch"] == 2


def test_names_and_arrows_may_be_written_in_other_ways():
    spelt = {"hx.hot": ["Supply \u2192 cooled"], "hx.cold": "WARMED->suction", "load.type": "Load"}
    assert load(changed(BRAYTON, spelt)).values == load(BRAYTON).values


def test_checking_a_flowsheet_needs_no_pyomo():
    code = "import sys; from cryocycle.cases import load; load('he-three-pressure'); "
    subprocess.run([sys.executable, "-c", code + "sys.exit('pyomo' in sys.modules)"], check=True)


def entries_of(tables, prefix=""):
    for key, item in tables.items():
        yield prefix + key
        if isinstance(item, dict):
            yield from entries_of(item, f"{prefix}{key}.")


NAMES = [name for name in entries_of(KAPITZA) if name not in ("model", "format")]
WORDS = [
    "hp0",
    "lp1",
    "tank",
    "turbine",
    "mixer",
    "free",
    "same as hp0.flow",
    "same as x",
    "a -> b",
    "->",
]
ATOMS = st.sampled_from(WORDS) | st.text(max_size=8) | st.floats() | st.booleans() | st.integers()
VALUES = (
    st.none()
    | ATOMS
    | st.lists(ATOMS, max_size=3)
    | st.dictionaries(st.sampled_from(WORDS), ATOMS, max_size=2)
)


@given(st.lists(st.tuples(st.sampled_from(NAMES), VALUES), min_size=1, max_size=3))
def test_any_damage_gives_a_case_that_saves_or_a_clear_error(damage):
    tables = KAPITZA
    for name, value in damage:
        with contextlib.suppress(KeyError, TypeError, AttributeError):
            tables = changed(tables, {name: value})
    try:
        case = load(tables)
    except InputError as error:
        assert error.problems
        assert not re.search("[\x00-\x1f\x7f-\x9f]", "".join(error.problems))
    else:
        assert load(tomllib.loads(case.to_toml())).values == case.values


COLLINS = load(collins())
GIVEN = [name for name, number in COLLINS.values.items() if isinstance(number, float)]
OTHERS = [
    n
    for n in COLLINS.spec.quantities
    if n.endswith((".ua", ".power", ".temperature")) and n not in COLLINS.spec.inputs
]


@given(st.sets(st.sampled_from(GIVEN), max_size=3), st.sets(st.sampled_from(OTHERS), max_size=3))
def test_a_wrong_count_is_never_accepted_and_what_was_changed_is_among_the_candidates(
    removed, added
):
    tables = changed(collins(), dict.fromkeys(removed) | dict.fromkeys(added, 50.0))
    try:
        load(tables)
    except InputError as error:
        assert removed or added
        if len(added) == 1 and not removed:
            assert all(name in str(error) for name in added)
        if not added:
            assert f"Give {len(removed)} of" in str(error)
    else:
        assert len(removed) == len(added)
