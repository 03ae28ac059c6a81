"""The names of the ``brayton`` model."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from math import pi
from typing import Any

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
from cryocycle.core.solution import Solution
from cryocycle.flowsheet import hardware_names as hardware
from cryocycle.flowsheet.cycle_names import exergy_names
from cryocycle.flowsheet.equipment import Equipment, Passage, Turbine, two_sides
from cryocycle.flowsheet.freezing import AsBuilt
from cryocycle.flowsheet.schema import Schema
from cryocycle.flowsheet.screening.names import SCREEN_INPUTS, STUDIES, written_screen_inputs
from cryocycle.flowsheet.wheel_names import (
    PREDICTED,
    WHEEL_MARGINS,
    has_wheel,
    wheel_catalogue,
    wheel_names,
)
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO

PRESSURE_DROPS = (
    "recuperator.hot_pressure_drop",
    "load.pressure_drop",
    "recuperator.cold_pressure_drop",
)
_TEMPERATURES = (
    "supply.temperature",
    "exhaust.temperature",
    "load.temperature",
    "turbine.inlet_temperature",
    "turbine.outlet_temperature",
)
_CURVE = "with a rotor, when turbine.efficiency is not given"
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
_NAMES = (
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
    _count("recuperator.cells", "cells of equal duty; if omitted, raised as accuracy needs",
           50, 10_000),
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
    _input("turbine.peak_efficiency", "", "isentropic efficiency at the best velocity ratio",
           EFFICIENCY, default=0.8, assumed=True, needs=_CURVE),
    _result("turbine.velocity_ratio", "", "tip speed over spouting velocity", needs=_CURVE),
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


def _exergy(has_seal: bool) -> list[Quantity]:
    units = ["recuperator", "turbine", *(["seal"] if has_seal else []), "load"]
    return exergy_names(units, "ideal isothermal compression at the supply temperature")


@cache
def _catalogue(sized_wheel: bool) -> tuple[Quantity, ...]:
    # The shaft's speed is the hardware's input, unless a sized wheel decides it.
    parts = [hardware.catalogue(), wheel_catalogue()]
    first, last = parts if sized_wheel else reversed(parts)
    machine = {quantity.name: quantity for quantity in [*first, *last]}
    del machine["turbine.velocity_ratio"]
    return (*_NAMES, *machine.values(), *_exergy(has_seal=True), *SCREEN_INPUTS)


def has_curve(given: Collection[str]) -> bool:
    """Whether the turbine's efficiency follows its velocity ratio."""
    has_speed = hardware.has_rotor(given) or "turbine.peak_efficiency" in given
    return has_speed and "turbine.efficiency" not in given


def stack_rates(given: Collection[str]) -> list[str]:
    """The keys of the recuperator that its plate stack computes."""
    keys = ["ua", "axial_resistance"] if hardware.has_stack(given) else []
    return [key for key in keys if f"recuperator.{key}" not in given]


class BraytonSchema(Schema):
    model = "brayton"
    summary = "A recuperator, a turbine and a load, with optional turboalternator hardware"
    default_fluid = "helium"
    plant = "cryocycle.flowsheet.brayton.plant:BraytonPlant"
    studies = STUDIES
    headline = ("load.temperature", "load.duty", "turbine.power", "cycle.carnot_fraction")
    margins = ("recuperator.pinch", *hardware.MARGINS, *WHEEL_MARGINS)
    swappable = (
        "load.duty",
        "load.temperature",
        "supply.flow",
        "supply.pressure_ratio",
        "recuperator.ua",
        "recuperator.effectiveness",
        "turbine.inlet_temperature",
    )

    controls = ("load.duty", "load.temperature")

    def catalogue(self, given: Collection[str]) -> Iterable[Quantity]:
        return (*_catalogue(has_wheel(given)), *self.equipment(given).catalogue())

    def equipment(self, given: Collection[str]) -> Equipment:
        passages = (*two_sides("recuperator"), Passage("load", "", "load.pressure_drop"))
        return Equipment(given, (Turbine("", "supply.flow"),), passages)

    def as_built(self, spec: Specification, solution: Solution) -> AsBuilt:
        built, values = super().as_built(spec, solution), solution.values
        if "turbine.tip_speed" in built.values and "rotor.speed" in values:
            # As on the velocity-ratio curve, the wheel is cut into the shaft.
            diameter = 2 * values["rotor.radius"]
            ratio = pi * diameter * values["rotor.speed"] / built.values.pop("turbine.tip_speed")
            built.give("wheel.diameter", diameter)
            built.give("turbine.design.velocity_ratio", BEST_VELOCITY_RATIO * ratio)
        if hardware.has_machine(spec.given) and "rotor.speed" in built.values:
            # A speed beside a radius alone would describe a shaft without bearings.
            built.give("bearing.holes")
        return built

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        names = {quantity.name: quantity for quantity in _NAMES}
        computed = [f"recuperator.{key}" for key in stack_rates(given)]
        if has_curve(given):
            computed.append("turbine.efficiency")
        else:
            del names["turbine.peak_efficiency"], names["turbine.velocity_ratio"]
        for name in computed:
            names[name] = replace(names[name], role=Role.RESULT)
        if "recuperator.axial_resistance" not in [*given, *computed]:
            del names["recuperator.axial_heat"]
        return [
            *names.values(),
            *(wheel_names(given) if has_wheel(given) else ()),
            *self.equipment(given).names(),
            *hardware.applicable(given),
            *_exergy(hardware.has_seal(given)),
            *written_screen_inputs(given),
        ]

    def superseded(self, given: Mapping[str, Any]) -> Collection[str]:
        return hardware.superseded(given)

    def problems(self, spec: Specification) -> Iterable[str]:
        values = {**spec.inputs, **spec.targets}
        problems = list(_range_problems(get_fluid(spec.fluid), values))
        return problems or [*_cycle_problems(values), *_hardware_problems(spec.inputs)]


def _range_problems(fluid: Any, values: Mapping[str, Any]) -> Iterator[str]:
    checks = {name: {"temperature": values.get(name)} for name in _TEMPERATURES}
    checks["supply.pressure"] = {"pressure": values.get("supply.pressure")}
    checks["exhaust.pressure"] = {"pressure": values.get("exhaust.pressure")}
    checks["supply.temperature"]["pressure"] = min(
        values.get("supply.pressure", 1.0), fluid.max_pressure
    )
    for name, condition in checks.items():
        if name in values:
            try:
                fluid.check_range(**condition)
            except StateError as error:
                yield f"{name}: {error}"


def _cycle_problems(values: Mapping[str, Any]) -> Iterator[str]:
    if {"supply.pressure", "supply.pressure_ratio"} <= values.keys():
        available = values["supply.pressure"] * (1 - 1 / values["supply.pressure_ratio"])
        drops = {name: values[name] for name in PRESSURE_DROPS if values.get(name)}
        if sum(drops.values()) >= available:
            yield (
                f"{' and '.join(drops)} would take {sum(drops.values()):.6g} Pa, but the pressure "
                f"ratio gives only {available:.6g} Pa. Nothing is left for the turbine."
            )
    warm = values.get("supply.temperature")
    for name in _TEMPERATURES[1:]:
        beyond_gas = name == "load.temperature" and "load.conductance" in values
        if warm is not None and values.get(name, 0) >= warm and not beyond_gas:
            yield f"{name} is {values[name]:g} K, but must be below supply.temperature, {warm:g} K."


def _hardware_problems(values: Mapping[str, Any]) -> Iterator[str]:
    yield from hardware.geometry_problems(values)
    if {"supply.pressure", "supply.pressure_ratio", "seal.pressure_drop"} <= values.keys():
        exhaust = values["supply.pressure"] / values["supply.pressure_ratio"]
        if values["seal.pressure_drop"] >= exhaust:
            yield (
                f"seal.pressure_drop is {values['seal.pressure_drop']:.6g} Pa, but must be below "
                f"the exhaust pressure, {exhaust:.6g} Pa."
            )
    if values.get("seal.leakage", 0) >= values.get("supply.flow", float("inf")):
        yield (
            f"seal.leakage is {values['seal.leakage']:.6g} kg/s, but must be below supply.flow, "
            f"{values['supply.flow']:.6g} kg/s."
        )
