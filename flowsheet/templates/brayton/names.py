"""The names of the ``brayton`` model, less those of its hardware."""

from typing import Any

from cryocycle.core.names import (
    EFFICIENCY,
    NON_NEGATIVE,
    OPEN_FRACTION,
    POSITIVE,
    Quantity,
    Range,
    Role,
)
from cryocycle.flowsheet.hardware_names import CURVE
from cryocycle.flowsheet.templates.cycle_names import exergy_names
from cryocycle.flowsheet.wheel_names import PREDICTED

_AXIAL = "with recuperator.axial_resistance or a [stack] table"


def _input(name: str, unit: str, meaning: str, span: Range = POSITIVE, **more: Any) -> Quantity:
    return Quantity(name, unit, meaning, Role.INPUT, range=span, **more)


def _result(name: str, unit: str, meaning: str, span: Range = POSITIVE, **more: Any) -> Quantity:
    return Quantity(name, unit, meaning, range=span, **more)


def _drop(name: str, place: str) -> Quantity:
    meaning = f"pressure lost in {place}"
    return _input(name, "Pa", meaning, NON_NEGATIVE, default=0.0, difference=True, shown="kPa")


def _count(name: str, meaning: str, default: int, most: int) -> Quantity:
    return Quantity(name, "", meaning, Role.SETTING, default, Range(1, most), kind=int)


# fmt: off
CELLS = _count("recuperator.cells", "cells of equal duty; if omitted, raised as accuracy needs",
               50, 10_000)
NAMES = (
    _input("supply.pressure", "Pa", "pressure of the gas entering the warm end", shown="MPa"),
    _input("supply.temperature", "K", "temperature of the gas entering the warm end"),
    _input("supply.flow", "kg/s", "flow entering the warm end",
           Range(0, 1e4, open_lower=True), shown="g/s"),
    _input("supply.pressure_ratio", "", "supply pressure over that of the returning gas",
           Range(1, 1000, open_lower=True)),
    _result("exhaust.pressure", "Pa", "pressure of the gas leaving the warm end", shown="MPa"),
    _result("exhaust.temperature", "K", "temperature of the gas leaving the warm end"),

    _input("recuperator.ua", "W/K", "conductance between the streams"),
    _input("recuperator.axial_resistance", "K/W", "thermal resistance from end to end",
           optional=True),
    _drop("recuperator.hot_pressure_drop", "the high-pressure side"),
    _drop("recuperator.cold_pressure_drop", "the low-pressure side"),
    CELLS,
    _result("recuperator.duty", "W", "heat that the high-pressure stream loses"),
    _result("recuperator.effectiveness", "", "duty over the largest that the inlets allow",
            OPEN_FRACTION),
    _result("recuperator.pinch", "K", "least temperature difference between the streams",
            difference=True),
    _result("recuperator.warm_difference", "K", "temperature difference at the warm ports",
            difference=True),
    _result("recuperator.cold_difference", "K", "temperature difference at the cold ports",
            difference=True),
    _result("recuperator.axial_heat", "W", "heat conducted from end to end", needs=_AXIAL),

    _input("turbine.efficiency", "", "isentropic efficiency; omit it to follow a rotor's speed",
           EFFICIENCY, words=(PREDICTED,)),
    *CURVE,
    _result("turbine.inlet_temperature", "K", "temperature before the turbine"),
    _result("turbine.outlet_temperature", "K", "temperature after it, before any heat leak"),
    _result("turbine.isentropic_drop", "J/kg", "isentropic enthalpy drop", shown="kJ/kg"),
    _result("turbine.power", "W", "power that the gas gives to the wheel"),

    _input("load.duty", "W", "heat taken from the load", NON_NEGATIVE),
    _input("load.conductance", "W/K", "conductance from the load to the gas", optional=True),
    _drop("load.pressure_drop", "the load exchanger"),
    _result("load.temperature", "K",
            "temperature of the load; without a conductance, that of the gas leaving it"),

    _count("cycle.phases", "1 for gas alone, 2 to allow liquid; if omitted, raised as needed",
           1, 2),
)
# fmt: on


def exergy_account(has_seal: bool) -> list[Quantity]:
    units = ["recuperator", "turbine", *(["seal"] if has_seal else []), "load"]
    return exergy_names(units, "ideal isothermal compression at the supply temperature")
