"""The names of the ``liquefier`` model."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from cryocycle.core.names import (
    EFFICIENCY,
    FRACTION,
    NON_NEGATIVE,
    OPEN_FRACTION,
    POSITIVE,
    Quantity,
    Range,
    Role,
)
from cryocycle.flowsheet.templates.cycle_names import exergy_names
from cryocycle.flowsheet.templates.liquefier.layout import Layout
from cryocycle.flowsheet.wheel_names import PREDICTED

#: The second is the name that was released first, which other models use for an isentropic one.
ISOTHERMAL_EFFICIENCIES = ("compressor.isothermal_efficiency", "compressor.efficiency")
_FLOW = Range(1e-9, 1e5)
_PRECOOLED = "with compressor.temperature"


def _input(name: str, unit: str, meaning: str, span: Range, **more: Any) -> Quantity:
    return Quantity(name, unit, meaning, Role.INPUT, range=span, **more)


def _result(name: str, unit: str, meaning: str, span: Range = POSITIVE, **more: Any) -> Quantity:
    return Quantity(name, unit, meaning, range=span, **more)


# fmt: off
_BOUNDARIES = [
    _input("supply.pressure", "Pa", "pressure from the compressor", POSITIVE, shown="bar"),
    _input("supply.temperature", "K", "temperature at the warm end, after any precooling",
           POSITIVE),
    _input("supply.flow", "kg/s", "flow through the compressor", _FLOW, shown="g/s"),
    _input("exhaust.pressure", "Pa", "pressure of the gas that returns to the compressor",
           POSITIVE, shown="bar"),
    _input("compressor.temperature", "K",
           "temperature of the surroundings, if the supply is precooled below it", POSITIVE,
           optional=True),
    _input("compressor.isothermal_efficiency", "",
           "isothermal power over shaft power; if omitted, the compressor is ideal", EFFICIENCY,
           optional=True, needs="when it is given"),
    _input("compressor.efficiency", "", "another name for compressor.isothermal_efficiency",
           EFFICIENCY, optional=True),
    _result("compressor.power", "W", "power of isothermal compression, ideal unless derated"),
    _result("precooler.duty", "W", "heat removed to reach the supply temperature", Range(),
            needs=_PRECOOLED),
    _result("precooler.power", "W", "least power that could do that, reversibly", Range(),
            needs=_PRECOOLED),
]
_PRODUCT = [
    _result("valve.flow", "kg/s", "flow through the Joule-Thomson valve", shown="g/s"),
    _result("valve.fraction", "", "share of supply.flow that passes the valve", OPEN_FRACTION,
            needs="when it is given"),
    _result("valve.inlet_temperature", "K", "temperature before the valve"),
    _result("valve.quality", "", "share of vapour by mass after the valve", OPEN_FRACTION),
    _result("liquefier.yield", "", "liquid flow over compressor flow", OPEN_FRACTION),
    _result("liquefier.flow", "kg/s", "liquid made, by mass", shown="g/s"),
    _result("liquefier.volume_flow", "m**3/s", "liquid made, by volume", shown="L/h"),
    _result("liquefier.temperature", "K", "temperature of the liquid"),
    _result("liquefier.pressure", "Pa", "pressure in the separator", shown="bar"),
    _result("liquefier.liquid_density", "kg/m**3", "density of the liquid"),
    _result("liquefier.specific_work", "J/kg",
            "input power over liquid flow, with no expander work recovered", shown="kWh/kg"),
    _result("liquefier.least_work", "J/kg", "reversible work of making the liquid",
            shown="kWh/kg"),
    _result("liquefier.figure_of_merit", "", "least work over specific work", OPEN_FRACTION),
    _result("liquefier.total_ua", "W/K", "conductance of all the exchangers together"),
    _result("liquefier.conversion_heat", "J/kg",
            "heat that the liquid will release as it turns to parahydrogen (normal hydrogen only)",
            shown="kJ/kg"),
]


def _exchanger(layout: Layout, number: int, given: Collection[str]) -> list[Quantity]:
    hx = f"hx{number}"
    ratings = [
        _result(f"{hx}.effectiveness", "",
                f"duty over the largest possible, of the exchanger {layout.place(number)}; "
                f"or give {hx}.ua or {hx}.pinch",
                OPEN_FRACTION),
        _result(f"{hx}.ua", "W/K", "conductance between the streams"),
    ]
    chosen = int(is_rated_by_ua(given, number))
    ratings[chosen] = replace(ratings[chosen], role=Role.INPUT)
    return [
        *ratings,
        Quantity(f"{hx}.cells", "", "cells of equal duty; if omitted, as many as accuracy needs",
                 Role.SETTING, optional=True, range=Range(1, 2560), kind=int),
        *(
            _input(f"{hx}.{side}_pressure_drop", "Pa", f"pressure lost by the {stream}",
                   NON_NEGATIVE, default=0.0, shown="kPa", difference=True)
            for side, stream in (("hot", "supply"), ("cold", "returning gas"))
        ),
        _result(f"{hx}.duty", "W", "heat passed between the streams"),
        _result(f"{hx}.pinch", "K", "least temperature difference", difference=True),
        _result(f"{hx}.warm_difference", "K", "temperature difference at the warm end",
                difference=True),
        _result(f"{hx}.cold_difference", "K", "temperature difference at the cold end",
                difference=True),
    ]


def _expander(layout: Layout, number: int) -> list[Quantity]:
    name = f"expander{number}"
    return [
        _input(f"{name}.fraction", "",
               f"share of supply.flow that it takes, bypassing hx{layout.exchanger_across(number)}",
               OPEN_FRACTION),
        _input(f"{name}.efficiency", "", "isentropic efficiency", EFFICIENCY, words=(PREDICTED,)),
        _result(f"{name}.flow", "kg/s", "flow through it", shown="g/s"),
        _result(f"{name}.power", "W", "shaft power"),
        _result(f"{name}.isentropic_drop", "J/kg", "isentropic enthalpy drop", shown="kJ/kg"),
        _result(f"{name}.inlet_pressure", "Pa", "pressure at its inlet", shown="bar"),
        _result(f"{name}.inlet_temperature", "K", "temperature at its inlet"),
        _result(f"{name}.outlet_pressure", "Pa", "pressure of its exhaust", shown="bar"),
        _result(f"{name}.outlet_temperature", "K", "temperature of its exhaust"),
        _result(f"{name}.wetness", "", "share of liquid by mass in its exhaust", FRACTION),
    ]
# fmt: on


def is_rated_by_ua(given: Collection[str], exchanger: int) -> bool:
    """Whether the exchanger's conductance is written in place of its effectiveness."""
    return f"hx{exchanger}.ua" in given and f"hx{exchanger}.effectiveness" not in given


def cycle_names(layout: Layout, given: Collection[str]) -> Iterator[Quantity]:
    yield from _BOUNDARIES
    for number in layout.exchangers:
        yield from _exchanger(layout, number, given)
    for number in layout.expanders:
        yield from _expander(layout, number)
    yield from _PRODUCT
    units = [
        *(f"hx{number}" for number in layout.exchangers),
        *(f"{unit}{number}" for unit in ("expander", "mixer") for number in layout.expanders),
        "valve",
    ]
    yield from exergy_names(units, "compressor.power, with precooler.power if there is any")
    yield Quantity(
        "exergy.compressor",
        "W",
        "exergy destroyed in the compressor",
        needs="with compressor.isothermal_efficiency",
    )
