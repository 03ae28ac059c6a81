"""The units and streams of the modified Collins cooler (Hogan 2012, section 1.2)."""

from cryocycle.core.names import Specification
from cryocycle.flowsheet.machines.piston.following import CHARGE
from cryocycle.flowsheet.machines.piston.stage_names import numbered, stage_catalogue
from cryocycle.flowsheet.network.topology import SAME_AS
from cryocycle.flowsheet.network.units.exchanger import Exchanger
from cryocycle.flowsheet.network.units.load import Load
from cryocycle.flowsheet.network.units.piston import SCALED, TIME_SCALING, Piston
from cryocycle.flowsheet.network.units.valve import Valve
from cryocycle.flowsheet.templates.blueprint import Blueprint
from cryocycle.flowsheet.templates.collins import units
from cryocycle.flowsheet.templates.collins.layout import EXCHANGERS, STAGES, Pressures

#: In the order of the stream table: the warm end, and then each stage down and up again.
_STREAMS = (
    *("suction", "discharge", "supply", "stage 1 supply", "piston1 inlet", "piston1 exhaust"),
    *("precooling flow", "load1 inlet", "load1 outlet", "stage 1 return", "stage 2 supply"),
    *("precooled supply", "piston2 inlet", "piston2 exhaust", "load2 outlet", "cold return"),
    *("mixed return", "stage 2 return"),
)


def write_network() -> Blueprint:
    plan = Blueprint()
    supplies, returns = ([f"stage {n} {end}" for n in STAGES] for end in ("supply", "return"))
    plan.add("compressor", units.AdiabaticCompressor, inlet="suction", outlet="discharge")
    plan.add("aftercooler", units.Aftercooler, inlet="discharge", outlet="supply")
    plan.add("splitter", units.StageSplitter, inlet="supply", outlet=supplies)
    plan.add("mixer1", units.StageMixer, inlet=returns, outlet="suction")

    hot, cold = (supplies[0], "piston1 inlet"), ("load1 outlet", returns[0])
    plan.add("recuperator1", Exchanger, "of the first stage", hot=hot, cold=cold)
    _add_piston(plan, "1")
    bled = ["load1 inlet", "precooling flow"]
    plan.add(
        "bleed", units.Bleed, "precools the second stage", inlet="piston1 exhaust", outlet=bled
    )
    plan.add("load1", Load, inlet="load1 inlet", outlet="load1 outlet")

    hot, cold = (supplies[1], "precooled supply"), ("mixed return", returns[1])
    plan.add("precooler", Exchanger, "above the precooling flow's entry", hot=hot, cold=cold)
    _add_precooling_mixer(plan, "precooling flow")
    hot, cold = ("precooled supply", "piston2 inlet"), ("load2 outlet", "cold return")
    plan.add("recuperator2", Exchanger, "below it", hot=hot, cold=cold)
    _add_piston(plan, "2")
    plan.add("load2", Load, inlet="piston2 exhaust", outlet="load2 outlet")
    plan.streams = list(_STREAMS)

    plan.name_stream("suction", pressure="exhaust.pressure", temperature="exhaust.temperature")
    plan.name_stream("discharge", temperature="compressor.outlet_temperature")
    plan.name_stream("precooling flow", flow="precooling.flow")
    plan.renames |= {
        "precooling.fraction": "bleed.fraction.precooling_flow",
        "compressor.isentropic_efficiency": "compressor.efficiency",
        "cooler.total_ua": "cycle.total_ua",
    }
    plan.constants |= {f"{name}.mesh": "equal" for name in EXCHANGERS}
    plan.constants["surroundings.temperature"] = f"{SAME_AS}supply.temperature"
    return plan


def _add_piston(plan: Blueprint, n: str) -> None:
    name = f"piston{n}"
    plan.add(name, Piston, inlet=f"{name} inlet", outlet=f"{name} exhaust")
    for stream, end in ((f"{name} inlet", "inlet"), (f"{name} exhaust", "outlet")):
        plan.name_stream(stream, **{q: f"{name}.{end}_{q}" for q in ("pressure", "temperature")})
    for quantity in (*stage_catalogue(), CHARGE):
        plan.renames[numbered(quantity.name, n)] = numbered(quantity.name, f"{name}.")
    plan.constants[f"{name}.{TIME_SCALING.name}"] = SCALED


def _add_precooling_mixer(plan: Blueprint, precooling: str) -> None:
    inlets = ["cold return", precooling]
    plan.add("mixer2", units.PrecoolingMixer, inlet=inlets, outlet="mixed return")


def restate(spec: Specification, plan: Blueprint) -> None:
    """A flowsheet's mixer is at one pressure, so a precooling flow above it needs a valve."""
    if "drop" not in "".join(spec.free):
        known = {"supply.pressure": 0.0, "exhaust.pressure": 0.0, **spec.inputs}
        pressures = Pressures.of(known)
        if pressures.outlet["1"] - pressures.cold_inlet["precooler"] < 1e-6:
            return
    plan.add("precooling_valve", Valve, inlet="precooling flow", outlet="throttled precooling")
    _add_precooling_mixer(plan, "throttled precooling")
