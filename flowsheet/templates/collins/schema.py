"""The names of the ``collins-cooler`` model, and the checks that need no solve."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Final

from cryocycle.core.errors import StateError
from cryocycle.core.names import (
    EFFICIENCY,
    NON_NEGATIVE,
    OPEN_FRACTION,
    POSITIVE,
    Quantity,
    Range,
    Role,
    Specification,
)
from cryocycle.flowsheet.equipment import Equipment, Passage, two_sides
from cryocycle.flowsheet.machines.piston.following import CHARGE, MEAN_PRESSURE, TIME_LIMITS
from cryocycle.flowsheet.machines.piston.stage_names import (
    PRESSURES,
    SECOND_STAGE,
    numbered,
    stage_catalogue,
    stage_design,
    stage_names,
    stage_problems,
)
from cryocycle.flowsheet.templates.blueprint import Blueprint
from cryocycle.flowsheet.templates.collins import network
from cryocycle.flowsheet.templates.collins.layout import EXCHANGERS, STAGES, Pressures
from cryocycle.flowsheet.templates.cycle_names import exergy_names
from cryocycle.flowsheet.templates.schema import Template
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.piston.design import FLUIDS

MOST_CELLS: Final = 2000
#: The inputs of an expander that follow its pressures and its throttle, unless they are written.
FOLLOWERS: Final = (MEAN_PRESSURE, *TIME_LIMITS)

_DEFAULTS = {"1": None, "2": SECOND_STAGE}
#: Hogan's mean pressures of 5.118 and 5.121 bar, between 1 and 10 bar.
_CHARGES = {"1": 4.118 / 9, "2": 4.121 / 9}
_PLACES = {
    "recuperator1": "the first stage's recuperator",
    "precooler": "the second stage's recuperator, above the precooling flow's entry",
    "recuperator2": "the second stage's recuperator, below the precooling flow's entry",
}
_UNITS = (
    *("compressor", "aftercooler", "recuperator1", "piston1", "load1", "mixer1"),
    *("precooler", "recuperator2", "piston2", "load2", "mixer2"),
)

_input = partial(Quantity, role=Role.INPUT, range=POSITIVE)
_result = partial(Quantity, range=POSITIVE)
_drop = partial(_input, default=0.0, range=NON_NEGATIVE, difference=True, shown="kPa")
_pressure = partial(_input, range=PRESSURES, shown="bar")

# fmt: off
_WARM_END = (
    _pressure("supply.pressure", "Pa", "pressure after the compressor", default=10e5),
    _input("supply.temperature", "K", "temperature after the aftercooler, and of the surroundings",
           default=300.0, assumed=True),
    _result("supply.flow", "kg/s", "flow through the compressor", shown="g/s"),
    _pressure("exhaust.pressure", "Pa", "pressure before the compressor", default=1e5),
    _result("exhaust.temperature", "K", "temperature before the compressor"),
    _input("compressor.efficiency", "", "isentropic efficiency",
           default=0.8, range=EFFICIENCY, assumed=True),
    _result("compressor.power", "W", "shaft power of the compressor"),
    _result("compressor.outlet_temperature", "K", "temperature after adiabatic compression"),
    _result("aftercooler.duty", "W", "heat that the aftercooler rejects"),
    _input("precooling.fraction", "", "fraction of the first stage's exhaust bled to the second",
           default=0.05, range=Range(0, 1, open_upper=True), assumed=True),
    _result("precooling.flow", "kg/s", "flow bled to the second stage", shown="g/s"),
    _result("cooler.total_ua", "W/K", "conductance of the three exchangers together"),
)


def _exchanger(table: str) -> list[Quantity]:
    return [
        _input(f"{table}.ua", "W/K", f"conductance of {_PLACES[table]}"),
        _input(f"{table}.axial_resistance", "K/W", "thermal resistance from end to end",
               optional=True),
        _drop(f"{table}.hot_pressure_drop", "Pa", "pressure lost in the high-pressure side"),
        _drop(f"{table}.cold_pressure_drop", "Pa", "pressure lost in the low-pressure side"),
        Quantity(f"{table}.cells", "", "cells of equal duty; if omitted, raised as accuracy needs",
                 Role.SETTING, 50, Range(1, MOST_CELLS), kind=int),
        _result(f"{table}.duty", "W", "heat that the high-pressure stream loses"),
        _result(f"{table}.effectiveness", "", "duty over the largest that the inlets allow",
                range=OPEN_FRACTION),
        _result(f"{table}.pinch", "K", "least temperature difference", difference=True),
        _result(f"{table}.warm_difference", "K", "difference at the warm ports", difference=True),
        _result(f"{table}.cold_difference", "K", "difference at the cold ports", difference=True),
    ]


def _stage(n: str) -> list[Quantity]:
    return [
        _input(f"load{n}.duty", "W", "heat taken from the load", range=NON_NEGATIVE),
        _input(f"load{n}.conductance", "W/K", "conductance from the load to the gas",
               optional=True),
        _drop(f"load{n}.pressure_drop", "Pa", "pressure lost in the load exchanger"),
        _result(f"load{n}.temperature", "K",
                "temperature of the load; without a conductance, that of the gas leaving it"),
        _result(f"piston{n}.inlet_temperature", "K", "temperature before the expander"),
        _result(f"piston{n}.outlet_temperature", "K", "temperature of its mixed exhaust"),
        _result(f"piston{n}.inlet_pressure", "Pa", "pressure before the expander", shown="bar"),
        _result(f"piston{n}.outlet_pressure", "Pa", "pressure after it", shown="bar"),
    ]


def _charge(n: str) -> Quantity:
    return replace(CHARGE, name=numbered(CHARGE.name, n), default=_CHARGES[n],
                   needs=f"when reservoirs{n}.mean_pressure is not given")


_ISENTROPIC = _input("compressor.isentropic_efficiency", "", "the same as compressor.efficiency",
                     range=EFFICIENCY, optional=True, needs="when it is given")
# fmt: on


def _cycle_names() -> Iterator[Quantity]:
    yield from _WARM_END
    for table in EXCHANGERS:
        yield from _exchanger(table)
    for n in STAGES:
        yield from _stage(n)
    # The loop is closed, so no gas leaves its warm end.
    account = exergy_names(_UNITS, "shaft power of the compressor")
    yield from (quantity for quantity in account if quantity.name != "exergy.warm_end")


class CollinsSchema(Template):
    model = "collins-cooler"
    summary = "A compressor and two stages in parallel, each with a floating-piston expander"
    default_fluid = "helium"
    headline = (
        *(f"load{n}.{key}" for n in STAGES for key in ("temperature", "duty")),
        "compressor.power",
        "cycle.carnot_fraction",
        *(f"reservoirs{n}.throttle" for n in STAGES),
    )
    margins = (
        *(f"{table}.pinch" for table in EXCHANGERS),
        *(f"piston{n}.{stop}_margin" for n in STAGES for stop in ("cold", "warm")),
    )
    swappable = tuple(
        numbered(name, n)
        for name in ("reservoirs.throttle", "load.duty", "load.temperature")
        for n in STAGES
    )

    controls = swappable

    def equipment(self, given: Collection[str]) -> Equipment:
        loads = (Passage(f"load{n}", "", f"load{n}.pressure_drop") for n in STAGES)
        sides = (passage for table in EXCHANGERS for passage in two_sides(table))
        return Equipment(given, passages=(*sides, *loads))

    def write(self, given: Collection[str]) -> Blueprint:
        return network.write_network()

    def restate(self, spec: Specification, blueprint: Blueprint, own: dict[str, float]) -> None:
        network.restate(spec, blueprint)

    def refusal_stands(self, spec: Specification) -> bool:
        return all(name in self.swappable for name in (*spec.free, *spec.targets))

    def refusal(self, message: str, spec: Specification) -> str:
        # A piston's cooling also covers the losses, but the user has asked for the load.
        found = re.search(r"^piston(\d) cannot give .*? of cooling(:.*)", message, re.MULTILINE)
        if found and (duty := {**spec.inputs, **spec.targets}.get(f"load{found[1]}.duty")):
            return f"piston{found[1]} cannot carry {duty:.4g} W at that temperature{found[2]}"
        return message

    def catalogue(self, given: Collection[str]) -> Iterable[Quantity]:
        yield from (*_cycle_names(), _ISENTROPIC, *self.equipment(given).names())
        for n in STAGES:
            yield from (*stage_catalogue(n, _DEFAULTS[n]), _charge(n))

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        for quantity in (*_cycle_names(), *self.equipment(given).names()):
            is_renamed = quantity.name == "compressor.efficiency" and _ISENTROPIC.name in given
            yield _ISENTROPIC if is_renamed else quantity
        for n in STAGES:
            following = {numbered(name, n) for name in FOLLOWERS}.difference(given)
            for quantity in stage_names(given, n, _DEFAULTS[n]):
                follows = quantity.name in following
                yield replace(quantity, role=Role.RESULT, default=None) if follows else quantity
            if f"reservoirs{n}.mean_pressure" in following:
                yield _charge(n)

    def problems(self, spec: Specification) -> Iterable[str]:
        if spec.fluid not in FLUIDS:
            return [f"The {self.model} model runs on {' or '.join(FLUIDS)}, not on {spec.fluid}."]
        values = {**spec.inputs, **spec.targets}
        pressures = Pressures.of(dict.fromkeys(spec.free, math.nan) | values)
        problems = [*_temperature_problems(spec, values), *_pressure_problems(pressures)]
        for n in () if problems else STAGES:
            ends = {"supply_pressure": pressures.inlet[n], "exhaust_pressure": pressures.outlet[n]}
            problems += stage_problems(stage_design(spec.inputs, spec.given, n, **ends), n)
        return problems


def _temperature_problems(spec: Specification, values: Mapping[str, Any]) -> Iterator[str]:
    warm = values.get("supply.temperature", math.inf)
    for name, number in values.items():
        table, _, key = name.partition(".")
        is_gas = table in ("supply", "exhaust", "compressor") or table[:-1] in ("load", "piston")
        if not (is_gas and key.endswith("temperature")):
            continue
        try:
            get_fluid(spec.fluid).check_range(temperature=number)
        except StateError as error:
            yield f"{name}: {error}"
        if table[-1] in STAGES and number >= warm:
            yield f"{name} is {number:g} K, but must be below supply.temperature, {warm:g} K."


def _pressure_problems(p: Pressures) -> Iterator[str]:
    if p.suction >= p.supply:
        yield (
            f"exhaust.pressure is {p.suction / 1e5:.6g} bar, but must be below supply.pressure, "
            f"{p.supply / 1e5:.6g} bar."
        )
        return
    for n in STAGES:
        if p.outlet[n] >= p.inlet[n]:
            yield (
                f"The pressure drops of stage {n} take all of the compressor's "
                f"{(p.supply - p.suction) / 1e5:.6g} bar. Nothing is left for piston{n}."
            )
    if (shortfall := p.cold_inlet["precooler"] - p.outlet["1"]) > 1e-9 * p.suction:
        yield (
            f"The precooling flow would have to rise by {shortfall:.6g} Pa to enter the second "
            "stage. recuperator1.cold_pressure_drop and load1.pressure_drop together must be at "
            "least precooler.cold_pressure_drop."
        )
