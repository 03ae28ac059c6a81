"""The liquefier's units and streams (Brown 1959, Fig 1, extended to any number of expanders)."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from cryocycle import unitmodels
from cryocycle.core.errors import DesignWarning
from cryocycle.core.names import Quantity, Specification
from cryocycle.flowsheet.network.formulas import Formula, energy
from cryocycle.flowsheet.network.topology import SAME_AS
from cryocycle.flowsheet.network.unit import Context, End, Guess, Scatter, UnitModel
from cryocycle.flowsheet.network.units.exchanger import Exchanger
from cryocycle.flowsheet.network.units.junctions import Mixer, Splitter
from cryocycle.flowsheet.network.units.separator import Separator
from cryocycle.flowsheet.network.units.turbine import Turbine
from cryocycle.flowsheet.network.units.valve import Valve
from cryocycle.flowsheet.templates.blueprint import OWN, Blueprint
from cryocycle.flowsheet.templates.liquefier.layout import Layout
from cryocycle.flowsheet.templates.liquefier.names import ISOTHERMAL_EFFICIENCIES
from cryocycle.flowsheet.templates.liquefier.totals import AMBIENT, Totals
from cryocycle.flowsheet.wheel_names import has_wheel, numbered, wheel_catalogue


class ExpanderSplitter(Splitter):
    port_names = ("onward", "drawn")

    def guesses(self, scatter: Scatter) -> Iterable[Guess]:
        # The usual fractions are those of the supply, which ``Totals`` has.
        return ()


class ExhaustMixer(Mixer):
    port_names = ("returning", "exhaust")


class AdiabaticSeparator(Separator):
    """A ``PhaseSeparator``, which has one inlet and no load."""

    is_load = False

    def quantities(self) -> Iterator[Quantity]:
        return iter(())

    def formulas(self) -> Mapping[str, Formula]:
        return {}

    def balances(self) -> Iterator[Formula]:
        yield from super().balances()
        yield energy(*self.outlets) - energy(*self.inlets)

    def build(self, context: Context) -> UnitModel:
        block = unitmodels.PhaseSeparator(property_package=context.packages[self.inlets[0]])
        return _SeparatorModel(self, context.add(self.name, block))


class _SeparatorModel(UnitModel):
    def __init__(self, unit: Separator, block: Any) -> None:
        super().__init__(unit, block)
        self.inlets = {unit.inlets[0]: End(block.inlet, block.properties_in[0])}
        for outlet, phase in zip(unit.outlets, ("vapour", "liquid"), strict=True):
            state = block.component(f"properties_{phase}")[0]
            self.outlets[outlet] = End(block.component(phase), state)

    def estimate(self) -> None:
        vapour, inlet = self.block.properties_vapour[0], self.block.properties_in[0]
        self.block.quality[0].set_value(vapour.flow_mass.value / inlet.flow_mass.value)

    def verify(self) -> Iterable[DesignWarning]:
        self.block.check()
        return ()


def write_network(given: Collection[str]) -> Blueprint:
    layout, plan = Layout.of(given), Blueprint()
    last, hot_in = layout.exchanger_count, "supply"
    down, up = [hot_in], []
    for j in layout.exchangers:
        hot_out = "valve inlet" if j == last else f"hx{j} hot outlet"
        returning = cold_in = "vapour" if j == last else f"hx{j + 1} cold outlet"
        cold_out = "return" if j == 1 else f"hx{j} cold outlet"
        up.append(cold_out)
        if k := layout.expander_across(j):
            inlet, exhaust = f"expander{k} inlet", f"expander{k} exhaust"
            onward, cold_in = f"hx{j} hot inlet", f"hx{j} cold inlet"
            plan.add(f"splitter{k}", ExpanderSplitter, inlet=hot_in, outlet=[onward, inlet])
            down, up, hot_in = [*down, inlet, exhaust, onward], [*up, cold_in], onward
        plan.add(
            f"hx{j}", Exchanger, layout.place(j), hot=(hot_in, hot_out), cold=(cold_in, cold_out)
        )
        plan.constants[f"hx{j}.mesh"] = "equal"
        if k:
            plan.add(f"expander{k}", Turbine, f"bypasses hx{j}", inlet=inlet, outlet=exhaust)
            plan.add(f"mixer{k}", ExhaustMixer, inlet=[returning, exhaust], outlet=cold_in)
            _name_expander(plan, k, given)
        down.append(hot_in := hot_out)
    plan.add("valve", Valve, "Joule-Thomson", inlet="valve inlet", outlet="valve outlet")
    plan.add(
        "separator", AdiabaticSeparator, inlet="valve outlet", vapour="vapour", liquid="liquid"
    )
    plan.add(OWN, Totals)
    plan.streams = [*down, "valve outlet", "liquid", "vapour", *reversed(up)]

    plan.name_stream("return", pressure="exhaust.pressure")
    plan.name_stream("valve inlet", flow="valve.flow", temperature="valve.inlet_temperature")
    plan.name_stream("valve outlet", quality="valve.quality")
    same = {key: f"liquefier.{key}" for key in ("flow", "volume_flow", "temperature", "pressure")}
    plan.name_stream("liquid", density="liquefier.liquid_density", **same)
    plan.renames["liquefier.total_ua"] = "cycle.total_ua"
    ambient = f"{OWN}.{AMBIENT}" if AMBIENT in given else "supply.temperature"
    plan.constants["surroundings.temperature"] = SAME_AS + ambient
    return plan


def _name_expander(plan: Blueprint, k: int, given: Collection[str]) -> None:
    name = f"expander{k}"
    for stream, end in ((f"{name} inlet", "inlet"), (f"{name} exhaust", "outlet")):
        plan.name_stream(stream, **{q: f"{name}.{end}_{q}" for q in ("pressure", "temperature")})
    plan.name_stream(f"{name} inlet", flow=f"{name}.flow")
    for quantity in wheel_catalogue():
        plan.renames[numbered(quantity.name, str(k))] = numbered(quantity.name, f"{name}.")
    if has_wheel(given, str(k)):
        plan.always_written.add(f"wheel{k}.blades")


def restate(spec: Specification, plan: Blueprint, own: dict[str, float]) -> None:
    """Put the fractions of the supply in a flowsheet's terms, and leave out the warm end."""

    def give(name: str, restated: str, factor: float) -> None:
        plan.constants[restated], plan.restated[name] = own.pop(name) * factor, restated

    supply = spec.inputs.get("supply.flow")
    reaching: float | None = 1.0
    for k in Layout.of(spec.given).expanders:
        fraction = own.get(name := f"expander{k}.fraction")
        if fraction is not None and reaching is not None:
            give(name, f"splitter{k}.fraction.expander{k}_inlet", 1 / reaching)
        elif fraction is not None and supply is not None:
            give(name, f"expander{k}_inlet.flow", supply)
        reaching = None if fraction is None or reaching is None else reaching - fraction
    plan.renames["expander1.fraction"] = "splitter1.fraction.expander1_inlet"
    # A given yield is not restated: it often has two solutions, and a flowsheet may find the other.
    if "valve.fraction" in own and supply is not None:
        give("valve.fraction", "valve_inlet.flow", supply)

    if AMBIENT in spec.free:
        own[AMBIENT] = math.nan
    elif AMBIENT in own:
        give(AMBIENT, "surroundings.temperature", 1.0)
        plan.renames[AMBIENT] = "surroundings.temperature"
    efficiency = [own.pop(name) for name in ISOTHERMAL_EFFICIENCIES if name in own] or [1.0]
    plan.notes += ["This is the cold box alone. To count the work of compression, add:"]
    discharge = "supply"
    if AMBIENT in spec:
        discharge = "discharge"
        plan.notes += [
            '  precooler = { type = "cooler", inlet = "discharge", outlet = "supply" }',
            f'  discharge.temperature = "{SAME_AS}surroundings.temperature"',
        ]
    plan.notes += [
        f'  compressor = {{ type = "compressor", inlet = "suction", outlet = "{discharge}", '
        f"isothermal_efficiency = {efficiency[0]:g} }}",
        f'  suction.pressure = "{SAME_AS}return.pressure"',
        f'  suction.temperature = "{SAME_AS}{discharge}.temperature"',
    ]
