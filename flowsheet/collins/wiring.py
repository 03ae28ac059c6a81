"""The cooler's units, the arcs between them, and their first values."""

from collections.abc import Mapping
from typing import Any

from idaes.models.unit_models.heater import Heater
from idaes.models.unit_models.mixer import Mixer, MomentumMixingType
from idaes.models.unit_models.pressure_changer import Compressor
from idaes.models.unit_models.separator import EnergySplittingType, Separator
from pyomo.environ import Constraint, TransformationFactory
from pyomo.network import Arc

from cryocycle.core.names import Specification
from cryocycle.flowsheet.collins.coarse import Point
from cryocycle.flowsheet.collins.expanders import Expander
from cryocycle.flowsheet.collins.layout import EXCHANGERS, STAGES
from cryocycle.flowsheet.cycle import Process
from cryocycle.unitmodels import LoadExchanger, Recuperator
from cryocycle.unitmodels.base import suggest


def add_units(fs: Any, spec: Specification) -> dict[str, Expander]:
    """Add every unit to ``fs`` and connect them. Return the expanders by stage."""
    package = {"property_package": fs.properties}
    split = package | {"energy_split_basis": EnergySplittingType.equal_molar_enthalpy}
    fs.compressor = Compressor(**package)
    fs.aftercooler = Heater(**package)
    fs.splitter = Separator(outlet_list=["first", "second"], **split)
    fs.bleed = Separator(outlet_list=["onward", "precooling"], **split)
    fs.mixer1 = Mixer(
        inlet_list=["first", "second"], momentum_mixing_type=MomentumMixingType.equality, **package
    )
    fs.mixer2 = Mixer(
        inlet_list=["returning", "precooling"],
        momentum_mixing_type=MomentumMixingType.none,
        **package,
    )
    # The valve that sets the precooling flow takes up any excess of its pressure.
    fs.mixer2.junction = Constraint(
        expr=fs.mixer2.mixed_state[0].pressure == fs.mixer2.returning_state[0].pressure
    )
    for name in EXCHANGERS:
        conducts = f"{name}.axial_resistance" in spec
        exchanger = Recuperator(
            cells=spec[f"{name}.cells"], has_axial_conduction=conducts, **package
        )
        fs.add_component(name, exchanger)
    for n in STAGES:
        load = LoadExchanger(has_conductance=f"load{n}.conductance" in spec, **package)
        fs.add_component(f"load{n}", load)
    expanders = {n: Expander(fs, spec, n) for n in STAGES}
    _connect(fs)
    return expanders


def _connect(fs: Any) -> None:
    for source, destination in (
        (fs.compressor.outlet, fs.aftercooler.inlet),
        (fs.aftercooler.outlet, fs.splitter.inlet),
        (fs.splitter.first, fs.recuperator1.hot_side_inlet),
        (fs.recuperator1.hot_side_outlet, fs.piston1.inlet),
        (fs.piston1.outlet, fs.bleed.inlet),
        (fs.bleed.onward, fs.load1.inlet),
        (fs.load1.outlet, fs.recuperator1.cold_side_inlet),
        (fs.recuperator1.cold_side_outlet, fs.mixer1.first),
        (fs.splitter.second, fs.precooler.hot_side_inlet),
        (fs.precooler.hot_side_outlet, fs.recuperator2.hot_side_inlet),
        (fs.recuperator2.hot_side_outlet, fs.piston2.inlet),
        (fs.piston2.outlet, fs.load2.inlet),
        (fs.load2.outlet, fs.recuperator2.cold_side_inlet),
        (fs.recuperator2.cold_side_outlet, fs.mixer2.returning),
        (fs.bleed.precooling, fs.mixer2.precooling),
        (fs.mixer2.outlet, fs.precooler.cold_side_inlet),
        (fs.precooler.cold_side_outlet, fs.mixer1.second),
        (fs.mixer1.outlet, fs.compressor.inlet),
    ):
        name = f"to_{destination.parent_block().local_name}_{destination.local_name}"
        fs.add_component(name, Arc(source=source, destination=destination))
    TransformationFactory("network.expand_arcs").apply_to(fs)
    # The pistons meter the flows, and round a closed loop one mass balance follows from the others.
    fs.to_compressor_inlet_expanded.flow_mass_equality.deactivate()


def streams(fs: Any) -> dict[str, Any]:
    """The state of each stream: the warm end, and then each stage down and up again."""
    states = {
        "suction": fs.compressor.control_volume.properties_in,
        "discharge": fs.compressor.control_volume.properties_out,
        "supply": fs.aftercooler.control_volume.properties_out,
        "stage 1 supply": fs.recuperator1.hot_in,
        "piston1 inlet": fs.piston1.properties_in,
        "piston1 exhaust": fs.piston1.properties_out,
        "precooling flow": fs.bleed.precooling_state,
        "load1 inlet": fs.load1.properties_in,
        "load1 outlet": fs.load1.properties_out,
        "stage 1 return": fs.recuperator1.cold_out,
        "stage 2 supply": fs.precooler.hot_in,
        "precooled supply": fs.precooler.hot_out,
        "piston2 inlet": fs.piston2.properties_in,
        "piston2 exhaust": fs.piston2.properties_out,
        "load2 outlet": fs.load2.properties_out,
        "cold return": fs.recuperator2.cold_out,
        "mixed return": fs.precooler.cold_in,
        "stage 2 return": fs.precooler.cold_out,
    }
    return {name: state[0] for name, state in states.items()}


def processes(fs: Any) -> list[Process]:
    def exchanger(unit: str, hot: tuple[str, str], cold: tuple[str, str]) -> Process:
        return Process(unit, "exchanger", (hot, cold))

    def splitter(unit: str, inlet: str, *outlets: str) -> Process:
        return Process(unit, "splitter", tuple((inlet, outlet) for outlet in outlets))

    def mixer(unit: str, *inlets: str, outlet: str) -> Process:
        return Process(unit, "mixer", tuple((inlet, outlet) for inlet in inlets))

    def piston(unit: str) -> Process:
        path = f"{unit} inlet", f"{unit} exhaust"
        return Process(unit, "expander", (path,), work=fs.component(unit).cooling[0])

    def load(unit: str, inlet: str) -> Process:
        block = fs.component(unit)
        return Process(
            unit, "load", ((inlet, f"{unit} outlet"),), block.duty[0], block.temperature[0]
        )

    power, heat = fs.compressor.work_mechanical[0], fs.aftercooler.heat_duty[0]
    return [
        Process("compressor", "compressor", (("suction", "discharge"),), work=-power),
        Process("aftercooler", "cooler", (("discharge", "supply"),), heat=heat),
        splitter("splitter", "supply", "stage 1 supply", "stage 2 supply"),
        mixer("mixer1", "stage 1 return", "stage 2 return", outlet="suction"),
        exchanger(
            "recuperator1", ("stage 1 supply", "piston1 inlet"), ("load1 outlet", "stage 1 return")
        ),
        piston("piston1"),
        splitter("bleed", "piston1 exhaust", "load1 inlet", "precooling flow"),
        load("load1", "load1 inlet"),
        exchanger(
            "precooler", ("stage 2 supply", "precooled supply"), ("mixed return", "stage 2 return")
        ),
        mixer("mixer2", "cold return", "precooling flow", outlet="mixed return"),
        exchanger(
            "recuperator2", ("precooled supply", "piston2 inlet"), ("load2 outlet", "cold return")
        ),
        piston("piston2"),
        load("load2", "piston2 exhaust"),
    ]


def estimate(fs: Any, points: Mapping[str, Point]) -> None:
    """Set every unit but the pistons. The coarse calculation tears the loops at the exchangers."""
    for point in points.values():
        for name, coarse in point.exchangers.items():
            exchanger = fs.component(name)
            for state, side in ((exchanger.hot_in, coarse.hot), (exchanger.cold_in, coarse.cold)):
                state[0].assign(flow_mass=side.flow, pressure=side.pressure, enthalpy=side.enthalpy)
            exchanger.estimate()

    exhaust, fraction = fs.piston1.properties_out, fs.bleed.split_fraction[0, "precooling"].value
    suggest(fs.bleed.split_fraction[0, "onward"], 1 - fraction)
    _pass(exhaust, fs.bleed.mixed_state)
    _pass(exhaust, fs.bleed.onward_state, fs.load1.properties_in, share=1 - fraction)
    _pass(exhaust, fs.bleed.precooling_state, fs.mixer2.precooling_state, share=fraction)
    _pass(fs.piston2.properties_out, fs.load2.properties_in)
    fs.load1.estimate()
    fs.load2.estimate()
    _pass(fs.recuperator2.cold_out, fs.mixer2.returning_state)
    _pass(fs.precooler.cold_in, fs.mixer2.mixed_state)
    _estimate_warm_end(fs)


def _estimate_warm_end(fs: Any) -> None:
    stages = {"first": fs.recuperator1, "second": fs.precooler}
    flow = sum(exchanger.hot_in[0].flow_mass.value for exchanger in stages.values())
    returned = 0.0
    for port, exchanger in stages.items():
        _pass(exchanger.hot_in, fs.splitter.component(f"{port}_state"))
        _pass(exchanger.cold_out, fs.mixer1.component(f"{port}_state"))
        suggest(fs.splitter.split_fraction[0, port], exchanger.hot_in[0].flow_mass.value / flow)
        returned += exchanger.cold_out[0].flow_mass.value * exchanger.cold_out[0].enth_mass.value

    compressor, compression = fs.compressor, fs.compressor.control_volume
    cooling = fs.aftercooler.control_volume
    suction, supply = compression.properties_in[0], cooling.properties_out[0]
    low, high = suction.pressure.value, supply.pressure.value
    suction.assign(flow_mass=flow, pressure=low, enthalpy=returned / flow)
    ideal, discharge = compressor.properties_isentropic[0], compression.properties_out[0]
    ideal.assign(flow_mass=flow, pressure=high, entropy=suction.state().entropy)
    ideal_work = flow * (ideal.enth_mass.value - suction.enth_mass.value)
    work = ideal_work / compressor.efficiency_isentropic[0].value
    discharge.assign(flow_mass=flow, pressure=high, enthalpy=(returned + work) / flow)
    supply.assign(flow_mass=flow, pressure=high, temperature=supply.temperature.value)
    _pass(compression.properties_in, fs.mixer1.mixed_state)
    _pass(compression.properties_out, cooling.properties_in)
    _pass(cooling.properties_out, fs.splitter.mixed_state)
    suggest(compressor.work_isentropic[0], ideal_work)
    suggest(compression.work[0], work)
    suggest(compression.deltaP[0], high - low)
    suggest(compressor.ratioP[0], high / low)
    suggest(cooling.heat[0], flow * (supply.enth_mass.value - discharge.enth_mass.value))


def _pass(source: Any, *destinations: Any, share: float = 1.0) -> None:
    """Give ``share`` of the stream in one state block to others."""
    for destination in destinations:
        destination[0].assign(source[0].state(), flow_mass=share * source[0].flow_mass.value)
