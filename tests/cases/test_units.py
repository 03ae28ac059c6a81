import math

import pint
import pytest

from cryocycle.cases import load, units
from cryocycle.cases.case_file import bundled_cases
from cryocycle.cases.entries import canonical
from cryocycle.cases.units import conversion
from cryocycle.core.errors import InputError

#: Our first spellings that pint lacks or takes for something else, with pint's name for them.
IN_PINT = {
    "rev": "turn",
    "Hz": "turn/s",
    "mil": "thou",
    "gauss": "tesla/10000",
    "Oe": "1000/(4*pi)*A/m",
    "Torr": "torr",
    "°C": "delta_degC",
    "°F": "delta_degF",
    "°R": "degR",
    "ohm": "ohm",
}


def convert(number, unit, target, difference=False):
    factor, offset = conversion(unit, target, difference)
    return number * factor + offset


def test_every_factor_agrees_with_pint():
    registry = pint.UnitRegistry()
    bases = ("kg", "m", "s", "K", "A", "turn")
    for spellings, *_ in units._DEFINITIONS:
        symbol = spellings.split()[0]
        ours = units._SYMBOLS[symbol]
        base = "*".join(f"{b}**{power}" for b, power in zip(bases, ours.dimension, strict=True))
        theirs = registry.Quantity(f"1.0*{IN_PINT.get(symbol, symbol)}".replace("%", "percent"))
        assert ours.factor == pytest.approx(theirs.to(base).magnitude, rel=1e-12), symbol


@pytest.mark.parametrize(
    ("number", "unit", "target", "expected"),
    [
        (250, "psia", "Pa", 1723689.32),
        (0, "psig", "Pa", 101325),
        (100, "PSIG", "Pa", 790800.73),
        (17, "bara", "Pa", 17e5),
        (17, "bar abs", "Pa", 17e5),
        (16, "barg", "Pa", 1701325),
        (16, "bar(g)", "Pa", 1701325),
        (1, "MPa (g)", "Pa", 1101325),
        (30, "ATM", "Pa", 3039750),
        (2, "inH2O", "Pa", 498.17782),
        (2, "in. H₂O", "Pa", 498.17782),
        (2, "mm Hg", "Pa", 266.644775),
        (2, "in.", "m", 0.0508),
        (2, "inh2o", "Pa", 498.17782),
        (1, "kgf/cm²", "Pa", 98066.5),
        (5, "KPA", "Pa", 5000),
        (-213.15, "°C", "K", 60),
        (-213.15, "℃", "K", 60),
        (-213.15, "ºC", "K", 60),
        (-213.15, "deg C", "K", 60),
        (-40, "degF", "K", 233.15),
        (108, "°R", "K", 60),
        (60, "k", "K", 60),
        (100, "mK", "K", 0.1),
        (600, "W/°C", "W/K", 600),
        (10, "\u00b5m", "m", 1e-5),
        (10, "\u03bcm", "m", 1e-5),
        (10, "microns", "m", 1e-5),
        (2, "mil", "m", 50.8e-6),
        (2, "thou", "m", 50.8e-6),
        (0.25, '"', "m", 6.35e-3),
        (3, "MM", "m", 3e-3),
        (70, "%", "", 0.7),
        (1, "g/s", "kg/s", 1e-3),
        (1, "G/S", "kg/s", 1e-3),
        (3.6, "KG/H", "kg/s", 1e-3),
        (3.6, "kg/hr", "kg/s", 1e-3),
        (1, "g s^-1", "kg/s", 1e-3),
        (1, "g·s⁻¹", "kg/s", 1e-3),
        (2, "L", "m^3", 2e-3),
        (2, "cc", "m**3", 2e-6),
        (2, "cm3", "m^3", 2e-6),
        (120000, "rpm", "rev/s", 2000),
        (120000, "1/min", "rev/s", 2000),
        (2000, "Hz", "rev/s", 2000),
        (2000, "Hz", "1/s", 2000),
        (2000 * math.tau, "rad/s", "rev/s", 2000),
        (math.pi, "rad", "deg", 180),
        (5, "kJ/kg K", "J/kg/K", 5000),
        (5, "kJ/kg-K", "J/(kg*K)", 5000),
        (5, "W/(m²·K)", "W/m^2/K", 5),
        (1, "kWh/kg", "J/kg", 3.6e6),
        (1.5, "kilowatts", "W", 1500),
    ],
)
def test_units_as_engineers_type_them(number, unit, target, expected):
    assert convert(number, unit, target) == pytest.approx(expected, rel=1e-8)


def test_a_difference_has_no_offset():
    assert convert(0.5, "°C", "K", difference=True) == 0.5
    assert convert(9, "°F", "K", difference=True) == pytest.approx(5)
    with pytest.raises(InputError, match="gauge"):
        conversion("psig", "Pa", True)


@pytest.mark.parametrize(
    ("unit", "target", "message"),
    [
        ("mpa", "Pa", "ambiguous.*MPa or mPa"),
        ("MPA", "Pa", "ambiguous"),
        ("mpag", "Pa", "ambiguous"),
        ("mw", "W", "ambiguous.*MW or mW"),
        ("MG/S", "kg/s", "ambiguous"),
        ("K", "Pa", "something else.*Pa"),
        ("deg", "K", "something else"),
        ("deg", "", "something else.*plain number"),
        ("%", "deg", "something else"),
        ("furlong", "m", "not a known unit"),
        ("m^9^9^9", "m", "not a known unit"),
        ("W/", "W", "not a known unit"),
        ("((W)", "W", "not a known unit"),
        ("W + W", "W", "not a known unit"),
    ],
)
def test_what_is_unclear_is_refused(unit, target, message):
    with pytest.raises(InputError, match=message):
        conversion(unit, target)


@pytest.mark.parametrize("name", bundled_cases())
def test_every_name_and_unit_of_a_model_can_be_written(name):
    case = load(name)
    for quantity in case.schema.catalogue(case.values):
        assert canonical(quantity.name) == quantity.name
        assert units.is_unit(quantity.unit), quantity.name
        if quantity.shown is not None:
            assert conversion(quantity.shown, quantity.unit, quantity.difference)[0] > 0
