"""The names of the liquefier model, and the checks that need no solve."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from cryocycle.core.errors import StateError
from cryocycle.core.names import (
    EFFICIENCY,
    FRACTION,
    FREE,
    NON_NEGATIVE,
    OPEN_FRACTION,
    POSITIVE,
    Quantity,
    Range,
    Role,
    Specification,
)
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.cycle_names import exergy_names
from cryocycle.flowsheet.equipment import Equipment, Turbine, two_sides
from cryocycle.flowsheet.freezing import AsBuilt
from cryocycle.flowsheet.liquefier.layout import Layout
from cryocycle.flowsheet.schema import Schema
from cryocycle.flowsheet.screening.names import SCREEN_INPUTS, STUDIES, written_screen_inputs
from cryocycle.flowsheet.wheel_names import PREDICTED, has_wheel, wheel_catalogue, wheel_names
from cryocycle.properties import Fluid, get_fluid

#: The dome closes at the critical point, where liquid and vapour can no longer be separated.
HIGHEST_REDUCED_PRESSURE = 0.98

#: A solve starts with at least this share of the supply through the valve, unless it is given.
_LEAST_VALVE_SHARE = 0.1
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
    _input("compressor.efficiency", "", "isothermal efficiency; if omitted, it is ideal",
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
    expander = layout.expander_across(number)
    following = layout.expander_across(number + 1)
    place = f"across expander{expander}" if expander else (
        f"before expander{following}" if following else "before the valve"
    )
    ratings = [
        _result(f"{hx}.effectiveness", "",
                f"duty over the largest possible, of the exchanger {place}; or give {hx}.ua",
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


def _cycle_names(layout: Layout, given: Collection[str]) -> Iterator[Quantity]:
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
        needs="with compressor.efficiency",
    )


class LiquefierSchema(Schema):
    """A recuperative liquefier. Its layout follows from the numbered tables that are written."""

    model = "liquefier"
    summary = "Joule-Thomson, Claude or Collins liquefier, with any number of expanders"
    default_fluid = "helium"
    plant = "cryocycle.flowsheet.liquefier.plant:Liquefier"
    studies = STUDIES
    headline = (
        "liquefier.yield",
        "liquefier.volume_flow",
        "compressor.power",
        "precooler.power",
        "liquefier.specific_work",
        "liquefier.figure_of_merit",
        "liquefier.conversion_heat",
    )
    margins = tuple(
        name.format(number)
        for number in (1, 2, 3)
        for name in ("rotor{}.speed", "wheel{}.tip_speed", "wheel{}.max_mach", "nozzle{}.clearance")
    )
    swappable = (
        "supply.flow",
        "supply.pressure",
        "expander1.fraction",
        "liquefier.volume_flow",
        "liquefier.yield",
        "expander1.inlet_temperature",
    )

    controls = ("supply.flow", "valve.fraction", "valve.flow")

    def catalogue(self, given: Collection[str]) -> Iterable[Quantity]:
        layout = Layout.of(given)
        yield from _cycle_names(layout, given)
        for number in layout.expanders:
            yield from wheel_catalogue(str(number))
        yield from self.equipment(given).catalogue()
        yield from SCREEN_INPUTS

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        layout = Layout.of(given)
        for quantity in _cycle_names(layout, given):
            switch = quantity.needs.removeprefix("with ").replace("when it is given", quantity.name)
            if not switch or switch in given:
                yield quantity
        for suffix in map(str, layout.expanders):
            if has_wheel(given, suffix):
                yield from wheel_names(given, suffix)
        yield from self.equipment(given).names()
        yield from written_screen_inputs(given)

    def equipment(self, given: Collection[str]) -> Equipment:
        layout = Layout.of(given)
        return Equipment(
            given,
            tuple(Turbine(str(k), f"expander{k}.fraction") for k in layout.expanders),
            tuple(passage for j in layout.exchangers for passage in two_sides(f"hx{j}")),
        )

    def starts(self, spec: Specification) -> Iterator[Mapping[str, float]]:
        """The laws give the expanders' flows, which are shares of the supply's here."""
        fractions = [turbine.flow for turbine in self.equipment(spec.given).turbines]
        given = sum(spec.inputs.get(name, 0) for name in fractions)
        for start in map(dict, super().starts(spec)):
            flows = {name: start.pop(name) for name in fractions if name in start}
            room = 1 - given - spec.targets.get("valve.fraction", _LEAST_VALVE_SHARE)
            if flows and room > 0:
                supply = max(sum(flows.values()) / room, spec.inputs.get("supply.flow", 0))
                start |= {name: flow / supply for name, flow in flows.items()}
                start["supply.flow"] = supply
            yield start

    def as_built(self, spec: Specification, solution: Solution) -> AsBuilt:
        built = super().as_built(spec, solution)
        expanders = [turbine.flow for turbine in built.equipment.turbines]
        held = spec.targets.keys() - built.values.keys()
        if expanders and held.isdisjoint(self.controls):
            built.release("supply.flow")
            built.give("supply.flow", FREE)
            built.give("valve.fraction", 1 - sum(solution.values[name] for name in expanders))
            built.state_law(
                "The valve is the control, and takes valve.fraction of the supply. To hold "
                "supply.flow or valve.flow, give that in its place."
            )
        return built

    def problems(self, spec: Specification) -> Iterable[str]:
        fluid, layout = get_fluid(spec.fluid), Layout.of(spec.given)
        if not fluid.condenses:
            if not fluid.is_ideal:
                return [f"{fluid.name} is modelled as a gas only. Liquefy nitrogen in its place."]
            return [f"{fluid.name} never condenses, so it cannot be liquefied. Use a real fluid."]
        problems = list(_range_problems(spec, fluid)) or [
            *_pressure_problems(spec, fluid, layout),
            *_temperature_problems(spec, fluid),
        ]
        fractions = [f"expander{number}.fraction" for number in layout.expanders]
        if (total := sum(spec.inputs.get(name, 0) for name in fractions)) >= 1 - 1e-9:
            problems.append(
                f"{' + '.join(fractions)} is {total:.6g}, which leaves no flow for the valve. "
                "Each is a share of supply.flow, so together they must be below 1."
            )
        if "liquefier.conversion_heat" in spec.targets and fluid.name != "hydrogen":
            problems.append("liquefier.conversion_heat applies only to normal hydrogen.")
        return problems


def _range_problems(spec: Specification, fluid: Fluid) -> Iterator[str]:
    for name, number in {**spec.inputs, **spec.targets}.items():
        quantity = spec.quantities[name]
        key = {"K": "temperature", "Pa": "pressure"}.get(quantity.unit)
        if key and not quantity.difference:
            try:
                fluid.check_range(**{key: number})
            except StateError as error:
                yield f"{name}: {error}"


def _pressure_problems(spec: Specification, fluid: Fluid, layout: Layout) -> Iterator[str]:
    if "exhaust.pressure" not in spec.inputs:
        return
    hot_drop, cold_drop = (
        sum(spec.inputs.get(f"hx{number}.{side}_pressure_drop", 0) for number in layout.exchangers)
        for side in ("hot", "cold")
    )
    exhaust = spec["exhaust.pressure"]
    low = exhaust + cold_drop
    separator = f"exhaust.pressure is {exhaust:.6g} Pa"
    if cold_drop:
        separator += f", and the cold pressure drops put the separator at {low:.6g} Pa"
    highest = HIGHEST_REDUCED_PRESSURE * fluid.critical_pressure
    if low > highest:
        yield (
            f"{separator}, but {fluid.name} parts into liquid and vapour only below its critical "
            f"pressure, {fluid.critical_pressure:.6g} Pa. Keep it under {highest:.6g} Pa."
        )
    elif low <= fluid.triple_pressure:
        yield (
            f"{separator}, but {fluid.name} would then boil below {fluid.min_temperature:.6g} K, "
            f"the lower limit of its equations. Keep it above {fluid.triple_pressure:.6g} Pa."
        )
    if (supply := spec.inputs.get("supply.pressure")) and supply - hot_drop <= low:
        left = f", of which {supply - hot_drop:.6g} Pa reach the valve" if hot_drop else ""
        yield f"supply.pressure is {supply:.6g} Pa{left}, but {separator}. It must be the higher."


def _temperature_problems(spec: Specification, fluid: Fluid) -> Iterator[str]:
    supply = spec.inputs.get("supply.temperature")
    if supply is None:
        return
    if spec.inputs.get("compressor.temperature", supply) < supply:
        yield (
            f"supply.temperature is {supply:.6g} K, above the compressor.temperature of "
            f"{spec['compressor.temperature']:.6g} K. Raise that, or leave it out."
        )
    if "supply.pressure" in spec.inputs:
        try:
            fluid.check_range(temperature=supply, pressure=spec["supply.pressure"])
        except StateError as error:
            yield f"supply.temperature: {error}"
    exhaust = spec.inputs.get("exhaust.pressure", 0)
    if fluid.triple_pressure < exhaust < HIGHEST_REDUCED_PRESSURE * fluid.critical_pressure:
        boiling = fluid.saturation(pressure=exhaust).temperature
        if supply <= boiling:
            yield (
                f"supply.temperature is {supply:.6g} K, but must be above {boiling:.6g} K, at "
                f"which {fluid.name} boils at exhaust.pressure."
            )
