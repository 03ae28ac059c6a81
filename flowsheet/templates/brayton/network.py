"""The units and streams of the stage (Fraser 2006, chapter 5). The compressor lies outside it."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from cryocycle.core.names import Quantity, Specification
from cryocycle.flowsheet import hardware_names as hardware
from cryocycle.flowsheet.network.topology import SAME_AS
from cryocycle.flowsheet.network.units.exchanger import Exchanger
from cryocycle.flowsheet.network.units.load import Load
from cryocycle.flowsheet.network.units.turboalternator import TurbineWithHardware
from cryocycle.flowsheet.templates.blueprint import OWN, Blueprint
from cryocycle.flowsheet.templates.brayton.names import CELLS
from cryocycle.flowsheet.templates.brayton.totals import RATIO, Totals
from cryocycle.flowsheet.wheel_names import has_wheel, numbered, wheel_catalogue


class StageRecuperator(Exchanger):
    """The only exchanger of a plant may have more cells than one of many."""

    def quantities(self) -> Iterator[Quantity]:
        for quantity in super().quantities():
            yield replace(quantity, range=CELLS.range) if quantity.name == "cells" else quantity


class StageTurbine(TurbineWithHardware):
    """The only turbine, whose parts need no prefix: they are ``fs.seal`` and ``fs.rotor``."""

    def part_name(self, part: str) -> str:
        return part

    def about(self, message: str) -> str:
        return message


def write_network(given: Collection[str]) -> Blueprint:
    plan, has_seal = Blueprint(), hardware.has_seal(given)
    inlet, exhaust = "turbine inlet", "turbine exhaust"
    ends = {"outlet": "after seal", "leak": "leak"} if has_seal else {"outlet": exhaust}
    plan.add("recuperator", StageRecuperator, hot=("supply", inlet), cold=("load outlet", "return"))
    plan.add("turbine", StageTurbine, "", inlet=inlet, **ends)
    plan.add("load", Load, inlet=ends["outlet"], outlet="load outlet")
    plan.add(OWN, Totals)
    sealed = ["leak", "after seal"] if has_seal else []
    plan.streams = ["supply", inlet, exhaust, *sealed, "load outlet", "return"]
    plan.constants["surroundings.temperature"] = f"{SAME_AS}supply.temperature"
    if not hardware.has_stack(given):
        plan.constants["recuperator.mesh"] = "equal"

    plan.name_stream("return", pressure="exhaust.pressure", temperature="exhaust.temperature")
    plan.name_stream(inlet, temperature="turbine.inlet_temperature")
    plan.name_stream(exhaust, temperature="turbine.outlet_temperature")
    for quantity in (*hardware.catalogue(), *wheel_catalogue()):
        owner = "recuperator." if quantity.table == "stack" else "turbine."
        plan.renames[quantity.name] = numbered(quantity.name, owner)
    # A part stays switched on even if the keys that were written for it have no effect.
    switches = {
        "stack.plates": hardware.has_stack,
        "seal.grooves": hardware.has_seal_geometry,
        "rotor.radius": hardware.has_rotor,
        "bearing.holes": hardware.has_machine,
        "turbine.peak_efficiency": hardware.has_curve,
        "wheel.blades": has_wheel,
    }
    plan.always_written |= {name for name, is_on in switches.items() if is_on(given)}
    return plan


def restate(spec: Specification, plan: Blueprint, own: dict[str, float]) -> None:
    """Give both pressures in place of their ratio, and say how to close the loop."""
    given = {**spec.inputs, **spec.targets}
    if RATIO in own and "supply.pressure" in given:
        plan.constants["return.pressure"] = given["supply.pressure"] / own.pop(RATIO)
    elif RATIO in own and "exhaust.pressure" in given:
        plan.constants["supply.pressure"] = given["exhaust.pressure"] * own.pop(RATIO)
    remove = ", remove turbine.leak and" if hardware.has_seal(spec.given) else ","
    plan.notes += [
        f"This is the cold stage alone. To close the loop and count its power{remove} add:",
        '  compressor = { type = "compressor", inlet = "return", outlet = "supply", '
        "isothermal_efficiency = 1 }",
    ]
