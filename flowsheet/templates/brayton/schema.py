"""The ``brayton`` model, and the checks that need no solve."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from math import pi
from typing import Any

from cryocycle.core.errors import StateError
from cryocycle.core.names import (
    FREE,
    Quantity,
    Role,
    Specification,
)
from cryocycle.core.solution import Solution
from cryocycle.flowsheet import hardware_names as hardware
from cryocycle.flowsheet.equipment import Equipment, Passage, Turbine, two_sides
from cryocycle.flowsheet.freezing import AsBuilt
from cryocycle.flowsheet.machines.screening.names import (
    SCREEN_INPUTS,
    STUDIES,
    written_screen_inputs,
)
from cryocycle.flowsheet.templates.blueprint import Blueprint
from cryocycle.flowsheet.templates.brayton import network
from cryocycle.flowsheet.templates.brayton.names import NAMES, exergy_account
from cryocycle.flowsheet.templates.schema import Template
from cryocycle.flowsheet.wheel_names import (
    WHEEL_MARGINS,
    has_wheel,
    wheel_catalogue,
    wheel_names,
)
from cryocycle.properties import get_fluid
from cryocycle.unitmodels.off_design import BEST_VELOCITY_RATIO

_PRESSURE_DROPS = (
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


@cache
def _catalogue(sized_wheel: bool) -> tuple[Quantity, ...]:
    # The shaft's speed is the hardware's input, unless a sized wheel decides it.
    parts = [hardware.catalogue(), wheel_catalogue()]
    first, last = parts if sized_wheel else reversed(parts)
    machine = {quantity.name: quantity for quantity in [*first, *last]}
    del machine["turbine.velocity_ratio"]
    return (*NAMES, *machine.values(), *exergy_account(has_seal=True), *SCREEN_INPUTS)


class BraytonSchema(Template):
    model = "brayton"
    summary = "A recuperator, a turbine and a load, with optional turboalternator hardware"
    default_fluid = "helium"
    plant = "cryocycle.flowsheet.templates.brayton.plant:BraytonPlant"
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

    def implied(self, given: Collection[str]) -> Mapping[str, Any]:
        """With the exhaust pressure, the supply's and their ratio each follow from the other."""
        omitted = [n for n in ("supply.pressure", "supply.pressure_ratio") if n not in given]
        follows = omitted if "exhaust.pressure" in given and len(omitted) == 1 else []
        return {**super().implied(given), **dict.fromkeys(follows, FREE)}

    def write(self, given: Collection[str]) -> Blueprint:
        return network.write_network(given)

    def restate(self, spec: Specification, blueprint: Blueprint, own: dict[str, float]) -> None:
        network.restate(spec, blueprint, own)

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
        names = {quantity.name: quantity for quantity in NAMES}
        computed = [f"recuperator.{key}" for key in hardware.stack_rates(given)]
        if hardware.has_curve(given):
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
            *exergy_account(hardware.has_seal(given)),
            *written_screen_inputs(given),
        ]

    def superseded(self, given: Mapping[str, Any]) -> Collection[str]:
        return hardware.superseded(given)

    def problems(self, spec: Specification) -> Iterable[str]:
        values = {**spec.inputs, **spec.targets}
        problems = list(_range_problems(get_fluid(spec.fluid), values))
        return problems or [*_cycle_problems(values), *_hardware_problems(values)]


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


def _pressures(values: Mapping[str, Any]) -> tuple[float, float] | None:
    """Those of the supply and the exhaust, if the values settle them."""
    names = "supply.pressure", "exhaust.pressure", "supply.pressure_ratio"
    high, low, ratio = (values.get(name, 0.0) for name in names)
    high, low = high or low * ratio, low or (ratio and high / ratio)
    return (high, low) if high and low else None


def _cycle_problems(values: Mapping[str, Any]) -> Iterator[str]:
    if pressures := _pressures(values):
        available = pressures[0] - pressures[1]
        drops = {name: values[name] for name in _PRESSURE_DROPS if values.get(name)}
        if available <= 0:
            yield (
                f"exhaust.pressure is {pressures[1]:.6g} Pa, but must be below supply.pressure, "
                f"{pressures[0]:.6g} Pa."
            )
        elif sum(drops.values()) >= available:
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
    if (pressures := _pressures(values)) and "seal.pressure_drop" in values:
        exhaust = pressures[1]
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
