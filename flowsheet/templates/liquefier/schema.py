"""The ``liquefier`` model, and the checks that need no solve."""

from collections.abc import Collection, Iterable, Iterator

from cryocycle.core.errors import StateError
from cryocycle.core.names import FREE, Quantity, Specification
from cryocycle.core.solution import Solution
from cryocycle.flowsheet.equipment import Equipment, Turbine, two_sides
from cryocycle.flowsheet.freezing import AsBuilt
from cryocycle.flowsheet.machines.screening.names import (
    SCREEN_INPUTS,
    STUDIES,
    written_screen_inputs,
)
from cryocycle.flowsheet.templates.blueprint import Blueprint
from cryocycle.flowsheet.templates.liquefier import network
from cryocycle.flowsheet.templates.liquefier.layout import Layout
from cryocycle.flowsheet.templates.liquefier.names import ISOTHERMAL_EFFICIENCIES, cycle_names
from cryocycle.flowsheet.templates.schema import Template
from cryocycle.flowsheet.wheel_names import has_wheel, wheel_catalogue, wheel_names
from cryocycle.properties import Fluid, get_fluid

#: The dome closes at the critical point, where liquid and vapour can no longer be separated.
HIGHEST_REDUCED_PRESSURE = 0.98


class LiquefierSchema(Template):
    """A recuperative liquefier. Its layout follows from the numbered tables that are written."""

    model = "liquefier"
    summary = "Joule-Thomson, Claude or Collins liquefier, with any number of expanders"
    default_fluid = "helium"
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
        yield from cycle_names(layout, given)
        for number in layout.expanders:
            yield from wheel_catalogue(str(number))
        yield from self.equipment(given).catalogue()
        yield from SCREEN_INPUTS

    def applicable(self, given: Collection[str]) -> Iterable[Quantity]:
        layout = Layout.of(given)
        for quantity in cycle_names(layout, given):
            switch = quantity.needs.removeprefix("with ").replace("when it is given", quantity.name)
            switches = ISOTHERMAL_EFFICIENCIES if quantity.name == "exergy.compressor" else [switch]
            if not switch or any(name in given for name in switches):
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

    def write(self, given: Collection[str]) -> Blueprint:
        return network.write_network(given)

    def restate(self, spec: Specification, blueprint: Blueprint, own: dict[str, float]) -> None:
        network.restate(spec, blueprint, own)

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
        if all(name in spec.given for name in ISOTHERMAL_EFFICIENCIES):
            problems.append(f"{' and '.join(ISOTHERMAL_EFFICIENCIES)} are one value. Keep one.")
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
