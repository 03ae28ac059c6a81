import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cryocycle.cases.quantities import express, read_together, read_value
from cryocycle.core.errors import InputError
from cryocycle.core.names import Quantity

UA = Quantity("recuperator.ua", "W/K", "conductance")
PRESSURE = Quantity("supply.pressure", "Pa", "pressure")
TEMPERATURE = Quantity("supply.temperature", "K", "temperature")
CELLS = Quantity("recuperator.cells", "", "cells", kind=int)
PRESSURES = Quantity("reservoirs.initial_pressures", "Pa", "pressures", kind=list)
MODE = Quantity("controller.mode", "", "mode", kind=str, choices=("add-mass", "off"))


@pytest.mark.parametrize(
    ("raw", "expected"),
    [
        (600, 600),
        (np.float32(0.5), 0.5),
        (np.int64(3), 3),
        ("600", 600),
        (" 600W/K ", 600),
        ("600\u00a0W/K", 600),
        ("+.5 kW/K", 500),
        ("5. W/K", 5),
        ("6E2 W/K", 600),
        ("\u22125e\u22121", -0.5),
        ("1.200 W/K", 1.2),
        ("1,5 W/K", 1.5),
        ("0,125 kW/K", 125),
        ("1234,567", 1234.567),
        ("1,200.5 W/K", 1200.5),
        ("1.200,5 W/K", 1200.5),
        ("1,200,000", 1.2e6),
        ("120 000 W/K", 120e3),
        ("1'200.5", 1200.5),
    ],
)
def test_numbers_as_people_write_them(raw, expected):
    assert read_value(raw, UA) == expected


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ("1,200 W/K", r"ambiguous\. Write 1200 or 1\.2\."),
        ("9**9**9 K", "not evaluated"),
        ("2*300 W/K", "not evaluated"),
        ("1/4 W/K", "not evaluated"),
        ("5 5", "not evaluated"),
        ("__import__('os')", "not evaluated"),
        ("", "a number and a unit"),
        ("1.2.3", "not a number"),
        ("nan", "finite"),
        ("-Infinity W/K", "finite"),
        ("1e999", "finite"),
        ("1e308 MW/K", "finite"),
        (math.nan, "finite"),
        pytest.param(10**400, "finite", id="huge"),
        pytest.param("1" * 1000, "at most 200 characters", id="long"),
        (True, "Expected a number"),
        ([1], "Expected a number"),
    ],
)
def test_a_refusal_names_the_quantity_and_the_cause(raw, message):
    with pytest.raises(InputError, match=f"^recuperator.ua is .*{message}"):
        read_value(raw, UA)


def test_a_known_decimal_mark_settles_what_is_otherwise_ambiguous():
    assert read_value("1,200", UA, marks=",") == 1.2
    with pytest.raises(InputError, match="ambiguous"):
        read_value("1.200", UA, marks=",")


def test_a_percentage_is_the_same_float_as_its_fraction():
    share = Quantity("turbine.efficiency", "", "efficiency")
    assert [read_value(f"{k} %", share) for k in range(101)] == [k / 100 for k in range(101)]


def test_settings_keep_their_kind():
    assert repr(read_value("50.0", CELLS)) == "50"
    assert read_value("Add Mass", MODE) == "add-mass"
    with pytest.raises(InputError, match="whole number"):
        read_value(50.5, CELLS)
    with pytest.raises(InputError, match="one of add-mass, off"):
        read_value("on", MODE)


@pytest.mark.parametrize(
    "raw",
    [["9.5 bar", 1e5], (9.5e5, 1e5), '["9.5 bar", "1 bar"]', "9.5bar,1bar", "9,5 bar; 1 bar"],
)
def test_lists(raw):
    assert read_value(raw, PRESSURES) == [9.5e5, 1e5]


def test_a_unit_on_only_one_of_several_numbers_is_not_guessed_for_the_rest():
    assert read_together(["0", "2 bar"], PRESSURE) == [0, 2e5]
    assert read_together(["4e5", "23.5 bar"], PRESSURE) == [4e5, 23.5e5]
    with pytest.raises(InputError, match=r"would mean 4 Pa.*4 bar"):
        read_together(["4", "23.5 bar"], PRESSURE)
    for ends in (["0", "20 °C"], ["-20", "0 °C"], ["20", "0 °C"]):
        with pytest.raises(InputError, match="Give it a unit too"):
            read_together(ends, TEMPERATURE)


@given(st.floats(1, 1e7), st.sampled_from(["bar", "psig", "MPa", "inH2O", "Torr"]))
def test_a_value_written_in_any_unit_reads_back(pascals, unit):
    text = f"{express(pascals, PRESSURE, unit)!r} {unit}"
    assert read_value(text, PRESSURE) == pytest.approx(pascals, rel=1e-9)


PIECES = [*"0123456789.,-+e /*^()[];:%°µ²_'", "**", "W", "K", "bar", "g", "mpa", "free", "nan"]
anything = st.one_of(
    st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=12).map("".join), st.floats()
)


@settings(max_examples=600)
@given(anything, st.sampled_from([UA, PRESSURE, TEMPERATURE, CELLS, PRESSURES]))
def test_any_text_ends_in_finite_numbers_or_a_clear_error(raw, quantity):
    try:
        value = read_value(raw, quantity)
    except InputError as error:
        assert str(error).startswith(f"{quantity.name} is ")
        assert not any(ord(character) < 32 for character in str(error))
    else:
        assert value == "free" or np.isfinite(np.array(value, float)).all()
